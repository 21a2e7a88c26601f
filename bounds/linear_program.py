"""A warm-started linear program over [0, 1] columns, whose bounds do not rest on the solver's tolerances.

HiGHS only proposes multipliers. Any multipliers give a valid bound, which is computed here, less an allowance for
rounding. Infeasibility is believed only with a ray that passes the same check.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from bounds.cut_pool import VIOLATION, CutPool, Rows

_Status = highspy.HighsModelStatus

# Tuning: chosen, not measured.
_SLICE_PIVOTS = 500  # between looks at the limits; each look restarts HiGHS, which costs pivots
_SLICE_WORK = 3 * 10**8  # without a ration, a slice has more pivots while they times the program's size are below this
_IDLE_SOLVES = 8  # a cut that was slack in this many solves in a row moves to the pool
_COST_EXPONENT = 10  # HiGHS sees costs of up to 2**10, so that its absolute tolerances are small beside them

_LEAST_EXPONENT = -1022  # of a normal float
_EPSILON = float(np.finfo(np.float64).eps)
_STEEPEST_EDGE = 2
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,  # rows of small whole numbers need none
    "dual_feasibility_tolerance": 1e-9,
    # Steepest-edge weights would be computed afresh whenever the rows change. This is Devex.
    "simplex_dual_edge_weight_strategy": 1,
}


class Solution(NamedTuple):
    """What one solve of a linear program gives."""

    bound: float  # always valid; infinite when the program is proved infeasible
    point: np.ndarray | None  # None unless it was solved to the end
    reduced_costs: np.ndarray  # moving a free column to its dearer end adds at least the magnitude to `bound`


def add_rows(highs: Any, rows: Rows) -> None:
    """Append rows to a model of HiGHS."""
    starts = (np.cumsum(rows.sizes) - rows.sizes).astype(np.int32)
    columns = rows.columns.astype(np.int32)
    status = highs.addRows(len(starts), rows.lower, rows.upper, len(columns), starts, columns, rows.values)
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused some rows")


class LinearProgram:
    """The program: minimise costs . x over permanent rows, and over cuts that come and go. For one thread.

    The clock has no say in any solution. With a ration of `pivots`, there is no point once they are used up.
    Unless `capped`, the rows alone must keep the columns below 1, so that their multipliers are a whole dual solution.
    """

    def __init__(self, costs: np.ndarray, rows: Rows, pivots: float = math.inf, capped: bool = True) -> None:
        self.pool = CutPool()
        self.pivots_left = pivots
        self._work = 0
        self._beyond_upper = 0.0 if capped else np.inf  # what HiGHS adds to a column's upper end
        exponent = math.frexp(np.abs(costs).max(initial=0))[1] - _COST_EXPONENT
        self._unit = math.ldexp(1.0, max(exponent, _LEAST_EXPONENT))
        self._costs = costs / self._unit
        self._lower, self._upper = np.zeros(len(costs)), np.ones(len(costs))
        self._highs: Any = highspy.Highs()  # its type stubs are incomplete
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(costs), self._lower, self._upper + self._beyond_upper)
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), self._costs)
        self._rows = Rows.of([])
        self._idle = np.zeros(0, np.int64)  # for each row, the last solves in which it was slack
        self._permanent = len(rows.sizes)
        self.add(rows)

    def add(self, rows: Rows) -> None:
        add_rows(self._highs, rows)
        self._rows = self._rows.followed_by(rows)
        self._idle = np.concatenate([self._idle, np.zeros(len(rows.sizes), np.int64)])

    def use_steepest_edge(self) -> None:
        """This pays where the program is degenerate and its rows seldom change."""
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE)

    def restrict(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Set the ranges of the first columns."""
        count = len(lower)
        changed = np.flatnonzero((lower != self._lower[:count]) | (upper != self._upper[:count])).astype(np.int32)
        self._lower[:count], self._upper[:count] = lower, upper
        self._highs.changeColsBounds(len(changed), changed, self._lower[changed], self._upper[changed])

    def multipliers(self) -> np.ndarray:
        """Of the rows in their order, after `solve`."""
        return np.array(self._highs.getSolution().row_dual) * self._unit

    def take_work(self) -> int:
        """The pivots since the last call, each times the program's size."""
        work = self._work
        self._work = 0
        return work

    def drop_slack_cuts(self) -> None:
        """Move long-idle cuts to the pool. Their slacks are basic, so the basis survives."""
        stale = self._idle >= _IDLE_SOLVES
        stale[: self._permanent] = False
        if stale.any():
            self._highs.deleteRows(int(stale.sum()), np.flatnonzero(stale).astype(np.int32))
            self.pool.add(self._rows.only(stale))
            self._rows = self._rows.only(~stale)
            self._idle = self._idle[~stale]

    def solve(self, should_stop: Callable[[], bool]) -> Solution:
        solution = self._attempt(should_stop)
        if solution.point is None and solution.bound < math.inf and self.pivots_left > 0 and not should_stop():
            self._highs.clearSolver()  # numerical trouble: try once more, from no basis
            solution = self._attempt(should_stop)
        return solution

    def _attempt(self, should_stop: Callable[[], bool]) -> Solution:
        status = self._run_in_slices(should_stop)
        if status == _Status.kInfeasible and self._proves_infeasible():
            return Solution(math.inf, None, np.zeros(len(self._costs)))
        answer = self._highs.getSolution()
        point = None
        duals = np.array(answer.row_dual) if answer.dual_valid else np.zeros(len(self._idle))
        if status == _Status.kOptimal:
            point = np.clip(answer.col_value, self._lower, self._upper + self._beyond_upper)
            self._idle = np.where(self._rows.excess(point) < -VIOLATION, self._idle + 1, 0)
        bound, reduced_costs = self._dual_bound(self._costs, duals)
        return Solution(bound * self._unit, point, reduced_costs * self._unit)

    def _slice_pivots(self) -> int:
        if self.pivots_left < math.inf:
            return _SLICE_PIVOTS
        return max(_SLICE_WORK // max(self._size(), 1), _SLICE_PIVOTS)

    def _size(self) -> int:
        return len(self._costs) + len(self._rows.sizes) + len(self._rows.columns)

    def _run_in_slices(self, should_stop: Callable[[], bool]) -> highspy.HighsModelStatus:
        self._highs.setOptionValue("simplex_iteration_limit", self._slice_pivots())
        while True:
            self._run()
            pivots = max(self._highs.getInfo().simplex_iteration_count, 1)
            self.pivots_left -= pivots
            self._work += pivots * self._size()
            status = self._highs.getModelStatus()
            if status != _Status.kIterationLimit or self.pivots_left <= 0 or should_stop():
                return status

    def _run(self) -> None:
        if self._highs.run() == highspy.HighsStatus.kError and self._highs.getModelStatus() == _Status.kNotset:
            # HiGHS refuses one thread where the caller's own models have already set up more. 0 takes those.
            self._highs.setOptionValue("threads", 0)
            self._highs.run()

    def _proves_infeasible(self) -> bool:
        """Without costs every feasible point has the value 0, so a bound above 0 proves that there is none."""
        _, found, ray = self._highs.getDualRay()
        no_costs = np.zeros(len(self._costs))
        return found and any(self._dual_bound(no_costs, sign * np.asarray(ray))[0] > 0 for sign in (1, -1))

    def _dual_bound(self, costs: np.ndarray, duals: np.ndarray) -> tuple[float, np.ndarray]:
        """The Lagrangian bound of any multipliers (Neumaier and Shcherbina), and their reduced costs.

        For any y and any feasible x, costs . x ≥ y . sides + (costs − yA) . x, where each row's side is the one that
        the sign of its y selects. The last term is least with each column at one end of its range. Every sum is moved
        down by the most that rounding can have raised it.
        """
        rows = self._rows
        sides = np.where(duals > 0, rows.lower, rows.upper)
        usable = np.isfinite(sides) & np.isfinite(duals)
        duals = np.where(usable, duals, 0.0)
        sides = np.where(usable, sides, 0.0)
        terms = rows.values * np.repeat(duals, rows.sizes)
        reduced = costs - np.bincount(rows.columns, terms, len(costs))
        # A sum of k products is off by less than k epsilon times the sum of their magnitudes.
        summands = np.bincount(rows.columns, terms != 0, len(costs)) + 2
        errors = _EPSILON * summands * (np.abs(costs) + np.bincount(rows.columns, np.abs(terms), len(costs)))
        least = reduced - errors
        parts = np.concatenate([duals * sides, least * np.where(least > 0, self._lower, self._upper)])
        bound = math.fsum(parts[parts != 0].tolist()) - 2 * _EPSILON * float(np.abs(parts).sum())
        return bound, least * (1 - 2 * _EPSILON)
