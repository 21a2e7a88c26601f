"""The paper's general algorithm: dual steps, heuristics for the upper bound, and the stopping tests."""

import enum
import math
from collections.abc import Callable

from bounds.volume.algorithm import Volume

MAX_CALLS = 500_000

# Tuning: these only say when to look and when to stop; the bound is the oracle's. Chosen, not measured.
_LONG_NULL_RUN = 100  # null steps after which the heuristic runs anyway
_ROUNDING = 1e-12  # relative error that the oracle's value may have in the test (IDG)


class Stop(str, enum.Enum):
    """Why `maximize` returned."""

    GAP = "gap"  # the bound has met the upper bound; (IDG) if the objective is integer
    CONVERGED = "converged"  # (PDF) or (46)
    LIMIT = "limit"  # `max_calls` or `should_stop`; the paper's test (!!)


def maximize(
    volume: Volume,
    *,
    heuristic: Callable[[Volume], float] | None = None,
    granularity: float = 0.0,
    max_calls: int = MAX_CALLS,
    should_stop: Callable[[], bool] = lambda: False,
) -> Stop:
    """Step until a test holds. Calling it again with a higher limit goes on from there.

    Args:
        volume: The run to step.
        heuristic: Returns the value of a feasible solution, or infinity.
        granularity: All solutions' values are multiples of it: 1 for integer costs and variables, 0 if unknown.
        max_calls: Of the oracle, counted from the start of the run.
        should_stop: Is asked before each step.
    """
    null_steps = 0  # since the last serious step
    while True:
        if heuristic and null_steps % _LONG_NULL_RUN == 0:
            volume.upper_bound = min(volume.upper_bound, heuristic(volume))
        if _is_gap_closed(volume, granularity):
            return Stop.GAP
        if volume.converged:
            return Stop.CONVERGED
        if volume.calls >= max_calls or should_stop():
            return Stop.LIMIT
        is_serious = volume.step()
        null_steps = 0 if is_serious else null_steps + 1


def _is_gap_closed(volume: Volume, granularity: float) -> bool:
    """Whether no solution's value can lie between the bound and the upper bound."""
    gap = volume.upper_bound - volume.bound
    allowance = _ROUNDING * math.fabs(volume.upper_bound)
    return gap <= allowance or gap < granularity - allowance
