"""What is done before any kernel runs: connectivity, a first tree and bound, and whole-number costs.

The search adds only whole numbers below 2**53, which floats hold exactly. So ties are ties, and no bound needs a
margin. Weights with no common step are rounded down to some 50 bits of the first tree's length, which keeps bounds
valid.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from bnb.engine.run import Infeasible
from bnb.problems.graph.components import separation
from bnb.problems.graph.instance import GraphInstance

_WORKING_BITS = 50  # of the first tree's cost; the rest is room for sums of a few such costs
_EXACT_BITS = 52  # whole weights are kept as they are up to a first tree of this many bits
_MAX_DECIMALS = 6
_LEAST_EXPONENT = -1074  # that of the smallest positive float
_FITS_INT64 = 2.0**62  # for the greatest common divisor


@dataclass(frozen=True, eq=False)
class PreparedGraph:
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
    nothing = np.zeros(0, np.int64)
    if len(instance.terminals) < 2:
        return PreparedGraph(nothing, np.zeros(0), 1.0, 1.0, True, nothing, 0.0, 0.0)
    n, terminals = len(instance.labels), instance.terminals
    simple = _cheapest_per_pair(instance.ends, instance.weights, n)
    ends, weights = instance.ends[simple], instance.weights[simple]
    graph = _matrix(ends, weights, n)
    distance, previous, base = dijkstra(graph, False, terminals, return_predecessors=True, min_only=True)

    # Mehlhorn's heuristic: the shortest paths along a minimum spanning tree of the terminals' distances.
    crossing = np.flatnonzero(base[ends[:, 0]] != base[ends[:, 1]])
    pairs, lengths = base[ends[crossing]].astype(np.int64), weights[crossing] + distance[ends[crossing]].sum(axis=1)
    links = _spanning_links(pairs, lengths, n)
    if len(links) < len(terminals) - 1:
        raise Infeasible(separation(instance))
    tree = np.concatenate([crossing[links], _paths_back(ends, previous, ends[crossing[links]].ravel())])
    length = math.fsum(weights[tree].tolist())

    useful = (weights <= length) & (distance[ends].max(axis=1) < np.inf)
    costs = np.zeros(len(weights))
    costs[useful], unit, step, is_exact = _whole_costs(weights[useful], length)
    # That spanning tree is at most 2 - 2/k times the optimum; the factor allows for rounding in its sums.
    bound = math.fsum(lengths[links].tolist()) / (2 - 2 / len(terminals)) / unit * (1 - n * 2.0**-50)
    first_cost = float(costs[tree].sum())
    first_bound = min(math.ceil(bound / step) * step, first_cost)
    return PreparedGraph(simple[useful], costs[useful], unit, step, is_exact, simple[tree], first_cost, first_bound)


def lightest_forest(instance: GraphInstance, edges: np.ndarray) -> np.ndarray:
    """Those of the user's edges that join whatever all of them do. They may come more than once."""
    return (
        edges[_spanning_links(instance.ends[edges], instance.weights[edges], len(instance.labels))]
        if len(edges)
        else edges
    )


def _matrix(ends: np.ndarray, values: np.ndarray, n: int) -> csr_matrix:
    """Of pairs in the order of `_cheapest_per_pair`. Zeros stay entries."""
    starts = np.searchsorted(ends.min(axis=1), np.arange(n + 1))
    return csr_matrix((values, ends.max(axis=1).astype(np.int32), starts.astype(np.int32)), shape=(n, n))


def _cheapest_per_pair(ends: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    """The indices of the edges without loops and dearer parallels, sorted by their lower and then higher end."""
    keys = _pair_keys(ends[:, 0], ends[:, 1], n)
    order = np.lexsort((weights, keys))
    return order[(np.diff(keys[order], prepend=-1) != 0) & (ends[order, 0] != ends[order, 1])]


def _pair_keys(u: np.ndarray, v: np.ndarray, n: int) -> np.ndarray:
    return np.minimum(u, v) * n + np.maximum(u, v)


def _spanning_links(pairs: np.ndarray, lengths: np.ndarray, n: int) -> np.ndarray:
    best = _cheapest_per_pair(pairs, lengths, n)
    by_length = np.argsort(lengths[best], kind="stable")
    ranks = np.argsort(by_length) + 1.0  # SciPy would lose links of length 0
    return best[by_length[minimum_spanning_tree(_matrix(pairs[best], ranks, n)).data.astype(np.int64) - 1]]


def _paths_back(ends: np.ndarray, previous: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The edges on the ways from these vertices to their terminals."""
    towards, passed = previous.tolist(), set()
    for vertex in starts.tolist():
        while towards[vertex] >= 0 and vertex not in passed:
            passed.add(vertex)
            vertex = towards[vertex]
    vertices, n = np.fromiter(passed, np.int64, len(passed)), len(previous)
    return np.searchsorted(_pair_keys(ends[:, 0], ends[:, 1], n), _pair_keys(vertices, previous[vertices], n))


def _whole_costs(weights: np.ndarray, length: float) -> tuple[np.ndarray, float, float, bool]:
    """The costs, their unit and step, and whether they are exact, for weights of at most `length`."""
    for decimals in range(_MAX_DECIMALS + 1):
        shift = 10.0**decimals
        if length * shift < _FITS_INT64 and ((whole := np.rint(weights * shift)) / shift == weights).all():
            divisor = float(np.gcd.reduce(whole.astype(np.int64))) or 1.0
            bits = math.frexp(length * shift / divisor)[1]
            if bits <= _EXACT_BITS:
                step = 2.0 ** max(_WORKING_BITS - bits, 0)
                return whole / divisor * step, divisor / shift / step, step, not decimals and length < 2.0**53
    exponent = max(math.frexp(length)[1] - _WORKING_BITS, _LEAST_EXPONENT)
    return np.floor(np.ldexp(weights, -exponent)), math.ldexp(1.0, exponent), 1.0, False
