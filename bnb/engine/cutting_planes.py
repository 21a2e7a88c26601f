"""The cutting-plane loop on one linear program, for any problem that can separate its own cuts."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bnb.engine.cutoff import Objective
from bnb.engine.run import Run
from bounds.cut_pool import Rows
from bounds.linear_program import LinearProgram, Solution


def cutting_rounds(program: LinearProgram, separate: Callable[[np.ndarray], Rows], run: Run) -> Iterator[Solution]:
    """Solve and cut in turn, until no cut is violated, there is no point, or the run stops. Counts `lps`."""

    def should_stop() -> bool:
        run.count_simplex_work(program.take_work())
        return run.should_stop()

    while True:
        solution = program.solve(should_stop)
        run.count_simplex_work(program.take_work())
        run.count(lps=1)
        yield solution
        if solution.point is None or run.should_stop():
            return
        cuts = separate(solution.point)
        if not len(cuts.sizes):
            return
        program.add(cuts)


class CutModel(NamedTuple):
    """An integer program: minimise costs . x over columns in [0, 1]. Its functions are called from several threads."""

    costs: np.ndarray
    rows: Rows  # always in the program
    n_decisions: int  # the first columns, which must be 0 or 1 and which determine the rest
    separate: Callable[[np.ndarray], Rows]  # must cut off an integral point that is no solution
    offer_near: Callable[[np.ndarray], object]  # offers the incumbent a solution near a point, or at it if integral
    settle: Callable[[np.ndarray], float]  # offers the solution with this mask of decisions: its cost, or infinity
    objective: Objective = Objective()
    cuts_per_round: int = 200
    first_cuts: Rows | None = None  # in the program at the start, until they go slack
    steepest_edge: bool = False


class CutLoop:
    """A model's linear program, kept small: slack cuts move to a pool, and a round adds only the most violated.

    It counts `cuts` and `separation_seconds` in the run's statistics.
    """

    def __init__(self, model: CutModel, run: Run, pivots: float = math.inf) -> None:
        self.program = LinearProgram(model.costs, model.rows, pivots)
        if model.steepest_edge:
            self.program.use_steepest_edge()
        if model.first_cuts:
            self.program.add(model.first_cuts)
        self._model = model
        self._run = run

    def rounds(self) -> Iterator[Solution]:
        """As `cutting_rounds`."""
        best = -math.inf
        for solution in cutting_rounds(self.program, self._most_violated, self._run):
            # Dropping cuts only after progress keeps the loop from cycling.
            if solution.point is not None and solution.bound > best:
                best = solution.bound
                self.program.drop_slack_cuts()
            yield solution

    def _most_violated(self, point: np.ndarray) -> Rows:
        """From the pool, or else from the model."""
        started = self._run.clock.seconds
        cuts = self.program.pool.take_violated(point, self._model.cuts_per_round)
        if not len(cuts.sizes):
            found = self._model.separate(point)
            cuts = found.only(found.most_violated(point, self._model.cuts_per_round))
        self._run.count(cuts=len(cuts.sizes), separation_seconds=self._run.clock.seconds - started)
        return cuts


def solve_relaxation(model: CutModel, run: Run) -> None:
    """Give the incumbent the value of the linear program with all its cuts, and a solution near its optimum."""
    last_point = None
    for solution in CutLoop(model, run).rounds():
        run.incumbent.raise_bound(solution.bound)
        if solution.point is not None:
            last_point = solution.point
    if last_point is not None:
        model.offer_near(last_point)
