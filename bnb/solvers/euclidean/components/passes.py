"""Starts each pass: over all terminals at once, or in windows where memory or a cluster calls for them."""

import contextlib
import functools
import math
import threading

import numpy as np

from bnb.engine.machine import release_freed_memory
from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.engine.worker_pool import SharedData
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.aims import Demand
from bnb.solvers.euclidean.components.cells import CellPlan, Cells, lay_cells
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.windows import Windows, split_into_windows
from bounds.levels import Levels

# Tuning: chosen, not measured.
_HALO_PER_TOP = 1.2  # an edge may live up to the top level from its terminal
_LOST_AT_TOP = 0.001  # the share of the levels' total that may go, so that a few long edges do not set the halo
_MEMORY_SHARE = 0.9  # of what is left, that a window is forecast to take
_SHRINKING = 0.6  # of the terminals of a window, after one that did not fit
_WORTH_SPLITTING = 0.8  # the most terminals in a window, over those without it
_OVERLAP_FOR_CLUSTER = 1.5  # the most terminals of all windows over the input's, unless memory calls for them

Pass = Pricing | WindowPass


class Passes:
    """Starts the passes on one input, and remembers what did not fit."""

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points = points
        self._n = len(points)
        self._run = run
        self._most_terminals = math.inf  # in a window
        self._last: tuple[int, float] | None = None  # the most terminals that the last pass had at once, and its halo
        self._centres: dict[CellPlan, Cells] = {}  # quick passes come in series

    def start(self, demand: Demand, plan: PassPlan, levels: Levels) -> Pass:
        if windows := self.windows_for(demand, levels):
            return WindowPass(self._points, windows, demand.cells, plan, levels, self._run)
        return Pricing(self._cells_for(demand.cells), plan, levels, self._run)

    def windows_for(self, demand: Demand, levels: Levels) -> Windows | None:
        """None if the pass is better done at once."""
        halo = demand.halo if demand.cells.centres_only else max(demand.halo, _HALO_PER_TOP * _affordable_top(levels))
        self._last = self._n, halo
        fitting = self._n * _MEMORY_SHARE * self.room() / max(demand.spots, 1)
        most_terminals = min(fitting, self._most_terminals)
        least_windows = self._cluster_threads() if demand.may_share else 1
        if most_terminals >= self._n and least_windows == 1:
            return None
        windows = split_into_windows(self._points, halo, most_terminals, least_windows)
        sizes = windows.sizes(self._points)
        is_wasteful = most_terminals >= self._n and sizes.sum() > _OVERLAP_FOR_CLUSTER * self._n
        if is_wasteful or sizes.max() > _WORTH_SPLITTING * self._n:
            return None
        self._last = int(sizes.max()), halo
        return windows

    def note_resumed(self, pricing: Pass, halo: float) -> None:
        """So that it too can be followed by smaller windows. A pass over all terminals would have this halo."""
        if isinstance(pricing, WindowPass):
            self._last = int(pricing.windows.sizes(self._points).max()), pricing.windows.halo
        else:
            self._last = self._n, halo

    def room(self) -> float:
        """The spots that fit in memory."""
        release_freed_memory()
        return self._run.memory_left() / aims.BYTES_PER_SPOT

    def room_in_windows(self, halo: float) -> float:
        """The most spots of a pass that fits in the smallest windows."""
        smallest = split_into_windows(self._points, halo, most_terminals=0)
        return _MEMORY_SHARE * self.room() * self._n / smallest.sizes(self._points).max()

    def cells_without_windows(self, plan: CellPlan) -> Cells:
        """For a pass that its caller starts, and for which windows are no way out."""
        self._last = None
        return self._cells_for(plan)

    def _cells_for(self, plan: CellPlan) -> Cells:
        if plan in self._centres:
            return self._centres[plan]
        run = self._run
        cells = lay_cells(self._points, plan, aims.most_blocks(self._n, run), functools.partial(heed_stop, run))
        if plan.centres_only:
            self._centres[plan] = cells
        return cells

    def shrink_windows(self) -> bool:
        """The last pass ran out of memory. Returns whether smaller windows are worth a try."""
        if self._last is None:
            return False
        terminals, halo = self._last
        self._last = None
        self._centres.clear()
        windows = split_into_windows(self._points, halo, _SHRINKING * terminals)
        if windows.sizes(self._points).max() > _WORTH_SPLITTING * terminals:
            return False
        self._most_terminals = _SHRINKING * terminals
        return True

    def _cluster_threads(self) -> int:
        run = self._run
        if not run.new_dispatcher:
            return 1
        with contextlib.closing(run.new_dispatcher(run, SharedData(), threading.Condition())) as dispatcher:
            return max(dispatcher.threads, 1)


def _affordable_top(levels: Levels) -> float:
    """The least height to which all levels could be cut down for a slight loss."""
    falling = np.sort(levels.heights)[::-1]
    lost = np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)
    return float(falling[np.searchsorted(lost, _LOST_AT_TOP * levels.total, side="right") - 1])
