"""Solves whole instances on a cluster, one to a worker's thread, and delivers the results in order."""

import contextlib
import dataclasses
import functools
import heapq
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bnb.api.plan import Plan
from bnb.api.result import Result
from bnb.api.steps import solve_instance
from bnb.base.options import Options
from bnb.base.status import Status
from bnb.cluster.connection import Cluster
from bnb.cluster.dispatcher import Dispatcher
from bnb.engine.progress import Reporter
from bnb.engine.run import Run
from bnb.engine.worker_pool import Granularity, SharedData, Task
from bnb.problems.protocols import Instance
from bnb.problems.start import Start

_MOST_LOSSES = 3  # of one instance, which may be what kills the workers
_GRACE = 1.0  # seconds that stopped workers have to send their best trees


class _Solved(NamedTuple):
    result: Result
    notices: list[str]


def solve_on_workers(plans: Sequence[Plan], run: Run, cluster: Cluster, deliver: Callable[[Result], None]) -> None:
    """After a stop, each instance up to the last that was begun gets a result."""
    batch = _Batch(plans, run, deliver)
    with contextlib.closing(Dispatcher(cluster, run, _Solving(), threading.Condition())) as dispatcher:
        try:
            dispatcher.work(batch, depth=1)
        except MemoryError:
            run.stop(Status.MEMORY_LIMIT)
        dispatcher.wind_down(batch, _GRACE)
    batch.deliver_the_rest()


class _Solving(SharedData):
    def __init__(self, _: Run | None = None) -> None:
        pass

    def new_worker(self, run: Run) -> Run:
        return run

    def copier(self) -> Callable[[Run], SharedData]:
        return _Solving


class _Batch:
    """The instances as open work. A key is a place in the batch."""

    def __init__(self, plans: Sequence[Plan], run: Run, deliver: Callable[[Result], None]) -> None:
        self._plans, self._run, self._deliver = plans, run, deliver
        self._waiting = list(range(len(plans)))  # a heap
        self._solved: dict[int, _Solved] = {}
        self._losses = Counter[int]()
        self._begun = self._delivered = 0
        self._last_status: Status | None = None

    @property
    def finished(self) -> bool:
        return self._delivered == len(self._plans)

    def take(self, granularity: Granularity) -> Task | None:
        if not self._waiting:
            return None
        place = heapq.heappop(self._waiting)
        self._begun = max(self._begun, place + 1)
        plan = self._plans[place]
        return Task(place, functools.partial(_solve, plan.instance, plan.options, plan.start))

    def complete(self, key: int, answer: _Solved, seconds: float) -> None:
        if answer.result.status == Status.INTERRUPTED and not self._run.stop_reason:  # its worker is shutting down
            return self.requeue(key)
        self._solved[key] = answer
        while self._delivered in self._solved:
            result, notices = self._solved.pop(self._delivered)
            self._delivered, self._last_status = self._delivered + 1, result.status
            for notice in notices:
                self._run.reporter.notice(notice)
            self._deliver(result)

    def requeue(self, key: int) -> None:
        self._losses[key] += 1
        if self._losses[key] < _MOST_LOSSES or self._run.stop_reason:
            return heapq.heappush(self._waiting, key)
        name = self._plans[key].instance.name
        self._run.reporter.warn(f"{name}: {_MOST_LOSSES} workers were lost on it, so it gets only a first tree.")
        self._complete_unsolved(key, Status.HEURISTIC)

    def deliver_the_rest(self) -> None:
        """After Ctrl-C, the last result has that status, so that the caller can tell."""
        reason = self._run.stop_reason or Status.INTERRUPTED
        while not self.finished:
            if self._delivered >= self._begun and self._last_status == reason == Status.INTERRUPTED:
                return
            self._complete_unsolved(self._delivered, reason)

    def _complete_unsolved(self, key: int, reason: Status) -> None:
        plan = self._plans[key]
        run = Run(plan.options)
        run.stop(reason)
        self.complete(key, _Solved(solve_instance(plan.instance, run, plan.start), []), 0.0)


class _Recorder(Reporter):
    def __init__(self) -> None:
        self.notices: list[str] = []

    def notice(self, text: str) -> None:
        self.notices.append(text)


class _InstanceRun(Run):
    """Has its own limits, and also stops when the batch does."""

    def __init__(self, options: Options, reporter: Reporter, batch: Run) -> None:
        memory_limit, threads = batch.options.memory_limit, options.threads or 1
        super().__init__(dataclasses.replace(options, threads=threads, memory_limit=memory_limit), reporter)
        self._batch = batch

    def should_stop(self) -> bool:
        if self._batch.stop_reason:
            self.stop(Status.INTERRUPTED)
        return super().should_stop()


def _solve(instance: Instance, options: Options, start: Start | None, batch: Run) -> _Solved:
    recorder = _Recorder()
    run = _InstanceRun(dataclasses.replace(options, checkpoint=None), recorder, batch)
    result = solve_instance(instance, run, start)
    return _Solved(result, list(recorder.notices))
