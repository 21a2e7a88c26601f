"""When a search ends of its own accord, because a proof seems out of reach. The clock has no say in that."""

import contextlib
import math
from collections.abc import Iterator

from bnb.engine.run import Run
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.ladder import Ladder

# Tuning: chosen, not measured.
_OVERRUN = 1.5  # of the effort left or of the largest proof, where a pass that was expected to fit is given up
_MOST_FOR_PROOF = 1.2e8  # the effort at which a proof is given up: about four minutes on two threads
_AFTER_SCALES = 5e5  # the effort that shows whether clustered points can be proved after all
_PROOF_AFTER_SCALES = 2.5e6  # and that which their proof then gets
# Tuning: the linear programs of a proof get this effort, and as much as is forecast for its pricing.
_PROGRAM_EFFORT = 4e6
_PROGRAM_EFFORT_IN_SPACE = 4e7  # where the LP is very fractional, lifting solves dozens of integer programs
_SIMPLEX_WORK_PER_EFFORT = 500  # about as long on two threads, as measured on square grids


class Patience:
    """Lets a search take about some effort, which may be infinite, and more while a proof seems within reach."""

    def __init__(self, run: Run, effort: float) -> None:
        self.is_endless = effort == math.inf
        self.most_spots = math.inf if self.is_endless else _OVERRUN * aims.LARGEST_PROOF  # of a proof
        self.spent = 0.0  # on passes for a gap
        self.spent_on_proof = 0.0
        self._run = run
        self._effort = effort
        self._for_programs = math.inf  # simplex work, in all
        self._in_programs = 0.0

    @property
    def left(self) -> float:
        return max(self._effort - self.spent, 0.0)

    @property
    def _left_for_proof(self) -> float:
        return math.inf if self.is_endless else max(_MOST_FOR_PROOF - self.spent_on_proof, 0.0)

    @property
    def most_effort_for_gap(self) -> float:
        """Of a pass that is not on the way to a proof."""
        return _OVERRUN * self.left

    def allows_pass(self, ladder: Ladder) -> bool:
        """Whether there is to be another, whose aim may have been widened to fit."""
        if ladder.last and not self.is_endless:
            own = _PROGRAM_EFFORT if ladder.dimension == 2 else _PROGRAM_EFFORT_IN_SPACE
            self._for_programs = (own + ladder.forecast) * _SIMPLEX_WORK_PER_EFFORT
        return self._proof_is_in_reach(ladder) or (self.left > 0 and ladder.widen_to(self.left))

    def most_effort(self, ladder: Ladder) -> float:
        """Of the next pass."""
        return self._left_for_proof if self._proof_is_in_reach(ladder) else self.most_effort_for_gap

    def shorten_after_scales(self) -> None:
        """Passes over all terminals at once seldom match the bound that the scales gave."""
        if not self.is_endless:
            self.spent = self._effort - _AFTER_SCALES
            self.spent_on_proof = _MOST_FOR_PROOF - _PROOF_AFTER_SCALES

    def _proof_is_in_reach(self, ladder: Ladder) -> bool:
        """A search that needed no pass for a gap is taken to be within reach."""
        if ladder.proof_failed:
            return False
        if ladder.last is None:
            return not ladder.aim.gap
        is_promised = ladder.last.promises_proof(ladder.dimension) and not ladder.gave_up
        return is_promised and ladder.last.effort_of_proof < self._left_for_proof

    @contextlib.contextmanager
    def in_linear_programs(self) -> Iterator[None]:
        """The forecast of a proof covers only its pricing, and on a lattice the linear programs may never end."""
        simplex = self._run.simplex
        started = simplex.work
        simplex.most_work = started + self._for_programs - self._in_programs
        try:
            yield
        finally:
            simplex.most_work = math.inf
            self._in_programs += simplex.work - started
