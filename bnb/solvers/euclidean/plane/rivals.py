"""Another way to join a candidate's terminals, from smaller full trees and spanning edges.

Taking a candidate out of a tree leaves one piece at each of its terminals. Spanning edges can always join those
pieces for no more than a minimum spanning tree of the terminals costs under bottleneck distances. That stays so
when some of them are first joined by full trees.
"""

import math

from bnb.solvers.euclidean.plane.layout import Known, Workspace
from bnb.solvers.euclidean.plane.terminals import Terminals
from geometry.jit import inline, subroutine
from geometry.kruskal import bottleneck


@subroutine
def spanning_rival(terminals: Terminals, work: Workspace) -> float:
    """The cost with spanning edges alone. It leaves the bottleneck distances in the workspace."""
    total = 0.0
    for a in range(work.state.n_members):
        work.distances[a, a], least = 0.0, math.inf
        for b in range(a):
            distance = bottleneck(terminals.kruskal, work.members[a], work.members[b])
            work.distances[a, b] = work.distances[b, a] = distance
            least = min(least, distance)
        # In an ultrametric, joining each point to its nearest earlier one is optimal in any order.
        total += least if a else 0.0
    return total


@subroutine
def greedy_saving(known: Known, work: Workspace) -> float:
    """What known trees save on the last `spanning_rival`, taking those first that cost least for what they replace."""
    size, saved = work.state.n_members, 0.0
    for index in range(size):
        work.slot[work.members[index]] = index
    count = _list_parts(known, work)
    while True:
        best, best_ratio, best_saving = -1, 1.0, 0.0
        for index in range(count):
            tree = work.parts[index]
            replaced = _replaced(known, work, tree)
            if known.lengths[tree] < best_ratio * replaced:
                best, best_ratio, best_saving = tree, known.lengths[tree] / replaced, replaced - known.lengths[tree]
        if best < 0:
            break
        saved += best_saving
        _contract(known, work, best)
    for index in range(size):
        work.slot[work.members[index]] = -1
    return saved


@inline
def _list_parts(known: Known, work: Workspace) -> int:
    count = 0
    for index in range(work.state.n_members):
        terminal = work.members[index]
        for tree in range(known.first_of[terminal], known.first_of[terminal + 1]):
            at = known.starts[tree]
            while at < known.starts[tree + 1] and work.slot[known.members[at]] >= 0:
                at += 1
            if at == known.starts[tree + 1] and count < len(work.parts):
                work.parts[count] = tree
                count += 1
    return count


@inline
def _replaced(known: Known, work: Workspace, tree: int) -> float:
    total = 0.0
    for a in range(known.starts[tree] + 1, known.starts[tree + 1]):
        least = math.inf
        for b in range(known.starts[tree], a):
            least = min(least, work.distances[work.slot[known.members[a]], work.slot[known.members[b]]])
        total += least
    return total


@inline
def _contract(known: Known, work: Workspace, tree: int) -> None:
    """Make the tree's terminals one. The spare last row holds each member's distance to them."""
    size, distances, spare = work.state.n_members, work.distances, len(work.distances) - 1
    for a in range(size):
        distances[spare, a] = math.inf
        for at in range(known.starts[tree], known.starts[tree + 1]):
            distances[spare, a] = min(distances[spare, a], distances[a, work.slot[known.members[at]]])
    for a in range(size):
        for b in range(size):
            distances[a, b] = min(distances[a, b], max(distances[spare, a], distances[spare, b]))
