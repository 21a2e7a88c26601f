"""Minimum cuts by maximum flow, for many closely related problems on one network.

The source and the sink are implicit: a node's `supply` is the capacity of its arc from the source, or, where
negative, of its arc to the sink. Sending flow changes the value of every cut by the same amount. So a caller may
change supplies and cut again, and only the difference is routed.
"""

from typing import NamedTuple

import numpy as np

from geometry.jit import allocating_kernel, subroutine

_EMPTY = 1e-12  # capacities are about 1, and less than this is rounding error
_UNSEEN, _START = -1, -2


class FlowNetwork(NamedTuple):
    """Arcs 2k and 2k + 1 are each other's reverse."""

    first_arc: np.ndarray  # of each node, or -1
    next_arc: np.ndarray  # with the same tail, or -1
    head: np.ndarray
    residual: np.ndarray
    supply: np.ndarray
    source_side: np.ndarray  # the answer of `minimum_cut`
    reached_by: np.ndarray
    queue: np.ndarray


def new_network(tails: np.ndarray, heads: np.ndarray, capacities: np.ndarray, supply: np.ndarray) -> FlowNetwork:
    nodes = len(supply)
    head = np.column_stack([heads, tails]).astype(np.int64).ravel()
    residual = np.column_stack([capacities, np.zeros(len(capacities))]).ravel()
    lists = np.full(nodes, -1, np.int64), np.empty(len(head), np.int64)
    _link_arcs(head, *lists)
    scratch = np.full(nodes, _UNSEEN, np.int64), np.empty(nodes, np.int64)
    return FlowNetwork(*lists, head, residual, np.array(supply, np.float64), np.zeros(nodes, np.bool_), *scratch)


@allocating_kernel
def _link_arcs(head: np.ndarray, first_arc: np.ndarray, next_arc: np.ndarray) -> None:
    for arc in range(len(head)):
        tail = head[arc ^ 1]
        next_arc[arc], first_arc[tail] = first_arc[tail], arc


@subroutine
def minimum_cut(network: FlowNetwork) -> None:
    """Mark as `source_side` the smallest set S that minimises capacity(arcs leaving S) - supply(S)."""
    for node in range(len(network.supply)):
        network.source_side[node] = False
    for node in range(len(network.supply)):
        while network.supply[node] > _EMPTY and not network.source_side[node]:
            _send_from(network, node)


@subroutine
def _send_from(network: FlowNetwork, start: int) -> None:
    """Augment along a shortest path to a demand. If there is none, all that was reached is on the source side."""
    queue, reached_by = network.queue, network.reached_by
    queue[0], reached_by[start] = start, _START
    done, reached, end = 0, 1, -1
    while done < reached and end < 0:
        arc = network.first_arc[queue[done]]
        done += 1
        while arc >= 0 and end < 0:
            node = network.head[arc]
            if network.residual[arc] > _EMPTY and reached_by[node] == _UNSEEN and not network.source_side[node]:
                queue[reached], reached_by[node] = node, arc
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
    amount, node = min(network.supply[start], -network.supply[end]), end
    while node != start:
        arc = network.reached_by[node]
        amount, node = min(amount, network.residual[arc]), network.head[arc ^ 1]
    network.supply[start] -= amount
    network.supply[end] += amount
    node = end
    while node != start:
        arc = network.reached_by[node]
        network.residual[arc] -= amount
        network.residual[arc ^ 1] += amount
        node = network.head[arc ^ 1]
