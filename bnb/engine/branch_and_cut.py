"""Branch-and-cut for any `CutModel`. Each thread has its own linear program, and dives so as to keep it warm."""

import math
from typing import NamedTuple

import numpy as np

from bnb.engine.branch_and_bound import Outcome, branch_and_bound
from bnb.engine.cutting_planes import CutLoop, CutModel
from bnb.engine.run import Run
from bounds.linear_program import Solution

_FREE = -1

# Tuning: a dive's work is solves * (columns + _COLUMNS_PER_SOLVE). It is counted and not timed, so that a search
# repeats. Longer dives keep the program warm, and shorter ones share work and raise the bound sooner. These were fitted
# to 0.2 s of CPU, on quadratic trees of 9 to 20 vertices and a cube of 64.
_DIVE_WORK = 40_000
_COLUMNS_PER_SOLVE = 300  # what a solve costs, however small the program

# Tuning: chosen, not measured. No bound rests on these: a node closes only by a certified bound, or when it is settled.
_INTEGRAL = 1e-6  # a value this near to 0 or 1 is not branched on while others are fractional
# Cutting gives way to branching when so many rounds have closed less than this share of the node's gap.
_STALL_ROUNDS_AT_ROOT = 20
_STALL_ROUNDS = 2
_STALL_SHARE = 0.02
_LEAST_GAIN = 1e-6  # of the mean, so that a column with one useless side is still ranked by its other side


class _Branching(NamedTuple):
    """The decision that made a node."""

    column: int
    value: int
    distance: float  # from the parent's point
    parent_bound: float


class _Node(NamedTuple):
    fixed: np.ndarray  # 0, 1 or _FREE for each decision
    branching: _Branching | None = None  # the root has none


def branch_and_cut(model: CutModel, run: Run, threads: int | None = None) -> None:
    """Search until the gap is closed or the run stops."""
    root = _Node(np.full(model.n_decisions, _FREE, np.int8))
    pseudocosts = _Pseudocosts(model.n_decisions)
    branch_and_bound(
        run,
        [(run.incumbent.lower_bound, root)],
        lambda: _Diver(model, run, pseudocosts).explore,
        subproblem_bytes=model.n_decisions,
        threads=threads,
    )


class _Pseudocosts:
    """The mean gain in bound per unit of change, for each side of each column. Races only blur the estimates."""

    def __init__(self, columns: int) -> None:
        self._sums = np.zeros((2, columns))
        self._counts = np.zeros((2, columns))

    def record(self, branching: _Branching, bound: float) -> None:
        gain = bound - branching.parent_bound
        if branching.distance > _INTEGRAL and math.isfinite(gain):
            self._sums[branching.value, branching.column] += max(gain, 0) / branching.distance
            self._counts[branching.value, branching.column] += 1

    def best(self, columns: np.ndarray, values: np.ndarray) -> int:
        """The column with the greatest product of the expected gains on its two sides."""
        mean = self._sums.sum() / max(self._counts.sum(), 1) or 1.0
        # One imagined observation of the mean stands in for columns that were never tried.
        rates = (self._sums[:, columns] / mean + 1) / (self._counts[:, columns] + 1)
        gains = np.maximum(rates * np.array([values, 1 - values]), _LEAST_GAIN)
        return int(columns[np.argmax(gains[0] * gains[1])])


