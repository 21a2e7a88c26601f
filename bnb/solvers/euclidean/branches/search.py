"""Runs the bottom-up search: grow branches size by size, and join them. It can stop and go on at any task."""

import dataclasses
import math
from collections.abc import Callable
from operator import methodcaller
from typing import Any

import numpy as np

from bnb.engine.checkpoint_file import Contents
from bnb.engine.ranges import OpenRanges
from bnb.engine.run import Run
from bnb.engine.worker_pool import WorkerPool
from bnb.solvers.euclidean.branches import saving
from bnb.solvers.euclidean.branches.candidates import (
    candidates_of,
    completable,
    leading,
    needed_by_leaders,
    terminal_candidates,
)
from bnb.solvers.euclidean.branches.completion import MAX_REST, budgets_for
from bnb.solvers.euclidean.branches.layout import lay_out
from bnb.solvers.euclidean.branches.saving import CEILINGS, GROWING, JOINING, LARGER_SPLITS, SPLITS, Step
from bnb.solvers.euclidean.branches.shared_data import BranchesData
from bnb.solvers.euclidean.branches.store import Grown
from geometry.jit import joined


def search_branches(points: np.ndarray, run: Run, between_sizes: Callable[[int], None] = lambda left: None) -> None:
    """Prove the shortest tree on 3 to MAX_TERMINALS prepared points. Raises MemoryError near the limit.

    `between_sizes` is told how many sizes are left to grow.
    """
    search = _Search(points, run)
    with run.saving_progress(search.progress), search.pool:
        while not run.proved and not run.should_stop():
            size = search.size
            if not search.take_step():
                return
            if search.size > size:
                between_sizes(len(points) // 2 - size)


class _Search:
    """All that a save reads changes under the pool's lock, or in one assignment."""

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run, self._n = run, len(points)
        if saved := run.saved_progress("branches"):
            with run.clock.paused():
                self._data, self._step = saving.restore(saved, run)
        else:
            self._data = BranchesData(lay_out(points), run)
            self._step = Step(1, GROWING, [(0, self._n)], candidates=terminal_candidates(self._n))
        values = saved.values["progress"] if saved else {}
        self._closed_bound = values.get("closed_bound", math.inf)
        self._located_before = values.get("located_before", self._located)  # this size
        self._located_per_set = values.get("located_per_set", 0.0)  # in the last size
        self._layout, self._store = self._data.layout, self._data.store
        self._ranges: OpenRanges | None = None
        self.pool = WorkerPool(run, self._data)

    @property
    def size(self) -> int:
        """The one that is growing."""
        return self._step.size

    @property
    def _located(self) -> float:
        return self._run.statistics().get("locator_calls", 0)

    def progress(self) -> Contents:
        with self.pool.lock:
            values = {
                # What was pruned so far is only known to reach today's cutoff, whatever a later run asks for.
                "closed_bound": min(self._closed_bound, self._run.cutoff),
                "located_before": self._located_before,
                "located_per_set": self._located_per_set,
            }
            step = dataclasses.replace(self._step, spans=self._ranges.unfinished()) if self._ranges else self._step
            return saving.describe(self._data, step, values)

    def take_step(self) -> bool:
        """Finish the step and set up the next. False if the run stopped first, or there is no next."""
        run, step = self._run, self._step
        run.stage = JOINING if step.name == JOINING else f"size {self.size} of {self._n // 2}"
        openers = {CEILINGS: self._ceilings, GROWING: self._growing, JOINING: self._joining}
        self._ranges = openers.get(step.name, self._splitting)(step)
        try:
            self.pool.work(self._ranges, self._data.last_size_bytes if step.name == JOINING else 0)
        finally:
            with self.pool.lock:
                step.spans, self._ranges = self._ranges.unfinished(), None
        if step.spans:
            return False
        if step.name == JOINING:
            run.incumbent.raise_bound(min(run.cutoff, self._closed_bound))
            return False
        sequels = {CEILINGS: self._after_ceilings, GROWING: self._after_growing}
        self._step = sequels.get(step.name, self._after_splits)(step)
        return True

    def _splitting(self, step: Step) -> OpenRanges:
        """Finds all ways to make a set of the size from two groups."""
        size, held = self.size + (step.name == LARGER_SPLITS), sum(part.nbytes for part in step.found)

        def keep(first: int, end: int, splits: np.ndarray) -> None:
            nonlocal held
            held += splits.nbytes
            self._store.check_memory(self._run, 3 * held)
            step.found.append(splits)

        return OpenRanges(step.spans, lambda first, end: methodcaller("find_splits", size, first, end), keep)

    def _ceilings(self, step: Step) -> OpenRanges:
        candidates, budgets = step.candidates, budgets_for(step.candidates, self._located_per_set)

        def keep(first: int, end: int, ceilings: np.ndarray) -> None:
            candidates["ceiling"][first:end] = ceilings

        return OpenRanges(
            step.spans,
            lambda first, end: methodcaller("lower_ceilings", candidates[first:end], budgets[first:end]),
            keep,
        )

    def _growing(self, step: Step) -> OpenRanges:
        run, store, stage = self._run, self._store, self._run.stage

        def work_on(first: int, end: int) -> Callable[[Any], Any]:
            run.stage = f"{stage}, {first / len(step.candidates):.0%}"
            candidates = step.candidates[first:end].copy()
            low, high = candidates["first_split"][0], candidates["end_split"][-1]
            candidates["first_split"] -= low
            candidates["end_split"] -= low
            return methodcaller("grow", candidates, step.splits[low:high])

        def keep(first: int, end: int, part: Grown) -> None:
            store.check_memory(run, part.spots.nbytes)
            store.add(part)

        return OpenRanges(step.spans, work_on, keep)

    def _joining(self, step: Step) -> OpenRanges:
        def keep(first: int, end: int, closed_bound: float) -> None:
            self._closed_bound = min(self._closed_bound, closed_bound)

        return OpenRanges(step.spans, lambda first, end: methodcaller("join", step.leaders[first:end]), keep)

    def _larger_parts(self, size: int) -> list[tuple[int, int]]:
        """The groups that can be the larger part of a set of this size."""
        return [(int(self._store.index.first_of_size[(size + 1) // 2]), len(self._store.rows.groups))]

    def _after_splits(self, step: Step) -> Step:
        n, size, symmetries, store = self._n, self.size, self._layout.symmetries, self._store
        found = joined(step.found)
        found = found.take(np.lexsort((found["larger"], found["terminals"])))
        if step.name == SPLITS and 2 * size + 1 == n:
            return Step(size, LARGER_SPLITS, self._larger_parts(size + 1), found)
        splits = found if step.name == SPLITS else step.splits
        candidates = candidates_of(splits)
        if size == n // 2:
            candidates = completable(
                candidates, candidates_of(found) if n % 2 else candidates, n, self._run.cutoff, symmetries
            )
        elif 2 * size + 2 == n and size > 2 and len(symmetries.images) > n:
            pairs = store.rows.groups["terminals"][slice(*store.index.first_of_size[2:4])]
            candidates = needed_by_leaders(candidates, pairs, n, symmetries)
        step = Step(size, CEILINGS, [(0, len(candidates))], splits, candidates)
        return step if size >= n // 2 - 1 and 3 <= n - size <= MAX_REST else self._after_ceilings(step)

    def _after_ceilings(self, step: Step) -> Step:
        candidates = step.candidates[step.candidates["least"] <= step.candidates["ceiling"] + self._layout.margin]
        return Step(step.size, GROWING, [(0, len(candidates))], step.splits, candidates)

    def _after_growing(self, step: Step) -> Step:
        n, size, store = self._n, step.size + 1, self._store
        with self.pool.lock:
            if len(store.closed) < size:  # else the run was saved between closing the size and the next step
                self._data.close_size()
                self._located_per_set = (self._located - self._located_before) / max(len(step.candidates), 1)
                self._located_before = self._located
        if size <= n // 2:
            return Step(size, SPLITS, self._larger_parts(size))
        first = store.index.first_of_size[(n + 2) // 3]
        leaders = first + np.flatnonzero(leading(store.rows.groups["terminals"][first:], n, self._layout.symmetries))
        return Step(size, JOINING, [(0, len(leaders))], leaders=leaders)
