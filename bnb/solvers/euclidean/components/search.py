"""Runs the method: passes that aim at ever narrower gaps, and then those that prove."""

import math
from collections.abc import Callable

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components import aims, saving
from bnb.solvers.euclidean.components.cells import Cells, lay_cells
from bnb.solvers.euclidean.components.columns import POOL_SLACK, Columns
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.proving import Prover
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels

# Tuning: chosen, not measured.
_NARROW_GAP = 0.1  # from here on, the pool is worth filling
_FIRST_SIZES = (2, 4)  # of the quick passes that fill it
_FLAT_BELOW = 0.05  # in mean spanning edges: such low levels, as in knots, are set to 0
_FLAT_SHARE = 0.3  # for at most this share of a gap


def search_components(points: np.ndarray, run: Run, seconds: float = math.inf) -> None:
    """Raise the bound on prepared points in two or more dimensions, until it proves the gap or the run stops.

    It may end sooner, by its `Patience` of so many `seconds`. Raises MemoryError near the limit.
    """
    aims.check_room(len(points), run)
    patience = Patience(run, points.shape[1], seconds)
    search = _Search(points, run, patience)
    with patience, run.saving_progress(lambda: search.progress):
        if search.last_report or search.aims_at_proof:  # a resumed search was allowed this pass before
            patience.take_note_of(search.last_report)
        while not run.proved and not run.should_stop():
            if not search.take_pass():
                break
            patience.take_note_of(search.last_report)
            if not patience.allows_pass_after(search.last_report):
                break


class _Search:
    """What lasts from pass to pass: the aim, and the pool of full trees."""

    def __init__(self, points: np.ndarray, run: Run, patience: Patience) -> None:
        self.last_report: aims.PassReport | None = None
        self._points = points
        self._n, self._dimension = points.shape
        self._run = run
        self._patience = patience
        self._columns = Columns(points, run)
        self._prover = Prover(points, self._columns, run, patience)
        self._aim = aims.first_aim(self._n, self._dimension, run.search_gap)
        self._pool_is_filled = False
        self._resumed: Pricing | None = None
        self._edition = saving.new_edition()
        if saved := run.saved_progress("components"):
            with run.clock.paused():
                self._aim = saving.saved_aim(saved)
                self.last_report = saving.saved_report(saved)
                self._columns.pool = saving.saved_pool(saved)
                self._resumed = saving.saved_pass(saved, self._dimension, run)
        self._note_progress(self._resumed)

    @property
    def aims_at_proof(self) -> bool:
        return not self._aim.gap

    def take_pass(self) -> bool:
        """Price once at the present aim, raise the bound, and choose the next aim.

        Returns False if no further pass can help.
        """
        go_on = self._take_pass_for_gap() if self._aim.gap else self._take_pass_for_proof()
        if go_on:
            self._edition = saving.new_edition()
            self._note_progress(None)
        return go_on

    def _take_pass_for_gap(self) -> bool:
        pricing = self._resume_or(self._start_pass_for_gap)
        first_levels = pricing.levels
        complete, seconds = self._grow_until_extinct(pricing)
        if not complete:
            return False
        self._columns.add(pricing.found, first_levels)
        bound = pricing.feasible_total()
        self._run.incumbent.raise_bound(bound)
        self.last_report = aims.PassReport(
            self._aim,
            reached=1 - bound / self._run.incumbent.length,
            fall=1 - bound / first_levels.total,
            spots=pricing.store.spots,
            seconds=seconds,
        )
        self._aim = aims.next_aim(self.last_report, self._dimension, self._run)
        return True

    def _take_pass_for_proof(self) -> bool:
        """One that was given up still shows the trees that the next must allow for."""
        pricing = self._resume_or(lambda: self._prover.start_pass(self._lay_cells()))
        complete, _ = self._grow_until_extinct(pricing)
        if not complete and self._run.should_stop():
            return False
        self._columns.add(pricing.found, pricing.levels)
        return self._prover.conclude(pricing, complete)

    def _resume_or(self, start_pass: Callable[[], Pricing]) -> Pricing:
        pricing = self._resumed or start_pass()
        self._resumed = None
        return pricing

    def _start_pass_for_gap(self) -> Pricing:
        gap = self._aim.gap
        self._run.stage = "levels"
        if gap < _NARROW_GAP and not self._pool_is_filled:
            self._fill_pool()
        levels = self._levels_for(gap)
        slack = gap + POOL_SLACK if gap < _NARROW_GAP else 0.0
        return Pricing(self._lay_cells(), PassPlan(Rules(), slack, self._aim.most_load), levels, self._run)

    def _fill_pool(self) -> None:
        self._pool_is_filled = True
        for size in _FIRST_SIZES:
            levels = self._columns.good_levels().scaled(1 - POOL_SLACK)
            self._columns.price_quickly(levels, size, 4 * POOL_SLACK)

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
        fineness = aims.fineness(self._n, self._dimension, self._aim.gap)
        most_blocks = aims.most_blocks(self._n, run)
        return lay_cells(self._points, fineness, most_blocks, run.should_stop, resolve_knots=not self._aim.gap)

    def _grow_until_extinct(self, pricing: Pricing) -> tuple[bool, float]:
        """Returns whether the pass is complete, and its seconds."""
        started = self._run.clock.seconds
        with pricing:
            complete = self._grow_sizes(pricing)
        seconds = self._run.clock.seconds - started
        if self._aim.gap < self._run.search_gap:
            self._run.count(final_pricing_seconds=seconds)
        return complete, seconds

    def _grow_sizes(self, pricing: Pricing) -> bool:
        purpose = f"a gap of {100 * self._aim.gap:.2g}%" if self._aim.gap else "a proof"
        while not self._run.should_stop():
            self._note_progress(pricing)
            if pricing.complete:
                self._run.count(passes=1)
                return True
            self._run.stage = f"pricing for {purpose}, size {pricing.store.size + 1}"
            if not self._aim.gap and self._proof_is_hopeless(pricing):
                break
            if not pricing.grow_size():
                break
        return False

    def _proof_is_hopeless(self, pricing: Pricing) -> bool:
        return pricing.store.spots > self._patience.most_spots or self._prover.is_futile(pricing)

    def _note_progress(self, pricing: Pricing | None) -> None:
        """In one assignment, since a checkpoint may be written at any moment."""
        self.progress = saving.describe(self._aim, self.last_report, self._columns.pool, pricing, self._edition)
