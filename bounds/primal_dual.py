"""A first-order method for linear programs over [0, 1] columns, whose rows and columns come and go.

It is the primal-dual hybrid gradient method with diagonal steps (Pock and Chambolle), reflected and anchored as in
Lu and Yang's restarted Halpern iteration. It proves nothing itself: a caller computes a bound from its multipliers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bounds.cut_pool import Rows
from geometry.jit import kernel
from geometry.ranges import joined_ranges

# Tuning: these only change how quickly the multipliers get good. Chosen, not measured.
_SMOOTHING = 0.3  # how far one restart moves the primal weight towards the ratio of the two movements
_STILL = 1e-18  # a point whose squared movement is less says nothing of the weight
_SLACK = 1e-3  # a cut is idle if it is this slack and has no multiplier
_IDLE_RESTARTS = 2  # it goes once it was idle so often in a row
_ENTRIES_PER_CALL = 30_000_000  # between two looks at `should_stop`

_MARKS = 2**36  # so many that different rows seldom have the same sum, and so few that the sums are exact


class _HalfIterate(NamedTuple):
    """The primal half of an iterate, by column, or the dual half, by row."""

    anchor: np.ndarray  # where the restart began
    step: np.ndarray  # the step sizes
    current: np.ndarray  # the iterate of Halpern's method
    answer: np.ndarray  # the last plain step from it, which is within its bounds
    product: np.ndarray  # scratch: the matrix times the other half


class _Diagonals(NamedTuple):
    """The rows, longest first, as all first entries, then all second ones, and so on. That makes for long loops."""

    starts: np.ndarray  # of each such diagonal, in the next two
    columns: np.ndarray
    values: np.ndarray
    lower: np.ndarray  # by row
    upper: np.ndarray


class PrimalDual:
    """A linear program, min costs · x with lower ≤ A x ≤ upper, and an approximate `point` and `multipliers` for it.

    The rows that it starts with stay, and the others are *cuts*. A multiplier is positive where its row's lower side
    binds, and negative at the upper side. `weight` is the size of a typical multiplier, to begin with.
    """

    def __init__(self, costs: np.ndarray, rows: Rows, point: np.ndarray, weight: float) -> None:
        self.costs = costs
        self.rows = rows
        self.point = point
        self.multipliers = np.zeros(len(rows.sizes))
        self._weight = weight
        self._permanent = len(rows.sizes)  # the number of rows that stay
        self._idle = np.zeros(len(rows.sizes), np.int64)  # by row: for how many restarts it has been

    def add(self, cuts: Rows, multipliers: np.ndarray | None = None) -> int:
        """Add the cuts that the program does not have yet, and return their number."""
        marks = np.random.default_rng(0).integers(_MARKS, size=len(self.costs))  # rows with equal sums count as one
        is_new = ~np.isin(cuts.excess(marks), self.rows.excess(marks))
        count = int(is_new.sum())
        self.rows = self.rows.followed_by(cuts.only(is_new))
        self.multipliers = np.append(self.multipliers, np.zeros(count) if multipliers is None else multipliers[is_new])
        self._idle = np.append(self._idle, np.zeros(count, np.int64))
        return count

    def drop_slack_cuts(self) -> None:
        """Call it once after each `iterate`."""
        is_idle = (self.multipliers == 0) & (self.rows.excess(self.point) < -_SLACK)
        is_idle[: self._permanent] = False
        self._idle = np.where(is_idle, self._idle + 1, 0)
        kept = self._idle < _IDLE_RESTARTS
        self.rows = self.rows.only(kept)
        self.multipliers = self.multipliers[kept]
        self._idle = self._idle[kept]

    def binding_cuts(self) -> Rows:
        """The cuts that have a multiplier."""
        is_cut = np.arange(len(self.multipliers)) >= self._permanent
        return self.rows.only(is_cut & (self.multipliers != 0))

    def keep_columns(self, kept: np.ndarray) -> None:
        """Keep the columns in a mask. The others are fixed at 0, and leave."""
        self.costs = self.costs[kept]
        self.point = self.point[kept]
        self.rows = self.rows.on_columns(kept)

    def iterate(self, steps: int, should_stop: Callable[[], bool]) -> None:
        """Restart from the last answer, and take so many steps."""
        rows = self.rows
        order = np.argsort(-rows.sizes, kind="stable")
        matrix = _diagonals(rows, order)

        # Pock and Chambolle's step sizes are the inverse sums of magnitudes. The weight shifts them between the halves.
        magnitudes = np.abs(rows.values)
        by_column = np.maximum(np.bincount(rows.columns, magnitudes, len(self.costs)), 1.0)
        by_row = np.maximum(np.bincount(rows.row_of_entry(), magnitudes, len(order)), 1.0)[order]
        x = _new_half(self.point, 1 / self._weight / by_column)
        y = _new_half(self.multipliers[order], self._weight / by_row)

        batch = _ENTRIES_PER_CALL // (len(rows.columns) + 1) + 1
        for start in range(0, steps, batch):
            if not should_stop():
                take_steps(matrix, self.costs, x, y, start, min(start + batch, steps))
        self.point = x.answer
        self.multipliers[order] = y.answer
        self._adapt_weight(_squared_move(x, by_column), _squared_move(y, by_row))

    def _adapt_weight(self, primal_move: float, dual_move: float) -> None:
        """The half that has moved further gets longer steps."""
        if primal_move > _STILL and dual_move > 0:
            self._weight *= (math.sqrt(dual_move / primal_move) / self._weight) ** _SMOOTHING


def _new_half(start: np.ndarray, step: np.ndarray) -> _HalfIterate:
    return _HalfIterate(start, step, start.copy(), start.copy(), np.empty(len(start)))


def _squared_move(half: _HalfIterate, scale: np.ndarray) -> float:
    return float(((half.answer - half.anchor) ** 2 * scale).sum())


def _diagonals(rows: Rows, order: np.ndarray) -> _Diagonals:
    """`order` lists the rows, longest first."""
    lengths = len(order) - np.cumsum(np.bincount(rows.sizes))[:-1]  # of diagonal d: the rows with more than d entries
    starts = np.append(0, np.cumsum(lengths))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    diagonal_of_entry = joined_ranges(np.zeros_like(rank), rows.sizes)
    place = starts[diagonal_of_entry] + np.repeat(rank, rows.sizes)
    columns = np.empty(len(place), np.uint32)  # unsigned indices need no check for a sign
    values = np.empty(len(place))
    columns[place] = rows.columns
    values[place] = rows.values
    return _Diagonals(starts, columns, values, rows.lower[order], rows.upper[order])


@kernel
def take_steps(matrix: _Diagonals, costs: np.ndarray, x: _HalfIterate, y: _HalfIterate, start: int, stop: int) -> None:
    """Take the steps start to stop - 1 of a restart.

    Each takes a plain primal-dual step from the current iterate to the answer. The next iterate is the reflection
    2 answer - current, pulled towards the anchor by a share that fades.
    """
    starts = matrix.starts
    reduced = x.product
    activity = y.product
    for step in range(start, stop):
        pull = 1 / (step + 2)

        # The reduced costs c - Aᵀy.
        for column in range(len(costs)):
            reduced[column] = costs[column]
        for diagonal in range(len(starts) - 1):
            columns = matrix.columns[starts[diagonal] : starts[diagonal + 1]]
            values = matrix.values[starts[diagonal] :]
            for row in range(len(columns)):
                reduced[columns[row]] -= values[row] * y.current[row]

        # The primal step, projected on [0, 1]. Its reflection takes the place of the reduced costs.
        reflected = reduced
        for column in range(len(costs)):
            moved = min(max(x.current[column] - x.step[column] * reduced[column], 0.0), 1.0)
            x.answer[column] = moved
            reflection = 2 * moved - x.current[column]
            reflected[column] = reflection
            x.current[column] = (1 - pull) * reflection + pull * x.anchor[column]

        # The rows' activities at that reflection.
        for row in range(len(activity)):
            activity[row] = 0.0
        for diagonal in range(len(starts) - 1):
            columns = matrix.columns[starts[diagonal] : starts[diagonal + 1]]
            values = matrix.values[starts[diagonal] :]
            for row in range(len(columns)):
                activity[row] += values[row] * reflected[columns[row]]

        # The dual step, of which only the lower side can be positive, and only the upper side negative.
        for row in range(len(activity)):
            multiplier = y.current[row] - y.step[row] * activity[row]
            at_lower = max(multiplier + y.step[row] * matrix.lower[row], 0.0)
            y.answer[row] = at_lower + min(multiplier + y.step[row] * matrix.upper[row], 0.0)
        for row in range(len(activity)):
            y.current[row] = (1 - pull) * (2 * y.answer[row] - y.current[row]) + pull * y.anchor[row]
