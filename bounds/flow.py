"""Minimum cuts by maximum flow, for many closely related problems on one network.

The source and the sink are implicit: a node's `supply` is the capacity of its arc from the source, or, where
negative, of its arc to the sink. Sending flow changes the value of every cut by the same amount. So a caller may
change supplies and cut again, and only the difference is routed.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit import allocating_kernel, subroutine

# Tuning: capacities are about 1, and less than this is taken for rounding error. Chosen, not measured.
_EMPTY = 1e-12

_NONE = -1  # no arc, or no node
_UNSEEN = -1  # `reached_by` a node that the search has not reached
_START = -2  # `reached_by` the node at which it started


class FlowNetwork(NamedTuple):
    """A directed graph with the flow that has been sent so far. Arcs 2k and 2k + 1 are each other's reverse."""

    first_arc: np.ndarray  # by node: an arc that leaves it, or -1
    next_arc: np.ndarray  # by arc: the next one with the same tail, or -1
    head: np.ndarray  # by arc
    residual: np.ndarray  # by arc: the capacity that is left
    supply: np.ndarray  # by node: what is left of it
    source_side: np.ndarray  # by node: the answer of `minimum_cut`
    reached_by: np.ndarray  # by node: the arc by which the present search came
    queue: np.ndarray  # of that search


def new_network(tails: np.ndarray, heads: np.ndarray, capacities: np.ndarray, supply: np.ndarray) -> FlowNetwork:
    """A network without flow. Each given arc gets a reverse of capacity 0."""
    nodes = len(supply)
    network = FlowNetwork(
        first_arc=np.full(nodes, _NONE, np.int64),
        next_arc=np.empty(2 * len(heads), np.int64),
        head=np.column_stack([heads, tails]).astype(np.int64).ravel(),
        residual=np.column_stack([capacities, np.zeros(len(capacities))]).ravel(),
        supply=np.array(supply, np.float64),
        source_side=np.zeros(nodes, np.bool_),
        reached_by=np.full(nodes, _UNSEEN, np.int64),
        queue=np.empty(nodes, np.int64),
    )
    _link_arcs(network.head, network.first_arc, network.next_arc)
    return network


@allocating_kernel
def _link_arcs(head: np.ndarray, first_arc: np.ndarray, next_arc: np.ndarray) -> None:
    for arc in range(len(head)):
        tail = head[arc ^ 1]
        next_arc[arc] = first_arc[tail]
        first_arc[tail] = arc


@subroutine
def minimum_cut(network: FlowNetwork) -> None:
    """Mark as `source_side` the smallest set S that minimises capacity(arcs leaving S) - supply(S).

    Once no supply can reach a demand, S is all that the remaining supplies reach. No arc out of it has capacity left,
    and it holds every supply and no demand, so no set has a lower value.
    """
    for node in range(len(network.supply)):
        network.source_side[node] = False
    for node in range(len(network.supply)):
        while network.supply[node] > _EMPTY and not network.source_side[node]:
            _send_from(network, node)


@subroutine
def _send_from(network: FlowNetwork, start: int) -> None:
    """Augment along a shortest path to a demand. If there is none, all that was reached is on the source side."""
    queue = network.queue
    reached_by = network.reached_by
    queue[0] = start
    reached_by[start] = _START
    reached = 1
    scanned = 0
    end = _NONE
    while scanned < reached and end < 0:
        arc = network.first_arc[queue[scanned]]
        scanned += 1
        while arc >= 0 and end < 0:
            node = network.head[arc]
            if network.residual[arc] > _EMPTY and reached_by[node] == _UNSEEN and not network.source_side[node]:
                reached_by[node] = arc
                queue[reached] = node
                reached += 1
                if network.supply[node] < -_EMPTY:
                    end = node
            arc = network.next_arc[arc]
    if end >= 0:
        _augment(network, start, end)
    for index in range(reached):
        reached_by[queue[index]] = _UNSEEN
        network.source_side[queue[index]] = end < 0


@subroutine
def _augment(network: FlowNetwork, start: int, end: int) -> None:
    """Send as much as possible along the path that the search has found."""
    amount = min(network.supply[start], -network.supply[end])
    node = end
    while node != start:
        arc = network.reached_by[node]
        amount = min(amount, network.residual[arc])
        node = network.head[arc ^ 1]
    network.supply[start] -= amount
    network.supply[end] += amount
    node = end
    while node != start:
        arc = network.reached_by[node]
        network.residual[arc] -= amount
        network.residual[arc ^ 1] += amount
        node = network.head[arc ^ 1]
