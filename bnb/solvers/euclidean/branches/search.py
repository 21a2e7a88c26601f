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
from bnb.solvers.euclidean.branches import saving, steps
from bnb.solvers.euclidean.branches.completion import budgets_for
from bnb.solvers.euclidean.branches.layout import lay_out
from bnb.solvers.euclidean.branches.shared_data import BranchesData
from bnb.solvers.euclidean.branches.steps import CEILINGS, GROWING, JOINING, LARGER_SPLITS, SPLITS
from bnb.solvers.euclidean.branches.store import GroupRows

_WorkerCall = Callable[[Any], Any]  # a task, which is pickled and is called with a `BranchesWorker`


def search_branches(points: np.ndarray, run: Run, between_sizes: Callable[[int], None] = lambda left: None) -> None:
    """Prove the shortest tree on 3 to MAX_TERMINALS prepared points. Raises MemoryError near the limit.

    `between_sizes` is told how many sizes are left to grow.
    """
    search = _Search(points, run)
    last_size = len(points) // 2
    with run.saving_progress(search.progress), search.pool:
        for size in range(search.size, last_size + 1):
            search.find_splits()
            search.find_larger_splits()
            search.lower_ceilings()
            search.grow_branches()
            if search.size == size:  # the run ended within it
                return
            between_sizes(last_size - size)
        search.join_branches()


