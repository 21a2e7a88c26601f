"""Brings a tree of the user's into the form that the searches expect of an incumbent."""

import numpy as np

from geometry.prepare import PreparedPoints
from geometry.tree import SteinerTree, clean

_LARGEST_SCALED = 1e300  # a coordinate that all points share can be any multiple of their extent


def cleaned(tree: SteinerTree) -> SteinerTree:
    """`clean` for the user's own units, whose squares may overflow. Scaling by a power of two is exact."""
    extent = np.ptp(tree.points, axis=0).max()
    _, exponent = np.frexp(max(extent, np.abs(tree.points).max() / _LARGEST_SCALED))
    scaled = clean(SteinerTree(np.ldexp(tree.points, -exponent), tree.edges, tree.n_terminals))
    points = np.vstack([tree.points[: tree.n_terminals], np.ldexp(scaled.steiner_points, exponent)])
    return SteinerTree(points, scaled.edges, tree.n_terminals)


def on_prepared_points(tree: SteinerTree, prepared: PreparedPoints) -> SteinerTree:
    """The tree in prepared units, with Steiner points of degree 3. But for rounding, it gets no longer.

    A terminal that preparation merged away becomes a Steiner point, so that no cycle closes.
    """
    n = len(prepared.points)
    is_kept = np.zeros(len(tree.points), np.bool_)
    is_kept[: tree.n_terminals] = prepared.first_copy == np.arange(tree.n_terminals)
    kept_first = np.argsort(~is_kept, kind="stable")
    new_number = np.argsort(kept_first)

    # Offsets from the first terminal, which is always kept, are exact even far from the origin.
    offsets = (tree.points[kept_first[n:]] - prepared.original[0]) / prepared.scale
    if prepared.axes is not None:
        offsets = offsets @ prepared.axes.T
    points = np.vstack([prepared.points, prepared.points[0] + offsets])
    return _with_degree_three(clean(SteinerTree(points, new_number[tree.edges], n)))


def _with_degree_three(tree: SteinerTree) -> SteinerTree:
    """Replace each Steiner point of degree k > 3 by a path of k - 2 at its place. A clean tree has none below 3."""
    lies_on = list(range(len(tree.points)))  # for each node, a point of the given tree
    edges_left = np.bincount(tree.edges.ravel()).tolist()
    path_end = list(lies_on)  # for each point, the node that takes its next edge
    degree = [0] * len(lies_on)  # of that node so far
    edges = []

    def free_end(point: int) -> int:
        if point >= tree.n_terminals and degree[point] == 2 and edges_left[point] > 1:
            edges.append((path_end[point], len(lies_on)))
            path_end[point] = len(lies_on)
            lies_on.append(point)
            degree[point] = 1
        degree[point] += 1
        edges_left[point] -= 1
        return path_end[point]

    for a, b in tree.edges.tolist():
        ends = free_end(a), free_end(b)
        edges.append(ends)
    return SteinerTree(tree.points[lies_on], np.array(edges, np.int64), tree.n_terminals)
