"""When a bound closes a subproblem, for objectives that may be whole numbers, zero or negative."""

import math
from typing import NamedTuple

from bnb.engine.run import Run

_EXACT_STEPS = 2**52  # below so many steps, a float tells their whole multiples apart


class Objective(NamedTuple):
    """What is known of the values that solutions can have."""

    step: float = 0.0  # all are whole multiples of this; 0 if there is no such number
    # All are such multiples but for rounding error, as sums of decimals are. This serves only to prove a length
    # of 0, where no relative gap covers a bound's allowance.
    decimal_step: float = 0.0

    def rounded_up(self, bound: float) -> float:
        """The least value that a solution can have at or above a bound, which is then a bound too."""
        if -self.decimal_step / 2 < bound < 0:
            return 0.0
        if not self.step or not abs(bound) < _EXACT_STEPS * self.step:
            return bound
        return float(math.ceil(bound / self.step) * self.step)

    def cutoff(self, run: Run) -> float:
        """A subproblem can be dropped when its bound, rounded up, reaches this."""
        return self.rounded_up(run.cutoff)

    def threshold(self, cutoff: float) -> float:
        """A bound above this rounds up to `cutoff` or more."""
        if not cutoff:
            return -max(self.step, self.decimal_step / 2)
        return cutoff - self.step if abs(cutoff) < _EXACT_STEPS * self.step else cutoff
