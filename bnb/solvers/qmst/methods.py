"""The table of methods for quadratic spanning trees.

A search gets the instance, its preparation and the run. It returns None, or the name of a method to run in its place.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from bnb.solvers.protocols import Method

if TYPE_CHECKING:
    from bnb.engine.run import Run
    from bnb.problems.qmst.instance import QuadraticGraph
    from bnb.solvers.qmst.prepared import PreparedQmst

# Tuning: a search on so few edges ends before a second thread has started. Chosen, not measured.
_EDGES_FOR_ONE_THREAD = 20


def _branch_and_cut(_: QuadraticGraph, prepared: PreparedQmst, run: Run, quadratic_cuts: bool) -> None:
    with run.clock.paused():
        from bnb.engine.branch_and_cut import branch_and_cut
        from bnb.solvers.qmst.linearisation import linearised, program_bytes
    threads = min(run.threads, run.memory_left() // program_bytes(prepared))
    if threads < 1:
        raise MemoryError
    model = linearised(prepared, prepared.capped(), run, quadratic_cuts)
    branch_and_cut(model, run, threads)


def _lagrangian(instance: QuadraticGraph, prepared: PreparedQmst, run: Run) -> str | None:
    with run.clock.paused():
        from bnb.solvers.qmst.lagrangian.search import affordable_threads, search_lagrangian
    threads = affordable_threads(prepared, run)
    if threads:
        search_lagrangian(prepared, run, threads if prepared.m > _EDGES_FOR_ONE_THREAD else 1)
        return None
    if run.options.method == "lagrangian":
        run.reporter.notice(f"{instance.name}: too large for lagrangian in time or memory; using qsec.")
    return "qsec"


METHODS = {
    "stdlin": Method(partial(_branch_and_cut, quadratic_cuts=False)),
    "qsec": Method(partial(_branch_and_cut, quadratic_cuts=True)),
    "lagrangian": Method(_lagrangian),
}
