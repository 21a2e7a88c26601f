"""Finds the small sides of a graph that one vertex, or two terminals, cut off."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.network import Network
from bnb.solvers.graph.subproblem import Subproblem
from geometry.jit import kernel

_NONE = -1
_LEAST_BETWEEN_TWO = 8  # Tuning: vertices; the other tests see all of a smaller side. Chosen, not measured.


class Side(NamedTuple):
    """Vertices that a separator cuts off from some terminal."""

    vertices: np.ndarray
    separator: tuple[int, ...]  # all edges that leave the vertices end here


class _DepthFirstTree(NamedTuple):
    """The tree of a depth-first search. All arrays but `order` are by vertex."""

    order: np.ndarray  # the preorder
    place: np.ndarray  # in that
    low: np.ndarray  # the least place that an edge from the subtree reaches
    size: np.ndarray  # of the subtree
    parent: np.ndarray
    next_arc: np.ndarray  # the first one that is not yet followed


def sides_of_cut_vertices(problem: Subproblem, root: int) -> list[Side]:
    """Disjoint sides without the root."""
    return [Side(vertices, (cut,)) for vertices, cut in _hanging_subtrees(problem.network, root, _NONE)]


def sides_of_terminal_pairs(problem: Subproblem, root: int, should_stop: Callable[[], bool]) -> list[Side]:
    """Disjoint sides without the root, none of which holds a separator of another.

    Two terminals are a separator if one is a cut vertex of the graph without the other.
    """
    network = problem.network
    sides: list[Side] = []
    for terminal in problem.terminals.tolist():
        if terminal != root and not should_stop():
            for vertices, cut in _hanging_subtrees(network, root, terminal, _LEAST_BETWEEN_TWO, network.is_terminal):
                sides.append(Side(vertices, (terminal, cut)))
    return _independent(sides, problem.vertex_count)


def _independent(sides: list[Side], n: int) -> list[Side]:
    """Some sides that can be replaced all at once, the smallest first."""
    is_inside = np.zeros(n, np.bool_)
    is_separator = np.zeros(n, np.bool_)
    chosen = []
    for side in sorted(sides, key=lambda side: len(side.vertices)):
        separator = list(side.separator)
        overlaps = (is_inside | is_separator)[side.vertices].any() or is_inside[separator].any()
        if not overlaps:
            is_inside[side.vertices] = True
            is_separator[separator] = True
            chosen.append(side)
    return chosen


def _hanging_subtrees(
    network: Network, root: int, absent: int, least_size: int = 1, may_cut: np.ndarray | None = None
) -> list[tuple[np.ndarray, int]]:
    """The largest subtrees of a depth-first search that hang from one vertex and have at most half of all vertices.

    A subtree hangs from its parent if none of its edges reaches above that. Each comes with that parent, which must be
    in the mask `may_cut`, if there is one. The vertex `absent` is left out of the graph.
    """
    n = len(network.is_terminal)
    tree = _DepthFirstTree(*np.full((len(_DepthFirstTree._fields), n), _NONE))
    reached = depth_first(network, tree, root, absent)
    tops = tree.order[1:reached]
    parent = tree.parent[tops]
    size = tree.size[tops]
    hangs = (tree.low[tops] >= tree.place[parent]) & (size >= least_size) & (size <= n // 2)
    if may_cut is not None:
        hangs &= may_cut[parent]

    subtrees = []
    end = 0  # of the last subtree, in the preorder
    for top in tops[hangs].tolist():
        if tree.place[top] >= end:
            end = tree.place[top] + tree.size[top]
            subtrees.append((tree.order[tree.place[top] : end].copy(), int(tree.parent[top])))
    return subtrees


@kernel
def depth_first(network: Network, tree: _DepthFirstTree, root: int, absent: int) -> int:
    """Hopcroft and Tarjan's search, which never enters `absent`. Returns the number of vertices that it reached."""
    order, place, low, size, parent, next_arc = tree
    v = root
    reached = 0
    while v != _NONE:
        if place[v] == _NONE:  # the first visit
            order[reached] = v
            place[v] = low[v] = reached
            next_arc[v] = network.first[v]
            reached += 1
        if next_arc[v] == network.first[v + 1]:  # the last visit
            size[v] = reached - place[v]
            child = v
            v = parent[v]
            if v != _NONE:
                low[v] = min(low[v], low[child])
        else:
            u = network.head[next_arc[v]]
            next_arc[v] += 1
            if place[u] != _NONE:
                low[v] = min(low[v], place[u])
            elif u != absent:
                parent[u] = v
                v = u
    return reached
