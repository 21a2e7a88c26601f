"""Keeps the calling thread free to show progress and to answer a limit or Ctrl-C, whatever the search does."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from bnb.base.status import Status
from bnb.engine.compiling import warn_if_uncached, work_for
from bnb.engine.run import Run

_TICK = 0.1
_GRACE = 0.4  # seconds that a stopped search has to hand in its last bound


@contextlib.contextmanager
def catching_interrupts(run: Run) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop. With a checkpoint, SIGTERM is one too, and takes its course afterwards."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    with contextlib.ExitStack() as handlers:
        if in_main_thread and run.options.checkpoint and signal.getsignal(signal.SIGTERM) not in (None, signal.SIG_IGN):
            handlers.enter_context(_delaying_termination(run))
        if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            handlers.enter_context(_catching_ctrl_c(run))
        yield


@contextlib.contextmanager
def _delaying_termination(run: Run) -> Iterator[None]:
    received = False

    def terminate(*_: object) -> None:
        nonlocal received
        received = True
        run.stop(Status.INTERRUPTED)

    previous = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        if received:
            signal.raise_signal(signal.SIGTERM)


@contextlib.contextmanager
def _catching_ctrl_c(run: Run) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        # The first tree of a huge input cannot be cut short, so there a second press gives up.
        if run.stop_reason == Status.INTERRUPTED and run.incumbent.solution is None:
            raise KeyboardInterrupt
        run.stop(Status.INTERRUPTED)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def supervise(search: Callable[[], None], run: Run, each_tick: Callable[[], None] = lambda: None) -> None:
    """Run `search` in a thread until it ends. One that is slow to stop, in the compiler say, is left behind."""
    if run.proved or run.stop_reason:
        return
    failures: list[BaseException] = []

    def work() -> None:
        try:
            work_for(run)
            search()
        except MemoryError:
            run.stop(Status.MEMORY_LIMIT)
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=work, name="bnb-search")
    thread.start()
    try:
        while thread.is_alive() and not run.should_stop():
            thread.join(_TICK)
            warn_if_uncached(run)
            if thread.is_alive():
                run.reporter.show(run.progress())
                each_tick()
        thread.join(_GRACE)
        warn_if_uncached(run)
    except BaseException:
        run.stop(Status.INTERRUPTED)
        raise
    finally:
        run.reporter.clear()
    if failures:
        raise failures[0]
