"""The table of Euclidean methods. Each is imported only when it is needed, and off the clock.

A search gets the prepared points, the run, and the heuristics that were chosen for it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bnb.base.errors import InputError
from bnb.solvers.protocols import Method

if TYPE_CHECKING:
    import numpy as np

    from bnb.engine.run import Run
    from bnb.engine.second_compiler import LateKernels
    from bnb.problems.euclidean.instance import PointSet
    from bnb.solvers.euclidean.heuristic.schedule import Heuristics

WORTH_TRYING = 1.1  # auto tries a proof this far beyond a method's reach
_WITH_LIMIT = 1.25  # and this far with a time limit
_MOST_DIMENSIONS = 63  # that the locator holds
_SPARE_BRANCHES, _BRANCHES_PER_TERMINAL = 100_000, 150  # random points in the plane need 60 each, lattices thousands


def _smith(points: np.ndarray, run: Run, _: Heuristics) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.smith.search import search_smith
    search_smith(points, run)


def _branches(points: np.ndarray, run: Run, heuristics: Heuristics) -> str | None:
    with run.clock.paused():
        from bnb.solvers.euclidean.branches.driver import run_branches
    if run_branches(points, run, heuristics, may_give_up=len(points) <= METHODS["smith"].reach(points.shape[1])):
        return None
    run.reporter.notice("The method branches is near the memory limit; smith, which needs little, goes on.")
    run.stage = ""
    return "smith"


def _late_of_branches(points: np.ndarray) -> LateKernels:
    from bnb.solvers.euclidean.branches.late_kernels import late_kernels

    return late_kernels(points)


def _late_of_components(points: np.ndarray) -> LateKernels:
    from bnb.solvers.euclidean.components.late_kernels import late_kernels

    return late_kernels(points)


def _late_of_plane(_: np.ndarray) -> LateKernels:
    from bnb.solvers.hypertree.late_kernels import LATE_KERNELS

    return LATE_KERNELS


def _components(points: np.ndarray, run: Run, _: Heuristics) -> str | None:
    with run.clock.paused():
        from bnb.solvers.euclidean.components.driver import run_components
    (n, dimension), beyond = points.shape, WORTH_TRYING if run.options.time_limit == math.inf else _WITH_LIMIT
    few = dimension > 2 and n <= METHODS["branches"].reach(dimension) * beyond
    return None if run_components(points, run, may_give_up=few and run.options.method == "auto") else "branches"


def _check_dimension(instance: PointSet) -> None:
    if min(len(instance.points) - 1, instance.points.shape[1]) > _MOST_DIMENSIONS:
        raise InputError(f"the method components works in up to {_MOST_DIMENSIONS} dimensions", instance.name)


def _matching(points: np.ndarray, run: Run, _: Heuristics) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.matching.search import search_matching
    search_matching(points, run)


def _plane(points: np.ndarray, run: Run, heuristics: Heuristics) -> str | None:
    with run.clock.paused():
        from bnb.solvers.euclidean.plane.search import search_plane
    budget = _SPARE_BRANCHES + _BRANCHES_PER_TERMINAL * len(points) if run.options.method == "auto" else math.inf
    if search_plane(points, run, budget):
        return None
    run.reporter.notice(
        "These points have too many near ties for plane to prove quickly, so a heuristic looks for a short tree, and "
        "components for a bound. To keep to plane, give --method plane."
    )
    if heuristics.cycles is not None:  # else they have run in full
        _heuristic(points, run, heuristics._replace(cycles=None, spared=1.0, afresh=True))
    return None if run.proved or run.should_stop() else "components"


def _check_planar(instance: PointSet) -> None:
    from geometry.prepare import prepare

    if instance.points.shape[1] > 2 and (dimension := prepare(instance.points).points.shape[1]) > 2:
        raise InputError(
            f"the method plane needs points in a plane, but these span {dimension} dimensions", instance.name
        )


def _heuristic(points: np.ndarray, run: Run, heuristics: Heuristics) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.heuristic.schedule import run_heuristics
    run_heuristics(points, run, heuristics)


METHODS = {
    "smith": Method(
        _smith,
        most_terminals=32,
        reach_by_dimension={2: 18, 3: 17, 4: 15, 5: 13, 6: 12, 7: 11},
        checkpoints=True,
        cluster=True,
    ),
    "branches": Method(
        _branches,
        most_terminals=63,
        reach_by_dimension={2: 50, 3: 30, 4: 20, 5: 16, 6: 13, 7: 10},
        checkpoints=True,
        cluster=True,
        late_kernels=_late_of_branches,
    ),
    "components": Method(
        _components,
        reach_by_dimension={2: 1000, 3: 100, 4: 14, 5: 9},
        checkpoints=True,
        cluster=True,
        check=_check_dimension,
        late_kernels=_late_of_components,
    ),
    "matching": Method(_matching, most_terminals=32, reach_by_dimension={2: 10}),
    "plane": Method(_plane, reach_by_dimension={2: 5000}, check=_check_planar, late_kernels=_late_of_plane),
    "heuristic": Method(_heuristic),
}
