"""The pool of full trees, and the levels that are fitted to it. Nothing here bears on the validity of a bound."""

import functools
import math

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.components.aims import most_blocks, quick_cells
from bnb.solvers.euclidean.components.ascent import ascend
from bnb.solvers.euclidean.components.cells import Cells, lay_cells
from bnb.solvers.euclidean.components.centring import centred
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.concatenating import choose_quickly
from bnb.solvers.euclidean.components.master import solve_master
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.workspace import Rules
from bnb.solvers.euclidean.heuristic.editable_tree import editable_copy
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.levels import Levels
from geometry.spanning import spanning_edges
from geometry.tree import SteinerTree

# Tuning: chosen, not measured. A tree that the pool lacks costs a second pass, and one too many a larger LP.
POOL_SLACK = 0.015  # a tree enters the pool if it exceeds its worth by no more than this share
FILLING_SIZES = (2, 4)  # of branches, in the quick passes that first fill it
_FILLING_SLACK = 4 * POOL_SLACK
_FILLING_SHARE = 0.25  # of the effort of the pass that follows
_DEGENERATE = 1e-6  # an edge, as a share of its tree's mean
_QUICK_SIZES = (3, 5, 8, 14, 30)  # of branches, in the first rounds of column generation
_TRUSTED_SIZE = 14  # from which a round that finds nothing ends it
_QUICK_LOAD = 300
_MOST_ROUNDS = 40
_SETTLED = 1e-9  # the share of the total that quick pricing may still take off


def small_trees(centres: Cells, levels: Levels, largest: int, most_effort: float, run: Run) -> FoundTrees:
    """Those near their worth, from branches up to a size. They fill a pool before a pass of at most some effort."""
    lower_levels = levels.scaled(1 - POOL_SLACK)
    plan = PassPlan(Rules(), _FILLING_SLACK, _QUICK_LOAD, largest=largest)
    try:
        return _quick_pass(centres, plan, lower_levels, run, _FILLING_SHARE * most_effort)
    except MemoryError:  # that pass may fit all the same
        return FoundTrees.none(centres.dimension)


def _quick_pass(centres: Cells, plan: PassPlan, levels: Levels, run: Run, most_effort: float = math.inf) -> FoundTrees:
    with Pricing(centres, plan, levels, run) as pricing:
        pricing.most_effort = most_effort
        pricing.grow_until_extinct()
    return pricing.found


class Columns:
    """The full trees that are known so far, which are the columns of the master problem.

    The pool starts with the spanning edges and the incumbent's full trees. The last solutions are kept as warm starts.
    """

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points = points
        self._n = len(points)
        self._run = run
        self.spanning = FullTrees.of_edges(points, spanning_edges(points))
        of_spanning_tree = pool_of(editable_copy(SteinerTree(points, self.spanning.edges, self._n)))
        self.pool = of_spanning_tree.merged_with(pool_of(editable_copy(run.incumbent.solution)))
        self._weights = self.spanning.lengths * run.incumbent.length / (self._n - 1)  # of the ascent
        self._binding: list[np.ndarray] = []  # the subtour constraints of the master problem
        self._rounds = 0

    def add(self, found: FoundTrees, levels: Levels) -> None:
        """A degenerate tree only repeats smaller ones, so it is left out unless it is below its worth."""
        if not len(found.lower_bounds):
            return
        full = found.trees.shortest_edges(self._points) > _DEGENERATE
        below_worth = found.trees.lengths < levels.worths(found.trees.hypergraph(self._n)) * (1 - _SETTLED)
        self.pool = self.pool.merged_with(Pool.of(found.trees.only(full | below_worth)))

    def fill(self, most_effort: float) -> None:
        """Add the small trees, before a pass that may take so much effort."""
        for largest in FILLING_SIZES:
            levels = self.good_levels()
            self.add(small_trees(self._centres, levels, largest, most_effort, self._run), levels)

    def price_quickly(self, levels: Levels, largest: int) -> float:
        """Add what the cells' centres show. Returns the share of the total that the new trees take off the levels."""
        plan = PassPlan(Rules(), POOL_SLACK, _QUICK_LOAD, largest=largest)
        found = _quick_pass(self._centres, plan, levels, self._run)
        self.add(found, levels)
        return 1 - self._feasible_for(found.trees, levels).total / levels.total

    def good_levels(self) -> Levels:
        """Nearly the best for the pool, in linear time. The tree that they suggest is offered."""
        trees = self.pool.trees
        links = self.spanning.edges
        graph = trees.hypergraph(self._n)
        self._weights = ascend(links, self._weights, graph, trees.lengths, self._run.should_stop)
        levels = Levels.of_links(self._n, links, self._weights)
        self._offer_greedy_tree(levels)
        return levels

    def best_levels(self) -> Levels:
        """Solve the master problem and price quickly in turns, until that finds nothing. Offers the best tree."""
        for _ in range(_MOST_ROUNDS):
            levels = self._levels_of_master()
            if levels is None:
                return self._feasible_for(self.pool.trees, self.good_levels())
            largest = _QUICK_SIZES[min(self._rounds, len(_QUICK_SIZES) - 1)]
            self._rounds += 1
            lost = self.price_quickly(levels, largest)
            if lost <= _SETTLED and largest >= min(_TRUSTED_SIZE, self._n - 1):
                break
        assert levels is not None
        if levels.total < self._run.cutoff:
            choose_quickly(self.pool.trees, self._points, self._run)
        return self._feasible_for(self.pool.trees, levels)

    def price_lifted(self, levels: Levels) -> None:
        """Add what the cells' centres show under levels that some trees are meant to be below."""
        plan = PassPlan(Rules(), POOL_SLACK, _QUICK_LOAD, lists_short_trees=True, largest=_QUICK_SIZES[-1])
        self.add(_quick_pass(self._centres, plan, levels, self._run), levels)

    def _levels_of_master(self) -> Levels | None:
        """None if the run stopped first, or the LP solver failed."""
        trees = self.pool.trees
        graph = trees.hypergraph(self._n)
        self._run.stage = f"master problem, {len(trees.lengths):,} full trees"
        solution = solve_master(graph, trees.lengths, self._binding, self._run)
        if solution is None:
            return None
        self._binding = solution.binding
        return centred(solution.levels, graph, trees.lengths, self._points, self._run)

    def _offer_greedy_tree(self, levels: Levels) -> None:
        """Take the trees in the order of their excess over their worth, for each terminal that they add."""
        trees = self.pool.trees
        graph = trees.hypergraph(self._n)
        excess = (trees.lengths - levels.worths(graph)) / (trees.sizes - 1)
        chosen = greedy_forest(graph, np.argsort(excess))
        spans = (trees.sizes[chosen] - 1).sum() == self._n - 1
        if spans and trees.lengths[chosen].sum() < self._run.incumbent.length:
            tree = trees.network(self._points, chosen)
            self._run.incumbent.offer(tree.length, tree)

    def _feasible_for(self, trees: FullTrees, levels: Levels) -> Levels:
        return levels.feasible_for(trees.hypergraph(self._n), trees.lengths)

    @functools.cached_property
    def _centres(self) -> Cells:
        """The cells of all quick passes."""
        plan = quick_cells(*self._points.shape)
        return lay_cells(self._points, plan, most_blocks(self._n, self._run), functools.partial(heed_stop, self._run))
