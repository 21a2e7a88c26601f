"""The middle of a linear program's optimal face, by HiGHS's interior point method. Nothing about it is certified."""

from typing import Any

import highspy
import numpy as np

from bounds.cut_pool import Rows
from bounds.linear_program import add_rows

_LONGEST = 1e9  # seconds, in place of no limit
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "ipm",
    "run_crossover": "off",  # it would go on to a vertex
    "presolve": "off",  # and so could this
    "ipm_optimality_tolerance": 1e-11,
}


def central_optimum(costs: np.ndarray, rows: Rows, seconds: float) -> np.ndarray | None:
    """Minimise costs . x over the rows and x >= 0. Returns the solver's last point, good or not, if it has one."""
    highs: Any = highspy.Highs()  # its type stubs are incomplete
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", min(seconds, _LONGEST))
    count = len(costs)
    highs.addVars(count, np.zeros(count), np.full(count, np.inf))
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
    add_rows(highs, rows)
    highs.run()
    point = np.array(highs.getSolution().col_value)
    return np.nan_to_num(point, posinf=0.0) if len(point) == count else None
