"""Heuristics that build a tree. Each picks vertices, and `span` makes the tree on them.

MSTV, MSTM and T&MV are from section 7.3 of Bahiense, Maculan and Sagastizábal, "The volume algorithm revisited:
relation with bundle methods". They follow a `primal` estimate, which says how much a relaxation uses each arc.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.heap import new_heap, pop, push
from bnb.solvers.graph.network import Network
from geometry.jit import allocating_kernel
from geometry.jit.primitives import as_int

_THRESHOLDS = np.linspace(1, 0, 11)  # the values of beta in MSTM


class RootedTree(NamedTuple):
    """A tree in a network. All its leaves are terminals."""

    cost: float  # infinite if some terminal is left out
    inside: np.ndarray  # by vertex
    up: np.ndarray  # by vertex inside, other than the root: the arc to its parent
    order: np.ndarray  # the vertices inside, parents first


def arcs_of(tree: RootedTree) -> np.ndarray:
    """One arc for each edge, directed towards the root."""
    return tree.up[tree.order[1:]]


@allocating_kernel
def span(network: Network, allowed: np.ndarray, length: np.ndarray, root: int) -> RootedTree:
    """The minimum spanning tree of the allowed vertices under `length`, without its non-terminal leaves."""
    first, head, twin, _, cost, is_terminal = network
    n = len(allowed)

    # Prim's method.
    is_open = allowed.copy()
    up = np.empty(n, np.int64)
    order = np.empty(n, np.int64)
    reached = 0
    heap = new_heap(n)
    size = push(heap, as_int(0), root, 0.0)
    while size:
        u, size = pop(heap, size)
        is_open[u] = False
        order[reached] = u
        reached += 1
        for arc in range(first[u], first[u + 1]):
            v = head[arc]
            if is_open[v] and (heap.place[v] == 0 or length[arc] < heap.keys[heap.place[v]]):
                up[v] = twin[arc]
                size = push(heap, size, v, length[arc])

    # Keep the terminals and their ancestors.
    inside = is_terminal.copy()
    total = 0.0
    for index in range(reached - 1, 0, -1):
        v = order[index]
        if inside[v]:
            inside[head[up[v]]] = True
            total += cost[up[v]]
    missing = 0
    for v in range(n):
        missing += is_terminal[v]
    kept = 0
    for index in range(reached):
        v = order[index]
        missing -= is_terminal[v]
        if inside[v]:
            order[kept] = v
            kept += 1
    return RootedTree(np.inf if missing else total, inside, up, order[:kept])


@allocating_kernel
def _grow(network: Network, length: np.ndarray, root: int) -> np.ndarray:
    """The vertices of Takahashi and Matsuyama's tree, which takes in the nearest terminal again and again."""
    first, head, _, _, _, is_terminal = network
    n = len(is_terminal)
    inside = np.zeros(n, np.bool_)
    distance = np.empty(n)  # from the tree
    previous = np.empty(n, np.int64)
    missing = -1  # terminals, of which the root is one
    for v in range(n):
        distance[v] = np.inf
        missing += is_terminal[v]
    inside[root] = True
    distance[root] = 0.0
    heap = new_heap(n)
    size = push(heap, as_int(0), root, 0.0)
    while size and missing:
        u, size = pop(heap, size)
        if is_terminal[u] and not inside[u]:
            missing -= 1
            while not inside[u]:  # its path joins the tree, and the search goes on from there too
                inside[u] = True
                distance[u] = 0.0
                size = push(heap, size, u, 0.0)
                u = previous[u]
            continue
        for arc in range(first[u], first[u + 1]):
            v = head[arc]
            further = distance[u] + length[arc]
            if further < distance[v]:
                distance[v] = further
                previous[v] = u
                size = push(heap, size, v, further)
    return inside


def shortest_path_tree(network: Network, length: np.ndarray, root: int) -> RootedTree:
    """The shortest-path heuristic: `length` chooses the vertices, and the true costs the edges."""
    return span(network, _grow(network, length, root), network.cost, root)


def saturated_tree(network: Network, dual: Dual) -> RootedTree:
    """The same on the arcs of reduced cost 0. A finished dual ascent leaves such a path to each target."""
    return shortest_path_tree(network, np.where(dual.reduced == 0, network.cost, np.inf), dual.root)


def _usage(network: Network, primal: np.ndarray) -> np.ndarray:
    """The paper's y: how much the primal estimate uses each arc's edge."""
    return np.minimum(primal + primal[network.twin], 1.0)


def mstv(network: Network, primal: np.ndarray, root: int) -> RootedTree:
    """The spanning tree of greatest usage; of least cost while nothing is used."""
    length = -_usage(network, primal) if primal.any() else network.cost
    everything = np.ones(len(network.is_terminal), np.bool_)
    tree = span(network, everything, length, root)
    return span(network, tree.inside, network.cost, root)


def mstm(network: Network, primal: np.ndarray, root: int) -> RootedTree:
    """The spanning tree of the most used vertices that join the terminals, with costs discounted by usage."""
    usage = _usage(network, primal)
    at_vertex = np.bincount(network.head, usage, len(network.is_terminal))
    length = (1 - usage) * network.cost
    for beta in _THRESHOLDS:
        tree = span(network, network.is_terminal | (at_vertex >= beta), length, root)
        if tree.cost < np.inf:
            break
    return span(network, tree.inside, network.cost, root)


def tmv(network: Network, primal: np.ndarray, root: int) -> RootedTree:
    """Takahashi and Matsuyama's tree, with costs discounted by usage."""
    return shortest_path_tree(network, (1 - _usage(network, primal)) * network.cost, root)


VOLUMETRIC = {"mstv": mstv, "mstm": mstm, "tmv": tmv}
