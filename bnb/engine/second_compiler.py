"""Lets a second process compile the kernels that a search needs last, since numba compiles one at a time."""

import atexit
import contextlib
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from bnb.engine.processes import JobProcess
from bnb.engine.run import Run
from geometry.jit import cache

_MEMORY = 2**30  # bytes that must be to spare
_one_at_a_time = threading.Lock()


class LateKernels(NamedTuple):
    """The kernels that a search calls last, and how another process can compile them."""

    kernels: Collection[Any]
    compile: Callable[[], None]  # something to pickle that calls them with the types that the search will use


@contextlib.contextmanager
def second_compiler(late: LateKernels, run: Run) -> Iterator[None]:
    """The process starts when another kernel is missing from the cache, and hands over its own through the cache."""
    # Within a frozen or a host program, `sys.executable` would start that program again.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if run.threads == 1 or not is_python or not _one_at_a_time.acquire(blocking=False):
        yield
        return
    compiler = _SecondCompiler(late, run)
    cache.miss_handlers.append(compiler.on_miss)
    atexit.register(compiler.end)  # a stopped search may be left behind in the compiler
    try:
        yield
    finally:
        cache.miss_handlers.remove(compiler.on_miss)
        compiler.end()
        atexit.unregister(compiler.end)
        _one_at_a_time.release()


class _SecondCompiler:
    """The second process. The first miss of an early kernel starts it, and a miss of a late one waits for it."""

    def __init__(self, late: LateKernels, run: Run) -> None:
        self._late = late
        self._run = run
        self._missed = False
        self._process: JobProcess | None = None

    def on_miss(self, function: Any) -> None:
        is_late = any(kernel.py_func is function for kernel in self._late.kernels)
        if cache.save_failed.is_set():
            self.end()
        elif self._process and is_late:
            self._process.wait()
        elif not self._missed and not is_late and self._run.memory_left() > _MEMORY:
            self._start()
        self._missed = True

    def end(self) -> None:
        if self._process:
            self._process.end()

    def _start(self) -> None:
        """If it fails, at any point, the search compiles everything itself."""
        with contextlib.suppress(OSError):
            self._process = JobProcess(self._late.compile)
