"""The subtree that `extension` grows, and the inequalities that rule it out.

A subtree stands for all trees that hold it and have no other edge at its inner vertices, which are never terminals.
Its *nodes* are numbered in the order in which they were added, and node 0 is where the search began.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.duals.dual import Dual, reduced_distances
from bnb.solvers.graph.network import Network
from geometry.jit import Record, inline, record_type, subroutine
from geometry.jit.primitives import bit

# Validity: a set of nodes is a mask of at most 63 bits. A sum over a subtree has at most five reduced costs for each
# node, so fewer than 256, each below 2**53. Divided by 256 and rounded down, they add up exactly.
MOST_NODES = 40
_COARSE = 256.0

_MOST_DUALS = 4  # that the record has room for

SUBTREE = record_type(
    nodes=np.int64,  # how many it has
    most_nodes=np.int64,
    most_steps=np.int64,  # of one search
    steps=np.int64,  # of all searches so far
    # By node. Parents come first.
    vertex=(np.int64, MOST_NODES),
    parent=(np.int64, MOST_NODES),
    degree=(np.int64, MOST_NODES),  # in the subtree
    cost=(np.float64, MOST_NODES),  # of the edge to the parent
    special=(np.float64, MOST_NODES, MOST_NODES),  # s to each earlier node
    outward=(np.float64, MOST_NODES, _MOST_DUALS),  # Σ r over the edges up to this node's, directed away from node 0
    turning=(np.float64, MOST_NODES, _MOST_DUALS),  # what it adds to direct them away from this node instead
    # By level of the search. Each level extends one leaf by a set of its arcs, which are counted from the first.
    start=(np.int64, MOST_NODES),  # the first node that it adds
    leaf=(np.int64, MOST_NODES),
    first_arc=(np.int64, MOST_NODES),
    choices=(np.int64, MOST_NODES),  # the arcs that it may take
    chosen=(np.int64, MOST_NODES),  # the subset of those that it has taken
    options=(np.int64, MOST_NODES, MOST_NODES),  # by node: the arcs that each leaf has left after this level
    # By dual, as `is_within_room` leaves them.
    slack=(np.float64, _MOST_DUALS),
    entry=(np.float64, _MOST_DUALS),  # the least entry of a leaf
    second_entry=(np.float64, _MOST_DUALS),
    # By node, as `measure_key_paths` leaves them. `costs_at_most_spanning_tree` uses `longest` as scratch.
    longest=(np.float64, MOST_NODES),
    piece=(np.float64, MOST_NODES),  # the length of the piece that ends at the node
    others=(np.int64, MOST_NODES),  # scratch
)


class ReducedCosts(NamedTuple):
    """The reduced costs and distances of some duals, one a column, as small finite whole numbers."""

    of_arc: np.ndarray
    from_root: np.ndarray  # by vertex
    to_target: np.ndarray  # by vertex
    room: np.ndarray  # L - B


def coarse_reduced_costs(network: Network, duals: Sequence[Dual], limit: float) -> ReducedCosts:
    """All values are cut off just above the room, and rounded down to multiples of _COARSE, which becomes their unit.

    If such values add up to more than the rounded room, they do by a whole unit. So the true ones exceed the true room.
    """
    duals = duals[:_MOST_DUALS]
    n = len(network.is_terminal)
    rooms = np.array([limit - dual.bound for dual in duals], np.float64)
    of_arc = np.empty((len(network.head), len(duals)))
    from_root, to_target = np.empty((2, n, len(duals)))
    for column, (dual, room) in enumerate(zip(duals, rooms, strict=True)):
        exact = (dual.reduced, *reduced_distances(network, dual, room))
        for table, values in zip((of_arc, from_root, to_target), exact, strict=True):
            table[:, column] = np.floor(np.minimum(values, room + _COARSE) / _COARSE)
    return ReducedCosts(of_arc, from_root, to_target, np.floor(rooms / _COARSE))


@subroutine
def measure_key_paths(tree: Record, leaf: int) -> None:
    """Set longest[node] to the longest piece without a branching point inside, on the way from a leaf to each node.

    Such a piece has no terminal inside either. So a tree that loses it falls into just two parts, with the leaf in one
    and the node in the other, and no shortest tree has s(leaf, node) < longest[node].
    """
    tree.longest[leaf] = tree.piece[leaf] = 0.0
    node = leaf
    passed = bit(leaf)
    while node:  # up to node 0
        _pass_on(tree, node, tree.parent[node], tree.cost[node])
        node = tree.parent[node]
        passed |= bit(node)
    for node in range(1, tree.nodes):  # and down to all others
        if not passed & bit(node):
            _pass_on(tree, tree.parent[node], node, tree.cost[node])


@inline
def _pass_on(tree: Record, node: int, following: int, cost: float) -> None:
    tree.piece[following] = cost + (tree.piece[node] if tree.degree[node] == 2 else 0.0)
    tree.longest[following] = max(tree.longest[node], tree.piece[following])


@subroutine
def costs_at_most_spanning_tree(tree: Record) -> bool:
    """Whether c(subtree) ≤ the cost of a minimum spanning tree of its leaves under s, as it is in a shortest tree.

    Without the subtree, a tree has one part at each leaf, and these hold all terminals. The stretches of the walks
    along the spanning tree's edges can join them again, for no more than its cost.
    """
    others = tree.others  # the leaves that Prim's method has yet to take
    distance = tree.longest  # of each of those, from the ones that it has taken
    count = 0
    saving = 0.0
    for node in range(tree.nodes):
        saving += tree.cost[node]
        if tree.degree[node] == 1:
            others[count] = node
            distance[count] = np.inf
            count += 1
    count -= 1
    newest = others[count]
    while count and saving > 0:
        nearest = 0
        for at in range(count):
            distance[at] = min(distance[at], tree.special[max(newest, others[at]), min(newest, others[at])])
            if distance[at] < distance[nearest]:
                nearest = at
        newest = others[nearest]
        saving -= distance[nearest]
        count -= 1
        others[nearest] = others[count]
        distance[nearest] = distance[count]
    return saving <= 0


@subroutine
def is_within_room(reduced: ReducedCosts, tree: Record) -> bool:
    """Whether every dual leaves room for the subtree, as it does in a tree within the limit.

    A directed tree comes from the root to one leaf l, runs through the subtree away from l, and goes on from each other
    leaf to a target. These paths share no arc. So for some l,

        from_root(l) + Σ r over the subtree, away from l + Σ to_target over the other leaves ≤ L - B.

    That is entry(l) ≤ slack, with entry(l) = from_root(l) + turning(l) - to_target(l), and slack = L - B - outward -
    Σ to_target over all leaves. The slack and the two least entries stay in the record, for `has_room_for`.
    """
    for dual in range(len(reduced.room)):
        slack = reduced.room[dual] - tree.outward[tree.nodes - 1, dual]
        least = second = np.inf
        for node in range(tree.nodes):
            if tree.degree[node] == 1:
                onward = reduced.to_target[tree.vertex[node], dual]
                entry = reduced.from_root[tree.vertex[node], dual] + tree.turning[node, dual] - onward
                slack -= onward
                second = min(second, max(least, entry))
                least = min(least, entry)
        if least > slack:
            return False
        tree.slack[dual] = slack
        tree.entry[dual] = least
        tree.second_entry[dual] = second
    return True


@inline
def has_room_for(reduced: ReducedCosts, tree: Record, leaf: int, arc: int, back: int, head: int) -> bool:
    """The test of `is_within_room` with one more arc at a leaf, which may have further ones. `back` is its twin.

    The tree may leave by the arc and go on from its head. Then it has entered at this leaf by a further arc, or at
    another leaf, in which case the new path stands in for this leaf's. Or the tree enters by `back`.
    """
    for dual in range(len(reduced.room)):
        onward = reduced.to_target[tree.vertex[leaf], dual]
        turning = tree.turning[leaf, dual]
        here = reduced.from_root[tree.vertex[leaf], dual] + turning - onward
        elsewhere = tree.second_entry[dual] if here == tree.entry[dual] else tree.entry[dual]
        leaving = min(here, elsewhere - onward) + reduced.of_arc[arc, dual] + reduced.to_target[head, dual]
        entering = reduced.from_root[head, dual] + reduced.of_arc[back, dual] + turning - onward
        if min(leaving, entering) > tree.slack[dual]:
            return False
    return True
