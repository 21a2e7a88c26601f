"""Worker processes for jobs that threads cannot share, such as compiling. None of them outlives its parent."""

import contextlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import wait
from typing import Any

from bnb.base.errors import InputError


class WorkerProcess:
    """A process that applies one function to each job that it is given."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = multiprocessing.get_context("spawn")  # every system has it, and it is safe beside threads
        self.connection, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(function, far_end))
        with _ignoring_ctrl_c():
            self._process.start()
        far_end.close()

    def give(self, job: object) -> None:
        with contextlib.suppress(OSError):  # it has ended, which `result` reports
            self.connection.send(job)

    def result(self) -> Any:
        """What the function returned. What it raised is raised here."""
        try:
            outcome = self.connection.recv()
        except (EOFError, OSError):
            self._process.join()
            status = self._process.exitcode
            raise InputError(
                f"a worker process ended with status {status}; if memory ran out, lower --threads"
            ) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


@contextlib.contextmanager
def worker_processes(function: Callable[[Any], Any], count: int) -> Iterator[list[WorkerProcess]]:
    """They are ended with the block, whatever they are doing."""
    with contextlib.ExitStack() as ending:
        workers = []
        for _ in range(count):
            workers.append(WorkerProcess(function))
            ending.callback(workers[-1].end)
        yield workers


def first_done(busy: list[WorkerProcess]) -> WorkerProcess:
    """Wait until one has a result or has ended."""
    while not (ready := wait([worker.connection for worker in busy], timeout=0.2)):
        pass  # on Windows, Ctrl-C does not end a wait
    return next(worker for worker in busy if worker.connection in ready)


@contextlib.contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process that starts within the block ignores it from its first moment, and leaves it to its parent."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(function: Callable[[Any], Any], connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows does not hand that down
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):  # the parent is gone
        while True:
            connection.send(_outcome(function, connection.recv()))


def _outcome(function: Callable[[Any], Any], job: object) -> object:
    try:
        return function(job)
    except InputError as error:
        return error
    except Exception:  # as text, because not every exception can be pickled
        return RuntimeError(f"a worker process failed:\n{traceback.format_exc()}")


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
