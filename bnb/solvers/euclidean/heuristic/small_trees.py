"""The full trees on three and four nearby terminals that are shorter than the spanning edges which they replace."""

import numpy as np
from scipy.spatial import KDTree

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.euclidean.heuristic.relaxation import settle
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.spanning import edge_lengths

_NEIGHBOURS_PER_DIMENSION = 4
_TRIPLES_PER_TERMINAL = 8  # only the best are kept, since sets of four grow with the square of their number
_SWEEPS = 40
_LEAST_SAVING = 1e-3  # as a share of the spanning edges
_DEGENERATE = 1e-2  # an edge, as a share of its tree's mean
_PAIRINGS = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]]
# By the number of terminals, which come first: each Steiner point's neighbours, and the edges.
_AROUND = {3: [[0, 1, 2]], 4: [[0, 1, 5], [2, 3, 4]]}
_EDGES = {3: [[0, 3], [1, 3], [2, 3]], 4: [[0, 4], [1, 4], [2, 5], [3, 5], [4, 5]]}


def small_trees(points: np.ndarray, bottlenecks: Levels) -> Pool:
    """Each is a terminal and two of its neighbours, or the union of two such trees that share two terminals."""
    n, dimension = points.shape
    near = KDTree(points).query(points, min(_NEIGHBOURS_PER_DIMENSION * dimension + 1, n))[1]
    first, second = np.add(np.triu_indices(near.shape[1] - 1, 1), 1)
    sets = np.stack([near[:, first * 0], near[:, first], near[:, second]], axis=2).reshape(-1, 3)
    triples = _gainful(points, _distinct(sets), bottlenecks)
    ranks = np.argsort(np.argsort(triples.lengths / triples.replaced, kind="stable"))
    triples = triples.only(ranks < _TRIPLES_PER_TERMINAL * n)
    fours = _gainful(points, _unions(triples.members.reshape(-1, 3))[:, _PAIRINGS].reshape(-1, 4), bottlenecks)
    return Pool.of(triples).merged_with(Pool.of(fours))


def _distinct(sets: np.ndarray) -> np.ndarray:
    sets = np.sort(sets)
    sets = sets[np.lexsort(sets.T)]
    return sets[np.diff(sets, axis=0, prepend=-1).any(axis=1)]


def _unions(triples: np.ndarray) -> np.ndarray:
    """Of any two rising triples that share a pair."""
    rows = triples[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    rows, unions = rows[np.lexsort(rows.T[::-1])], [np.empty((0, 4), np.int64)]
    for step in range(1, len(rows)):
        same_pair = (rows[:-step, :2] == rows[step:, :2]).all(axis=1)
        if not same_pair.any():
            break
        unions.append(np.column_stack([rows[:-step][same_pair], rows[step:][same_pair, 2]]))
    return _distinct(np.vstack(unions))


def _gainful(points: np.ndarray, sets: np.ndarray, bottlenecks: Levels) -> FullTrees:
    """Locate a tree on each row, in which the first two terminals share a Steiner point, and keep those that gain."""
    (count, size), (n, dimension) = sets.shape, points.shape
    corners, nodes = points[sets], np.arange(count * (2 * size - 2), dtype=np.int64).reshape(count, 2 * size - 2)
    starts = [(corners[:, 2 * k : 2 * k + 2].mean(axis=1) + corners.mean(axis=1)) / 2 for k in range(size - 2)]
    position = np.hstack([corners, np.stack(starts, axis=1)]).reshape(-1, dimension)
    adjacent = np.full((len(position), 3), -1, np.int64)
    adjacent[nodes[:, size:]] = nodes[:, _AROUND[size]]
    settle(EditableTree(position, adjacent), nodes[:, size:].flatten(), _SWEEPS)

    lengths = edge_lengths(position, nodes[:, _EDGES[size]].reshape(-1, 2)).reshape(count, 2 * size - 3)
    members = np.sort(sets).ravel()
    replaced = bottlenecks.worths(Hypergraph(n, size * np.arange(count + 1, dtype=np.int64), members))
    names = np.hstack([sets, np.tile(n + np.arange(size - 2), (count, 1))])
    drawing = position[nodes[:, size:].ravel()], names[:, _EDGES[size]].reshape(-1, 2)
    trees = FullTrees(np.full(count, size), lengths.sum(axis=1), replaced, members, *drawing)
    full = lengths.min(axis=1) > _DEGENERATE * lengths.mean(axis=1)
    return trees.only(full & (trees.lengths < (1 - _LEAST_SAVING) * replaced))
