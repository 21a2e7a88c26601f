"""Keeps a cluster's workers supplied with tasks, and takes back those of workers that vanish."""

import concurrent.futures
import contextlib
import functools
import pickle
import queue
import threading
import time
import uuid
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnb.base.status import Status
from bnb.cluster import replica
from bnb.cluster.connection import Cluster, Sent
from bnb.engine.run import Run
from bnb.engine.worker_pool import Granularity, OpenWork, SharedData, Task, report_answer

# Times are in seconds.
_TASK_SECONDS = 0.3  # a task costs Dask some milliseconds
_TASK_SPACING = 0.005  # on a large cluster tasks are longer, so that they reach the coordinator no more often
_SHORTEST_TASK = 0.06
_TICK = 0.05
_SURVEY_EVERY = 0.5
_WORTH_A_NOTICE = 2.0  # of waiting for workers
_PATIENCE = 60.0  # with no workers, or with a silent scheduler
_PAUSE_PATIENCE = 10.0  # with only paused workers, which have had their memory back from us
_LONGEST_COMPILING = 180.0  # workers that take longer are busy with something else, and the clock runs again
_UPDATES_AT_ONCE = 8
_MOST_FAILURES = 3  # in a row, of one worker


class _Submitted(NamedTuple):
    sent: Sent
    then: Callable[[Any], None]  # takes its result
    task: Task | None = None


@dataclass(eq=False)
class _Worker:
    address: str
    threads: int
    failures: int = 0
    name: str = field(default_factory=lambda: uuid.uuid4().hex)  # of its replica
    lease: Sent | None = None
    updates: int | None = None  # that its copy has; None until it has one
    submitted: dict[concurrent.futures.Future, _Submitted] = field(default_factory=dict)


