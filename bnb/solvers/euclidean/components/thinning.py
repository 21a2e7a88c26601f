"""Leaves out terminals that lie along a curve. That never lengthens the optimum, and here it hardly shortens it.

Seen from afar, neighbours on a curve offer as many like branches as a cluster does. But a ball around them is as wide
as they are long, and would cost the bound all that they add.
"""

import numpy as np

from geometry.spanning import edge_lengths

# Tuning: chosen, not measured.
_STRAIGHT = 0.99  # a chord over the path that it replaces
# Where curves cross, a tree can do without one chord, so none may be long.
_LONGEST_PATH = 4.0  # in mean spanning edges
_LONGEST_SHARE = 0.005  # or of the spanning tree, if that is more


def thinned(points: np.ndarray, spanning_edges: np.ndarray) -> np.ndarray:
    """The terminals that are kept. In each round, some with two edges in a straight line give way to one edge."""
    edges = spanning_edges.copy()
    paths = edge_lengths(points, edges)  # the length that each edge stands for
    longest = max(_LONGEST_PATH * paths.mean(), _LONGEST_SHARE * paths.sum())
    random = np.random.default_rng(0)
    while True:
        joined, chords = _edges_in_row(edges, len(points))
        lengths = paths[joined].sum(axis=1)
        candidates = np.flatnonzero((lengths <= longest) & (edge_lengths(points, chords) >= _STRAIGHT * lengths))
        if not len(candidates):
            return np.unique(edges)
        chosen = candidates[_without_common_edge(joined[candidates], random.permutation(len(candidates)))]
        first, second = joined[chosen].T
        edges[first] = chords[chosen]
        paths[first] = lengths[chosen]
        edges = np.delete(edges, second, axis=0)
        paths = np.delete(paths, second)


def _edges_in_row(edges: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """For each terminal with just two edges, their numbers and their other ends."""
    ends = edges.ravel()
    degrees = np.bincount(ends, minlength=n)
    order = np.argsort(ends, kind="stable")
    places = order[degrees[ends[order]] == 2].reshape(-1, 2)
    return places // 2, ends[places ^ 1]


def _without_common_edge(pairs: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """A mask of the pairs of edges that rank first at both."""
    first_at_edge = np.full(pairs.max() + 1, len(ranks))
    np.minimum.at(first_at_edge, pairs, ranks[:, None])
    return (first_at_edge[pairs] == ranks[:, None]).all(axis=1)
