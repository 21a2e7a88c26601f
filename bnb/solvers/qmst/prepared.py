"""An instance in the form that the searches use, and what can be said of it without a kernel."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bnb.engine.cutoff import Objective
from bnb.engine.run import Infeasible, Run
from bnb.problems.qmst.instance import QuadraticGraph

_EXACT_INTEGERS = 2.0**53
_EPSILON = float(np.finfo(np.float64).eps)
_MOST_DECIMALS = 22  # higher powers of ten are no exact floats
_SMALL_SHARE = 0.1


class PreparedQmst:
    """A tree costs its `linear` costs, plus `pairs[e, f]` once for each unordered pair. Trees are edge numbers."""

    def __init__(self, instance: QuadraticGraph, run: Run) -> None:
        self.n, self.m, self.ends = len(instance.vertices), len(instance.ends), instance.ends
        self._instance, self._run = instance, run
        self._check_connected()
        diagonal = instance.pair_costs.diagonal()
        self.linear = instance.costs + diagonal
        pairs = sparse.csr_array(instance.pair_costs + instance.pair_costs.T)
        pairs.data[pairs.indices == np.repeat(np.arange(self.m), np.diff(pairs.indptr))] = 0
        pairs.eliminate_zeros()
        pairs.sort_indices()
        self.pairs = pairs
        self.objective = self._objective()

    def offer(self, tree: np.ndarray) -> float:
        """Offer a tree to the incumbent, and return its cost."""
        cost = self._instance.cost_of(tree)
        self._run.incumbent.offer(cost, tree)
        return cost

    def minimum_tree(self, weights: np.ndarray) -> np.ndarray:
        order = np.argsort(weights, kind="stable")
        ranks = np.arange(1.0, self.m + 1)  # SciPy takes a weight of 0 for no edge
        return order[csgraph.minimum_spanning_tree(self._adjacency(order, ranks)).data.astype(np.int64) - 1]

    def is_tree(self, edges: np.ndarray) -> bool:
        return len(edges) == self.n - 1 and not self.components(edges).any()

    def start(self) -> None:
        """Give the incumbent a first tree and a first bound."""
        if self.m == self.n - 1:
            self._run.incumbent.raise_bound(self.offer(np.arange(self.m)))
            return
        share = (self.n - 2) / (self.m - 1)  # of the other edges, which a tree holds
        self.offer(self.minimum_tree(self.linear + share * self.pairs.sum(axis=1)))
        # Each edge pays half of its pairs: at least all its negative ones, and at least n - 2 times its least.
        least = np.maximum(self.pairs.minimum(0).sum(axis=1), (self.n - 2) * self._least_pairs()) / 2
        tree = self.minimum_tree(self.linear + least)
        cost = self.offer(tree)
        if not self.pairs.nnz and not self._instance.pair_costs.diagonal().any():
            self._run.incumbent.raise_bound(cost)
            return
        lowered = self.linear + least - (self.m + self.n) * _EPSILON * (np.abs(self.linear) + np.abs(least))
        bound = float(lowered[self.minimum_tree(lowered)].sum())
        self._run.incumbent.raise_bound(self.objective.rounded_up(bound))

    def capped(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The costs, with prohibitive ones lowered to where they still rule a tree out.

        Lower costs keep every bound valid, and a cost of 1e15 no longer drowns the others in rounding error.
        """
        gains = -self.linear.clip(max=0).sum() - self.pairs.data.clip(max=0).sum() / 2
        cap = 4 * (abs(self._run.incumbent.length) + gains) or 1.0
        pairs = self.pairs.copy()
        pairs.data = pairs.data.clip(max=cap)
        return self.linear.clip(max=cap), pairs

    def _least_pairs(self) -> np.ndarray:
        """Each edge's least pair cost with any other edge."""
        sizes, least = np.diff(self.pairs.indptr), np.zeros(self.m)
        least[sizes > 0] = np.minimum.reduceat(self.pairs.data, self.pairs.indptr[:-1][sizes > 0])
        return np.where(sizes == self.m - 1, least, least.clip(max=0))

    def _objective(self) -> Objective:
        given = np.concatenate([self._instance.costs, self._instance.pair_costs.data])
        sizes = np.abs(np.concatenate([self.linear, self.pairs.data]))
        whole = (given == np.rint(given)).all() and np.abs(given).max(initial=0) < _EXACT_INTEGERS / 2
        step = float(np.gcd.reduce(sizes.astype(np.int64))) if whole else 0.0
        return Objective(step, 0.0 if whole else self._decimal_step(given))

    def _decimal_step(self, costs: np.ndarray) -> float:
        """The last decimal place that the costs use, if a tree's rounding error is far below it; else 0."""
        error = _EPSILON * self.n**2 * np.abs(costs).max()
        for decimals in range(1, _MOST_DECIMALS + 1):
            shift = 10.0**decimals
            if error * shift > _SMALL_SHARE:
                break
            if (np.rint(costs * shift) / shift == costs).all():
                return 1 / shift
        return 0.0

    def _adjacency(self, edges: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
        tails, heads = self.ends[edges].astype(np.int32).T
        return sparse.csr_array((weights, (tails, heads)), shape=(self.n, self.n))

    def components(self, edges: np.ndarray) -> np.ndarray:
        return csgraph.connected_components(self._adjacency(edges, np.ones(len(edges))), directed=False)[1]

    def _check_connected(self) -> None:
        if self.m < self.n - 1:
            raise Infeasible(f"the graph is disconnected: {self.m:,} edges cannot join {self.n:,} vertices")
        labels, names = self.components(np.arange(self.m)), self._instance.vertices
        for vertex in np.flatnonzero(labels != labels[0])[:1]:
            raise Infeasible(f"the graph is disconnected: no path joins {names[0]} and {names[vertex]}")
