"""The rival: another way to join a candidate's members, from smaller full trees and spanning edges.

Taking a candidate out of a tree leaves one piece at each of its members. Spanning edges can always join those
pieces for no more than a minimum spanning tree of the members costs under bottleneck distances. That stays so
when some of them are first joined by full trees, and count as one.
"""

import math

from bnb.solvers.euclidean.plane.layout import NO_SLOT, Candidate, KnownTrees
from bnb.solvers.euclidean.plane.terminals import Terminals
from geometry.jit import inline, subroutine
from geometry.kruskal import bottleneck


@subroutine
def spanning_rival(terminals: Terminals, candidate: Candidate) -> float:
    """The rival's length with spanning edges alone. It leaves the bottleneck distances in the candidate."""
    total = 0.0
    for a in range(candidate.state.n_members):
        candidate.distances[a, a] = 0.0
        least = math.inf
        for b in range(a):
            distance = bottleneck(terminals.kruskal, candidate.members[a], candidate.members[b])
            candidate.distances[a, b] = candidate.distances[b, a] = distance
            least = min(least, distance)
        # In an ultrametric, joining each point to its nearest earlier one is optimal in any order.
        total += least if a else 0.0
    return total


@subroutine
def greedy_saving(known: KnownTrees, candidate: Candidate) -> float:
    """What known trees save on the last `spanning_rival`, taking those first that cost least for what they replace."""
    for index in range(candidate.state.n_members):
        candidate.slot[candidate.members[index]] = index
    count = _list_usable_trees(known, candidate)
    saved = 0.0
    while True:
        best = -1
        best_ratio = 1.0
        best_saving = 0.0
        for index in range(count):
            tree = candidate.usable_trees[index]
            replaced = _replaced(known, candidate, tree)
            if known.lengths[tree] < best_ratio * replaced:
                best = tree
                best_ratio = known.lengths[tree] / replaced
                best_saving = replaced - known.lengths[tree]
        if best < 0:
            break
        saved += best_saving
        _contract(known, candidate, best)
    for index in range(candidate.state.n_members):
        candidate.slot[candidate.members[index]] = NO_SLOT
    return saved


@inline
def _list_usable_trees(known: KnownTrees, candidate: Candidate) -> int:
    """List the known trees whose terminals are all members, as far as there is room, and count them."""
    count = 0
    for index in range(candidate.state.n_members):
        lowest = candidate.members[index]
        for tree in range(known.first_of[lowest], known.first_of[lowest + 1]):
            at = known.starts[tree]
            while at < known.starts[tree + 1] and candidate.slot[known.members[at]] != NO_SLOT:
                at += 1
            if at == known.starts[tree + 1] and count < len(candidate.usable_trees):
                candidate.usable_trees[count] = tree
                count += 1
    return count


@inline
def _replaced(known: KnownTrees, candidate: Candidate, tree: int) -> float:
    """What the rival's spanning edges save if a tree's terminals become one: their own minimum spanning tree."""
    slot = candidate.slot
    total = 0.0
    for a in range(known.starts[tree] + 1, known.starts[tree + 1]):
        least = math.inf
        for b in range(known.starts[tree], a):
            least = min(least, candidate.distances[slot[known.members[a]], slot[known.members[b]]])
        total += least
    return total


@inline
def _contract(known: KnownTrees, candidate: Candidate, tree: int) -> None:
    """Make a tree's terminals one, and lower the bottleneck distances of the members that gain by going through it."""
    n_members = candidate.state.n_members
    distances = candidate.distances
    to_tree = len(distances) - 1  # the spare row, for each member's distance to the tree
    for a in range(n_members):
        distances[to_tree, a] = math.inf
        for at in range(known.starts[tree], known.starts[tree + 1]):
            distances[to_tree, a] = min(distances[to_tree, a], distances[a, candidate.slot[known.members[at]]])
    for a in range(n_members):
        for b in range(n_members):
            distances[a, b] = min(distances[a, b], max(distances[to_tree, a], distances[to_tree, b]))
