"""Runs the method: passes that aim at ever narrower gaps, and then those that prove."""

import contextlib
import gc
import math
import weakref
from collections.abc import Callable

import numpy as np

from bnb.engine.checkpoint_file import Saved
from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped
from bnb.solvers.euclidean.components import aims, saving
from bnb.solvers.euclidean.components.columns import POOL_SLACK, Columns
from bnb.solvers.euclidean.components.ladder import Ladder, ProofOutlook
from bnb.solvers.euclidean.components.passes import Pass, Passes
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan
from bnb.solvers.euclidean.components.proving import Prover
from bnb.solvers.euclidean.components.scale_search import bound_by_scales
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels

# Tuning: chosen, not measured.
_FLAT_BELOW = 0.05  # in mean spanning edges: such low levels, as in knots, are set to 0
_FLAT_SHARE = 0.3  # for at most this share of a gap
_NEARLY_DONE = 0.99  # the most that the progress line claims
_MOSTLY_CLUSTERED = 0.5  # the share of the terminals in clusters, from which their scales are bounded first


def search_components(points: np.ndarray, run: Run, effort: float = math.inf) -> ProofOutlook | None:
    """Raise the bound on prepared points in two or more dimensions, until it proves the gap or the run stops.

    It may end sooner, by its `Patience` of so much `effort`. It then returns the forecast of a proof, if there is one.
    Raises MemoryError near the limit.
    """
    aims.check_room(len(points), run)
    search = _Search(points, run, Patience(run, effort))
    with run.saving_progress(lambda: search.progress), contextlib.suppress(RunStopped):
        while not run.proved and not run.should_stop():
            if not search.take_step():
                break
    return search.proof_outlook()


