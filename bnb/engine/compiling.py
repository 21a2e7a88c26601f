"""Stops a run's clock while one of its threads compiles or loads a kernel, and says why the wait."""

import functools
import threading
from typing import Any

from bnb.engine.run import Run

_this_thread = threading.local()
_first_call = threading.Lock()
# Each is taken with its one warning in this process, and never given back.
_warned = threading.Lock()
_warned_of_numba = threading.Lock()


def work_for(run: Run) -> None:
    """Charge the calling thread's compiling to `run`."""
    with run.clock.paused(), _first_call:
        _listen()
    _this_thread.run = run


def warn_if_uncached(run: Run) -> None:
    """Say once that kernels cannot be saved, and once that numba's internals are not as expected."""
    if not _listen.cache_info().currsize:  # numba is not loaded yet
        return
    from geometry.jit import cache, internals

    if internals.complaint() and _warned_of_numba.acquire(blocking=False):
        run.reporter.warn(internals.complaint())
    if cache.save_failed.is_set() and _warned.acquire(blocking=False):
        run.reporter.warn(
            f"Compiled code cannot be saved in {' or '.join(map(str, cache.folders()))}, so every run compiles it "
            "again. Set NUMBA_CACHE_DIR to a folder that can be written, or run `bnb compile` as you install."
        )


@functools.cache
def _listen() -> None:
    import numba  # noqa: F401 (a thread that starts with a part of it can meet another's half-done import)
    import numpy.ma  # noqa: F401 (numba would import it at the first call, on the clock)

    from geometry.jit import cache, internals  # noqa: F401 (so that `warn_if_uncached` never waits for an import)

    if not internals.can_use(internals.EVENTS):
        return
    from numba.core import event

    class ClockStopper(event.Listener):
        def on_start(self, _: Any) -> None:
            if run := getattr(_this_thread, "run", None):
                run.clock.pause()

        def on_end(self, _: Any) -> None:
            if run := getattr(_this_thread, "run", None):
                run.clock.resume()

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            run = getattr(_this_thread, "run", None)
            # numba compiles small helpers of its own even when our kernels come from the cache.
            if run and not started.data["dispatcher"].py_func.__module__.startswith("numba"):
                run.reporter.announce("Compiling for this kind of input. It takes a little while, and is done once.")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compiler_lock", ClockStopper())
    event.register("numba:compile", Announcer())
