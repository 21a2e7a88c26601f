"""The passes that aim at a proof: their levels and margin, the check on what they found, and the finish.

A complete pass with the margin Δ proves B = w(all) / ρ, and finds every full tree of any optimum up to B + Δ long. So
the least of B + Δ and the best choice among those trees is a bound too. That holds for any Δ ≥ 0; the constants here
only choose one that will close the gap.
"""

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.columns import Columns
from bnb.solvers.euclidean.components.concatenating import choose_exactly
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.store import MAX_SIZE
from bnb.solvers.euclidean.components.workspace import Rules
from bnb.solvers.euclidean.heuristic.pool import Pool
from bounds.levels import Levels

# Tuning: chosen, not measured, but for the wide margin: estein40-05 needs 0.026, and its pass does not end in minutes.
_SPARE = 1e-7  # of the length: more margin, for trees that turn out a little shorter than the pool has them
_SPARE_IN_KNOT = 0.01  # but at most this share of the shortest edge, which would keep all trees of a knot
_LEAST_SPARE = 2e-10  # of the length
_WIDE_MARGIN = 0.02  # in mean spanning edges; a pass with a wider one may not end, so one without comes first
_KNOT_EDGES = 3  # a margin is also wide if it exceeds so many spanning edges
_ROOM_USED = 0.9  # of what the wanted gap leaves for lowering the levels
_DEPTH = 2  # of refinement
_MOST_PASSES = 100  # each after the first needs a new tree below its worth

# The check on a pass expects the pool's trees that are tight and clearly full.
_TIGHT = 1e-8  # a tree's excess over its worth, as a share
_CLEARLY_FULL = 1e-3  # its shortest edge, as a share of its mean edge
_FAULT = "Pricing missed a full tree that it had to find, so it proves nothing. This is a fault of the solver."


class Prover:
    """Starts and concludes the passes for a proof."""

    def __init__(self, points: np.ndarray, columns: Columns, run: Run, patience: Patience) -> None:
        self._points = points
        self._n = len(points)
        self._columns = columns
        self._run = run
        self._patience = patience
        self._too_short = FoundTrees.none(points.shape[1])  # those that earlier passes found below their worth
        self._passes = 0

    def start_pass(self, cells: Cells) -> Pricing:
        with self._patience.in_linear_programs():
            levels = self._columns.best_levels()
        levels = levels.feasible_for(self._too_short.trees.hypergraph(self._n), self._too_short.lower_bounds)
        shortfall = self._run.cutoff - levels.total
        if shortfall < 0:  # the wanted gap leaves room to lower the levels
            levels = levels.scaled(1 + _ROOM_USED * shortfall / levels.total)
        # Seen from afar a cluster has many like branches, which only rivals with its other terminals tell apart.
        foreign = 1 if cells.real is np.float32 else MAX_SIZE
        rules = Rules(self._margin(levels, max(shortfall, 0.0)), foreign, _DEPTH)
        return Pricing(cells, PassPlan(rules, slack=2 * _TIGHT), levels, self._run)

    def is_futile(self, pricing: Pricing) -> bool:
        """Whether the pass has found that its levels are too high for its margin."""
        needed = min(self._run.cutoff - pricing.plan.rules.margin, pricing.levels.total * (1 - _SPARE))
        return pricing.feasible_total() < needed

    def conclude(self, pricing: Pricing, complete: bool) -> bool:
        """Take the bound from a pass that has ended. False if no further one can help."""
        run = self._run
        self._passes += 1
        self._note_trees_below_worth(pricing)
        if not complete:
            return self._may_try_again(pricing)
        bound = pricing.feasible_total()
        if self._missed_tight_tree(pricing, bound):
            run.reporter.warn(_FAULT)
            return False
        run.incumbent.raise_bound(bound)
        limit = bound + pricing.plan.rules.margin
        if run.proved or limit < run.cutoff:
            return self._passes < _MOST_PASSES
        with self._patience.in_linear_programs():
            self._finish(pricing.found, limit)
        return False

    def _margin(self, levels: Levels, shortfall: float) -> float:
        """What the levels lack to the cutoff, and a little to spare. A wide one waits until their total is proved."""
        run = self._run
        edges = np.sort(self._columns.spanning.lengths)
        spare = float(np.clip(_SPARE_IN_KNOT * edges[0], _LEAST_SPARE * run.cutoff, _SPARE * run.cutoff))
        wide = min(_WIDE_MARGIN, edges[:_KNOT_EDGES].max())
        total_is_proved = run.incumbent.lower_bound >= levels.total - max(wide, _SPARE * run.cutoff)
        if shortfall > wide and not total_is_proved:
            return spare
        return shortfall + spare

    def _note_trees_below_worth(self, pricing: Pricing) -> None:
        found = pricing.found
        worths = pricing.levels.worths(found.trees.hypergraph(self._n))
        self._too_short = FoundTrees.of_all([self._too_short, found.only(found.lower_bounds < worths)])

    def _may_try_again(self, pricing: Pricing) -> bool:
        """After a pass that was given up. Only if its levels were too high will the next fare better."""
        if self.is_futile(pricing):
            return self._passes < _MOST_PASSES
        if pricing.store.size > MAX_SIZE:
            self._run.reporter.notice(f"A proof would need full trees of over {MAX_SIZE + 1} terminals: too many.")
        return False

    def _missed_tight_tree(self, pricing: Pricing, bound: float) -> bool:
        """Under feasible levels no rival can beat a full tree that is no longer than its worth."""
        levels = pricing.levels
        share = min(_TIGHT, pricing.plan.rules.margin / (2 * levels.total))  # the margin must cover it
        if bound < levels.total * (1 - share):
            return False
        pool = self._columns.pool
        tight = pool.trees.lengths <= levels.worths(pool.trees.hypergraph(self._n)) * (1 + share)
        clearly_full = pool.trees.shortest_edges(self._points) > _CLEARLY_FULL
        found = pricing.found.trees
        found_keys = Pool.of(found).keys if len(found.sizes) else pool.keys[:0]
        return not np.isin(pool.keys[tight & clearly_full], found_keys).all()

    def _finish(self, found: FoundTrees, limit: float) -> None:
        """An optimum up to `limit` long is made of trees that the pass collected."""
        self._run.stage = f"choosing among {len(found.lower_bounds):,} full trees"
        self._run.count(concatenations=1)
        edges = self._columns.spanning  # so that the list spans
        costs = np.concatenate([np.fmax(found.lower_bounds, 0), edges.lengths])
        choose_exactly(found.trees.followed_by(edges), costs, self._points, self._run, limit)
