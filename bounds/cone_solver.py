"""One call for second-order cone programs: ECOS where it is installed, and Clarabel elsewhere."""

import functools
import importlib.util
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bounds.ecos_interrupts import passing_on_ctrl_c, signal_functions


class ConeProgram(NamedTuple):
    """A second-order cone program: minimise cost @ x, subject to A @ x = b and to h - G @ x lying in the cone."""

    cost: np.ndarray
    G: Any  # dense or sparse
    h: np.ndarray
    linear: int  # the cone starts with so many non-negative rows
    cones: list[int]  # and goes on with second-order cones of these sizes
    A: Any = None  # None if there are no equations
    b: np.ndarray | None = None


class ConeSolution(NamedTuple):
    """A primal and a dual point of a `ConeProgram`, with ECOS's names and signs."""

    x: np.ndarray
    z: np.ndarray  # the multipliers of the cone rows
    y: np.ndarray  # the multipliers of the equations


def solve_cone_program(program: ConeProgram, tolerance: float = 1e-10) -> ConeSolution:
    """The solver's last iterate. It is no certificate: callers derive their bound from the multipliers."""
    if _prefers_ecos():
        return _by_ecos(program, tolerance)
    return _by_clarabel(program, tolerance)


def _prefers_ecos() -> bool:
    """Without its signal functions ECOS can lose a Ctrl-C, so it then serves only where Clarabel is missing."""
    if not importlib.util.find_spec("ecos"):
        return False
    return signal_functions() is not None or not importlib.util.find_spec("clarabel")


def _by_ecos(program: ConeProgram, tolerance: float) -> ConeSolution:
    import ecos

    equations = {} if program.A is None else {"A": sparse.csc_matrix(program.A), "b": program.b}
    solve = functools.partial(
        ecos.solve,
        program.cost,
        sparse.csc_matrix(program.G),
        program.h,
        {"l": program.linear, "q": program.cones},
        **equations,
        abstol=tolerance,
        reltol=tolerance,
        feastol=tolerance,
        verbose=False,
    )
    answer = passing_on_ctrl_c(solve)
    return ConeSolution(answer["x"], answer["z"], answer["y"])


def _by_clarabel(program: ConeProgram, tolerance: float) -> ConeSolution:
    import clarabel

    # Clarabel takes the equations as the first rows, in a cone that holds only 0.
    b = np.empty(0) if program.b is None else program.b
    rows = program.G if program.A is None else sparse.vstack([program.A, program.G])
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(program.linear)]
    cones += [clarabel.SecondOrderConeT(size) for size in program.cones]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    no_quadratic = sparse.csc_matrix((len(program.cost), len(program.cost)))
    right_side = np.concatenate([b, program.h])
    solver = clarabel.DefaultSolver(no_quadratic, program.cost, sparse.csc_matrix(rows), right_side, cones, settings)
    answer = solver.solve()
    multipliers = np.array(answer.z)
    return ConeSolution(np.array(answer.x), multipliers[len(b) :], multipliers[: len(b)])
