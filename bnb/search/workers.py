"""Threads for kernels that release the GIL."""

import threading
import time
from collections.abc import Callable

from bnb.result import Status
from bnb.search.compiling import work_for
from bnb.search.run import Run

_PIECE_SECONDS = 0.02


def run_workers(run: Run, work: Callable[[int], None], count: int | None = None) -> None:
    """Call `work(0)` here and `work(1)`, ... in other threads. A failure in one stops the run and is raised."""
    failures: list[BaseException] = []

    def guarded(index: int) -> None:
        try:
            work_for(run)
            work(index)
        except BaseException as failure:
            failures.append(failure)
            run.stop(Status.MEMORY_LIMIT if isinstance(failure, MemoryError) else Status.HEURISTIC)

    others = [threading.Thread(target=guarded, args=(index,)) for index in range(1, count or run.threads)]
    for thread in others:
        thread.start()
    guarded(0)
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]


def share_out(run: Run, count: int, work: Callable[[int, int, int], None]) -> None:
    """Cover range(count) with calls `work(worker, first, end)` of some 20 ms each, until the run stops.

    A MemoryError is raised without stopping the run, so that the caller can go on in another way.
    """
    lock, taken = threading.Lock(), 0
    exhausted: list[MemoryError] = []

    def take_pieces(worker: int) -> None:
        nonlocal taken
        piece = 4
        while not exhausted and not run.should_stop():
            with lock:
                first = taken
                end = taken = min(count, first + min(piece, (count - first) // (2 * run.threads - 1) + 1))
            if first == end:
                return
            started = time.perf_counter()
            try:
                work(worker, first, end)
            except MemoryError as error:
                exhausted.append(error)
            speed = (end - first) / max(time.perf_counter() - started, 1e-6)
            piece = max(1, min(8 * piece, int(speed * _PIECE_SECONDS)))

    run_workers(run, take_pieces, max(min(run.threads, count), 1))
    if exhausted:
        raise MemoryError
