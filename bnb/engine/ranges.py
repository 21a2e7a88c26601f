"""Parallel work on a range of like items, in tasks that take about equally long."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from bnb.engine.run import Run
from bnb.engine.worker_pool import Granularity, SharedData, Task, WorkerPool

# Tuning: chosen, not measured.
_FIRST_TASK = 4  # items
_MOST_GROWTH = 8  # from one task to the next

Span = tuple[int, int]  # first and end


class OpenRanges:
    """Spans of items as open work. `work_on(first, end)` makes a task, and `keep(first, end, answer)` ends it.

    Once `gives_up` is true after a task, no further ones are made.
    """

    def __init__(
        self,
        spans: Iterable[Span],
        work_on: Callable[[int, int], Callable[[Any], Any]],
        keep: Callable[[int, int, Any], None],
        gives_up: Callable[[], bool] = lambda: False,
    ) -> None:
        self._waiting = deque((first, end) for first, end in spans if first < end)
        self._work_on = work_on
        self._keep = keep
        self._gives_up = gives_up
        self._running: set[Span] = set()
        self._items_waiting = sum(end - first for first, end in self._waiting)
        self._most = _FIRST_TASK  # items, in the next task
        self._speed = 0.0  # items a second

    @property
    def finished(self) -> bool:
        return not (self._waiting or self._running)

    def unfinished(self) -> list[Span]:
        return sorted([*self._waiting, *self._running])

    def take(self, granularity: Granularity) -> Task | None:
        if not self._waiting:
            return None
        first, last = self._waiting[0]
        end = min(first + self._task_size(granularity), last)
        task = Task((first, end), self._work_on(first, end))
        self._waiting.popleft()
        if end < last:
            self._waiting.appendleft((end, last))
        self._items_waiting -= end - first
        self._running.add((first, end))
        return task

    def complete(self, key: Span, answer: Any, seconds: float) -> None:
        first, end = key
        self._keep(first, end, answer)
        self._running.remove(key)
        if self._gives_up():
            self._waiting.clear()
            self._items_waiting = 0
        self._most = _MOST_GROWTH * (end - first)
        self._speed = (end - first) / max(seconds, 1e-6)

    def requeue(self, key: Span) -> None:
        self._running.remove(key)
        self._waiting.appendleft(key)
        self._items_waiting += key[1] - key[0]

    def _task_size(self, granularity: Granularity) -> int:
        """Toward the end tasks shrink, so that all finish together, but not below what is worth sending."""
        timely = int(self._speed * granularity.seconds) if self._speed else self._most
        fair = self._items_waiting // (2 * granularity.at_once - 1) + 1
        worth_sending = int(self._speed * granularity.least_seconds)
        return max(min(timely, max(fair, worth_sending), self._most), 1)


class _Numbered(SharedData):
    """Shared data whose workers are just the threads' numbers."""

    def __init__(self) -> None:
        self._numbers = itertools.count()

    def new_worker(self, run: Run) -> int:
        return next(self._numbers)


def parallel_for(run: Run, count: int, work: Callable[[int, int, int], None]) -> None:
    """Cover range(count) with calls `work(worker, first, end)` of some 20 ms each, on threads, until the run stops.

    A MemoryError is raised without stopping the run, so that the caller can go on in another way.
    """

    def do(first: int, end: int, worker: int) -> bool:
        work(worker, first, end)
        return True

    ranges = OpenRanges([(0, count)], lambda first, end: functools.partial(do, first, end), lambda *_: None)
    threads = max(min(run.threads, count), 1)
    WorkerPool(run, _Numbered(), threads).work(ranges)
