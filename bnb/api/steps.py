"""The steps of one solve, from an instance to its result."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from bnb.api.callback import Callback, CallbackQueue
from bnb.api.plan import Plan
from bnb.api.result import Result
from bnb.base.status import NEGLIGIBLE_GAP, Status, is_proved, relative_gap
from bnb.engine.checkpointing import Checkpoint
from bnb.engine.progress import Reporter
from bnb.engine.run import Infeasible, Run
from bnb.engine.supervisor import catching_interrupts, supervise
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.protocols import Instance, Tree
from bnb.problems.start import Start
from bnb.solvers.problems import solver_for
from bnb.solvers.protocols import Restorer, Solver

_WHY_UNPROVED = {
    Status.TIME_LIMIT: "the time limit ended the search",
    Status.MEMORY_LIMIT: "the memory limit ended the search",
    Status.INTERRUPTED: "the search was interrupted",
    Status.HEURISTIC: "the lower bound does not prove this tree shortest",
}


@contextlib.contextmanager
def running(plan: Plan, reporter: Reporter) -> Iterator[Run]:
    """The plan's run, with its clock going. Within the block, Ctrl-C only asks it to stop."""
    options = plan.options
    run = Run(options, reporter)
    if plan.saves and options.checkpoint:
        run.checkpoint = Checkpoint(
            options.checkpoint, plan.saved, options.checkpoint_interval, lambda: run.proved, reporter
        )
    with catching_interrupts(run):
        yield run


def solve_instance(
    instance: Instance, run: Run, start: Start | None = None, callback: Callback | None = None
) -> Result:
    """The steps of a solve after reading."""
    solver = prepare(instance, run, start)
    if solver and callback:
        tree, lower_bound = _search_with_callback(instance, solver, run, callback)
    else:
        search(solver, run)
        tree, lower_bound = restore(solver, run)
    return result_of(instance, tree, lower_bound, run)


def prepare(instance: Instance, run: Run, start: Start | None = None) -> Solver | None:
    """The problem's solver, with a first tree and bound in `run.incumbent`. None if no tree exists."""
    for note in instance.notes:
        run.reporter.notice(note)
    with run.clock.paused():
        solver_type = solver_for(instance.problem)
    try:
        solver = solver_type(instance, run)
    except Infeasible as cause:
        run.why_infeasible = str(cause)
        return None
    if start:
        run.reporter.notice(f"{instance.name}: the start is a valid tree of length {start.length:.10g}.")
        solver.start_from(start.tree)
    return solver


def search(solver: Solver | None, run: Run, each_tick: Callable[[], None] = lambda: None) -> None:
    """Improve the tree and the bound until the gap is closed or the run is stopped."""
    if solver:
        with run.checkpoint.saving() if run.checkpoint else contextlib.nullcontext():
            supervise(lambda: _search_beside_second_compiler(solver, run), run, each_tick)


def _search_with_callback(
    instance: Instance, solver: Solver, run: Run, callback: Callback
) -> tuple[Tree | None, float]:
    """Search and restore. The tree and the bound are those that the callback got last."""
    queue = CallbackQueue(callback, instance, solver, run)
    queue.deliver()
    search(solver, run, queue.deliver)
    return queue.finish()


def _search_beside_second_compiler(solver: Solver, run: Run) -> None:
    with contextlib.ExitStack() as helpers:
        with run.clock.paused():
            if late_kernels := solver.late_kernels():
                from bnb.engine.second_compiler import second_compiler  # it loads numba

                helpers.enter_context(second_compiler(late_kernels, run))
        solver.search()


def restore(solver: Restorer | None, run: Run) -> tuple[Tree | None, float]:
    """The best tree and the lower bound, in the user's units."""
    best = run.incumbent.snapshot()
    tree = solver.restore(best.solution) if solver else None
    return tree, run.incumbent.in_users_units(best.lower_bound)


def result_of(instance: Instance, tree: Tree | None, lower_bound: float, run: Run) -> Result:
    """Say what is proved of the tree."""
    if tree is None:
        return _no_tree(instance, run)
    length = tree.length
    lower_bound = min(lower_bound, length)
    gap = relative_gap(length, lower_bound)
    status = Status.OPTIMAL if is_proved(length, lower_bound, run.options.gap) else run.stop_reason or Status.HEURISTIC
    # A caller who pressed Ctrl-C must be able to tell, so as to leave a loop of solves.
    if run.is_aborted:
        status = Status.INTERRUPTED
    rows = run.incumbent.history.rows(run.incumbent.unit)
    seconds = run.clock.seconds
    history = [(at, max(found, length), min(bound, lower_bound)) for at, found, bound in rows]
    history.append((seconds, length, lower_bound))
    if status in _WHY_UNPROVED and gap > run.options.gap:
        run.reporter.notice(f"{instance.name}: {_WHY_UNPROVED[status]}, so a shorter tree may exist.")
    elif gap > NEGLIGIBLE_GAP:
        run.reporter.notice(f"{instance.name}: optimal means within the gap of {run.options.gap:g} that was asked for.")
    figures = (length, lower_bound, gap, seconds, run.nodes)
    more: dict[str, Any] = {"history": history, "notes": run.reporter.notes, "instance": instance}
    return Result(instance.name, instance.problem, run.method, status, *figures, tree, run.statistics(), **more)


def _no_tree(instance: Instance, run: Run) -> Result:
    figures = (None, None, None, run.clock.seconds, run.nodes)
    more: dict[str, Any] = {"message": run.why_infeasible, "notes": run.reporter.notes, "instance": instance}
    if isinstance(instance, GraphInstance):
        from bnb.problems.graph.components import terminal_components

        more["components"] = terminal_components(instance)
    return Result(instance.name, instance.problem, run.method, Status.INFEASIBLE, *figures, None, **more)
