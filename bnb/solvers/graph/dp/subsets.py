"""Dreyfus and Wagner's dynamic program over all sets of terminals, in the form of Erickson, Monma and Veinott.

One terminal is the root, and the others are the targets. table[S, v] is the cost of the shortest tree on a set S of
targets and the vertex v. At v that tree either splits into two, or has one edge (v, u). So it is the least of

    table[P, v] + table[S - P, v] over the parts P of S,   and   table[S, u] + c(u, v) over v's neighbours.
"""

from collections.abc import Callable

import numpy as np

from bnb.solvers.graph.heap import Heap, new_heap, pop, push
from bnb.solvers.graph.network import Network
from bnb.solvers.graph.subproblem import Subproblem
from geometry.jit import kernel
from geometry.jit.primitives import as_int

# Tuning: a rough model of the time in nanoseconds, which only chooses among methods. Chosen, not measured.
_WORK_PER_SPLIT = 4
_VERTICES_PER_WORK = 6  # in a split
_WORK_PER_VERTEX, _WORK_PER_EDGE = 60, 6  # in a set's shortest-path search
_MOST_TERMINALS = 24
_WORK_PER_CALL = 50_000_000  # between two looks at the run's limits


def subset_work(problem: Subproblem) -> float:
    """About the nanoseconds that it takes. With k targets, there are 2**k searches and about 3**k splits."""
    if len(problem.terminals) > _MOST_TERMINALS:
        return np.inf
    k = len(problem.terminals) - 1
    split = problem.vertex_count / _VERTICES_PER_WORK + _WORK_PER_SPLIT
    search = _WORK_PER_VERTEX * problem.vertex_count + _WORK_PER_EDGE * problem.edge_count
    return 3**k * split + 2**k * search


def subset_bytes(problem: Subproblem) -> int:
    return np.dtype(np.float64).itemsize * problem.vertex_count * 2 ** (len(problem.terminals) - 1)


def shortest_tree_vertices(problem: Subproblem, should_stop: Callable[[], bool]) -> np.ndarray | None:
    """A mask of the vertices of a shortest tree, or of just the terminals if there is none. None if it was stopped."""
    root, *targets = problem.terminals.tolist()
    table = np.full((1 << len(targets), problem.vertex_count), np.inf)
    table[1 << np.arange(len(targets)), targets] = 0.0
    heap = new_heap(problem.vertex_count)
    batch = int(len(table) * _WORK_PER_CALL / subset_work(problem)) + 1
    for start in range(1, len(table), batch):
        if should_stop():
            return None
        _fill(problem.network, table, heap, start, min(start + batch, len(table)))
    return _trace_back(problem.network, table, root)


def _trace_back(network: Network, table: np.ndarray, root: int) -> np.ndarray:
    inside = network.is_terminal.copy()
    entries = [(len(table) - 1, root)]
    while entries:
        members, v = entries.pop()
        inside[v] = True
        if 0 < table[members, v] < np.inf:
            entries += _made_of(network, table, members, v)
    return inside


def _made_of(network: Network, table: np.ndarray, members: int, v: int) -> list[tuple[int, int]]:
    """The one or two entries that gave an entry its value."""
    arcs = slice(network.first[v], network.first[v + 1])
    neighbours = network.head[arcs]
    is_tight = table[members, neighbours] + network.cost[arcs] == table[members, v]
    if is_tight.any():
        return [(members, int(neighbours[is_tight][0]))]
    parts = np.arange(members)
    parts = parts[parts & members == parts]
    part = int(parts[np.argmin(table[parts, v] + table[members ^ parts, v])])
    return [(part, v), (members ^ part, v)]


@kernel
def _fill(network: Network, table: np.ndarray, heap: Heap, start: int, stop: int) -> None:
    """Fill the rows of the sets start to stop - 1, given those of all earlier ones."""
    for members in range(start, stop):
        best = table[members]

        # The splits. The lowest member stays out of `part`, so that each comes once.
        others = members & (members - 1)
        part = others
        while part:
            one, other = table[part], table[members ^ part]
            for v in range(len(best)):
                joined = one[v] + other[v]
                best[v] = joined if joined < best[v] else best[v]
            part = (part - 1) & others

        # The edges, by Dijkstra's method from all vertices at once.
        size = as_int(0)
        for v in range(len(best)):
            if best[v] < np.inf:
                size = push(heap, size, v, best[v])
        while size:
            u, size = pop(heap, size)
            for arc in range(network.first[u], network.first[u + 1]):
                v = network.head[arc]
                further = best[u] + network.cost[arc]
                if further < best[v]:
                    best[v] = further
                    size = push(heap, size, v, further)
