"""Runs the bottom-up search, with the bound from subsets between its sizes."""

import contextlib

import numpy as np

from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.solvers.euclidean.branches.search import search_branches
from bnb.solvers.euclidean.branches.subset_bound import SubsetBound


def run_branches(points: np.ndarray, run: Run, may_give_up: bool) -> bool:
    """Near the memory limit, return False if `may_give_up`, and else stop the run with the best bound in reach."""
    subsets = SubsetBound(points, run)
    with contextlib.suppress(MemoryError):
        search_branches(points, run, subsets.between_sizes)
        return True
    if may_give_up:
        return False
    subsets.finish()
    run.stop(Status.MEMORY_LIMIT)
    return True
