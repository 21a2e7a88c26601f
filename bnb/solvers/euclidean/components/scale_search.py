"""Bounds clustered points scale by scale. docs/clusters.md has the argument.

Each piece of a Steiner tree lies in just one scale, so the bounds of the scales add up to one of the whole. Each scale
has its own ladder of passes, and the next pass goes to the scale where it gains most for its effort.
"""

import functools
import math

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.ascent import ascend
from bnb.solvers.euclidean.components.balls import Scale
from bnb.solvers.euclidean.components.cells import CellPlan, Cells, lay_cells_of_scale
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.columns import FILLING_SIZES, POOL_SLACK, small_trees
from bnb.solvers.euclidean.components.exits import find_exits
from bnb.solvers.euclidean.components.ladder import Ladder
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.scales import split_into_scales
from bnb.solvers.euclidean.components.workspace import Rules
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels
from geometry.kruskal import single_linkage

# Tuning: chosen, not measured. Passes end when they could close no more than this share of the gap that is left.
_WORTH_CLOSING = 0.15
_WORTH_CLOSING_IN_TIME_LIMIT = 0.04
_SPHERE_AS_TERMINALS = 8  # few terminals get few blocks, but the planes must also follow a sphere


def bound_by_scales(points: np.ndarray, spanning_edges: np.ndarray, run: Run, patience: Patience) -> bool:
    """Raise the run's bound by passes on each scale. Returns whether the points have clusters."""
    run.stage = "clusters"
    searches = [_ScaleSearch(scale, run) for scale in split_into_scales(points, spanning_edges, run)]
    while not run.proved:
        unfinished = [search for search in searches if search.can_go_on(patience.left)]
        if not unfinished or not _is_worth_going_on(searches, unfinished, run):
            break
        chosen = max(unfinished, key=lambda search: search.gain_per_effort)
        run.stage = f"pricing scale {searches.index(chosen) + 1} of {len(searches)}"
        patience.spent += chosen.take_pass(patience.most_effort_for_gap)
        run.incumbent.raise_bound(math.fsum(search.bound for search in searches))
    return bool(searches)


def _is_worth_going_on(searches: "list[_ScaleSearch]", unfinished: "list[_ScaleSearch]", run: Run) -> bool:
    """The balls cost a part of the gap that no pass wins back."""
    bound = sum(search.bound for search in searches)
    closable = sum(search.ceiling - search.bound for search in unfinished)
    share = _WORTH_CLOSING if run.options.time_limit == math.inf else _WORTH_CLOSING_IN_TIME_LIMIT
    reaches_wanted_gap = run.search_gap >= aims.LEAST_GAP and bound + closable > run.cutoff
    return reaches_wanted_gap or closable > share * (run.incumbent.length - bound)


class _ScaleSearch:
    """The passes on one scale. Its trees cost their length less their terminals' radii."""

    def __init__(self, scale: Scale, run: Run) -> None:
        self._scale = scale
        self._run = run
        self._n, dimension = scale.terminals.centres.shape
        self._ladder = Ladder(aims.widest_aim(dimension), dimension)
        self._has_ended = False
        self._exits = FoundTrees.none(dimension).trees  # of the last pass alone, since coarser cells understate them
        self._pool_is_filled = False
        links, costs = scale.links()
        self._pool = Pool.of(FullTrees.of_edges(scale.terminals.centres, links, costs))
        _, spanning = single_linkage(scale.size, links, np.argsort(costs, kind="stable"))
        self._links = links[spanning]
        self._weights = costs[spanning]
        self.bound = 0.0
        self.ceiling = float(self._weights.sum())  # about the best bound that any levels give

    @property
    def gain_per_effort(self) -> float:
        gain = (1 - self._ladder.aim.gap) * self.ceiling - self.bound
        return gain / self._ladder.forecast if self._ladder.last else math.inf

    def can_go_on(self, effort: float) -> bool:
        """Whether another pass fits this effort and the run's limits. Its aim may have been widened for that."""
        ladder = self._ladder
        if self._has_ended or not effort:
            return False
        return ladder.widen_to(min(effort, ladder.fitting, ladder.timely_effort(self._run)))

    def take_pass(self, most_effort: float) -> float:
        """Returns its effort. Raises RunStopped."""
        most_effort = min(most_effort, self._ladder.most_effort)
        if not self._pool_is_filled and aims.repays_pool(self._ladder.aim.gap, self._ladder.dimension):
            self._fill_pool(most_effort)
        started = self._run.clock.seconds
        try:
            pricing = self._start_pass()
            pricing.most_effort = most_effort
            self._complete(pricing, started)
        except MemoryError:
            self._has_ended = not self._ladder.widen_for_memory()
            return 0.0
        return pricing.effort

    def _start_pass(self) -> Pricing:
        gap, most_load = self._ladder.aim
        levels = self._good_levels()
        self.ceiling = levels.total
        cells = self._lay_cells(aims.whole_cells(self._n, self._ladder.dimension, gap))
        return Pricing(cells, PassPlan(Rules(), gap + POOL_SLACK, most_load), levels.scaled(1 - gap), self._run)

    def _fill_pool(self, most_effort: float) -> None:
        self._pool_is_filled = True
        centres = self._lay_cells(aims.quick_cells(self._n, self._ladder.dimension)._replace(resolve_knots=False))
        start_pass = functools.partial(Pricing, centres, run=self._run)
        for largest in FILLING_SIZES:
            self._add(small_trees(start_pass, self._good_levels(), largest, most_effort, centres.dimension))

    def _good_levels(self) -> Levels:
        trees = self._pool.trees.followed_by(self._exits)
        graph = trees.hypergraph(self._scale.size)
        self._weights = ascend(self._links, self._weights, graph, trees.lengths, self._run.should_stop)
        return Levels.of_links(self._scale.size, self._links, self._weights)

    def _lay_cells(self, plan: CellPlan) -> Cells:
        run = self._run
        most_blocks = aims.most_blocks(self._n + _SPHERE_AS_TERMINALS, run)
        return lay_cells_of_scale(self._scale, plan, most_blocks, functools.partial(heed_stop, run))

    def _add(self, found: FoundTrees) -> None:
        if len(found.lower_bounds):
            self._pool = self._pool.merged_with(Pool.of(found.trees))

    def _complete(self, pricing: Pricing, started: float) -> None:
        ladder = self._ladder
        first_total = pricing.levels.total
        with pricing:
            complete = pricing.grow_until_extinct()
        heed_stop(self._run)
        if not complete:
            ladder.note_surprise(pricing.effort)
            return
        self._add(pricing.found)
        fall = 1 - pricing.levels.total / first_total
        if self._scale.enclosures:
            exits = find_exits(pricing, self._scale)
            worths = pricing.levels.worths(exits.trees.hypergraph(self._scale.size))
            exits = exits.only(exits.lower_bounds <= (1 + pricing.plan.slack) * worths)
            pricing.take_in(exits)
            self._exits = exits.trees.only((exits.trees.sizes > 2) & (exits.lower_bounds > 0))  # edges are pooled
        bound = pricing.feasible_total()
        self.bound = max(self.bound, bound)
        self._run.count(passes=1)

        seconds = self._run.clock.seconds - started
        reached = 1 - bound / self.ceiling
        report = aims.PassReport(ladder.aim, reached, fall, pricing.store.spots, seconds, pricing.effort)
        ladder.note_pass(report)
        self._has_ended = ladder.aim.gap <= aims.LEAST_GAP
        ladder.aim = aims.next_gap_aim(report, ladder.narrower_gap())
