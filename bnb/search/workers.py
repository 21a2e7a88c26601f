"""Threads for kernels that release the GIL."""

import threading
from collections.abc import Callable

from bnb.result import Status
from bnb.search.compiling import work_for
from bnb.search.run import Run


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
