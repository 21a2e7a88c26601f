"""A pass that is priced window by window. Of each window it keeps only how the levels fell, and the trees found."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from bnb.engine.run import Run
from bnb.engine.worker_pool import Granularity, SharedData, Task, report_answer
from bnb.solvers.euclidean.bottom_up.hull import facet_planes
from bnb.solvers.euclidean.components.cells import CellPlan
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.hub import hub_of
from bnb.solvers.euclidean.components.late_kernels import SAMPLE, sample_worker
from bnb.solvers.euclidean.components.pricing import PassPlan
from bnb.solvers.euclidean.components.window_pricing import WindowResult, WindowTask, price_window
from bnb.solvers.euclidean.components.windows import Windows, WindowSpace
from bnb.solvers.euclidean.components.workspace import NO_HUB
from bounds.levels import Levels


class WindowPass:
    """Call `take_step` until it is `complete`. It is also open work, whose keys are the windows' numbers.

    `on_progress` is called after each window, when the pass is in a state to be saved.
    """

    def __init__(
        self, points: np.ndarray, windows: Windows, cell_plan: CellPlan, plan: PassPlan, levels: Levels, run: Run
    ) -> None:
        hub = hub_of(levels, len(points)) if plan.rules.hub == NO_HUB else plan.rules.hub
        self.windows = windows
        self.cell_plan = cell_plan
        self.plan = plan.with_hub(hub)
        self.levels = levels
        self.found = FoundTrees.none(points.shape[1])
        self.is_done = np.zeros(len(windows.cores), np.bool_)
        self.effort = 0.0
        self.most_effort = math.inf  # at which it is given up
        self.spots = 0  # about what a pass over all terminals at once would store
        self.on_progress: Callable[[], None] = lambda: None
        self._points = points
        self._run = run
        self._sizes = windows.sizes(points)
        self._hull = facet_planes(points)
        self._corners = np.array([points.min(axis=0), points.max(axis=0)])

    def __enter__(self) -> "WindowPass":
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing outlasts a step."""

    @property
    def complete(self) -> bool:
        return bool(self.is_done.all())

    @property
    def is_over_effort(self) -> bool:
        return self.effort >= self.most_effort

    @property
    def next_step(self) -> str:
        return f"window {self.is_done.sum() + 1} of {len(self.is_done)}"

    def share_done(self, _forecast: float) -> float:
        return float(self._sizes[self.is_done].sum() / self._sizes.sum())

    def feasible_total(self) -> float:
        return self.found.feasible_total(self.levels)

    def grow_until_extinct(self) -> bool:
        while not self.complete:
            if not self.take_step():
                return False
        return True

    def take_step(self) -> bool:
        """Price the next window on all threads, or all windows on the cluster. False if the pass cannot go on."""
        run = self._run
        open_windows = _OpenWindows(np.flatnonzero(~self.is_done).tolist(), self._task_for, self._take_in)
        if run.new_dispatcher and not self.cell_plan.centres_only:
            run.turns.give()
            shared = _NoData(self._points[:SAMPLE])
            with contextlib.closing(run.new_dispatcher(run, shared, threading.Condition())) as dispatcher:
                dispatcher.work(open_windows, depth=1)
        elif task := open_windows.take(Granularity(1)):
            report_answer(open_windows, task.key, task.work(run), 0.0)
        return not (open_windows.has_failed or run.should_stop())

    def _task_for(self, number: int) -> WindowTask:
        terminals = self.windows.terminals_of(number, self._points)
        return WindowTask(
            points=self._points[terminals],
            levels=self.levels.restricted_to(np.append(terminals, self.plan.rules.hub)),
            space=WindowSpace(np.clip(self.windows.extents[number], *self._corners), self._hull),
            windows=self.windows.around(number),
            cell_plan=self.cell_plan._replace(widest=self.windows.halo),
            plan=self.plan.with_hub(len(terminals)),
            most_effort=self.most_effort - self.effort,
        )

    def _take_in(self, number: int, result: WindowResult) -> None:
        """The greatest ultrametric below all windows' levels suits them all."""
        self.effort = self.most_effort if result.is_over_effort else min(self.effort + result.effort, self.most_effort)
        if not result.complete:
            return
        terminals = self.windows.terminals_of(number, self._points)
        in_core = self.windows.is_in_core(number, self._points[terminals])
        links = np.append(terminals, self.plan.rules.hub)[result.levels.row_links]
        self.levels = self.levels.with_links(links, result.levels.heights)
        found = result.found if self.plan.lists_short_trees else _own_trees(result, in_core)
        self.found = FoundTrees.of_all([self.found, found.among(terminals, len(self._points))])
        self.spots += int(result.spots * in_core.mean())
        self.is_done = self.is_done | (np.arange(len(self.is_done)) == number)  # a checkpoint may be reading the old
        self._run.count(windows=1)
        self.on_progress()


def _own_trees(result: WindowResult, in_core: np.ndarray) -> FoundTrees:
    """Those that are no longer than their worth, and of the others, which only fill the pool, those of this core."""
    graph = result.found.trees.hypergraph(len(in_core) + 1)
    is_too_long = result.found.lower_bounds > result.levels.worths(graph)
    return result.found.only(~is_too_long | in_core[graph.members[graph.starts[:-1]]])


class _OpenWindows:
    """Windows as open work. A task is made only when it is taken, so that it has the levels as they have fallen."""

    def __init__(
        self, waiting: list[int], task_for: Callable[[int], WindowTask], keep: Callable[[int, WindowResult], None]
    ) -> None:
        self.has_failed = False
        self._waiting = waiting
        self._unfinished = len(waiting)
        self._task_for = task_for
        self._keep = keep

    @property
    def finished(self) -> bool:
        return self.has_failed or not self._unfinished

    def take(self, granularity: Granularity) -> Task | None:
        if not self._waiting:
            return None
        number = self._waiting.pop(0)
        return Task(number, functools.partial(price_window, self._task_for(number)))

    def complete(self, key: int, answer: WindowResult, seconds: float) -> None:
        self._keep(key, answer)
        self._unfinished -= 1
        self.has_failed |= not answer.complete

    def requeue(self, key: int) -> None:
        self._waiting.insert(0, key)


class _NoData(SharedData):
    """Windows share nothing but a few points to compile on. A worker is just its run."""

    def __init__(self, sample: np.ndarray, _: Run | None = None) -> None:
        self._sample = sample

    def new_worker(self, run: Run) -> Run:
        return run

    def copier(self) -> Callable[[Run], SharedData]:
        return functools.partial(_NoData, self._sample)

    def compile(self, worker: Run) -> None:
        sample_worker(self._sample).compile()
