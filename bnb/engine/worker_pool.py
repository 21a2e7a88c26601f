"""Who does a search's work: threads here, or a cluster's workers.

The open work is what is left of a proof, and is handed out in tasks. A task changes nothing but the incumbent, so one
that is lost or cut short can be handed out again.
"""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from bnb.base.status import Status
from bnb.engine.compiling import work_for
from bnb.engine.run import Run

# Tuning: chosen, not measured.
TASK_SECONDS = 0.02  # of a task on threads; a stop waits about that long
_BYTES_A_SECOND = 10**8  # about what Dask carries to a worker
_WAKE_UP = 0.05  # seconds after which an idle thread looks at the limits


class Granularity(NamedTuple):
    """The size of task that suits a pool."""

    at_once: int  # how many tasks it holds
    seconds: float = TASK_SECONDS
    least_seconds: float = 0.0  # a shorter task would cost more to send than to do


class Task(NamedTuple):
    """One part of the open work."""

    key: Any  # by which the open work knows it
    work: Callable[[Any], Any]  # is given a worker, and returns the answer, or None if it was cut short


class OpenWork(Protocol):
    """What is left of a proof. A pool calls these under its lock."""

    @property
    def finished(self) -> bool: ...

    def take(self, granularity: Granularity) -> Task | None: ...

    def complete(self, key: Any, answer: Any, seconds: float) -> None: ...

    def requeue(self, key: Any) -> None: ...


class SharedData:
    """What all tasks of a search read. A worker is one thread's means to do them: its workspace and its run."""

    updates = 0  # how often the data have grown

    def new_worker(self, run: Run) -> Any:
        raise NotImplementedError

    def copier(self) -> Callable[[Run], "SharedData"] | None:
        """Something to pickle that makes these data, before any update, on a cluster. None keeps the search here."""
        return None

    def compile(self, worker: Any) -> None:
        """Compile the kernels that tasks will call."""

    def update(self, number: int) -> Callable[[Any], None]:
        """Something to pickle that brings a replica one update further."""
        raise NotImplementedError


class Dispatcher(Protocol):
    """Does a pool's tasks on a cluster. `run.new_dispatcher(run, shared, lock)` makes one."""

    @property
    def threads(self) -> int: ...

    def work(self, open_work: OpenWork, depth: int = 2) -> None: ...

    def close(self) -> None: ...


class WorkerPool:
    """The threads, or the cluster, that work through the open work of one search.

    Leaving its `with` block frees a cluster's memory.
    """

    def __init__(self, run: Run, shared: SharedData, threads: int | None = None) -> None:
        self.lock = threading.Condition()
        self._run = run
        self._shared = shared
        self._threads = threads or run.threads
        self._workers: dict[int, Any] = {}
        self._dispatcher: Dispatcher | None = None
        if run.new_dispatcher and shared.copier():
            self._dispatcher = run.new_dispatcher(run, shared, self.lock)

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        if self._dispatcher:
            self._dispatcher.close()

    def work(self, open_work: OpenWork, bytes_to_spare: int = 0) -> None:
        """Until the work is finished or the run stops. A MemoryError is raised, and does not stop the run.

        `bytes_to_spare` are updates that a cluster's workers need for this work alone.
        """
        self._run.turns.give()
        if self._dispatcher:
            # Open work often takes less time than sending it would.
            self._work_here(open_work, 1, TASK_SECONDS + bytes_to_spare / _BYTES_A_SECOND)
            self._dispatcher.work(open_work)
        else:
            self._work_with_break(open_work)

    def _work_with_break(self, open_work: OpenWork) -> None:
        """A step can outlast a time limit, so all threads stop for a turn that falls due within it."""
        run = self._run
        seconds_to_turn = run.turns.due_at - run.clock.seconds
        self._work_here(open_work, self._threads, seconds_to_turn)
        if seconds_to_turn < math.inf and not open_work.finished:
            run.turns.give()
            self._work_here(open_work, self._threads, math.inf)

    def _work_here(self, open_work: OpenWork, threads: int, seconds: float) -> None:
        """On threads of this process, for at most so many seconds."""
        run = self._run
        granularity = Granularity(threads)
        failures: list[BaseException] = []
        end = run.clock.seconds + seconds

        def take() -> Task | None:
            with self.lock:
                while not (open_work.finished or failures or run.should_stop() or run.clock.seconds > end):
                    if task := open_work.take(granularity):
                        return task
                    self.lock.wait(_WAKE_UP)
                return None

        def take_tasks(thread: int) -> None:
            try:
                work_for(run)
                while task := take():
                    self._do(task, open_work, thread)
            except BaseException as failure:
                failures.append(failure)
                if not isinstance(failure, MemoryError):
                    run.stop(Status.HEURISTIC)

        others = [threading.Thread(target=take_tasks, args=(thread,)) for thread in range(1, threads)]
        for other in others:
            other.start()
        take_tasks(0)
        for other in others:
            other.join()
        _raise_worst(failures)

    def _do(self, task: Task, open_work: OpenWork, thread: int) -> None:
        if thread not in self._workers:
            self._workers[thread] = self._shared.new_worker(self._run)
        started = time.perf_counter()
        answer = task.work(self._workers[thread])
        seconds = time.perf_counter() - started
        with self.lock:
            report_answer(open_work, task.key, answer, seconds)
            self.lock.notify_all()


def _raise_worst(failures: list[BaseException]) -> None:
    """A fault, if a thread had one, and else a MemoryError if one had that."""
    faults = [failure for failure in failures if not isinstance(failure, MemoryError)]
    if faults:
        raise faults[0]
    if failures:
        failures.clear()  # their tracebacks hold the very memory that the caller needs back
        raise MemoryError


def report_answer(open_work: OpenWork, key: Any, answer: Any, seconds: float) -> None:
    if answer is None:
        open_work.requeue(key)
    else:
        open_work.complete(key, answer, seconds)
