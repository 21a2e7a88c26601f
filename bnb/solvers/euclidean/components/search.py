"""Runs the method: passes that aim at ever narrower gaps, and then those that prove."""

import contextlib
import functools
import gc
import math
from collections.abc import Callable

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped, heed_stop
from bnb.solvers.euclidean.components import aims, saving
from bnb.solvers.euclidean.components.cells import Cells, lay_cells
from bnb.solvers.euclidean.components.columns import POOL_SLACK, Columns
from bnb.solvers.euclidean.components.ladder import Ladder
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.proving import Prover
from bnb.solvers.euclidean.components.scale_search import bound_by_scales
from bnb.solvers.euclidean.components.scales import clustered_share
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels

# Tuning: chosen, not measured.
_FLAT_BELOW = 0.05  # in mean spanning edges: such low levels, as in knots, are set to 0
_FLAT_SHARE = 0.3  # for at most this share of a gap
_CLUSTERED = 0.5  # the share of the terminals in clusters, from which their scales are bounded first


def search_components(points: np.ndarray, run: Run, effort: float = math.inf) -> None:
    """Raise the bound on prepared points in two or more dimensions, until it proves the gap or the run stops.

    It may end sooner, by its `Patience` of so much `effort`. Raises MemoryError near the limit.
    """
    aims.check_room(len(points), run)
    search = _Search(points, run, Patience(run, effort))
    with run.saving_progress(lambda: search.progress), contextlib.suppress(RunStopped):
        while not run.proved and not run.should_stop():
            if not search.take_step():
                break


