"""Runs the heuristic in ever longer cycles: anneal, recombine what was seen, and solve pieces exactly.

A cycle's *effort* is the number of exchanges that its annealing proposes for each terminal.
"""

import contextlib
import math
from typing import NamedTuple

from bnb.engine.memory import require_room
from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped
from bnb.solvers.euclidean.heuristic.memory import CYCLE_BYTES, START_BYTES, step_bytes
from bnb.solvers.euclidean.heuristic.steps import FEW_TERMINALS, TreeImprover
from geometry.tree import SteinerTree

# Tuning: the temperature at which a chain starts, in local scales. A hotter one gets out of deeper local optima, and
# tries more exchanges. Three cycles on `scripts.families.sample("uniform", 1000, 3, seed)` for the seeds 0 to 2 give a
# mean length / MST of 0.94577 at 0.02, 0.94558 at 0.045, and 0.94553 at 0.09, which takes about half as long again.
_HOTTEST = 0.045

# Tuning, chosen and not measured. They trade the time of a run without a limit against the length of its tree.
_FIRST_EFFORT = 60
_GROWTH = 5  # of the effort, from one cycle to the next
_CYCLES = 3  # are always due; more are due while they gain and are cheap
_CHEAP = 10**7  # proposals in a cycle, each counted once per three dimensions
_WORTHWHILE = 1e-6  # the relative gain of a cycle for which a longer one is tried
_PACKING_CYCLE = 2  # by then annealing has shown what packing must beat

# Tuning, chosen and not measured: how a cycle is fitted into a time limit.
_LEAST_SHARE = 0.6  # a cycle that is due is shortened only if less than this share of its forecast time is left
_USABLE_SHARE = 0.9  # of the time left
_FINISHING_GROWTH = 2  # the steps after annealing are given this many times their last time, since the pool grows
_CLOCK_TICK = 1e-9  # seconds; annealing is timed at 0 while another thread has paused the clock


def improve_tree(first_tree: SteinerTree, run: Run, cycles: float = math.inf) -> None:
    """Offer ever shorter trees on at least 4 prepared points. `cycles` caps their number.

    The cycles that are due come first. Under a time limit the search then goes on for as long as it gains. Raises
    MemoryError if the next step does not fit.
    """
    search = Cycles(first_tree, run)
    is_limited = run.options.time_limit < math.inf
    while search.taken < cycles and (search.is_due or is_limited):
        if not search.take_next(run.seconds_left):
            break


class _CycleOutcome(NamedTuple):
    """What the next cycle is planned by."""

    gained: bool
    annealing_seconds: float
    finishing_seconds: float  # of recombination and the pieces


class Cycles:
    """The heuristic on one set of terminals, which can be left and taken up again between any two cycles.

    Attributes:
        taken: The number of cycles so far.
        is_due: Whether `--method heuristic` takes the next cycle without a time limit. Counts alone decide that.
        work: The proposals of annealing so far.
        seconds: The time so far.
    """

    def __init__(self, first_tree: SteinerTree, run: Run) -> None:
        self.taken = 0
        self.is_due = True
        self.work = 0.0
        self.seconds = 0.0
        self._first_tree = first_tree
        self._run = run
        self._n = first_tree.n_terminals
        self._dimension = first_tree.points.shape[1]
        self._improver: TreeImprover | None = None
        self._effort = _FIRST_EFFORT * _extra_effort(self._n)  # of the last cycle, or else of the first
        self._last: _CycleOutcome | None = None

    @property
    def next_work(self) -> float:
        """Of the next cycle, unless that is shortened."""
        return self._n * self._effort * (_GROWTH if self._last else 1)

    def take_next(self, seconds: float) -> bool:
        """Take a cycle that is fitted into so many seconds. False if none is worth taking, or the run has stopped."""
        run = self._run
        effort = self._effort_within(seconds)
        if effort < _FIRST_EFFORT or run.should_stop():
            return False
        started = run.clock.seconds
        run.stage = f"heuristic, cycle {self.taken + 1}"
        with contextlib.suppress(RunStopped):
            outcome = _take_cycle(self._improver_with_room(), self.taken + 1, effort, run)
            self._take_note_of(outcome, effort)
        run.stage = ""
        self.seconds += run.clock.seconds - started
        return not run.should_stop()

    def _effort_within(self, seconds: float) -> float:
        """A cycle that is due is shortened only if it surely cannot end in time. Others follow only on a gain."""
        last = self._last
        if last is None:
            return self._effort
        if not (self.is_due or last.gained):
            return 0.0
        forecast = _GROWTH * last.annealing_seconds + last.finishing_seconds
        if self.is_due and seconds > _LEAST_SHARE * forecast:
            return _GROWTH * self._effort
        return _growth_within(seconds, last) * self._effort

    def _improver_with_room(self) -> TreeImprover:
        require_room(self._run, step_bytes(CYCLE_BYTES if self._improver else START_BYTES, self._n, self._dimension))
        if self._improver is None:
            self._improver = TreeImprover(self._first_tree, self._run)
        return self._improver

    def _take_note_of(self, outcome: _CycleOutcome, effort: float) -> None:
        self.taken += 1
        self.work += self._n * effort
        self._effort = effort
        self._last = outcome
        is_cheap = self.next_work * self._dimension / 3 <= _CHEAP
        self.is_due = self.taken < _CYCLES or (self.is_due and outcome.gained and is_cheap)


def _take_cycle(improver: TreeImprover, cycle: int, effort: float, run: Run) -> _CycleOutcome:
    """The first cycle only goes downhill, so that a good tree comes soon. The coarsest problem goes first."""
    length_before = improver.length
    started = run.clock.seconds
    _take_coarse_cycle(improver, cycle, effort, run)
    improver.anneal(effort, _HOTTEST if cycle > 1 else 0.0)
    annealing_seconds = run.clock.seconds - started
    if cycle == _PACKING_CYCLE:
        improver.pack()
    started = run.clock.seconds
    if cycle > 1:
        improver.recombine()
        improver.solve_pieces()
    finishing_seconds = run.clock.seconds - started
    return _CycleOutcome(improver.length < length_before * (1 - _WORTHWHILE), annealing_seconds, finishing_seconds)


def _take_coarse_cycle(improver: TreeImprover, cycle: int, effort: float, run: Run) -> None:
    """Where there are tight clusters, take the cycle on one terminal of each, and hang them from a new tree."""
    coarse = improver.coarse
    if not coarse:
        return
    coarse_effort = effort * _extra_effort(coarse.n_terminals) / _extra_effort(improver.n_terminals)
    outcome = _take_cycle(coarse, cycle, coarse_effort, run)
    if cycle == 1 and coarse.n_terminals < FEW_TERMINALS:  # heat costs little here, and the edges are the longest
        coarse.anneal(coarse_effort, _HOTTEST)
    if cycle == 1 or outcome.gained:
        improver.hang_clusters(effort)


def _extra_effort(n: int) -> float:
    """The factor on the effort with which n terminals get at least as much work in all as FEW_TERMINALS."""
    return max(FEW_TERMINALS / n, 1)


def _growth_within(seconds: float, last: _CycleOutcome) -> float:
    """The factor on the effort with which the next cycle ends in time. One that is cut off is mostly lost."""
    for_annealing = _USABLE_SHARE * seconds - _FINISHING_GROWTH * last.finishing_seconds
    return min(_GROWTH, for_annealing / max(last.annealing_seconds, _CLOCK_TICK))