class _Search:
    """The store, and the step that is due.

    Each step's method does what is left of it, and then makes the next step due. It does nothing unless its step is
    due. That passes over the steps that a size does not need, those done before a checkpoint, and all after a stop.

    All that a save reads changes under the pool's lock, or in one assignment.
    """

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run = run
        self._n = len(points)
        if saved := run.saved_progress("branches"):
            with run.clock.paused():
                self._data, self._step = saving.restore(saved, run)
        else:
            self._data = BranchesData(lay_out(points), run)
            self._step = steps.first_step(self._n)
        self._layout = self._data.layout
        self._store = self._data.store
        self._ranges: OpenRanges | None = None  # the step's items, while the workers are at them
        self.pool = WorkerPool(run, self._data)

        values = saved.values["progress"] if saved else {}
        self._closed_bound = values.get("closed_bound", math.inf)  # on the trees that were joined
        self._located_before = values.get("located_before", self._located)  # blocks, before this size
        self._located_per_set = values.get("located_per_set", 0.0)  # in the size before

    @property
    def size(self) -> int:
        """The one that is growing."""
        return self._step.size

    def progress(self) -> Contents:
        with self.pool.lock:
            values = {
                # What was pruned so far is only known to reach this run's cutoff, whatever a later run asks for.
                "closed_bound": min(self._closed_bound, self._run.cutoff),
                "located_before": self._located_before,
                "located_per_set": self._located_per_set,
            }
            step = dataclasses.replace(self._step, spans=self._ranges.unfinished()) if self._ranges else self._step
            return saving.describe(self._data, step, values)

    def find_splits(self) -> None:
        """Find all ways to make a set of the size from two groups. The sets that have one are the candidates."""
        if not self._is_due(SPLITS):
            return
        self._share_splitting(self.size)
        if self._step_is_done:
            self._step = steps.after_splits(self._step, self._layout, self._store, self._run.cutoff)

    def find_larger_splits(self) -> None:
        """For an odd n, the other side of a branch of the last size has one terminal more. Its splits bound it."""
        if not self._is_due(LARGER_SPLITS):
            return
        self._share_splitting(self.size + 1)
        if self._step_is_done:
            self._step = steps.after_larger_splits(self._step, self._layout, self._run.cutoff)

    def lower_ceilings(self) -> None:
        """Bound the shortest tree on the terminals outside each candidate."""
        if not self._is_due(CEILINGS):
            return
        candidates = self._step.candidates
        budgets = budgets_for(candidates, self._located_per_set)

        def task_for(first: int, end: int) -> _WorkerCall:
            return methodcaller("lower_ceilings", candidates[first:end], budgets[first:end])

        def keep(first: int, end: int, ceilings: np.ndarray) -> None:
            candidates["ceiling"][first:end] = ceilings

        self._share(task_for, keep)
        if self._step_is_done:
            self._step = steps.after_ceilings(self._step, self._layout)

    def grow_branches(self) -> None:
        """Grow each candidate into a group, and close the size."""
        if not self._is_due(GROWING):
            return
        step = self._step

        def task_for(first: int, end: int) -> _WorkerCall:
            self._run.stage = f"{self._stage}, {first / len(step.candidates):.0%}"
            return _growing_task(step.candidates[first:end], step.splits)

        def keep(_first: int, _end: int, part: GroupRows) -> None:
            self._store.check_memory(self._run, part.spots.nbytes)
            self._store.add(part)

        self._share(task_for, keep)
        if self._step_is_done:
            self._close_size()
            self._step = steps.after_growing(step, self._layout, self._store)

    def join_branches(self) -> None:
        """Locate the trees that three branches make. Every other tree is not optimal, or reaches the cutoff."""
        if not self._is_due(JOINING):
            return
        leaders = self._step.leaders

        def task_for(first: int, end: int) -> _WorkerCall:
            return methodcaller("join", leaders[first:end])

        def keep(_first: int, _end: int, closed_bound: float) -> None:
            self._closed_bound = min(self._closed_bound, closed_bound)

        self._share(task_for, keep, bytes_to_spare=self._data.last_size_bytes)
        if self._step_is_done:
            self._run.incumbent.raise_bound(min(self._run.cutoff, self._closed_bound))

    def _is_due(self, name: str) -> bool:
        return self._step.name == name and not self._run.proved and not self._run.should_stop()

    @property
    def _step_is_done(self) -> bool:
        return not self._step.spans

    @property
    def _stage(self) -> str:
        return JOINING if self._step.name == JOINING else f"size {self.size} of {self._n // 2}"

    @property
    def _located(self) -> float:
        return self._run.statistics().get("locator_calls", 0)

    def _share_splitting(self, size: int) -> None:
        found = self._step.found
        held = sum(part.nbytes for part in found)

        def task_for(first: int, end: int) -> _WorkerCall:
            return methodcaller("find_splits", size, first, end)

        def keep(_first: int, _end: int, splits: np.ndarray) -> None:
            nonlocal held
            held += splits.nbytes
            self._store.check_memory(self._run, 3 * held)  # they are joined, and then sorted
            found.append(splits)

        self._share(task_for, keep)

    def _share(
        self,
        task_for: Callable[[int, int], _WorkerCall],
        keep: Callable[[int, int, Any], None],
        bytes_to_spare: int = 0,
    ) -> None:
        """Have the workers do the step's items, and `keep` each answer. What a stop leaves undone stays in the step."""
        self._run.stage = self._stage
        self._ranges = OpenRanges(self._step.spans, task_for, keep)
        try:
            self.pool.work(self._ranges, bytes_to_spare)
        finally:
            with self.pool.lock:
                self._step.spans = self._ranges.unfinished()
                self._ranges = None

    def _close_size(self) -> None:
        with self.pool.lock:
            if self._store.size >= self.size:  # the run was saved between closing the size and the next step
                return
            self._data.close_size()
            self._located_per_set = (self._located - self._located_before) / max(len(self._step.candidates), 1)
            self._located_before = self._located


def _growing_task(candidates: np.ndarray, splits: np.ndarray) -> _WorkerCall:
    """With only the splits of these candidates, since a task may be sent to another machine."""
    first = candidates["first_split"][0]
    end = candidates["end_split"][-1]
    renumbered = candidates.copy()
    renumbered["first_split"] -= first
    renumbered["end_split"] -= first
    return methodcaller("grow", renumbered, splits[first:end])