class _Diver:
    """One thread's depth-first search. It keeps the least bound of all that it has closed."""

    def __init__(self, model: CutModel, run: Run, pseudocosts: _Pseudocosts) -> None:
        self._model = model
        self._run = run
        self._pseudocosts = pseudocosts
        self._loop = CutLoop(model, run)
        self._solves = 0
        self._closed_bound = math.inf

    def explore(self, taken: list[tuple[float, _Node]]) -> Outcome:
        stack = list(taken)
        until = self._solves + _DIVE_WORK // (len(self._model.costs) + _COLUMNS_PER_SOLVE)
        while stack:
            bound, node = stack.pop()
            stack += self._children(bound, node)
            if self._run.should_stop() or self._solves > until:
                break
        return Outcome(stack, self._closed_bound)

    def _children(self, bound: float, node: _Node) -> list[tuple[float, _Node]]:
        """Work on one node: cut, round, fix and split. Returns what is left of it."""
        if self._close_if_cut_off(bound):
            return []
        self._run.count(nodes=1)
        if _FREE not in node.fixed:
            self._note_closed(self._model.settle(node.fixed == 1))
            return []
        bound, solution = self._cut(bound, node)
        if self._close_if_cut_off(bound):
            return []
        if solution.point is not None:
            self._model.offer_near(solution.point)
        if self._close_if_cut_off(bound):  # by the solution just offered
            return []
        fixed = self._fix_by_reduced_costs(node.fixed, solution)
        if self._run.should_stop() or _FREE not in fixed:
            return [(bound, node._replace(fixed=fixed))]
        return [(bound, child) for child in self._split(fixed, solution)]

    def _close_if_cut_off(self, bound: float) -> bool:
        is_cut_off = bound >= self._model.objective.cutoff(self._run)
        if is_cut_off:
            self._note_closed(bound)
        return is_cut_off

    def _note_closed(self, bound: float) -> None:
        self._closed_bound = min(self._closed_bound, bound)

    def _cut(self, bound: float, node: _Node) -> tuple[float, Solution]:
        """Add cuts until none is violated, the node is cut off, or they stall. Returns its bound, and the last LP."""
        objective = self._model.objective
        is_root = node.branching is None
        stall_rounds = _STALL_ROUNDS_AT_ROOT if is_root else _STALL_ROUNDS
        self._loop.program.restrict(node.fixed == 1, node.fixed != 0)
        bounds = []
        for solution in self._loop.rounds():
            self._solves += 1
            bounds.append(solution.bound)
            bound = max(bound, objective.rounded_up(solution.bound))
            if is_root:
                self._run.incumbent.raise_bound(bound)
            if solution.point is None or bound >= objective.cutoff(self._run):
                break
            can_branch = _is_fractional(solution.point[: len(node.fixed)]).any()
            if can_branch and self._has_stalled(bounds, stall_rounds):
                break
            self._run.turns.give()  # the root of a large program is one long task
        if node.branching:
            self._pseudocosts.record(node.branching, min(solution.bound, self._run.incumbent.length))
        return bound, solution

    def _has_stalled(self, bounds: list[float], rounds: int) -> bool:
        if len(bounds) <= rounds:
            return False
        earlier = bounds[-1 - rounds]
        return bounds[-1] - earlier < _STALL_SHARE * (self._run.incumbent.length - earlier)

    def _fix_by_reduced_costs(self, fixed: np.ndarray, solution: Solution) -> np.ndarray:
        """A solution with a free column at its dearer end costs at least bound + |reduced cost|.

        Where that rounds up to the cutoff, the column is fixed at its cheaper end, and the rest counts as closed.
        """
        objective = self._model.objective
        reduced = solution.reduced_costs[: len(fixed)]
        threshold = objective.threshold(objective.cutoff(self._run))
        if_moved = np.nextafter(solution.bound + np.abs(reduced), -np.inf)  # rounded down
        settled = (fixed == _FREE) & (if_moved > threshold)
        if settled.any():
            self._note_closed(objective.rounded_up(float(if_moved[settled].min())))
        return np.where(settled, reduced < 0, fixed).astype(np.int8)

    def _split(self, fixed: np.ndarray, solution: Solution) -> list[_Node]:
        """Two children, the likelier last. Where the LP is integral or failed and proves too little, any will do."""
        free = np.flatnonzero(fixed == _FREE)
        point = np.full(len(fixed), 0.5) if solution.point is None else solution.point
        fractional = free[_is_fractional(point[free])]
        if len(fractional):
            column = self._pseudocosts.best(fractional, point[fractional])
        else:
            column = free[np.argmax(point[free])]
        children = []
        for value in (0, 1):
            child = _Node(fixed.copy(), _Branching(column, value, abs(value - point[column]), solution.bound))
            child.fixed[column] = value
            children.append(child)
        return children if point[column] >= 0.5 else children[::-1]


def _is_fractional(values: np.ndarray) -> np.ndarray:
    return np.minimum(values, 1 - values) > _INTEGRAL
