"""When a search ends of its own accord, because a proof seems out of reach."""

import contextlib
import math
from collections.abc import Iterator

from bnb.engine.run import Run
from bnb.solvers.euclidean.components import aims

# Tuning: chosen, not measured.
_NEXT_PASS = 3.0  # about how many times longer each pass takes than the last
_OVERRUN = 1.5  # of the seconds or of the largest proof, where a pass that was expected to fit is given up
_PROGRAM_SECONDS = 10.0  # that the linear programs of a proof get, beyond the forecast of its pricing


class Patience:
    """Lets a search take about `seconds`, and longer while a proof seems within reach.

    With 0 it ends the search as soon as none does, and with infinity never. Within its `with` block, it sets the run's
    deadline, which cuts short a pass that overruns.
    """

    def __init__(self, run: Run, dimension: int, seconds: float) -> None:
        self.most_spots = math.inf if seconds == math.inf else _OVERRUN * aims.LARGEST_PROOF  # of a proof
        self._run = run
        self._dimension = dimension
        self._seconds = seconds
        self._end = math.inf
        self._deadline = math.inf
        self._for_programs = math.inf  # seconds, in all
        self._in_programs = 0.0

    def __enter__(self) -> None:
        now = self._run.clock.seconds
        self._end = now + self._seconds
        if self._seconds:
            self._deadline = now + _OVERRUN * self._seconds
        self._run.deadline = self._deadline

    def __exit__(self, *_: object) -> None:
        self._run.deadline = math.inf

    def take_note_of(self, last: aims.PassReport | None) -> None:
        """Set the deadlines of the next pass by the last pass for a gap."""
        self._run.deadline = math.inf if self._proof_is_in_reach(last) else self._deadline
        if last and 0 < self._seconds < math.inf:
            self._for_programs = _PROGRAM_SECONDS + last.seconds_of_proof

    def allows_pass_after(self, last: aims.PassReport | None) -> bool:
        if last is None or self._proof_is_in_reach(last):
            return True
        return self._run.clock.seconds + _NEXT_PASS * last.seconds <= self._end

    def _proof_is_in_reach(self, last: aims.PassReport | None) -> bool:
        """A search that needed no pass for a gap is taken to be within reach."""
        return last is None or last.promises_proof(self._dimension)

    @contextlib.contextmanager
    def in_linear_programs(self) -> Iterator[None]:
        """The forecast of a proof covers only its pricing, and on a lattice the linear programs may never end."""
        run = self._run
        started = run.clock.seconds
        deadline = run.deadline
        run.deadline = min(deadline, started + self._for_programs - self._in_programs)
        yield
        run.deadline = deadline
        self._in_programs += run.clock.seconds - started
