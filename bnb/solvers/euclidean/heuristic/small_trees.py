"""The full trees on three and four nearby terminals that are shorter than the spanning edges which they replace."""

import numpy as np
from scipy.spatial import KDTree

from bnb.solvers.euclidean.heuristic.editable_tree import NO_NODE, EditableTree
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.euclidean.heuristic.relaxation import settle
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.spanning import edge_lengths

# Tuning, chosen and not measured. A longer list gives packing more to choose from, and dilutes its proposals.
_NEIGHBOURS_PER_DIMENSION = 4
_TRIPLES_PER_TERMINAL = 8  # only the best are kept, since sets of four grow with the square of their number
_LEAST_SAVING = 1e-3  # as a share of the spanning edges
_DEGENERATE = 1e-2  # a tree with an edge below this share of its mean is taken for two smaller ones
_SWEEPS = 40  # of relaxation

_PAIRINGS = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]]  # the three full topologies on four terminals
_PAIR_FIRST = [[0, 1, 2], [0, 2, 1], [1, 2, 0]]  # the orders of a triple that start with each of its pairs
# By the number of terminals, which are the first nodes: each Steiner point's neighbours, and the edges.
_AROUND = {3: [[0, 1, 2]], 4: [[0, 1, 5], [2, 3, 4]]}
_EDGES = {3: [[0, 3], [1, 3], [2, 3]], 4: [[0, 4], [1, 4], [2, 5], [3, 5], [4, 5]]}


def small_trees(points: np.ndarray, bottlenecks: Levels) -> Pool:
    """Each is on a terminal and two of its neighbours, or on the union of two such sets that share two terminals."""
    triples = _gainful(points, _near_triples(points), bottlenecks)
    ranks = np.argsort(np.argsort(triples.ratios, kind="stable"))
    triples = triples.only(ranks < _TRIPLES_PER_TERMINAL * len(points))
    unions = _unions(triples.members.reshape(-1, 3))
    fours = _gainful(points, unions[:, _PAIRINGS].reshape(-1, 4), bottlenecks)
    return Pool.of(triples).merged_with(Pool.of(fours))


def _near_triples(points: np.ndarray) -> np.ndarray:
    n, dimension = points.shape
    _, nearest = KDTree(points).query(points, min(_NEIGHBOURS_PER_DIMENSION * dimension + 1, n))
    itself, neighbours = nearest[:, :1], nearest[:, 1:]
    first, second = np.triu_indices(neighbours.shape[1], 1)
    triples = np.stack([np.repeat(itself, len(first), axis=1), neighbours[:, first], neighbours[:, second]], axis=2)
    return _distinct(triples.reshape(-1, 3))


def _unions(triples: np.ndarray) -> np.ndarray:
    """Of any two rising triples that share a pair."""
    rows = triples[:, _PAIR_FIRST].reshape(-1, 3)
    rows = rows[np.lexsort(rows.T[::-1])]  # those with the same pair follow each other
    unions = [np.empty((0, 4), np.int64)]
    for step in range(1, len(rows)):
        earlier, later = rows[:-step], rows[step:]
        same_pair = (earlier[:, :2] == later[:, :2]).all(axis=1)
        if not same_pair.any():
            break
        unions.append(np.column_stack([earlier[same_pair], later[same_pair, 2]]))
    return _distinct(np.vstack(unions))


def _distinct(sets: np.ndarray) -> np.ndarray:
    """The different sets among some rows, each in rising order."""
    sets = np.sort(sets)
    sets = sets[np.lexsort(sets.T)]
    return sets[np.diff(sets, axis=0, prepend=-1).any(axis=1)]


def _gainful(points: np.ndarray, sets: np.ndarray, bottlenecks: Levels) -> FullTrees:
    """Locate a tree on each row, in which the first two terminals share a Steiner point, and keep those that gain."""
    n = len(points)
    count, size = sets.shape
    steiner_points, lengths = _located(points[sets])
    members = np.sort(sets).ravel()
    replaced = bottlenecks.worths(Hypergraph(n, size * np.arange(count + 1, dtype=np.int64), members))
    numbers = np.hstack([sets, np.tile(n + np.arange(size - 2), (count, 1))])  # of each tree's nodes
    edges = numbers[:, _EDGES[size]].reshape(-1, 2)
    trees = FullTrees(np.full(count, size), lengths.sum(axis=1), replaced, members, steiner_points, edges)
    is_full = lengths.min(axis=1) > _DEGENERATE * lengths.mean(axis=1)
    return trees.only(is_full & (trees.lengths < (1 - _LEAST_SAVING) * replaced))


def _located(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Relax many small trees as one forest. Returns all Steiner points in turn, and a row of edge lengths for each."""
    count, size, dimension = corners.shape
    nodes = np.arange(count * (2 * size - 2), dtype=np.int64).reshape(count, 2 * size - 2)
    steiner = nodes[:, size:]
    # Steiner point k starts halfway from the middle of the k-th pair of terminals to the middle of all.
    starts = [(corners[:, 2 * k : 2 * k + 2].mean(axis=1) + corners.mean(axis=1)) / 2 for k in range(size - 2)]
    position = np.hstack([corners, np.stack(starts, axis=1)]).reshape(-1, dimension)
    adjacent = np.full((len(position), 3), NO_NODE, np.int64)  # relaxation reads only the rows of Steiner points
    adjacent[steiner] = nodes[:, _AROUND[size]]
    settle(EditableTree(position, adjacent), steiner.flatten(), _SWEEPS)
    lengths = edge_lengths(position, nodes[:, _EDGES[size]].reshape(-1, 2))
    return position[steiner.ravel()], lengths.reshape(count, 2 * size - 3)
