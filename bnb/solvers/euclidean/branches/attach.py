"""attach(A): the length of a short forest that ties every terminal of A to some terminal outside A.

Rivals are made with it. So it must be the length of a real forest, and need not be that of the shortest.
"""

import numpy as np

from bnb.solvers.euclidean.branches.full_trees import MAX_USEFUL_TREES, UsefulTrees, replaced_length
from geometry.jit import Record, inline, new_record, record_type, subroutine
from geometry.jit.primitives import bit, lowest_member, popcount
from geometry.rooted import MAX_TERMINALS

_OUTSIDE = 0  # the node that stands for all terminals outside A; those of A are the nodes from 1
_HASH_PRIME, _HASH_FACTOR = 2**31 - 1, 48271  # of the minimal standard generator

# Tuning: chosen, not measured.
_MOST_CACHE_BITS = 19  # a larger cache works out fewer sets twice, and takes memory in each thread
_FIRST_CACHE_BITS = 6  # it doubles with every two terminals, so that small instances touch little of it
_LEAST_GAIN = 1e-9  # for which a full tree is bought

_ATTACHER_TYPE = record_type(
    # The instance.
    terminals=np.int64,  # their number
    distance=(np.float64, MAX_TERMINALS, MAX_TERMINALS),
    full_trees=np.int64,  # their number
    tree_set=(np.int64, MAX_USEFUL_TREES),
    tree_length=(np.float64, MAX_USEFUL_TREES),
    # The complete graph on A and the outside, and the full trees that may still gain in it.
    node=(np.int64, MAX_TERMINALS),  # of each terminal
    terminal=(np.int64, MAX_TERMINALS),  # of each node
    cost=(np.float64, MAX_TERMINALS, MAX_TERMINALS),
    offered_nodes=(np.int64, MAX_USEFUL_TREES),
    offered_length=(np.float64, MAX_USEFUL_TREES),
    # Prim's method on that graph.
    order=(np.int64, MAX_TERMINALS),  # the nodes, with those in the tree first
    source=(np.int64, MAX_TERMINALS),  # each node's nearest in the tree
    reach=(np.float64, MAX_TERMINALS),  # and the cost to it
    bottleneck=(np.float64, MAX_TERMINALS, MAX_TERMINALS),
    # Earlier answers. A new one takes the slot of any other with the same hash.
    cache_mask=np.int64,
    cached_set=(np.int64, 2**_MOST_CACHE_BITS),
    cached_length=(np.float64, 2**_MOST_CACHE_BITS),
)


def new_attacher(distances: np.ndarray, full_trees: UsefulTrees) -> Record:
    """The record in which one thread works out attach()."""
    n = len(distances)
    count = len(full_trees.sets)
    attacher = new_record(_ATTACHER_TYPE)
    attacher.terminals = n
    attacher.distance[:n, :n] = distances
    attacher.full_trees = count
    attacher.tree_set[:count] = full_trees.sets
    attacher.tree_length[:count] = full_trees.lengths
    attacher.cache_mask = 2 ** min(_MOST_CACHE_BITS, _FIRST_CACHE_BITS + n // 2) - 1
    return attacher


@inline
def attach(attacher: Record, members: int) -> float:
    """For a set that is neither empty nor everything."""
    slot = (members % _HASH_PRIME * _HASH_FACTOR % _HASH_PRIME) & attacher.cache_mask
    if attacher.cached_set[slot] != members:
        attacher.cached_set[slot] = members
        attacher.cached_length[slot] = _greedy_forest(attacher, members)
    return attacher.cached_length[slot]


@subroutine
def bridge(attacher: Record, inner: int, members: int) -> float:
    """The least distance from a terminal of `inner` to one outside `members`."""
    shortest = np.inf
    while inner:
        distances = attacher.distance[lowest_member(inner)]
        outside = (bit(attacher.terminals) - 1) & ~members
        while outside:
            shortest = min(shortest, distances[lowest_member(outside)])
            outside &= outside - 1
        inner &= inner - 1
    return shortest


@subroutine
def _greedy_forest(attacher: Record, members: int) -> float:
    """A spanning tree with the outside contracted, in which the full tree that gains most is bought in turn."""
    offers = _contract_outside(attacher, members)
    nodes = popcount(members) + 1
    bought = 0.0
    while True:
        spanning = _spanning_length(attacher, nodes)

        # Find the best offer. Gains only fall as more is bought, so an offer without one is dropped.
        kept = 0
        best_nodes = 0
        best_length = 0.0
        best_gain = 0.0
        for offer in range(offers):
            joined = attacher.offered_nodes[offer]
            length = attacher.offered_length[offer]
            gain = replaced_length(joined, attacher.bottleneck) - length
            if gain > _LEAST_GAIN:
                attacher.offered_nodes[kept] = joined
                attacher.offered_length[kept] = length
                kept += 1
                if gain > best_gain:
                    best_nodes = joined
                    best_length = length
                    best_gain = gain
        if kept <= 1:
            return bought + spanning - best_gain
        offers = kept

        # Buy it. Its nodes are then joined for free.
        bought += best_length
        first = lowest_member(best_nodes)
        for v in range(first + 1, nodes):
            if best_nodes >> v & 1:
                attacher.cost[first, v] = attacher.cost[v, first] = 0.0


@inline
def _contract_outside(attacher: Record, members: int) -> int:
    """Set up `cost`, and offer the full trees with at most one terminal outside. Returns how many those are."""
    last = _OUTSIDE
    for terminal in range(attacher.terminals):
        attacher.node[terminal] = _OUTSIDE
        if members >> terminal & 1:
            last += 1
            attacher.node[terminal] = last
            attacher.terminal[last] = terminal
            attacher.cost[_OUTSIDE, last] = attacher.cost[last, _OUTSIDE] = bridge(attacher, bit(terminal), members)
            for v in range(1, last + 1):
                attacher.cost[v, last] = attacher.cost[last, v] = attacher.distance[terminal, attacher.terminal[v]]

    offers = 0
    for tree in range(attacher.full_trees):
        terminals = attacher.tree_set[tree]
        if popcount(terminals & ~members) <= 1:
            joined = 0
            while terminals:
                joined |= bit(attacher.node[lowest_member(terminals)])
                terminals &= terminals - 1
            attacher.offered_nodes[offers] = joined
            attacher.offered_length[offers] = attacher.tree_length[tree]
            offers += 1
    return offers


@inline
def _spanning_length(attacher: Record, nodes: int) -> float:
    """Prim's method on `cost`, which also fills `bottleneck`."""
    order = attacher.order
    source = attacher.source
    reach = attacher.reach
    bottleneck = attacher.bottleneck
    for v in range(nodes):
        order[v] = v
        source[v] = _OUTSIDE
        reach[v] = attacher.cost[_OUTSIDE, v]
        bottleneck[v, v] = 0.0

    total = 0.0
    for placed in range(1, nodes):
        nearest = placed
        for other in range(placed + 1, nodes):
            if reach[order[other]] < reach[order[nearest]]:
                nearest = other
        v = order[nearest]
        order[nearest], order[placed] = order[placed], v
        total += reach[v]
        for other in range(placed):
            u = order[other]
            bottleneck[v, u] = bottleneck[u, v] = max(reach[v], bottleneck[source[v], u])
        for other in range(placed + 1, nodes):
            u = order[other]
            if attacher.cost[v, u] < reach[u]:
                reach[u] = attacher.cost[v, u]
                source[u] = v
    return total
