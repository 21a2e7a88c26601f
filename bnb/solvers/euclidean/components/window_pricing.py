"""Prices one window, on this machine or on a cluster's worker. A task holds all that it needs."""

import functools
from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped, heed_stop
from bnb.solvers.euclidean.components.aims import most_blocks
from bnb.solvers.euclidean.components.balls import Balls, Scale
from bnb.solvers.euclidean.components.cells import CellPlan, Cells, lay_cells_in
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.escapes import STAYS, Borders, find_leads
from bnb.solvers.euclidean.components.falling import nearer_to_hub
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.windows import Windows, WindowSpace
from bounds.levels import Levels

# Tuning: chosen, not measured. Any lower levels are valid, and cost the bound what they lose.
_LEAST_FALL = 0.003  # as a share of the levels that fall
_MOST_FALL = 0.5
_HASTENING = 1.5  # of the falls, for each further round after the last size
_MOST_ROUNDS = 30


class WindowTask(NamedTuple):
    """One window, with its terminals numbered anew. The levels have one more terminal: the hub of the whole input."""

    points: np.ndarray
    levels: Levels
    space: WindowSpace
    windows: Windows  # this one and its neighbours
    cell_plan: CellPlan
    plan: PassPlan
    most_effort: float


class WindowResult(NamedTuple):
    """What is kept of a window."""

    complete: bool
    levels: Levels  # as they have fallen
    found: FoundTrees
    spots: int
    effort: float
    is_over_effort: bool


def price_window(task: WindowTask, run: Run) -> WindowResult | None:
    """None if the run stopped first. Raises MemoryError, also where the window proves too small for its branches."""
    scale = Scale(Balls.of_points(task.points))
    poll = functools.partial(heed_stop, run)
    try:
        cells = lay_cells_in(task.space, scale, task.cell_plan, most_blocks(len(task.points), run), poll)
    except RunStopped:
        return None
    pricing = _WindowPricing(cells, task, run)
    with pricing:
        complete = pricing.grow_until_extinct()
        if complete:
            pricing.end_escapes()
    if run.should_stop():
        return None
    return WindowResult(complete, pricing.levels, pricing.found, pricing.spots, pricing.effort, pricing.is_over_effort)


class _WindowPricing(Pricing):
    """A pass in which the levels also fall wherever a branch escapes, until its rivals beat it there."""

    def __init__(self, cells: Cells, task: WindowTask, run: Run) -> None:
        super().__init__(cells, task.plan, task.levels, run)
        self.most_effort = task.most_effort
        self._borders = Borders.of(task.windows)
        self._worker = self.data.new_worker(run)
        self._escaping = np.empty(0, np.int64)

    def end_escapes(self) -> None:
        """After the last size. Raises MemoryError if some branch escapes however far the levels fall."""
        for round_number in range(_MOST_ROUNDS):
            self._lower_against_escapes(_HASTENING**round_number)
            if not len(self._escaping):
                return
        raise MemoryError

    def _lower_levels(self, found: FoundTrees, first_new: int) -> None:
        """Every new branch is taken to escape, until it is shown to stay. A quick pass may miss what it likes."""
        super()._lower_levels(found, first_new)
        if self.data.cells.are_whole:
            self._escaping = np.concatenate([self._escaping, np.arange(first_new, len(self.store.rows.branches))])
            self._lower_against_escapes(1.0)

    def _lower_against_escapes(self, haste: float) -> None:
        """Lower the levels by about the lead of each branch that still escapes."""
        leads = self._strike_those_that_stay()
        if not len(leads):
            return
        self.run.count(escapes=len(leads))
        sets = self.store.sets_of(self._escaping)
        worths = self.store.living.worths[self._escaping]
        lowered = self.levels.lowered(sets, 1 - _falls(leads, worths, haste))
        worthless = np.flatnonzero(leads >= worths)
        hub = self.plan.rules.hub
        hub_levels = lowered.bottlenecks(sets.members[sets.starts[worthless]], np.array(hub))
        falls = _falls(leads[worthless], hub_levels, haste)
        self.data.lower_to(nearer_to_hub(lowered, sets.only(worthless), hub, falls))

    def _strike_those_that_stay(self) -> np.ndarray:
        """Returns the leads of the others."""
        leads = np.empty(len(self._escaping))
        if len(leads):
            lacking = np.empty(len(self._borders.cores), np.int64)
            work = self._worker.fitted_workspace()
            find_leads(work, self.store.living, self._borders, self._escaping, lacking, leads)
        self._escaping = self._escaping[leads != STAYS]
        return leads[leads != STAYS]


def _falls(leads: np.ndarray, amounts: np.ndarray, haste: float) -> np.ndarray:
    """The share of each amount that would make up for its lead."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(haste * np.fmax(leads / amounts, _LEAST_FALL), _MOST_FALL)