class _Search:
    """What lasts from pass to pass: the ladder of aims, and the pool of full trees."""

    def __init__(self, points: np.ndarray, run: Run, patience: Patience) -> None:
        self._points = points
        self._n, self._dimension = points.shape
        self._run = run
        self._patience = patience
        self._passes = Passes(points, run)
        self._columns = Columns(points, self._passes, run)
        self._prover = Prover(points, self._columns, self._passes, run, patience)
        self._ladder = Ladder(aims.first_aim(self._n, self._dimension, run.search_gap), self._dimension)
        self._pool_is_filled = False
        self._scales_are_bounded = not self._ladder.aim.gap
        self._resumed: Pass | None = None
        self._edition = saving.new_edition()
        if saved := run.saved_progress("components"):
            with run.clock.paused():
                self._restore(saved)
        self._note_progress(self._resumed)

    def _restore(self, saved: Saved) -> None:
        standing = saving.saved_standing(saved, self._dimension)
        self._ladder = standing.ladder
        self._patience.spent = standing.spent
        self._patience.spent_on_proof = standing.spent_on_proof
        self._scales_are_bounded = standing.scales_are_bounded
        self._pool_is_filled = standing.pool_is_filled
        self._columns.pool = saving.saved_pool(saved)
        self._resumed = saving.saved_pass(saved, self._points, self._run)

    def take_step(self) -> bool:
        """Raise the bound once. Returns False if no further step can help."""
        if self._scales_are_due():
            self._bound_scales()
        elif not self._settle_aim():
            return False
        elif self._ladder.aim.gap:
            self._take_pass_or_widen()
        elif not self._prove_or_give_up():
            return False
        if not self._run.should_stop():  # else the checkpoint keeps the pass that was under way
            self._edition = saving.new_edition()
            self._note_progress(None)
        return True

    def proof_outlook(self) -> ProofOutlook | None:
        outlook = self._ladder.proof_outlook()
        return outlook if outlook and not self._prover.is_clustered else None

    def _scales_are_due(self) -> bool:
        """At once if most terminals lie in clusters. A few clusters matter only once a pass has met with trouble."""
        if self._scales_are_bounded or self._resumed:
            return False
        ladder = self._ladder
        if ladder.last is None and not ladder.gave_up:
            return self._prover.clustered_share >= _MOSTLY_CLUSTERED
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
        if self._prover.has_repair:  # it takes far less than the forecast
            return True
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
        """After a pass that ran out of memory, one in smaller windows may fit, or else a coarser one."""
        with contextlib.suppress(MemoryError):
            self._take_pass_for_gap()
            return
        self._free_memory()
        if not (self._passes.shrink_windows() or self._ladder.widen_for_memory()):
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
            elif not run.should_stop():  # a branch was too large for its record, so a wider pass must do
                raise MemoryError
            return
        self._columns.add(pricing.found, first_levels)
        bound = pricing.feasible_total()
        run.incumbent.raise_bound(bound)
        report = aims.PassReport(
            ladder.aim,
            reached=1 - bound / run.incumbent.length,
            fall=1 - bound / first_levels.total,
            spots=pricing.spots,
            seconds=run.clock.seconds - started,
            effort=pricing.effort,
        )
        ladder.note_pass(report)
        is_ready = not ladder.proof_failed and self._is_ready_for_proof(report)
        ladder.aim = aims.PROOF if is_ready else aims.next_aim(report, ladder.narrower_gap(), run.search_gap)

    def _is_ready_for_proof(self, last: aims.PassReport) -> bool:
        if not aims.is_ready_for_proof(last, self._dimension, self._prover.is_clustered, self._run.search_gap):
            return False
        return self._prover.may_fit(aims.whole_demand(self._n, self._dimension, 0.0, last.spots_of_proof))

    def _prove_or_give_up(self) -> bool:
        """A proof that does not fit gets coarser cells or smaller windows. If it fails, narrower gaps may be left."""
        ladder = self._ladder
        if not ladder.proof_failed:
            with contextlib.suppress(MemoryError):
                return self._take_pass_for_proof()
            self._free_memory()
            if self._passes.shrink_windows() or self._prover.coarsen() or ladder.give_up_proof():
                return True
        raise MemoryError

    def _free_memory(self) -> None:
        self._edition = saving.new_edition()
        self._note_progress(None)
        gc.collect()

    def _take_pass_for_proof(self) -> bool:
        """One that was given up still shows the trees that the next must allow for."""
        pricing = self._resume_or(lambda: self._prover.start_pass(self._demand()))
        # No pooled trees make a shorter network. Unless ties or clusters held the pool back, no heuristic will either.
        with self._run.without_turns() if self.proof_outlook() else contextlib.nullcontext():
            complete = self._grow_until_extinct(pricing)
        if not complete and self._run.should_stop():
            return False
        if not complete and (pricing.is_over_effort or pricing.spots > self._patience.most_spots):
            return self._ladder.give_up_proof()
        return self._prover.conclude(pricing, complete)

    def _resume_or(self, start_pass: Callable[[], Pass]) -> Pass:
        if self._resumed:
            self._passes.note_resumed(self._resumed, self._demand().halo)
        pricing = self._resumed or start_pass()
        self._resumed = None
        return pricing

    def _start_pass_for_gap(self) -> Pass:
        gap, most_load = self._ladder.aim
        self._run.stage = "levels"
        levels = self._levels_for(gap)
        slack = gap + POOL_SLACK if self._pool_is_filled else 0.0
        return self._passes.start(self._demand(), PassPlan(Rules(), slack, most_load), levels)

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

    def _demand(self) -> aims.Demand:
        ladder = self._ladder
        return aims.whole_demand(self._n, self._dimension, ladder.aim.gap, ladder.forecast_spots(self._n))

    def _most_effort(self) -> float:
        if_surprised = math.inf if self._aims_at_wanted_gap else self._ladder.most_effort
        return min(self._patience.most_effort(self._ladder), if_surprised)

    def _grow_until_extinct(self, pricing: Pass) -> bool:
        """Returns whether the pass is complete."""
        run = self._run
        started = run.clock.seconds
        pricing.most_effort = self._most_effort()
        with pricing:
            complete = self._take_steps(pricing)
        if self._ladder.aim.gap:
            self._patience.spent += pricing.effort
        else:
            self._patience.spent_on_proof += pricing.effort
        if self._ladder.aim.gap < run.search_gap:
            run.count(final_pricing_seconds=run.clock.seconds - started)
        return complete

    def _take_steps(self, pricing: Pass) -> bool:
        pricing.on_progress = self._follower_of(pricing)
        while not self._run.should_stop():
            self._note_progress(pricing)
            if pricing.complete:
                self._run.count(passes=1)
                return True
            pricing.on_progress()
            if not self._ladder.aim.gap and self._proof_is_hopeless(pricing):
                break
            if not pricing.take_step():
                break
        return False

    def _follower_of(self, pricing: Pass) -> Callable[[], None]:
        """What keeps the progress line up to date, and the checkpoint while a cluster prices the windows."""
        gap = self._ladder.aim.gap
        purpose = f"a gap of {100 * gap:.2g}%" if gap else "a proof"
        forecast = self._ladder.forecast
        followed = weakref.proxy(pricing)  # a cycle would keep its memory after the pass
        share = 0.0

        def follow() -> None:
            nonlocal share
            share = min(max(followed.share_done(forecast), share), _NEARLY_DONE)
            self._run.stage = f"pricing for {purpose}, {followed.next_step}, about {share:.0%} done"
            if isinstance(followed, WindowPass):
                self._note_progress(followed)

        return follow

    def _proof_is_hopeless(self, pricing: Pass) -> bool:
        return pricing.spots > self._patience.most_spots or self._prover.is_futile(pricing)

    def _note_progress(self, pricing: Pass | None) -> None:
        """In one assignment, since a checkpoint may be written at any moment."""
        spent = self._patience.spent, self._patience.spent_on_proof
        standing = saving.Standing(self._ladder, *spent, self._scales_are_bounded, self._pool_is_filled)
        self.progress = saving.describe(standing, self._columns.pool, pricing, self._edition)