class Dispatcher:
    """Serves one search, from one thread. Each task is bound to a worker: Dask never moves or repeats one."""

    def __init__(self, cluster: Cluster, run: Run, shared: SharedData, lock: threading.Condition) -> None:
        self._cluster, self._run, self._shared, self._lock = cluster, run, shared, lock
        self._workers: dict[str, _Worker] = {}
        self._left_out: dict[str, BaseException] = {}
        self._pauses: dict[str, int] = {}  # they count among the failures of a worker that comes back
        self._arrivals: queue.SimpleQueue[tuple[str, concurrent.futures.Future]] = queue.SimpleQueue()
        self._uploads: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()  # while tasks need them
        self._survey: concurrent.futures.Future | None = None
        self._surveyed = self._had_workers = 0.0  # when that was last so
        self._compiled_by: float | None = None

    @property
    def threads(self) -> int:
        """Of all the cluster's workers, as they were last counted."""
        return sum(self._cluster.workers.values())

    def work(self, open_work: OpenWork, depth: int = 2) -> None:
        """Each thread holds `depth` tasks, so that with more than one it never waits for the next."""
        self._had_workers = time.monotonic()
        while not open_work.finished and not self._run.should_stop():
            try:
                self._check_connection()
                self._follow_workers(open_work)
                self._supply(open_work, depth)
            except Exception as cause:
                if self._cluster.is_connected and not isinstance(cause, ConnectionError):
                    raise
                return self._give_up("the Dask scheduler is lost")
            with self._run.clock.paused() if self._all_are_compiling() else contextlib.nullcontext():
                self._receive(open_work)

    def wind_down(self, open_work: OpenWork, seconds: float) -> None:
        """Tell the workers to stop, and wait a little for what they have."""
        busy = [worker for worker in self._workers.values() if worker.lease and worker.updates is not None]
        for worker in busy:
            assert worker.lease
            worker.lease.drop()
        end = time.monotonic() + seconds
        while any(worker.submitted for worker in busy) and time.monotonic() < end and self._cluster.is_connected:
            self._receive(open_work)

    def close(self) -> None:
        for worker in self._workers.values():
            _release(worker)
        self._workers.clear()

    def _give_up(self, cause: str, status: Status = Status.INTERRUPTED) -> None:
        self._run.reporter.warn(f"{cause}, so the search ends with the best tree so far.")
        self._run.stop(status)

    def _check_connection(self) -> None:
        if not self._cluster.is_connected:
            raise ConnectionError
        now = time.monotonic()
        if self._survey is None:
            if now > self._surveyed + _SURVEY_EVERY:
                self._survey, self._surveyed = self._cluster.ask_for_workers(), now
        elif self._survey.done():
            if self._survey.cancelled() or self._survey.exception():
                raise ConnectionError
            (self._cluster.workers, self._cluster.paused), self._survey = self._survey.result(), None
        elif now > self._surveyed + _PATIENCE:
            raise ConnectionError

    def _follow_workers(self, open_work: OpenWork) -> None:
        present, paused = self._cluster.workers, self._cluster.paused
        while addresses := self._workers.keys() & paused:
            self._handle_pause(addresses.pop(), open_work)
        for address in self._workers.keys() - present.keys():
            self._dismiss(self._workers[address], open_work)
            self._run.count(workers_lost=1)
        for address in present.keys() - self._workers.keys() - self._left_out.keys():
            self._workers[address] = _Worker(address, present[address], self._pauses.pop(address, 0))
        if self._workers:
            self._had_workers = time.monotonic()
        elif paused:
            self._wait_for_the_paused()
        elif present and any(isinstance(self._left_out[address], MemoryError) for address in present):
            raise MemoryError
        elif present or time.monotonic() > self._had_workers + _PATIENCE:
            self._give_up("the cluster has no worker that can be used")
        elif time.monotonic() > self._had_workers + _WORTH_A_NOTICE:
            self._run.reporter.announce(f"The cluster has no workers. Waiting up to {_PATIENCE:.0f} s for one.")

    def _handle_pause(self, address: str, open_work: OpenWork) -> None:
        """Its tasks go to others and its replica is freed. It joins anew when Dask lets it run again."""
        self._run.count(workers_paused=1)
        worker = self._workers[address]
        self._dismiss(worker, open_work)
        self._pauses[address] = worker.failures + 1
        if self._pauses[address] >= _MOST_FAILURES:
            self._leave_out(address, MemoryError(), f"Dask keeps pausing the worker {address} for lack of memory")
        if len(self._uploads):  # one may be waiting on the paused worker, and others for it
            self._uploads.clear()
            for other in list(self._workers.values()):
                if other.updates not in (None, self._shared.updates):
                    self._dismiss(other, open_work)

    def _wait_for_the_paused(self) -> None:
        cause = "Dask has paused every usable worker for lack of memory"
        if time.monotonic() > self._had_workers + _PAUSE_PATIENCE:
            self._give_up(cause, Status.MEMORY_LIMIT)
        elif time.monotonic() > self._had_workers + _WORTH_A_NOTICE:
            self._run.reporter.announce(f"{cause}. Waiting up to {_PAUSE_PATIENCE:.0f} s for one.")

    def _all_are_compiling(self) -> bool:
        if not self._workers or any(worker.updates is not None for worker in self._workers.values()):
            return False
        self._compiled_by = self._compiled_by or time.monotonic() + _LONGEST_COMPILING
        if time.monotonic() > self._compiled_by - _LONGEST_COMPILING + 2 * _WORTH_A_NOTICE:
            self._run.reporter.announce(
                "Waiting for the workers, which compile when they first meet this kind of input."
            )
        return time.monotonic() < self._compiled_by

    def _supply(self, open_work: OpenWork, depth: int) -> None:
        workers = self._workers.values()
        for worker in workers:
            if not worker.lease:
                self._create_replica(worker)
            elif worker.updates is not None and worker.updates < self._shared.updates and not worker.submitted:
                self._catch_up(worker, worker.updates)
        threads = sum(worker.threads for worker in workers)
        granularity = Granularity(depth * threads, max(_TASK_SECONDS, threads * _TASK_SPACING), _SHORTEST_TASK)
        for level in range(1, depth + 1):
            for worker in workers:
                while worker.updates == self._shared.updates and len(worker.submitted) < level * worker.threads:
                    with self._lock:
                        task = open_work.take(granularity)
                    if not task:
                        return
                    state = worker.name, worker.updates, self._run.incumbent.length
                    sent = self._cluster.send(worker.address, replica.run_task, *state, task.work)
                    self._await(
                        worker, _Submitted(sent, functools.partial(self._complete, worker, open_work, task), task)
                    )

    def _create_replica(self, worker: _Worker) -> None:
        def created(_: replica.Lease) -> None:
            worker.updates, self._compiled_by = 0, None

        # The data stay pickled until the worker has checked its version.
        source = replica.version(), pickle.dumps(self._shared.copier()), self._run.options
        worker.lease = self._cluster.send(worker.address, replica.create_replica, worker.name, *source)
        self._await(worker, _Submitted(worker.lease, created))

    def _catch_up(self, worker: _Worker, first: int) -> None:
        def caught_up(updates: int) -> None:
            worker.updates = updates
            uploads.clear()

        uploads = []
        for number in range(first, min(first + _UPDATES_AT_ONCE, self._shared.updates)):
            if (upload := self._uploads.get(number)) is None:
                content = pickle.dumps(self._shared.update(number), protocol=5)
                upload = self._uploads[number] = self._cluster.upload(content, worker.address)
                self._run.count(cluster_bytes_shared=len(content))
            uploads.append(upload)
        sent = self._cluster.send(worker.address, replica.catch_up, worker.name, first, uploads=uploads)
        self._await(worker, _Submitted(sent, caught_up))

    def _await(self, worker: _Worker, submitted: _Submitted) -> None:
        arrivals, address = self._arrivals, worker.address
        worker.submitted[submitted.sent.outcome] = submitted
        submitted.sent.outcome.add_done_callback(lambda outcome: arrivals.put((address, outcome)))
        self._run.count(cluster_bytes_sent=submitted.sent.size)

    def _receive(self, open_work: OpenWork) -> None:
        with contextlib.suppress(queue.Empty):
            wait = _TICK
            while True:
                address, outcome = self._arrivals.get(timeout=wait)
                wait, worker = 0, self._workers.get(address)
                if worker and outcome in worker.submitted:  # else its task has been requeued
                    self._conclude(worker, outcome, open_work)

    def _conclude(self, worker: _Worker, outcome: concurrent.futures.Future, open_work: OpenWork) -> None:
        failure = ConnectionError("its task was cancelled") if outcome.cancelled() else outcome.exception()
        if failure or outcome.result() is None:
            return self._handle_failure(worker, failure or LookupError("it has lost its replica"), open_work)
        submitted = worker.submitted.pop(outcome)
        if submitted.sent is not worker.lease:
            submitted.sent.drop()
        submitted.then(outcome.result())

    def _complete(self, worker: _Worker, open_work: OpenWork, task: Task, pickled: bytes) -> None:
        reply: replica.Reply = pickle.loads(pickled)
        run, worker.failures = self._run, 0
        if reply.better:
            run.incumbent.offer(*reply.better)
        with self._lock:
            report_answer(open_work, task.key, reply.answer, reply.seconds)
        if reply.answer is not None:
            run.count(reply.nodes, **reply.statistics)
            run.count(cluster_tasks=1, cluster_task_seconds=reply.seconds, cluster_bytes_received=len(pickled))

    def _handle_failure(self, worker: _Worker, failure: BaseException, open_work: OpenWork) -> None:
        """The worker starts again from nothing, unless it cannot take part."""
        self._dismiss(worker, open_work)
        if not self._cluster.is_connected or self._run.should_stop():
            return
        if isinstance(failure, MemoryError):
            cause = f"the worker {worker.address} is near its memory limit"
        elif worker.updates is None and isinstance(failure, ImportError | AttributeError):
            cause = replica.unfit(worker.address, failure)
        elif worker.failures + 1 >= _MOST_FAILURES:
            cause = f"the worker {worker.address} keeps failing ({type(failure).__name__}: {failure})"
        else:
            self._workers[worker.address] = _Worker(worker.address, worker.threads, worker.failures + 1)
            return
        self._leave_out(worker.address, failure, cause)

    def _leave_out(self, address: str, failure: BaseException, cause: str) -> None:
        self._left_out[address] = failure
        self._run.reporter.warn(f"{cause}, so it is left out.")

    def _dismiss(self, worker: _Worker, open_work: OpenWork) -> None:
        del self._workers[worker.address]
        with self._lock:
            for submitted in worker.submitted.values():
                if submitted.task:
                    open_work.requeue(submitted.task.key)
        _release(worker)


def _release(worker: _Worker) -> None:
    for submitted in worker.submitted.values():
        submitted.sent.drop()
    worker.submitted.clear()
    if worker.lease:
        worker.lease.drop()
