"""The steps of the search: what each has to do, and which comes next. The work itself is shared out by `search`."""

from dataclasses import dataclass, field

import numpy as np

from bnb.engine.ranges import Span
from bnb.solvers.euclidean.branches.candidates import (
    CANDIDATE_TYPE,
    candidates_of,
    completable_for_even,
    completable_for_odd,
    may_lead,
    needed_by_leaders,
    terminal_candidates,
    under_their_ceilings,
)
from bnb.solvers.euclidean.branches.completion import has_completion_bounds
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.splits import SPLIT_TYPE
from bnb.solvers.euclidean.branches.store import BranchStore
from geometry.jit import joined, new_records

# The steps of each size in their order, and the one after the last size. Checkpoints hold these names.
SPLITS = "splits"  # its items are groups, each as the larger part
LARGER_SPLITS = "larger splits"  # the same for sets of one more terminal; only at the last size of an odd n
CEILINGS = "ceilings"  # its items are candidates; only at the sizes with completion bounds
GROWING = "growing"  # its items are candidates
JOINING = "joining"  # its items are places in `leaders`


@dataclass
class Step:
    """One range of like items that is being shared out, with what earlier steps of the size left for it.

    Together with the store, it is all the open work.
    """

    size: int  # that is growing; the join comes at the size after the last
    name: str
    spans: list[Span]  # the items that are yet to be done
    splits: np.ndarray = field(default_factory=lambda: new_records(SPLIT_TYPE, 0))  # of the size, sorted by set
    candidates: np.ndarray = field(default_factory=lambda: new_records(CANDIDATE_TYPE, 0))
    leaders: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))  # groups
    found: list[np.ndarray] = field(default_factory=lambda: [new_records(SPLIT_TYPE, 0)])  # this step's own splits


def first_step(n: int) -> Step:
    return Step(1, GROWING, [(0, n)], candidates=terminal_candidates(n))


def after_splits(step: Step, layout: Layout, store: BranchStore, cutoff: float) -> Step:
    n = len(layout.points)
    size = step.size
    symmetries = layout.symmetries
    splits = _sorted_by_set(step.found)
    if 2 * size + 1 == n:
        return Step(size, LARGER_SPLITS, _larger_parts(size + 1, store), splits)
    candidates = candidates_of(splits)
    if 2 * size == n:
        candidates = completable_for_even(candidates, n, cutoff, symmetries)
    elif 2 * size + 2 == n and size > 2 and len(symmetries.images) > n:  # fewer symmetries would rule out few sets
        first, end = store.index.first_of_size[2:4]
        candidates = needed_by_leaders(candidates, store.rows.groups["terminals"][first:end], n, symmetries)
    return _step_for_candidates(size, splits, candidates, layout)


def after_larger_splits(step: Step, layout: Layout, cutoff: float) -> Step:
    one_larger = candidates_of(_sorted_by_set(step.found))
    candidates = completable_for_odd(candidates_of(step.splits), one_larger, len(layout.points), cutoff)
    return _step_for_candidates(step.size, step.splits, candidates, layout)


def after_ceilings(step: Step, layout: Layout) -> Step:
    candidates = under_their_ceilings(step.candidates, layout.allowance)
    return Step(step.size, GROWING, [(0, len(candidates))], step.splits, candidates)


def after_growing(step: Step, layout: Layout, store: BranchStore) -> Step:
    """The store must have closed the size."""
    n = len(layout.points)
    size = step.size + 1
    if size <= n // 2:
        return Step(size, SPLITS, _larger_parts(size, store))
    first = store.index.first_of_size[(n + 2) // 3]  # a leader has at least a third of the terminals
    leaders = first + np.flatnonzero(may_lead(store.rows.groups["terminals"][first:], n, layout.symmetries))
    return Step(size, JOINING, [(0, len(leaders))], leaders=leaders)


def _step_for_candidates(size: int, splits: np.ndarray, candidates: np.ndarray, layout: Layout) -> Step:
    step = Step(size, CEILINGS, [(0, len(candidates))], splits, candidates)
    return step if has_completion_bounds(size, len(layout.points)) else after_ceilings(step, layout)


def _larger_parts(size: int, store: BranchStore) -> list[Span]:
    """The groups that can be the larger part of a set of this size."""
    return [(int(store.index.first_of_size[(size + 1) // 2]), len(store.rows.groups))]


def _sorted_by_set(parts: list[np.ndarray]) -> np.ndarray:
    """Splits in an order that does not depend on which task ended first."""
    splits = joined(parts)
    return splits.take(np.lexsort((splits["larger"], splits["terminals"])))
