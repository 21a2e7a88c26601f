"""An instance in the form that the searches use, and what can be said of it without a kernel."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bnb.engine.cutoff import Objective
from bnb.engine.run import Infeasible, Run
from bnb.problems.qmst.instance import QuadraticGraph

_EPSILON = float(np.finfo(np.float64).eps)
_MOST_DECIMALS = 22  # higher powers of ten are no exact floats

# Validity: doubles hold every whole number below 2**53, and preparing adds two given costs.
_LARGEST_WHOLE_COST = 2.0**52
# Validity: a bound within half a decimal step of 0 is rounded up to it. So a tree's rounding error must stay below half
# a step, and this is the share of a step that it may reach.
_MOST_ERROR_PER_STEP = 0.1
# Validity: a tree with a capped cost costs at least the cap less all negative costs. Any factor above 1 keeps that
# above the incumbent.
_CAP_FACTOR = 4


class QuadraticCosts(NamedTuple):
    """The costs of a graph: a tree pays `linear[e]` for each edge, and `pairs[e, f]` once for each unordered pair."""

    linear: np.ndarray
    pairs: sparse.csr_array  # symmetric, with sorted rows, no diagonal and no stored zeros


class PreparedQmst:
    """A connected instance with symmetric costs, tied to the run that solves it. Trees are arrays of edge numbers."""

    def __init__(self, instance: QuadraticGraph, run: Run) -> None:
        self._instance = instance
        self._run = run
        self.n, self.m = len(instance.vertices), len(instance.ends)
        self.ends = instance.ends
        self._check_connected()
        self.costs = _symmetric_costs(instance)
        self.n_products = self.costs.pairs.nnz // 2  # the unordered pairs that have a cost
        self.objective = self._objective()

    def start(self) -> None:
        """Give the incumbent a first tree and a first bound."""
        incumbent = self._run.incumbent
        if self.m == self.n - 1:  # the graph is its only tree
            only_cost = self.offer(np.arange(self.m))
            incumbent.raise_bound(only_cost)
            return
        linear, pairs = self.costs
        held_share = (self.n - 2) / (self.m - 1)  # of the other edges, in a tree with a given edge
        self.offer(self.minimum_tree(linear + held_share * pairs.sum(axis=1)))
        least_shares = self._least_shares()
        cost = self.offer(self.minimum_tree(linear + least_shares))
        is_linear = not self.n_products and not self._instance.pair_costs.diagonal().any()
        incumbent.raise_bound(cost if is_linear else self._first_bound(least_shares))

    def offer(self, tree: np.ndarray) -> float:
        """Offer a tree to the incumbent, and return its cost."""
        cost = self._instance.cost_of(tree)
        self._run.incumbent.offer(cost, tree)
        return cost

    def capped(self) -> QuadraticCosts:
        """The costs, with prohibitive ones lowered to where they still rule a tree out.

        Lower costs keep every bound valid, and a cost of 1e15 does not drown the others in rounding error.
        """
        linear, pairs = self.costs
        all_gains = -linear.clip(max=0).sum() - pairs.data.clip(max=0).sum() / 2
        cap = _CAP_FACTOR * (abs(self._run.incumbent.length) + all_gains) or 1.0
        capped_pairs = pairs.copy()
        capped_pairs.data = pairs.data.clip(max=cap)
        return QuadraticCosts(linear.clip(max=cap), capped_pairs)

    def minimum_tree(self, weights: np.ndarray) -> np.ndarray:
        """The minimum spanning tree under these weights, which may have any sign."""
        order = np.argsort(weights, kind="stable")
        ranks = np.arange(1.0, self.m + 1)  # SciPy takes a weight of 0 for no edge
        tree_ranks = csgraph.minimum_spanning_tree(self._adjacency(order, ranks)).data
        return order[tree_ranks.astype(np.int64) - 1]

    def components(self, edges: np.ndarray) -> np.ndarray:
        """For each vertex, the number of its connected component under these edges, counted from 0."""
        _, labels = csgraph.connected_components(self._adjacency(edges, np.ones(len(edges))), directed=False)
        return labels

    def is_tree(self, edges: np.ndarray) -> bool:
        return len(edges) == self.n - 1 and not self.components(edges).any()

    def _least_shares(self) -> np.ndarray:
        """The least that each edge pays for its pairs in any tree, if it pays half of each.

        Its n - 2 pairs cost at least all its negative ones together, and at least n - 2 times its least.
        """
        all_negative = self.costs.pairs.minimum(0).sum(axis=1)
        return np.maximum(all_negative, (self.n - 2) * self._least_pairs()) / 2

    def _least_pairs(self) -> np.ndarray:
        """Each edge's least pair cost with any other edge. Pairs that are not stored cost 0."""
        pairs = self.costs.pairs
        n_stored = np.diff(pairs.indptr)
        least_stored = np.zeros(self.m)
        least_stored[n_stored > 0] = np.minimum.reduceat(pairs.data, pairs.indptr[:-1][n_stored > 0])
        return np.where(n_stored == self.m - 1, least_stored, least_stored.clip(max=0))

    def _first_bound(self, least_shares: np.ndarray) -> float:
        """The minimum spanning tree under what each edge costs at least, which no tree can undercut."""
        linear = self.costs.linear
        # A share is a sum of fewer than m terms, and the bound one of fewer than n.
        allowances = (self.m + self.n) * _EPSILON * (np.abs(linear) + np.abs(least_shares))
        weights = linear + least_shares - allowances
        return self.objective.rounded_up(float(weights[self.minimum_tree(weights)].sum()))

    def _objective(self) -> Objective:
        """The step between the values that trees can have, if the costs are whole numbers or decimals."""
        given = np.concatenate([self._instance.costs, self._instance.pair_costs.data])
        are_whole = (given == np.rint(given)).all() and np.abs(given).max(initial=0) < _LARGEST_WHOLE_COST
        if not are_whole:
            return Objective(decimal_step=self._decimal_step(given))
        sizes = np.abs(np.concatenate([self.costs.linear, self.costs.pairs.data]))
        return Objective(step=float(np.gcd.reduce(sizes.astype(np.int64))))

    def _decimal_step(self, costs: np.ndarray) -> float:
        """The last decimal place that the costs use, if a tree's rounding error is far below it; else 0."""
        error = _EPSILON * self.n**2 * np.abs(costs).max()
        for decimals in range(1, _MOST_DECIMALS + 1):
            shift = 10.0**decimals
            if error * shift > _MOST_ERROR_PER_STEP:
                break
            if (np.rint(costs * shift) / shift == costs).all():
                return 1 / shift
        return 0.0

    def _adjacency(self, edges: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
        tails, heads = self.ends[edges].astype(np.int32).T
        return sparse.csr_array((weights, (tails, heads)), shape=(self.n, self.n))

    def _check_connected(self) -> None:
        if self.m < self.n - 1:
            raise Infeasible(f"the graph is disconnected: {self.m:,} edges cannot join {self.n:,} vertices")
        labels = self.components(np.arange(self.m))
        apart = np.flatnonzero(labels != labels[0])
        if len(apart):
            names = self._instance.vertices
            raise Infeasible(f"the graph is disconnected: no path joins {names[0]} and {names[apart[0]]}")


def _symmetric_costs(instance: QuadraticGraph) -> QuadraticCosts:
    """The two orders of each pair are added up, and the diagonal goes to the edges' own costs."""
    linear = instance.costs + instance.pair_costs.diagonal()
    pairs = sparse.csr_array(instance.pair_costs + instance.pair_costs.T)
    rows = np.repeat(np.arange(len(linear)), np.diff(pairs.indptr))
    pairs.data[pairs.indices == rows] = 0
    pairs.eliminate_zeros()
    pairs.sort_indices()
    return QuadraticCosts(linear, pairs)
