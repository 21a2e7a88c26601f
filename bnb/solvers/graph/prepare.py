"""What is done before any kernel runs: connectivity, a first tree and bound, and whole-number costs.

The search adds only whole numbers below 2**53, which floats hold exactly. So ties are ties, and no bound needs an
allowance for rounding. Weights with no common step are rounded down to some 50 bits of the first tree's length, which
keeps bounds valid.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from bnb.engine.run import Infeasible
from bnb.problems.graph.components import separation
from bnb.problems.graph.instance import GraphInstance

# Validity: a float holds every whole number up to 2**53. No edge that is kept costs more than the first tree, so with
# that below 2**52, a cost of interest plus one more edge is exact. Larger sums may round, but stay above the limit.
_EXACT_BITS = 52  # whole weights are kept as they are up to a first tree of this many bits
_WORKING_BITS = 50  # shorter first trees are scaled up to this, so that fractional duals lose little by rounding
_LEAST_EXPONENT = -1074  # that of the smallest positive float
_FITS_INT64 = 2.0**62  # for the greatest common divisor
_ROUNDING_PER_VERTEX = 2.0**-50  # a path has fewer edges than there are vertices, and each sum errs by 2**-53 of it

_MAX_DECIMALS = 6  # up to which a common step is looked for, as docs/graphs.md promises


@dataclass(frozen=True, eq=False)
class PreparedGraph:
    """An instance in whole-number costs, with a first tree and a first bound in those costs."""

    originals: np.ndarray  # the user's edges that a shortest tree can have
    costs: np.ndarray  # of each of those
    unit: float  # the user's length of a cost of 1
    step: float  # every tree's cost is a multiple of this
    is_exact: bool  # the weights are whole numbers, and the costs are exactly proportional to them
    first_tree: np.ndarray  # the user's edges
    first_cost: float
    first_bound: float


def prepare(instance: GraphInstance) -> PreparedGraph:
    """Raises Infeasible if the terminals are not connected."""
    if len(instance.terminals) < 2:
        nothing = np.zeros(0, np.int64)
        return PreparedGraph(nothing, np.zeros(0), 1.0, 1.0, True, nothing, 0.0, 0.0)
    n = len(instance.labels)
    simple = _cheapest_per_pair(instance.ends, instance.weights, n)
    ends = instance.ends[simple]
    weights = instance.weights[simple]

    tree, spanning_length, is_reached = _first_tree(instance, ends, weights)
    length = math.fsum(weights[tree].tolist())

    is_useful = (weights <= length) & is_reached[ends].all(axis=1)
    costs = np.zeros(len(weights))
    costs[is_useful], unit, step, is_exact = _whole_costs(weights[is_useful], length)
    first_cost = float(costs[tree].sum())

    # With k terminals, a minimum spanning tree of their distances is at most 2 - 2/k times the optimum.
    bound = spanning_length / (2 - 2 / len(instance.terminals)) / unit * (1 - n * _ROUNDING_PER_VERTEX)
    first_bound = min(math.ceil(bound / step) * step, first_cost)
    return PreparedGraph(
        simple[is_useful], costs[is_useful], unit, step, is_exact, simple[tree], first_cost, first_bound
    )


def lightest_forest(instance: GraphInstance, edges: np.ndarray) -> np.ndarray:
    """A minimum spanning forest of some of the user's edges, which may come more than once."""
    if not len(edges):
        return edges
    return edges[_spanning_forest(instance.ends[edges], instance.weights[edges], len(instance.labels))]