class _Search:
    """What lasts from pass to pass: the ladder of aims, and the pool of full trees."""

    def __init__(self, points: np.ndarray, run: Run, patience: Patience) -> None:
        self._points = points
        self._n, self._dimension = points.shape
        self._run = run
        self._patience = patience
        self._columns = Columns(points, run)
        self._prover = Prover(points, self._columns, run, patience)
        self._ladder = Ladder(aims.first_aim(self._n, self._dimension, run.search_gap), self._dimension)
        self._pool_is_filled = False
        self._scales_are_bounded = not self._ladder.aim.gap
        self._resumed: Pricing | None = None
        self._edition = saving.new_edition()
        if saved := run.saved_progress("components"):
            with run.clock.paused():
                standing = saving.saved_standing(saved, self._dimension)
                self._ladder, patience.spent, self._scales_are_bounded, self._pool_is_filled = standing
                self._columns.pool = saving.saved_pool(saved)
                self._resumed = saving.saved_pass(saved, self._dimension, run)
        self._note_progress(self._resumed)

    def take_step(self) -> bool:
        """Raise the bound once. Returns False if no further step can help."""
        if self._scales_are_due():
            self._bound_scales()
        elif not self._settle_aim():
            return False
        elif self._ladder.aim.gap:
            self._take_pass_or_widen()
        elif not self._take_pass_for_proof():
            return False
        if not self._run.should_stop():  # else the checkpoint keeps the pass that was under way
            self._edition = saving.new_edition()
            self._note_progress(None)
        return True

    def _scales_are_due(self) -> bool:
        """At once if most terminals lie in clusters. A few clusters matter only once a pass has met with trouble."""
        if self._scales_are_bounded or self._resumed:
            return False
        ladder = self._ladder
        if ladder.last is None and not ladder.gave_up:
            return clustered_share(self._points, self._columns.spanning.edges) >= _CLUSTERED
        return ladder.gave_up or bool(ladder.last and ladder.last.was_held_back)

    def _bound_scales(self) -> None:
        if bound_by_scales(self._points, self._columns.spanning.edges, self._run, self._patience):
            self._patience.shorten_after_scales()
        self._scales_are_bounded = True

    def _settle_aim(self) -> bool:
        """Widen the aim to fit the patience, the memory and the time. False if the patience allows no further pass."""
        ladder = self._ladder
        run = self._run
        if self._resumed:  # a more patient run may have begun it; the checkpoint then keeps it for another such
            return self._resumed.effort < self._patience.most_effort(ladder)
        if not self._patience.allows_pass(ladder):
            return False
        if not ladder.widen_to(ladder.fitting):
            raise MemoryError
        if not run.checkpoint and not self._aims_at_wanted_gap:  # a checkpoint keeps a pass that is cut short
            ladder.fit_time_limit(run)
        return True

    @property
    def _aims_at_wanted_gap(self) -> bool:
        return 0 < self._ladder.aim.gap < self._run.search_gap

    def _take_pass_or_widen(self) -> None:
        """After a pass that ran out of memory, a coarser one may fit."""
        with contextlib.suppress(MemoryError):
            self._take_pass_for_gap()
            return
        self._note_progress(None)
        gc.collect()
        if not self._ladder.widen_for_memory():
            raise MemoryError

    def _take_pass_for_gap(self) -> None:
        ladder = self._ladder
        run = self._run
        if aims.repays_pool(ladder.aim.gap, self._dimension) and not self._pool_is_filled and not self._resumed:
            self._fill_pool()
        started = run.clock.seconds
        pricing = self._resume_or(self._start_pass_for_gap)
        first_levels = pricing.levels
        if not self._grow_until_extinct(pricing):
            if pricing.is_over_effort:
                ladder.note_surprise(pricing.effort)
            return
        self._columns.add(pricing.found, first_levels)
        bound = pricing.feasible_total()
        run.incumbent.raise_bound(bound)
        report = aims.PassReport(
            ladder.aim,
            reached=1 - bound / run.incumbent.length,
            fall=1 - bound / first_levels.total,
            spots=pricing.store.spots,
            seconds=run.clock.seconds - started,
            effort=pricing.effort,
        )
        ladder.note_pass(report)
        ladder.aim = aims.next_aim(report, ladder.narrower_gap(), self._dimension, run)

    def _take_pass_for_proof(self) -> bool:
        """One that was given up still shows the trees that the next must allow for."""
        pricing = self._resume_or(lambda: self._prover.start_pass(self._lay_cells()))
        complete = self._grow_until_extinct(pricing)
        if not complete and self._run.should_stop():
            return False
        return self._prover.conclude(pricing, complete)

    def _resume_or(self, start_pass: Callable[[], Pricing]) -> Pricing:
        pricing = self._resumed or start_pass()
        self._resumed = None
        return pricing

    def _start_pass_for_gap(self) -> Pricing:
        gap, most_load = self._ladder.aim
        self._run.stage = "levels"
        levels = self._levels_for(gap)
        slack = gap + POOL_SLACK if self._pool_is_filled else 0.0
        return Pricing(self._lay_cells(), PassPlan(Rules(), slack, most_load), levels, self._run)

    def _fill_pool(self) -> None:
        self._run.stage = "levels"
        self._pool_is_filled = True
        self._columns.fill(self._most_effort())

    def _levels_for(self, gap: float) -> Levels:
        """Good levels, scaled so that their total would prove the gap."""
        levels = self._columns.good_levels()
        levels = levels.flattened(_FLAT_BELOW, _FLAT_SHARE * gap * levels.total)
        needed = (1 - gap) * self._run.incumbent.length / levels.total
        # A poor incumbent must not lift the levels, which the pool shows to be about right.
        return levels.scaled(min(needed, 1 - gap / 2))

    def _lay_cells(self) -> Cells:
        run = self._run
        run.stage = "cells"
        plan = aims.whole_cells(self._n, self._dimension, self._ladder.aim.gap)
        return lay_cells(self._points, plan, aims.most_blocks(self._n, run), functools.partial(heed_stop, run))

    def _most_effort(self) -> float:
        if_surprised = math.inf if self._aims_at_wanted_gap else self._ladder.most_effort
        return min(self._patience.most_effort(self._ladder), if_surprised)

    def _grow_until_extinct(self, pricing: Pricing) -> bool:
        """Returns whether the pass is complete."""
        run = self._run
        started = run.clock.seconds
        pricing.most_effort = self._most_effort()
        with pricing:
            complete = self._grow_sizes(pricing)
        self._patience.spent += pricing.effort
        if self._ladder.aim.gap < run.search_gap:
            run.count(final_pricing_seconds=run.clock.seconds - started)
        return complete

    def _grow_sizes(self, pricing: Pricing) -> bool:
        gap = self._ladder.aim.gap
        purpose = f"a gap of {100 * gap:.2g}%" if gap else "a proof"
        while not self._run.should_stop():
            self._note_progress(pricing)
            if pricing.complete:
                self._run.count(passes=1)
                return True
            self._run.stage = f"pricing for {purpose}, size {pricing.store.size + 1}"
            if not gap and self._proof_is_hopeless(pricing):
                break
            if not pricing.grow_size():
                break
        return False

    def _proof_is_hopeless(self, pricing: Pricing) -> bool:
        return pricing.store.spots > self._patience.most_spots or self._prover.is_futile(pricing)

    def _note_progress(self, pricing: Pricing | None) -> None:
        """In one assignment, since a checkpoint may be written at any moment."""
        standing = saving.Standing(self._ladder, self._patience.spent, self._scales_are_bounded, self._pool_is_filled)
        self.progress = saving.describe(standing, self._columns.pool, pricing, self._edition)
