"""Minimum spanning trees of one small graph under LANES sets of weights at once, with no test on a weight.

Removing a vertex v adds its lightest edge to the tree, and joins each two of its neighbours a and b by an edge of
weight max(va, vb). That takes cubic time, but only minima and maxima, the same in every lane.

The weights lie in `triangle`, the flat lower triangle of the graph's matrix. Each of its entries is LANES numbers, and
infinity means no edge.
"""

import numpy as np

from geometry.jit import inline
from geometry.jit.lanes import LANES, Lanes, greatest, least, load, spread, store


@inline
def row_start(vertex: int) -> int:
    """Where the entries between this vertex and the earlier ones start."""
    return LANES * (vertex * (vertex - 1) >> 1)


@inline
def entry_of(a: int, b: int) -> int:
    """Where the entry between two different vertices starts."""
    return row_start(max(a, b)) + LANES * min(a, b)


@inline
def clear(triangle: np.ndarray, n: int) -> None:
    """Make it the graph on n vertices without edges."""
    for entry in range(0, row_start(n), LANES):
        store(triangle, entry, spread(np.inf))


@inline
def add_edge(triangle: np.ndarray, entry: int, weights: Lanes) -> None:
    """Of parallel edges, the lightest counts."""
    store(triangle, entry, least(load(triangle, entry), weights))


@inline
def tree_weights(triangle: np.ndarray, n: int) -> Lanes:
    """The weight of each lane's minimum spanning tree, by removing the vertices from the last to the second.

    Each row is left as it was when its vertex was removed, which is what `find_bottlenecks` needs.
    """
    total = spread(0.0)
    for vertex in range(n - 1, 0, -1):
        row = row_start(vertex)
        lightest = load(triangle, row)
        entry = 0  # of a and b
        for a in range(1, vertex):
            to_a = load(triangle, row + LANES * a)
            lightest = least(lightest, to_a)
            for b in range(a):
                through_vertex = greatest(to_a, load(triangle, row + LANES * b))
                store(triangle, entry, least(through_vertex, load(triangle, entry)))
                entry += LANES
        total = total + lightest
    return total


@inline
def find_bottlenecks(triangle: np.ndarray, n: int) -> None:
    """After `tree_weights`, put in each entry the heaviest weight on the tree's path between its two vertices.

    The vertices come back in turn. The best path from one to an earlier vertex starts with an edge of its row, and goes
    on among the earlier vertices, whose bottlenecks are known.
    """
    for vertex in range(2, n):
        row = row_start(vertex)
        entry = 0  # of a and b
        for a in range(1, vertex):
            to_a = load(triangle, row + LANES * a)
            best_to_a = to_a
            for b in range(a):
                between = load(triangle, entry)
                to_b = load(triangle, row + LANES * b)
                best_to_a = least(best_to_a, greatest(to_b, between))
                store(triangle, row + LANES * b, least(to_b, greatest(to_a, between)))
                entry += LANES
            store(triangle, row + LANES * a, best_to_a)
