"""Keeps the calling thread free to show progress and to answer a limit or Ctrl-C, whatever the search does."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from bnb.result import Status
from bnb.search.compiling import work_for
from bnb.search.run import Run

_TICK = 0.1
_GRACE = 0.4  # seconds that a stopped search has to hand in its last bound


@contextlib.contextmanager
def catching_interrupts(run: Run) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, unless the program handles the signal itself."""
    main_thread = threading.current_thread() is threading.main_thread()
    if not main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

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


def supervise(search: Callable[[], None], run: Run) -> None:
    """Run `search` in a thread until it ends. One that is slow to stop, in the compiler say, is left behind."""
    if run.proved:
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
            if thread.is_alive():
                run.reporter.show(run.progress())
        thread.join(_GRACE)
    except BaseException:
        run.stop(Status.INTERRUPTED)
        raise
    finally:
        run.reporter.clear()
    if failures:
        raise failures[0]
