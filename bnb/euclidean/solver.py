"""Runs the chosen Euclidean method. Each is imported only when it is needed, and off the clock."""

import contextlib

import numpy as np

from bnb.euclidean.choice import MOST_TERMINALS, choose_method, reach
from bnb.euclidean.instance import PointSet
from bnb.euclidean.tree import EuclideanTree
from bnb.result import Status
from bnb.search.run import Run
from bounds.ratio import ratio_bound
from geometry.prepare import prepare
from geometry.tree import SteinerTree


class Solver:
    def __init__(self, instance: PointSet, run: Run) -> None:
        self._run = run
        self._prepared = prepare(instance.points)
        spanning, (n, dimension) = self._prepared.spanning_tree, self._prepared.points.shape
        run.incumbent.unit = self._prepared.scale
        run.incumbent.offer(spanning.length, spanning)
        run.incumbent.raise_bound(ratio_bound(spanning.length, dimension))
        run.method, notice = choose_method(n, dimension, run.options)
        if notice:
            run.reporter.notice(f"{instance.name}: {notice}")

    def search(self) -> None:
        run, points = self._run, self._prepared.points
        if (run.options.heuristic or run.method == "heuristic") and len(points) <= MOST_TERMINALS["branches"]:
            with run.clock.paused():
                from bnb.euclidean.greedy import greedy_trees
            greedy_trees(points, run)
        if run.method != "heuristic" and not run.proved and not run.should_stop():
            {"smith": _smith, "matching": _matching, "branches": _branches}[run.method](points, run)

    def restore(self, solution: SteinerTree) -> EuclideanTree:
        tree = self._prepared.restore(solution)
        mst_length = self._prepared.spanning_tree.length * self._prepared.scale
        return EuclideanTree(tree.points, tree.edges, tree.n_terminals, mst_length)


def _smith(points: np.ndarray, run: Run) -> None:
    with run.clock.paused():
        from bnb.euclidean.smith.search import search_smith
    search_smith(points, run)


def _matching(points: np.ndarray, run: Run) -> None:
    with run.clock.paused():
        from bnb.euclidean.matching.search import search_matching
    search_matching(points, run)


def _branches(points: np.ndarray, run: Run) -> None:
    with run.clock.paused():
        from bnb.euclidean.branches.search import search_branches
        from bnb.euclidean.branches.subset_bound import SubsetBound

    with contextlib.suppress(MemoryError):
        return search_branches(points, run, SubsetBound(points, run).between_sizes)
    if len(points) > reach("smith", points.shape[1]):
        return run.stop(Status.MEMORY_LIMIT)
    run.reporter.notice("The method branches is near the memory limit; smith, which needs little, goes on.")
    run.method, run.stage = "smith", ""
    _smith(points, run)
