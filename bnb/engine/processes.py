"""Worker processes for jobs that threads cannot share, such as compiling. None of them outlives its parent."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import wait
from typing import Any

from bnb.base.errors import InputError

_ONE_JOB = """
import pickle, sys
sys.path[:], job = pickle.load(sys.stdin.buffer)
from bnb.engine.processes import do_one_job
do_one_job(job)
"""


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


class JobProcess:
    """A process that does one job in silence, and gives nothing back.

    Unlike a `WorkerProcess` it does not import the caller's main module, so it suits a script that has no guard there.
    """

    def __init__(self, job: Callable[[], None]) -> None:
        """Raises OSError if it cannot start."""
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-c", _ONE_JOB],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        assert self._process.stdin
        self._pipe = self._process.stdin  # it stays open, since its closing tells of this process's end
        with contextlib.suppress(OSError):  # it has ended already
            self._pipe.write(pickle.dumps((sys.path, pickle.dumps(job))))
            self._pipe.flush()

    def wait(self) -> None:
        self._process.wait()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._pipe.close()


def do_one_job(pickled_job: bytes) -> None:
    """The program of a `JobProcess`."""
    _exit_with_parent(lambda: os.read(sys.stdin.fileno(), 1))
    pickle.loads(pickled_job)()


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
    if parent := multiprocessing.parent_process():
        _exit_with_parent(parent.join)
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


def _exit_with_parent(wait_for_parent: Callable[[], object]) -> None:
    """A parent that is killed cannot end its children, so each watches for that in a thread."""

    def watch() -> None:
        wait_for_parent()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
