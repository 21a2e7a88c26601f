"""Runs the heuristic in ever longer cycles: anneal, recombine what was seen, and solve pieces exactly.

A cycle's *effort* is the number of exchanges that its annealing proposes for each terminal.
"""

import contextlib
import itertools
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


def improve_tree(first_tree: SteinerTree, run: Run, cycles: int | None = None, spared: float = 0.0) -> None:
    """Offer ever shorter trees on at least 4 prepared points. `cycles` caps their number.

    The cycles of a run without a time limit come first, and a limit shortens one only if it surely cannot end in time.
    The search then goes on for as long as it gains, until only the share `spared` of the limit is left. Raises
    MemoryError if the next step does not fit.
    """
    with contextlib.suppress(RunStopped):
        _take_cycles(first_tree, run, cycles, spared)
    run.stage = ""


def _take_cycles(first_tree: SteinerTree, run: Run, cycles: int | None, spared: float) -> None:
    shape = first_tree.n_terminals, first_tree.points.shape[1]
    require_room(run, step_bytes(START_BYTES, *shape))
    improver = TreeImprover(first_tree, run)
    pace = _CyclePace(first_tree, spared, run)
    for cycle in itertools.count(1):
        run.stage = f"heuristic, cycle {cycle}"
        outcome = _take_cycle(improver, cycle, pace.effort, run)
        pace.plan_after(cycle, outcome)
        if cycle == cycles or not pace.goes_on or run.should_stop():
            break
        require_room(run, step_bytes(CYCLE_BYTES, *shape))


class _CycleOutcome(NamedTuple):
    """What the next cycle is planned by."""

    gained: bool
    annealing_seconds: float
    finishing_seconds: float  # of recombination and the pieces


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


class _CyclePace:
    """The plan for the next cycle: whether there is one, and its effort.

    A cycle is *due* if a run without a time limit would take it, which is decided by counts alone. Under a limit,
    the search is *prolonged* past those for as long as it gains.
    """

    def __init__(self, first_tree: SteinerTree, spared: float, run: Run) -> None:
        self._run = run
        self._spared = spared
        self._n = first_tree.n_terminals
        self._dimension = first_tree.points.shape[1]
        self._due = True
        self.goes_on = True
        self.effort = _FIRST_EFFORT * _extra_effort(self._n)

    def plan_after(self, cycle: int, last: _CycleOutcome) -> None:
        run = self._run
        is_cheap = _GROWTH * self.effort * self._n * self._dimension / 3 <= _CHEAP
        self._due = cycle < _CYCLES or (self._due and last.gained and is_cheap)
        prolonged = last.gained and run.seconds_left < math.inf
        forecast = _GROWTH * last.annealing_seconds + last.finishing_seconds
        if self._due and run.seconds_left > _LEAST_SHARE * forecast:
            self.effort *= _GROWTH
        elif self._due:
            self.effort *= _growth_within(run.seconds_left, last)
        elif prolonged:
            self.effort *= _growth_within(run.seconds_left - self._spared * run.options.time_limit, last)
        self.goes_on = (self._due or prolonged) and self.effort >= _FIRST_EFFORT


def _growth_within(seconds: float, last: _CycleOutcome) -> float:
    """The factor on the effort with which the next cycle ends in time. One that is cut off is mostly lost."""
    for_annealing = _USABLE_SHARE * seconds - _FINISHING_GROWTH * last.finishing_seconds
    return min(_GROWTH, for_annealing / last.annealing_seconds)
