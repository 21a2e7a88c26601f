"""Whether a step whose size is known beforehand fits under the memory limit."""

from bnb.engine import machine
from bnb.engine.run import Run

_NEGLIGIBLE = 2**20  # Tuning: bytes for which asking would cost more than it could save. Chosen, not measured.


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


def require_room(run: Run, job_bytes: int, wanted: int = 1, threads: int | None = None) -> int:
    """As `jobs_that_fit`, by default for one step of the whole run.

    Raises MemoryError if not even one fits. That ends the search, whose tree and bound stay valid.
    """
    jobs = jobs_that_fit(run, job_bytes, wanted, threads or run.threads)
    if not jobs:
        raise MemoryError
    return jobs
