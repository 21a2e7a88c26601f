"""Completion bounds by the top-down search: the rest of a tree is no shorter than the best tree on its terminals."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.smith.depth_first import explore
from bnb.solvers.euclidean.smith.subproblem import SUBPROBLEM_TYPE, start_root
from bnb.solvers.euclidean.smith.workspace import SmithWorkspace
from geometry.jit import Record, kernel, new_records

_LEAST_REST = 3  # terminals, on which the top-down search starts

# Tuning: chosen, not measured. A search that ends sooner gives a weaker bound, which is as valid.
_MOST_REST = 12  # terminals; on more, the search proves too little within its budget
_GAP = 2e-3
_EFFORT = 8  # Newton iterations for a set, for each block in which a set of the size before was located
_MOST_ITERATIONS = 100_000  # so that a stop is heard in time


def has_completion_bounds(size: int, n: int) -> bool:
    """Whether the candidates of a size get them. Only the two largest sizes do, which cost most to grow."""
    return size >= n // 2 - 1 and _LEAST_REST <= n - size <= _MOST_REST


def budgets_for(candidates: np.ndarray, located_per_set: float) -> np.ndarray:
    """The Newton iterations that each candidate's bound is worth."""
    weights = (candidates["end_split"] - candidates["first_split"]) ** 2.0  # about what growing each would cost
    budgets = _EFFORT * located_per_set * len(candidates) * weights / max(weights.sum(), 1)
    return budgets.clip(max=_MOST_ITERATIONS).astype(np.int64)


class RestSearch(NamedTuple):
    """One thread's memory for the top-down search on the terminals outside a set."""

    state: Record  # these three are as `explore` takes them
    stack: np.ndarray
    left: np.ndarray
    points: np.ndarray  # room for those terminals
    root: np.ndarray  # one subproblem


def new_rest_search(layout: Layout) -> RestSearch:
    n, dimension = layout.points.shape
    smith = SmithWorkspace(n, dimension, _GAP)
    return RestSearch(smith.state, smith.levels, smith.left, np.empty((n, dimension)), new_records(SUBPROBLEM_TYPE, 1))


@kernel
def lower_ceilings(
    search: RestSearch,
    points: np.ndarray,
    allowance: float,
    cutoff: float,
    candidates: np.ndarray,
    budgets: np.ndarray,
    stop: np.ndarray,
    ceilings: np.ndarray,
) -> None:
    """Lower `ceilings`, which start as those of the candidates, by ℓ(x) < U − L. A stop leaves some as they are.

    U is the cutoff. The other side of the cut connects the terminals outside the set, so a bound on their shortest tree
    is an L.
    """
    state = search.state
    for number in range(len(candidates)):
        candidate = candidates[number]
        is_ruled_out = candidate.least > candidate.ceiling + allowance
        if is_ruled_out or stop[0]:
            continue

        outside = 0
        for terminal in range(len(points)):
            if not candidate.terminals >> terminal & 1:
                for i in range(points.shape[1]):
                    search.points[outside, i] = points[terminal, i]
                outside += 1
        rest = search.points[:outside]

        # The search need prove no more than the L that rules out the whole set.
        enough = max(cutoff - candidate.least, 0.0) + 2 * allowance
        state.incumbent = enough / (1 - _GAP)
        state.closed_bound = np.inf
        start_root(rest, search.root[0])
        _, unfinished = explore(state, search.stack, rest, search.root, budgets[number], search.left)

        bound = state.closed_bound
        for position in range(unfinished):
            bound = min(bound, search.left[position].bound)
        ceilings[number] = min(candidate.ceiling, cutoff - bound)
