"""The table of Euclidean methods. Each is imported only when it is needed, and off the clock.

An exact search gets the prepared points and the run. Any further arguments are how the stages of `auto` steer it.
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
    from bnb.solvers.euclidean.components.ladder import ProofOutlook
    from geometry.tree import SteinerTree

_MOST_DIMENSIONS = 63  # that the locator holds


def _smith(points: np.ndarray, run: Run) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.smith.search import search_smith
    search_smith(points, run)


def _branches(points: np.ndarray, run: Run, may_give_up: bool) -> bool:
    with run.clock.paused():
        from bnb.solvers.euclidean.branches.driver import run_branches
    return run_branches(points, run, may_give_up)


def _components(points: np.ndarray, run: Run, effort: float = math.inf) -> ProofOutlook | None:
    with run.clock.paused():
        from bnb.solvers.euclidean.components.search import search_components
    return search_components(points, run, effort)


def _matching(points: np.ndarray, run: Run) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.matching.search import search_matching
    search_matching(points, run)


def _plane(points: np.ndarray, run: Run, most_branches: float) -> bool:
    with run.clock.paused():
        from bnb.solvers.euclidean.plane.search import search_plane
    return search_plane(points, run, most_branches)


def _heuristic(tree: SteinerTree, run: Run) -> None:
    with run.clock.paused():
        from bnb.solvers.euclidean.heuristic.search import improve_tree
    improve_tree(tree, run)


def _late_of_branches(points: np.ndarray) -> LateKernels:
    from bnb.solvers.euclidean.branches.late_kernels import late_kernels

    return late_kernels(points)


def _late_of_components(points: np.ndarray) -> LateKernels:
    from bnb.solvers.euclidean.components.late_kernels import late_kernels

    return late_kernels(points)


def _late_of_plane(_: np.ndarray) -> LateKernels:
    from bnb.solvers.hypertree.late_kernels import LATE_KERNELS

    return LATE_KERNELS


def _check_dimension(instance: PointSet) -> None:
    if min(len(instance.points) - 1, instance.points.shape[1]) > _MOST_DIMENSIONS:
        raise InputError(f"the method components works in up to {_MOST_DIMENSIONS} dimensions", instance.name)


def _check_planar(instance: PointSet) -> None:
    from geometry.prepare import prepare

    if instance.points.shape[1] <= 2:
        return
    dimension = prepare(instance.points).points.shape[1]
    if dimension > 2:
        cause = f"the method plane needs points in a plane, but these span {dimension} dimensions"
        raise InputError(cause, instance.name)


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
        reach_by_dimension={2: 1000, 3: 1000, 4: 14, 5: 9},
        checkpoints=True,
        cluster=True,
        check=_check_dimension,
        late_kernels=_late_of_components,
    ),
    "matching": Method(_matching, most_terminals=32, reach_by_dimension={2: 10}),
    "plane": Method(_plane, reach_by_dimension={2: 5000}, check=_check_planar, late_kernels=_late_of_plane),
    "heuristic": Method(_heuristic),
}
