"""This solver beside SCIP on the papers' models, under the same limits."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bnb.api.plan import Plan
from bnb.api.result import Result
from bnb.api.steps import restore, result_of, running, solve_instance
from bnb.base.options import DEFAULT_GAP, Options
from bnb.base.status import Status
from bnb.engine.progress import NoteTaker, Reporter
from bnb.engine.run import Run
from bnb.engine.supervisor import catching_interrupts, supervise
from bnb.minlp.choice import ModelChoice
from bnb.minlp.solver import ModelSolver
from bnb.problems.euclidean.instance import PointSet

OUR_MODEL = "bnb"
_WARM_UP = 0.05  # seconds


class Row(NamedTuple):
    model: str
    result: Result


class _MutingReporter(NoteTaker):
    """A reporter that holds notices back while it `is_muted`. A run's result keeps them among its notes."""

    def __init__(self, reporter: Reporter, is_muted: bool) -> None:
        super().__init__(reporter)
        self.is_muted = is_muted

    def notice(self, text: str) -> None:
        if not self.is_muted:
            super().notice(text)


def compare(instance: PointSet, choices: Sequence[ModelChoice], options: Options, reporter: Reporter) -> Iterator[Row]:
    """Our row and then one per model. A loose gap, which SCIP needs, is not granted to our solver."""
    ours = dataclasses.replace(options, gap=min(options.gap, DEFAULT_GAP))
    yield Row(OUR_MODEL, _solve_ours_warm(instance, ours, reporter))
    for choice in choices:
        yield Row(choice.name, solve_model(instance, choice, options, reporter))


def _solve_ours_warm(instance: PointSet, options: Options, reporter: Reporter) -> Result:
    """The first solve of a process pays once for loading code, which would dwarf a search of a few milliseconds."""
    brief = dataclasses.replace(options, time_limit=min(options.time_limit, _WARM_UP))
    warm_up = _solve_ours(instance, brief, _MutingReporter(reporter, is_muted=True))  # its limit is no row's
    if warm_up.status != Status.INTERRUPTED:
        return _solve_ours(instance, options, reporter)
    for note in warm_up.notes:
        reporter.notice(note)
    return warm_up


def _solve_ours(instance: PointSet, options: Options, reporter: Reporter) -> Result:
    with running(Plan(instance, options), reporter) as run:
        return solve_instance(instance, run)


def solve_model(instance: PointSet, choice: ModelChoice, options: Options, reporter: Reporter) -> Result:
    """SCIP's result, for points that `building.checked_points` has passed."""
    muting = _MutingReporter(reporter, is_muted=False)
    run = Run(options, muting)
    run.stage = choice.name
    with catching_interrupts(run):
        for note in instance.notes:
            run.reporter.notice(note)
        solver = ModelSolver(instance, run, choice)
        supervise(solver.search, run)
        if run.incumbent.solution is None:
            failure = f"SCIP found no tree with {choice.name}"
            run.reporter.notice(f"{instance.name}: {failure}; its row has the spanning tree.")
            spanning = solver.scaled.spanning_tree
            run.incumbent.offer(spanning.length, spanning)
        # The row's status says what is open. A notice would name only the instance, which another row may have proved.
        muting.is_muted = True
        return result_of(instance, *restore(solver, run), run)
