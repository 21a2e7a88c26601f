"""The pool of full trees, and the levels that are fitted to it. Nothing here bears on the validity of a bound."""

import functools
import math

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.ascent import ascend
from bnb.solvers.euclidean.components.cells import Cells, lay_cells
from bnb.solvers.euclidean.components.closing import Closed
from bnb.solvers.euclidean.components.concatenating import choose_among
from bnb.solvers.euclidean.components.effort import most_blocks, quick_fineness
from bnb.solvers.euclidean.components.master import centred, solve_master
from bnb.solvers.euclidean.components.pricing import Plan, Pricing
from bnb.solvers.euclidean.components.workspace import Settings
from bnb.solvers.euclidean.heuristic.editable_tree import editable_copy
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.levels import Levels
from geometry.spanning import spanning_edges
from geometry.tree import SteinerTree

SLACK = 0.015  # a tree enters the pool if it exceeds its worth by no more than this share
_DEGENERATE = 1e-6  # an edge, as a share of its tree's mean
_ASCENT_STEPS = 150
_QUICK_SIZES = (3, 5, 8, 14, 30)  # of branches, in the first rounds of column generation
_QUICK_LOAD = 300
_MOST_ROUNDS = 40
_SETTLED = 1e-9  # the share of the total that quick pricing may still take off


class Columns:
    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points, self._n, self._run = points, len(points), run
        self.spanning = FullTrees.of_edges(points, spanning_edges(points))
        self._links = self.spanning.edges
        self._weights = self.spanning.lengths * run.incumbent.length / (self._n - 1)
        self._binding: list[np.ndarray] = []
        self._rounds = 0
        spanning, incumbent = SteinerTree(points, self._links, self._n), run.incumbent.solution
        self.pool = pool_of(editable_copy(spanning)).merged_with(pool_of(editable_copy(incumbent)))

    def add(self, found: Closed, levels: Levels) -> None:
        """A degenerate tree only repeats smaller ones, unless they are still missing."""
        if len(found.lower_bounds):
            useful = found.trees.shortest_edges(self._points) > _DEGENERATE
            useful |= found.trees.lengths < levels.worths(found.trees.hypergraph(self._n)) * (1 - _SETTLED)
            self.pool = self.pool.merged_with(Pool.of(found.trees.only(useful)))

    def price_quickly(self, levels: Levels, largest: int, slack: float = SLACK) -> float:
        """Add what the cells' centres show. Returns the share of the total that the new trees take off the levels."""
        with Pricing(self._centres, Plan(Settings(), slack, _QUICK_LOAD), levels, self._run) as pricing:
            while pricing.store.size < largest and not pricing.complete and pricing.grow_size():
                pass
        found = pricing.found
        self.add(found, levels)
        return 1 - levels.feasible_for(found.trees.hypergraph(self._n), found.trees.lengths).total / levels.total

    def good_levels(self) -> Levels:
        """Nearly the best for the pool, in linear time. The tree that they suggest is offered."""
        graph, lengths = self.pool.trees.hypergraph(self._n), self.pool.trees.lengths
        self._weights = ascend(self._links, self._weights, graph, lengths, _ASCENT_STEPS, self._run.should_stop)
        levels = Levels.of_links(self._n, self._links, self._weights)
        chosen = greedy_forest(graph, np.argsort((lengths - levels.worths(graph)) / (self.pool.trees.sizes - 1)))
        spans = (self.pool.trees.sizes[chosen] - 1).sum() == self._n - 1
        if spans and lengths[chosen].sum() < self._run.incumbent.length:
            tree = self.pool.trees.network(self._points, chosen)
            self._run.incumbent.offer(tree.length, tree)
        return levels

    def best_levels(self) -> Levels:
        """Solve the master problem and price quickly in turns, until that finds nothing. Offers the best tree."""
        run = self._run
        for _ in range(_MOST_ROUNDS):
            graph, lengths = self.pool.trees.hypergraph(self._n), self.pool.trees.lengths
            run.stage = f"master problem, {len(lengths):,} full trees"
            if (solution := solve_master(graph, lengths, self._binding, run)) is None:
                return self.good_levels().feasible_for(graph, lengths)
            levels, self._binding = centred(solution.levels, graph, lengths, self._points, run), solution.binding
            largest = _QUICK_SIZES[min(self._rounds, len(_QUICK_SIZES) - 1)]
            self._rounds += 1
            if self.price_quickly(levels, largest) <= _SETTLED and largest >= min(_QUICK_SIZES[-2], self._n - 1):
                break
        if levels.total < run.cutoff:
            choose_among(self.pool.trees, self.pool.trees.lengths, self._points, run, math.inf, exact=False)
        return levels.feasible_for(self.pool.trees.hypergraph(self._n), self.pool.trees.lengths)

    @functools.cached_property
    def _centres(self) -> Cells:
        n, dimension = self._points.shape
        fineness, most = quick_fineness(n, dimension), most_blocks(n, self._run)
        return lay_cells(self._points, fineness, most, self._run.should_stop, resolve_knots=True).centres_only()
