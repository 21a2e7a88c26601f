"""Prepares a set of points, runs the chosen method on it, and restores the tree."""

import dataclasses
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run, gap_reserve
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.euclidean.tree import EuclideanTree
from bnb.solvers.euclidean import resuming
from bnb.solvers.euclidean.choice import choose_heuristics, choose_method, size_between_knots
from bnb.solvers.euclidean.heuristic.schedule import Heuristics, run_heuristics
from bnb.solvers.euclidean.methods import METHODS
from bounds.ratio import ratio_bound
from geometry.prepare import PreparedPoints, prepare
from geometry.ties import has_many_ties
from geometry.tree import SteinerTree

if TYPE_CHECKING:
    from bnb.engine.second_compiler import LateKernels

_SHARE_FOR_MERGING = 0.3  # of the gap's reserve; the shortest tree may be as little as 1/√3 of the spanning tree


def _prepare(instance: PointSet, options: Options) -> PreparedPoints:
    return prepare(instance.points, _SHARE_FOR_MERGING * gap_reserve(options.gap))


def _size_and_options(prepared: PreparedPoints, options: Options) -> tuple[int, Options]:
    """What the method and the heuristics are chosen by."""
    if options.method in ("auto", "smith") and (size := size_between_knots(prepared)):
        return size, dataclasses.replace(options, method="smith")
    return len(prepared.points), options


def will_run_one_of(names: Collection[str], instance: PointSet, options: Options) -> bool:
    """Whether one of these methods will be chosen. Points that are too many for them all are not even prepared."""
    if len(np.unique(instance.points + 0.0, axis=0)) > max(METHODS[name].most_terminals for name in names):
        return False
    prepared = _prepare(instance, options)
    size, options = _size_and_options(prepared, options)
    return choose_method(size, prepared.points.shape[1], options).method in names


class EuclideanSolver:
    def __init__(self, instance: PointSet, run: Run) -> None:
        self._instance, self._run = instance, run
        saved = run.checkpoint.saved if run.checkpoint else None
        prepared = resuming.saved_preparation(saved, instance) if saved else _prepare(instance, run.options)
        self._prepared, spanning, dimension = prepared, prepared.spanning_tree, prepared.points.shape[1]
        run.incumbent.unit, run.incumbent.allowance = prepared.scale, prepared.rounding
        run.incumbent.offer(spanning.length, spanning)
        run.incumbent.raise_bound(ratio_bound(spanning.length, dimension))
        options, self._resumed = run.options, bool(run.checkpoint and run.checkpoint.has_progress)
        if saved:
            resuming.restore_incumbent(saved, run)
            run.reporter.notice(f"{instance.name}: resuming from {saved.path}.")
            if self._resumed or run.proved or options.method == "auto":
                options = dataclasses.replace(options, method=saved.values["method"])
        self._size, options = _size_and_options(prepared, options)
        run.method, notice = choose_method(self._size, dimension, options)
        if notice and not (saved and run.proved):
            run.reporter.notice(f"{instance.name}: {notice}")
        if run.checkpoint:
            first_method = saved.values["first_method"] if saved and self._resumed else run.method
            run.checkpoint.describe = lambda: resuming.describe(instance, prepared, run, first_method)

    def late_kernels(self) -> "LateKernels | None":
        for_points = METHODS[self._run.method].late_kernels
        return for_points(self._prepared.points) if for_points else None

    def search(self) -> None:
        run, points = self._run, self._prepared.points
        if not self._resumed:
            run_heuristics(points, run, self._heuristics())
        if run.method == "heuristic" or run.proved or run.should_stop():
            return
        while successor := METHODS[run.method].search(points, run, self._heuristics()):
            run.method = successor

    def restore(self, solution: SteinerTree) -> EuclideanTree:
        prepared = self._prepared
        tree, mst_length = prepared.restore(solution), (len(prepared.points) - 1) * prepared.scale
        if (edges := prepared.own_spanning_edges) is not None:  # what was left out can lengthen a tree past it
            spanning = SteinerTree(prepared.original, edges, len(prepared.original))
            tree, mst_length = min(tree, spanning, key=lambda candidate: candidate.length), spanning.length
        return EuclideanTree.on(self._instance, tree, mst_length)

    def _heuristics(self) -> Heuristics:
        method, points = self._run.method, self._prepared.points
        tied = method == "components" and has_many_ties(points)
        return choose_heuristics(method, self._size, points.shape[1], self._run.options, tied)
