"""Chooses and runs a Euclidean method."""

import math

from bnb.euclidean.instance import PointSet
from bnb.euclidean.tree import EuclideanTree
from bnb.search.run import Run
from bounds.ratio import ratio_bound
from geometry.prepare import prepare
from geometry.tree import SteinerTree


class Solver:
    def __init__(self, instance: PointSet, run: Run) -> None:
        self._run, self._name = run, instance.name
        self._prepared = prepare(instance.points)
        spanning = self._prepared.spanning_tree
        run.method = "smith" if run.method == "auto" else run.method
        run.incumbent.unit = self._prepared.scale
        run.incumbent.offer(spanning.length, spanning)
        run.incumbent.raise_bound(ratio_bound(spanning.length, spanning.points.shape[1]))
        n = len(spanning.points)
        if n > 17 and run.options.time_limit == math.inf and not run.proved:
            run.reporter.notice(
                f"{self._name}: proving {n} terminals may take hours or far longer. "
                "Ctrl-C or --time-limit stops with the best tree and a bound."
            )

    def search(self) -> None:
        run, points = self._run, self._prepared.points
        with run.clock.paused():
            from bnb.euclidean.greedy import greedy_trees
            from bnb.euclidean.smith.search import MAX_SMITH_TERMINALS, search_smith
            from geometry.rooted import MAX_TERMINALS

        n = len(points)
        if n > MAX_SMITH_TERMINALS:
            run.method = "heuristic"
            run.reporter.notice(f"{self._name}: {n} terminals are too many to prove; this is a short tree.")
        if run.options.heuristic and n <= MAX_TERMINALS:
            greedy_trees(points, run, n * max(n - 9, 1))
        if run.method == "matching":
            with run.clock.paused():
                from bnb.euclidean.matching.search import search_matching
            search_matching(points, run)
        elif run.method == "smith":
            search_smith(points, run)

    def restore(self, solution: SteinerTree) -> EuclideanTree:
        tree = self._prepared.restore(solution)
        mst_length = self._prepared.spanning_tree.length * self._prepared.scale
        return EuclideanTree(tree.points, tree.edges, tree.n_terminals, mst_length)
