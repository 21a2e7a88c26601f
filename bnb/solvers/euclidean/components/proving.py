"""The passes that aim at a proof: their levels and rules, the checks on what they found, and their bound.

Any levels give a valid bound. The constants here only choose some that will close the gap.
"""

import functools
import math

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.aims import MOST_COARSENESS, Demand, coarseness_to_fit
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.columns import Columns
from bnb.solvers.euclidean.components.concatenating import choose_exactly
from bnb.solvers.euclidean.components.finishing import TIE, finishing_bound, listed_trees, not_outdone, tolls_of
from bnb.solvers.euclidean.components.lifting import lifted
from bnb.solvers.euclidean.components.passes import Pass, Passes
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.repairing import repair_of
from bnb.solvers.euclidean.components.scales import clustered_share
from bnb.solvers.euclidean.components.store import MAX_SIZE
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.workspace import Rules
from bnb.solvers.euclidean.heuristic.editable_tree import editable_copy
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels

# Tuning: chosen, not measured.
_SPARE = 1e-7  # of the length: the margin, which keeps a tree that ties with a rival, so that the check can expect it
_SPARE_TOLL = 1e-3  # in mean spanning edges, for trees that the pool lacks
_SPARE_IN_KNOT = 0.01  # but each is at most this share of the shortest edge, or it would keep all trees of a knot
_LEAST_SPARE = 2e-10  # of the length
_ROOM_USED = 0.9  # of what the wanted gap leaves for lowering the levels
_CLUSTERED = 0.2  # the share of the terminals in clusters, from which foreign rivals are used
_ROOM_FILLED = 0.92  # of the memory, by the forecast of a proof
_COARSENING = 1.26  # of the cells, after a pass that did not fit; this halves their number in 3-D
_DEPTH = 2  # of refinement
_MOST_PASSES = 100  # each after the first needs a new tree below its worth

# The check on a pass expects the best tree's full trees, if they are tight and clearly full.
_TIGHT = 1e-8  # a tree's excess over its worth, as a share
_CLEARLY_FULL = 1e-3  # its shortest edge, as a share of its mean edge
_FAULT = "Pricing missed a full tree that it had to find, so it proves nothing. This is a fault of the solver."


