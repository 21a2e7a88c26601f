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


def require_room(run: Run, step_bytes: int) -> None:
    """Raise MemoryError unless a step fits. That ends the search, whose tree and bound stay valid."""
    if not jobs_that_fit(run, step_bytes, wanted=1, threads=run.threads):
        raise MemoryError
