"""The parallel branch-and-bound loop, for any kind of subproblem."""

import functools
import itertools
import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple

from bnb.base.status import Status
from bnb.engine.frontier import Frontier, Subproblem
from bnb.engine.run import Run
from bnb.engine.worker_pool import TASK_SECONDS, Granularity, SharedData, Task, WorkerPool

# Tuning: chosen, not measured. A full frontier only turns the search depth-first.
_FRONTIER_BYTES = 64 * 2**20
_ENTRY_OVERHEAD = 200  # bytes of Python objects around one subproblem
_LEAST_CAPACITY = 100
_TASKS_PER_WORKER = 4  # that are left in the frontier, where it has so many


class Outcome(NamedTuple):
    """What is left of some subproblems after a short stretch of work."""

    open: Sequence[tuple[float, Any]]  # (bound, subproblem)
    closed_bound: float  # holds for every solution in the part that is finished


Explorer = Callable[[list], Outcome]


class ExploringWorker(NamedTuple):
    """What each thread of a branch and bound has."""

    explore: Explorer
    run: Run


def branch_and_bound(
    run: Run,
    roots: Sequence[tuple[float, Subproblem]],
    new_explorer: Callable[[], Explorer],
    *,
    subproblem_bytes: int,
    batch: int = 1,
    threads: int | None = None,
) -> None:
    """Search on threads until the roots are exhausted or the run stops, keeping `run.incumbent`'s bound valid.

    Each thread makes one explorer. It gets up to `batch` pairs (bound, subproblem), offers the solutions that
    it finds to the incumbent, and returns within a fraction of a second.
    """
    subproblems: Subproblems[Subproblem] = Subproblems(run, Outcome(roots, math.inf), subproblem_bytes, batch)
    try:
        WorkerPool(run, _Exploring(new_explorer), threads).work(subproblems)
    except MemoryError:
        run.stop(Status.MEMORY_LIMIT)
        raise


class _Exploring(SharedData):
    """Shared data that are no more than a way to make explorers."""

    def __init__(self, new_explorer: Callable[[], Explorer]) -> None:
        self._new_explorer = new_explorer

    def new_worker(self, run: Run) -> ExploringWorker:
        return ExploringWorker(self._new_explorer(), run)


class Subproblems(Generic[Subproblem]):
    """The open work of a search: each open subproblem is in the frontier or in a running task.

    So the least of their bounds, and of the bounds of all that was closed, holds for the whole problem.
    """

    def __init__(self, run: Run, start: Outcome, subproblem_bytes: int, batch: int) -> None:
        budget = min(_FRONTIER_BYTES, run.memory_left() // 2)
        capacity = max(budget // (subproblem_bytes + _ENTRY_OVERHEAD), _LEAST_CAPACITY)
        self._frontier: Frontier[Subproblem] = Frontier(capacity)
        self._frontier.add(start.open)
        self._run = run
        self._batch = batch
        self._closed_bound = start.closed_bound
        self._running: dict[int, list[tuple[float, Subproblem]]] = {}
        self._least_running: dict[int, float] = {}
        self._keys = itertools.count()

    @property
    def finished(self) -> bool:
        return self._run.proved or not (self._frontier or self._running)

    def unfinished(self) -> Outcome:
        return Outcome([*self._frontier, *itertools.chain(*self._running.values())], self._closed_bound)

    def take(self, granularity: Granularity) -> Task | None:
        # While subproblems are scarce, tasks are short, so that idle workers soon have work.
        share = len(self._frontier) // (_TASKS_PER_WORKER * granularity.at_once)
        seconds = granularity.seconds if share else max(granularity.least_seconds, TASK_SECONDS)
        timely = self._batch * round(seconds / TASK_SECONDS)
        taken = self._frontier.take(max(min(share, timely), 1))
        if not taken:
            return None
        key = next(self._keys)
        self._running[key] = taken
        self._least_running[key] = min(bound for bound, _ in taken)
        return Task(key, functools.partial(_explore, taken, self._batch, seconds - TASK_SECONDS))

    def complete(self, key: int, answer: Outcome, seconds: float) -> None:
        self._frontier.add(answer.open)
        del self._running[key]
        del self._least_running[key]
        dropped = self._frontier.drop_from(self._run.cutoff)
        self._closed_bound = min(self._closed_bound, answer.closed_bound, dropped)
        bounds = (self._closed_bound, self._frontier.least_bound, *self._least_running.values())
        self._run.incumbent.raise_bound(min(bounds))

    def requeue(self, key: int) -> None:
        self.complete(key, Outcome(self._running[key], math.inf), 0.0)


def _explore(taken: list[tuple[float, Any]], batch: int, more_seconds: float, worker: ExploringWorker) -> Outcome:
    """One call of the explorer, and more on what that leaves for as long as `more_seconds` last."""
    worker.run.turns.give()
    if not more_seconds:
        return worker.explore(taken)
    left: Frontier[Any] = Frontier(sys.maxsize)
    left.add(taken)
    closed_bound = math.inf
    end = time.perf_counter() + more_seconds
    while left and time.perf_counter() < end and not worker.run.should_stop():
        outcome = worker.explore(left.take(batch))
        left.add(outcome.open)
        dropped = left.drop_from(worker.run.cutoff)
        closed_bound = min(closed_bound, outcome.closed_bound, dropped)
    return Outcome(list(left), closed_bound)