def _first_tree(instance: GraphInstance, ends: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """Mehlhorn's heuristic: the shortest paths along a minimum spanning tree of the terminals' distances.

    Returns the tree as indices of `ends`, that spanning tree's length, and a mask of the vertices that a terminal
    reaches.
    """
    n = len(instance.labels)
    graph = _matrix(ends, weights, n)
    distance, previous, nearest = dijkstra(graph, False, instance.terminals, return_predecessors=True, min_only=True)

    # Each edge between two Voronoi regions gives a path between their terminals.
    crossing = np.flatnonzero(nearest[ends[:, 0]] != nearest[ends[:, 1]])
    terminal_pairs = nearest[ends[crossing]].astype(np.int64)
    lengths = weights[crossing] + distance[ends[crossing]].sum(axis=1)
    chosen = _spanning_forest(terminal_pairs, lengths, n)
    if len(chosen) < len(instance.terminals) - 1:
        raise Infeasible(separation(instance))

    links = crossing[chosen]
    tree = np.concatenate([links, _paths_back(ends, previous, ends[links].ravel())])
    return tree, math.fsum(lengths[chosen].tolist()), distance < np.inf


def _matrix(ends: np.ndarray, values: np.ndarray, n: int) -> csr_matrix:
    """SciPy's form of a graph whose edges are in the order of `_cheapest_per_pair`. Zeros stay entries."""
    starts = np.searchsorted(ends.min(axis=1), np.arange(n + 1))
    return csr_matrix((values, ends.max(axis=1).astype(np.int32), starts.astype(np.int32)), shape=(n, n))


def _cheapest_per_pair(ends: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    """The indices of the edges without loops and dearer parallels, sorted by their lower and then higher end."""
    keys = _pair_keys(ends[:, 0], ends[:, 1], n)
    order = np.lexsort((weights, keys))
    is_first_of_pair = np.diff(keys[order], prepend=-1) != 0
    is_loop = ends[order, 0] == ends[order, 1]
    return order[is_first_of_pair & ~is_loop]


def _pair_keys(u: np.ndarray, v: np.ndarray, n: int) -> np.ndarray:
    return np.minimum(u, v) * n + np.maximum(u, v)


def _spanning_forest(ends: np.ndarray, lengths: np.ndarray, n: int) -> np.ndarray:
    """The indices of the edges of a minimum spanning forest."""
    simple = _cheapest_per_pair(ends, lengths, n)
    by_length = np.argsort(lengths[simple], kind="stable")
    ranks = np.argsort(by_length) + 1.0  # they stand in for the lengths, since SciPy would lose edges of length 0
    chosen_ranks = minimum_spanning_tree(_matrix(ends[simple], ranks, n)).data.astype(np.int64)
    return simple[by_length[chosen_ranks - 1]]


def _paths_back(ends: np.ndarray, previous: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The edges on the ways from these vertices to their terminals."""
    towards = previous.tolist()
    passed = set()
    for vertex in starts.tolist():
        while towards[vertex] >= 0 and vertex not in passed:
            passed.add(vertex)
            vertex = towards[vertex]
    vertices = np.fromiter(passed, np.int64, len(passed))
    n = len(previous)
    return np.searchsorted(_pair_keys(ends[:, 0], ends[:, 1], n), _pair_keys(vertices, previous[vertices], n))


def _whole_costs(weights: np.ndarray, length: float) -> tuple[np.ndarray, float, float, bool]:
    """The costs, their unit and step, and whether they are exact, for weights of at most `length`."""
    for decimals in range(_MAX_DECIMALS + 1):
        shift = 10.0**decimals
        if length * shift >= _FITS_INT64:
            break
        whole = np.rint(weights * shift)
        if (whole / shift != weights).any():
            continue
        divisor = float(np.gcd.reduce(whole.astype(np.int64))) or 1.0
        bits = math.frexp(length * shift / divisor)[1]
        if bits <= _EXACT_BITS:
            step = 2.0 ** max(_WORKING_BITS - bits, 0)
            is_exact = decimals == 0 and length < 2.0**53
            return whole / divisor * step, divisor / shift / step, step, is_exact
    # There is no common step, so the weights are rounded down.
    exponent = max(math.frexp(length)[1] - _WORKING_BITS, _LEAST_EXPONENT)
    return np.floor(np.ldexp(weights, -exponent)), math.ldexp(1.0, exponent), 1.0, False
