"""What the steps on a graph allocate, so that each starts only if it fits under the memory limit.

A graph's *size* is its vertices and edges together. The relaxations and the dynamic programs have their own estimates.
"""

from bnb.engine import machine
from bnb.engine.run import Run

# Tuning: bytes for each unit of size, at a step's peak. They are what `tracemalloc` showed on a grid, a road network
# and a complete graph of 40,000 edges each, rounded up.
STEP_BYTES = 130  # a dual ascent with its tree, a local search, a pass of the extended tests, or a new network
ROOT_BYTES = 190  # the first network, and a step on it
REDUCING_BYTES = 210  # the basic reductions, which hold several networks at once
PART_BYTES = 270  # a heuristic that copies a part of the graph and reduces that

_NEGLIGIBLE = 2**20  # bytes for which asking would cost more than it could save. Chosen, not measured.


def jobs_that_fit(run: Run, job_bytes: int, wanted: int, threads: int) -> int:
    """How many of the `wanted` jobs can run at once, in the share of the memory that so many threads have."""
    if job_bytes < _NEGLIGIBLE:
        return wanted

    def fitting() -> int:
        share = max(run.memory_left(), 0) * threads // run.threads
        return min(share // job_bytes, wanted)

    if fitting() == wanted:
        return wanted
    machine.release_freed_memory()
    return fitting()


def require_room_for_root(run: Run, size: int) -> None:
    """Raise MemoryError unless a search on a graph of this size can start."""
    if not jobs_that_fit(run, ROOT_BYTES * size, wanted=1, threads=run.threads):
        raise MemoryError