class Prover:
    """Starts and concludes the passes for a proof."""

    def __init__(self, points: np.ndarray, columns: Columns, passes: Passes, run: Run, patience: Patience) -> None:
        self._points = points
        self._n = len(points)
        self._columns = columns
        self._passes = passes
        self._run = run
        self._patience = patience
        self._concluded = 0  # passes
        self._coarseness = 1.0  # of the cells, against the quickest
        self._judged = 0  # of the trees that the present pass has found
        self._judged_at = 0.0  # that pass's effort
        self._is_futile = False
        self._met_oversized = False  # a branch, against which the levels must be free to fall
        self._repair: Pricing | None = None  # of the last pass

    @property
    def has_repair(self) -> bool:
        return self._repair is not None

    @functools.cached_property
    def clustered_share(self) -> float:
        return clustered_share(self._points, self._columns.spanning.edges)

    @property
    def is_clustered(self) -> bool:
        return self.clustered_share >= _CLUSTERED

    def may_fit(self, demand: Demand) -> bool:
        """At once, on the coarsest cells that are worth using, or else in windows."""
        coarsest = demand.coarsened(MOST_COARSENESS)
        return coarsest.spots < self._passes.room() or demand.spots < self._passes.room_in_windows(demand.halo)

    def coarsen(self) -> bool:
        """The last pass ran out of memory. Returns whether one on coarser cells is worth a try."""
        self._repair = None
        was_coarsest = self._coarseness >= MOST_COARSENESS
        self._coarseness = min(self._coarseness * _COARSENING, MOST_COARSENESS)
        return not was_coarsest

    def start_pass(self, demand: Demand) -> Pass:
        self._judged = 0
        self._judged_at = 0.0
        self._is_futile = False
        if repair := self._repair:
            self._repair = None
            self._run.count(repairs=1)
            return repair
        with self._patience.in_linear_programs():
            levels = self._levels()
        shortest_edge = self._columns.spanning.lengths.min()
        cutoff = self._run.cutoff
        margin = float(np.clip(_SPARE_IN_KNOT * shortest_edge, _LEAST_SPARE * cutoff, _SPARE * cutoff))
        rules = Rules(margin, depth=_DEPTH, hub=self._columns.hub_for(levels))
        plan = PassPlan(rules, slack=2 * _TIGHT, lists_short_trees=True)
        has_forecast = demand.spots < math.inf
        coarseness = coarseness_to_fit(demand.spots, _ROOM_FILLED * self._passes.room()) if has_forecast else 1.0
        if coarseness > MOST_COARSENESS and (windows := self._passes.windows_for(demand, levels)):
            return WindowPass(self._points, windows, demand.cells, plan, levels, self._run)
        self._coarseness = min(max(self._coarseness, coarseness), MOST_COARSENESS)
        cells = self._passes.cells_without_windows(demand.coarsened(self._coarseness).cells)
        if foreign := self._foreign_terminals(cells):
            tolls = tolls_of(listed_trees(levels, self._pooled()), self._points)
            cells = cells._replace(tolls=tolls + min(_SPARE_TOLL, _SPARE_IN_KNOT * shortest_edge))
            plan = plan._replace(rules=rules._replace(foreign=foreign))
        return Pricing(cells, plan, levels, self._run)

    def _levels(self) -> Levels:
        """Those of the LP. They are lifted if it lies below the cutoff, and lowered if the wanted gap leaves room."""
        levels = self._columns.best_levels()
        room = levels.total - self._run.cutoff
        if room > 2 * TIE * levels.total:
            return levels.scaled(1 - _ROOM_USED * max(room / levels.total - _TIGHT, 0))
        self._run.count(liftings=1)
        first_try = lifted(levels, self._columns.pool, self._points, self._run)
        listed_before = listed_trees(first_try, self._pooled())
        self._columns.price_lifted(first_try)
        if np.array_equal(listed_trees(first_try, self._pooled()).lengths, listed_before.lengths):
            return first_try
        return lifted(levels, self._columns.pool, self._points, self._run)

    def _foreign_terminals(self, cells: Cells) -> int:
        """Seen from afar a cluster has many like branches, which only rivals with its other terminals tell apart.

        On random points they cost as much time as they save, and they keep the levels from falling.
        """
        if self._met_oversized:
            return 0
        if cells.real is np.float64:
            return MAX_SIZE
        return int(self.is_clustered)

    def is_futile(self, pricing: Pass) -> bool:
        """Whether the pass has found trees that the pool lacks, and that will keep its bound from the cutoff.

        That takes an integer program, so it is asked again only once the effort has doubled.
        """
        if pricing.effort < 2 * self._judged_at:
            return self._is_futile
        is_new = np.arange(len(pricing.found.lower_bounds)) >= self._judged
        self._judged = len(is_new)
        if not self._is_futile and self._has_surprise(pricing.levels, pricing.found.only(is_new)):
            self._judged_at = pricing.effort
            known = FoundTrees.of_all([pricing.found, self._pooled()])
            self._is_futile = self._bound_by(known, pricing) + pricing.plan.rules.margin < self._run.cutoff
        return self._is_futile

    def _has_surprise(self, levels: Levels, found: FoundTrees) -> bool:
        """Whether one of these is listed, and shorter than any pooled tree on its terminals."""
        listed = listed_trees(levels, found)
        if not len(listed.sizes):
            return False
        pool = self._columns.pool
        merged = pool.merged_with(Pool.of(listed._replace(lengths=listed.lengths * (1 + TIE))))
        return len(merged.keys) > len(pool.keys) or merged.trees.lengths.sum() < pool.trees.lengths.sum()

    def conclude(self, pricing: Pass, complete: bool) -> bool:
        """Take the bound from a pass that has ended. False if no further one can help."""
        run = self._run
        self._concluded += 1
        had_surprise = self._has_surprise(pricing.levels, pricing.found)
        run.stage = "finishing"
        bound = self._bound_by(pricing.found, pricing) if complete else 0.0
        self._columns.add(pricing.found, pricing.levels)
        may_try_again = had_surprise and self._concluded < _MOST_PASSES
        if not complete:
            if isinstance(pricing, Pricing) and pricing.is_oversized:
                return self._may_retry_oversized(pricing)
            return self._is_futile and may_try_again and self._prepare_next_pass(pricing)
        if self._missed_best_tree(pricing, bound):
            run.reporter.warn(_FAULT)
            return False
        run.incumbent.raise_bound(bound)
        limit = pricing.feasible_total() + pricing.plan.rules.margin
        if not run.proved and limit >= run.cutoff:
            with self._patience.in_linear_programs():
                self._choose_within_margin(pricing.found, limit)
        return not pricing.plan.lists_short_trees or (may_try_again and self._prepare_next_pass(pricing))

    def _may_retry_oversized(self, pricing: Pricing) -> bool:
        """Without foreign rivals, the levels can fall where a branch grows too large."""
        self._met_oversized = True
        if not pricing.plan.rules.foreign:
            self._run.reporter.notice(f"A proof would need full trees of over {MAX_SIZE + 1} terminals: too many.")
        return bool(pricing.plan.rules.foreign)

    def _prepare_next_pass(self, pricing: Pass) -> bool:
        """Lift the levels for the new trees, which may give a shorter tree. If few must rise, the pass is repaired."""
        if isinstance(pricing, Pricing) and pricing.plan.lists_short_trees and not self._run.proved:
            with self._patience.in_linear_programs():
                self._repair = repair_of(pricing, lifted(pricing.levels, self._columns.pool, self._points, self._run))
        return True

    def _bound_by(self, found: FoundTrees, pricing: Pass) -> float:
        """If the pass were to end with these trees. With foreign rivals, its tolls must cover the listed ones."""
        levels = pricing.levels
        by_ratio = found.feasible_total(levels)
        listed = listed_trees(levels, found)
        if not len(listed.sizes):
            return by_ratio
        with self._patience.in_linear_programs():
            if pricing.plan.rules.foreign and not self._has_tolls_for(listed, pricing):
                foreseen = listed_trees(levels, self._pooled())
                listed = foreseen.followed_by(not_outdone(listed, foreseen, levels, self._points, self._run))
                if not self._has_tolls_for(listed, pricing):
                    return by_ratio
            return max(by_ratio, finishing_bound(levels, listed, self._points, self._run))

    def _has_tolls_for(self, listed: FullTrees, pricing: Pass) -> bool:
        assert isinstance(pricing, Pricing)  # windows have no foreign rivals
        return bool((tolls_of(listed, self._points) <= pricing.data.cells.tolls).all())

    def _pooled(self) -> FoundTrees:
        return FoundTrees(self._columns.pool.trees, self._columns.pool.trees.lengths)

    def _missed_best_tree(self, pricing: Pass, bound: float) -> bool:
        """If the best tree is the cheapest choice, no rival can beat a full tree of it that is worth its length."""
        levels = pricing.levels
        length = self._run.incumbent.length
        margin = pricing.plan.rules.margin
        if bound > length * (1 + _TIGHT):
            return True
        if bound < length - margin / 2:
            return False
        best = pool_of(editable_copy(self._run.incumbent.solution))
        tight = best.trees.lengths <= levels.worths(best.trees.hypergraph(self._n)) * (1 + _TIGHT)
        clearly_full = best.trees.shortest_edges(self._points) > _CLEARLY_FULL
        found = pricing.found.trees
        found_keys = Pool.of(found).keys if len(found.sizes) else best.keys[:0]
        return not np.isin(best.keys[tight & clearly_full], found_keys).all()

    def _choose_within_margin(self, found: FoundTrees, limit: float) -> None:
        """An optimum up to `limit` long is made of trees that the pass collected. A checkpoint's margin may be wide."""
        self._run.stage = f"choosing among {len(found.lower_bounds):,} full trees"
        self._run.count(concatenations=1)
        edges = self._columns.spanning  # so that the list spans
        costs = np.concatenate([np.fmax(found.lower_bounds, 0), edges.lengths])
        choose_exactly(found.trees.followed_by(edges), costs, self._points, self._run, limit)
