"""The root bounds of Buchheim and Klein's two models."""

from bnb.engine.cutting_planes import solve_relaxation
from bnb.engine.run import Run
from bnb.problems.qmst.instance import QuadraticGraph
from bnb.solvers.qmst.linearisation import linearised, program_bytes
from bnb.solvers.qmst.prepared import PreparedQmst


def relax(instance: QuadraticGraph, name: str, run: Run) -> None:
    """Raise the run's bound to the root value of `stdlin` or `qsec`: not rounded up, and with no cost capped."""
    prepared = PreparedQmst(instance, run)
    if prepared.m == prepared.n - 1:  # the graph is its only tree
        prepared.start()
        return
    if program_bytes(prepared) > run.memory_left():
        raise MemoryError
    model = linearised(prepared, prepared.costs, run, quadratic_cuts=name == "qsec")
    solve_relaxation(model, run)
