"""The pool of full trees, and the levels that are fitted to it. Nothing here bears on the validity of a bound."""

import math
from collections.abc import Callable

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.aims import quick_demand
from bnb.solvers.euclidean.components.ascent import ascend
from bnb.solvers.euclidean.components.centring import centred
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.concatenating import choose_quickly
from bnb.solvers.euclidean.components.hub import Crowding, hub_of, remote_hub
from bnb.solvers.euclidean.components.master import solve_master
from bnb.solvers.euclidean.components.passes import Pass, Passes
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
_QUICK_SIZES = (3, 5, 8)  # of branches, in the first rounds of column generation
_LARGEST_QUICK = 30  # and in the others
_QUICK_LOAD = 300
_MOST_ROUNDS = 40
_SETTLED = 1e-9  # the share of the total that quick pricing may still take off


def small_trees(
    start_pass: Callable[[PassPlan, Levels], Pass], levels: Levels, largest: int, most_effort: float, dimension: int
) -> FoundTrees:
    """Those near their worth, from branches up to a size. They fill a pool before a pass of at most some effort."""
    plan = PassPlan(Rules(), _FILLING_SLACK, _QUICK_LOAD, largest=largest)
    try:
        return _trees_of(start_pass(plan, levels.scaled(1 - POOL_SLACK)), _FILLING_SHARE * most_effort)
    except MemoryError:  # that pass may fit all the same
        return FoundTrees.none(dimension)


def _trees_of(quick_pass: Pass, most_effort: float = math.inf) -> FoundTrees:
    with quick_pass:
        quick_pass.most_effort = most_effort
        quick_pass.grow_until_extinct()
    return quick_pass.found


class Columns:
    """The full trees that are known so far, which are the columns of the master problem.

    The pool starts with the spanning edges and the incumbent's full trees. The last solutions are kept as warm starts.
    """

    def __init__(self, points: np.ndarray, passes: Passes, run: Run) -> None:
        self._points = points
        self._passes = passes
        self._n = len(points)
        self._run = run
        self.spanning = FullTrees.of_edges(points, spanning_edges(points))
        of_spanning_tree = pool_of(editable_copy(SteinerTree(points, self.spanning.edges, self._n)))
        self.pool = of_spanning_tree.merged_with(pool_of(editable_copy(run.incumbent.solution)))
        self._weights = self.spanning.lengths * run.incumbent.length / (self._n - 1)  # of the ascent
        self._binding: list[np.ndarray] = []  # the subtour constraints of the master problem
        self._quick_sizes = list(_QUICK_SIZES)  # that are still to come
        self._crowding: Crowding | None = None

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
            found = small_trees(self._start_quick_pass, levels, largest, most_effort, self._points.shape[1])
            self.add(found, levels)
        self._quick_sizes = self._quick_sizes[-1:]

    def price_quickly(self, levels: Levels, largest: int) -> float:
        """Add what the cells' centres show. Returns the share of the total that the new trees take off the levels."""
        found = self._price_centres(PassPlan(Rules(), POOL_SLACK, _QUICK_LOAD, largest=largest), levels)
        return 1 - self._feasible_for(found.trees, levels).total / levels.total

    def hub_for(self, levels: Levels) -> int:
        return self._crowding.best_hub(levels) if self._crowding else hub_of(levels, self._n)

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
        """Fit the levels to the pool and price quickly in turns, until that finds nothing. Offers the best tree.

        It also ends once the LP's value has stopped falling. Each new dual differs everywhere, so on many terminals
        some new tree would be below its worth every time. Lifting mends those in place.
        """
        priced_total = math.inf  # of the last levels that had a pass of full length
        for _ in range(_MOST_ROUNDS):
            levels = self._levels_of_master()
            if levels is None:
                return self._feasible_for(self.pool.trees, self.good_levels())
            has_stalled = levels.total >= priced_total * (1 - _SETTLED)
            if has_stalled and levels.total < self._run.cutoff:  # they will be lifted, and priced then
                break
            largest = self._quick_sizes.pop(0) if self._quick_sizes else _LARGEST_QUICK
            lost = self.price_quickly(levels, largest)
            if largest < min(_LARGEST_QUICK, self._n - 1):
                continue
            if lost <= _SETTLED or has_stalled:
                break
            priced_total = levels.total
        assert levels is not None
        if levels.total < self._run.cutoff:
            choose_quickly(self.pool.trees, self._points, self._run)
        return self._feasible_for(self.pool.trees, levels)

    def price_lifted(self, levels: Levels) -> None:
        """Add what the cells' centres show under levels that some trees are meant to be below."""
        self._crowding = None
        plan = PassPlan(Rules(), POOL_SLACK, _QUICK_LOAD, lists_short_trees=True, largest=_LARGEST_QUICK)
        self._price_centres(plan, levels)

    def _price_centres(self, plan: PassPlan, levels: Levels) -> FoundTrees:
        """The first pass of full length also shows which hub suits the others."""
        shows_crowding = self._crowding is None and plan.largest == _LARGEST_QUICK
        hub = remote_hub(levels) if shows_crowding else self.hub_for(levels)
        quick_pass = self._start_quick_pass(plan.with_hub(hub), levels)
        found = _trees_of(quick_pass)
        if shows_crowding and isinstance(quick_pass, Pricing) and quick_pass.store.size:
            self._crowding = Crowding.of(quick_pass.store)
        self.add(found, levels)
        return found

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

    def _start_quick_pass(self, plan: PassPlan, levels: Levels) -> Pass:
        return self._passes.start(quick_demand(self._n, self._points.shape[1], plan.largest), plan, levels)
