"""Prepares a set of points, runs the stages of the search on it, and restores the tree."""

import copy
import dataclasses
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run, gap_reserve
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.euclidean.tree import EuclideanTree
from bnb.solvers.euclidean import resuming
from bnb.solvers.euclidean.auto import Stages, choose_method, size_and_options
from bnb.solvers.euclidean.methods import METHODS
from bnb.solvers.euclidean.start import cleaned, on_prepared_points
from bounds.ratio import ratio_bound
from geometry.prepare import PreparedPoints, prepare
from geometry.tree import SteinerTree

if TYPE_CHECKING:
    from bnb.engine.second_compiler import LateKernels

# Validity: the share of the gap's reserve that merged terminals may add to the spanning tree. The shortest tree may be
# as little as 1/√3 of that, so they add at most 0.52 of the reserve to it.
_SHARE_FOR_MERGING = 0.3
# A start beyond this many spanning trees is surely of no use, and its Steiner points may lie too far out to be scaled.
_LONGEST_START = 2


class EuclideanSolver:
    """The `Solver` of points. Its solutions are trees on the prepared points."""

    def __init__(self, instance: PointSet, run: Run) -> None:
        self._instance = instance
        self._run = run
        self._start: EuclideanTree | None = None
        saved = run.checkpoint.saved if run.checkpoint else None
        self._resumed = bool(run.checkpoint and run.checkpoint.has_progress)
        self._prepared = resuming.saved_preparation(saved, instance) if saved else _prepare(instance, run.options)
        self._offer_spanning_tree()

        options = run.options
        if saved:
            resuming.restore_incumbent(saved, run)
            run.reporter.notice(f"{instance.name}: resuming from {saved.path}.")
            if self._resumed or run.proved or options.method == "auto":
                options = dataclasses.replace(options, method=saved.values["method"])
        self._size, options = size_and_options(self._prepared, options)
        run.method, notice = choose_method(self._size, self._prepared.points.shape[1], options)
        if notice and not (saved and run.proved):
            run.reporter.notice(f"{instance.name}: {notice}")
        if run.checkpoint:
            first_method = saved.values["first_method"] if saved and self._resumed else run.method
            run.checkpoint.describe = lambda: resuming.describe(instance, self._prepared, run, first_method)

    def start_from(self, tree: EuclideanTree) -> None:
        prepared = self._prepared
        if (
            len(prepared.points) == 1
            or not tree.length <= _LONGEST_START * prepared.spanning_tree.length * prepared.scale
        ):
            return
        flat = cleaned(tree.projected or tree)
        was_clean = len(flat.points) == len(tree.points)
        self._start = tree if was_clean else EuclideanTree.on(self._instance, flat, tree.mst_length)
        solution = on_prepared_points(flat, prepared)
        self._run.incumbent.offer(solution.length, solution)

    def late_kernels(self) -> "LateKernels | None":
        for_points = METHODS[self._run.method].late_kernels
        return for_points(self._prepared.points) if for_points else None

    def search(self) -> None:
        Stages(self._prepared.points, self._size, self._run).run(self._resumed)

    def restore(self, solution: SteinerTree) -> EuclideanTree:
        tree = self._in_users_units(solution)
        if self._start and self._start.length < tree.length:  # by rounding, or by what preparation left out
            tree = dataclasses.replace(self._start, mst_length=tree.mst_length)
        return copy.deepcopy(tree)  # a callback may change it, and the start and the spanning tree must stay whole

    def _in_users_units(self, solution: SteinerTree) -> EuclideanTree:
        prepared = self._prepared
        tree = prepared.restore(solution)
        if prepared.own_spanning_edges is None:
            return EuclideanTree.on(self._instance, tree, (len(prepared.points) - 1) * prepared.scale)
        # What preparation left out can lengthen a tree past the spanning tree of the user's own points.
        spanning = SteinerTree(prepared.original, prepared.own_spanning_edges, len(prepared.original))
        shorter = min(tree, spanning, key=lambda candidate: candidate.length)
        return EuclideanTree.on(self._instance, shorter, spanning.length)

    def _offer_spanning_tree(self) -> None:
        incumbent = self._run.incumbent
        spanning = self._prepared.spanning_tree
        incumbent.unit = self._prepared.scale
        incumbent.allowance = self._prepared.rounding
        incumbent.offer(spanning.length, spanning)
        incumbent.raise_bound(ratio_bound(spanning.length, self._prepared.points.shape[1]))


def will_run_one_of(names: Collection[str], instance: PointSet, options: Options) -> bool:
    """Whether one of these methods will be chosen. Points that are too many for them all are not even prepared."""
    distinct = len(np.unique(instance.points + 0.0, axis=0))  # adding 0 turns -0.0 into 0.0
    if distinct > max(METHODS[name].most_terminals for name in names):
        return False
    prepared = _prepare(instance, options)
    size, options = size_and_options(prepared, options)
    return choose_method(size, prepared.points.shape[1], options).method in names


def _prepare(instance: PointSet, options: Options) -> PreparedPoints:
    return prepare(instance.points, _SHARE_FOR_MERGING * gap_reserve(options.gap))
