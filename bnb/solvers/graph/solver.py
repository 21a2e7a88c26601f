"""Chooses and runs a method for graphs."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from bnb.base.options import DEFAULT_GAP
from bnb.engine.run import Run
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.graph.tree import GraphTree, without_loose_ends
from bnb.solvers.graph.methods import AUTO, METHODS
from bnb.solvers.graph.prepare import lightest_forest, prepare

if TYPE_CHECKING:
    from bnb.engine.second_compiler import LateKernels

_FIRST_METHOD = "reductions"  # of auto, which names each further one as it starts


class GraphSolver:
    """The solver of one graph: it prepares the instance, runs a method, and restores the tree.

    A solution is an array of the user's edges. They join the terminals, but may have cycles and loose ends.
    """

    def __init__(self, instance: GraphInstance, run: Run) -> None:
        self._instance = instance
        self._run = run
        self._start: np.ndarray | None = None  # its edges, since a callback may change a tree that it is given
        if run.method == "auto":
            run.method = _FIRST_METHOD
        prepared = prepare(instance)
        self._prepared = prepared
        if prepared.is_exact and run.options.gap <= DEFAULT_GAP:
            # A relative gap would let a tree of length 1e12 pass for optimal that is thousands too long.
            run.options = dataclasses.replace(run.options, gap=0.0)
        run.incumbent.unit = prepared.unit
        run.incumbent.offer(prepared.first_cost, prepared.first_tree)
        run.incumbent.raise_bound(prepared.first_bound)

    def start_from(self, tree: np.ndarray) -> None:
        edges = without_loose_ends(self._instance, tree)
        self._start = edges
        is_used = np.isin(self._prepared.originals, edges)
        if is_used.sum() == len(edges):  # or else one of its edges is longer than the whole first tree
            self._run.incumbent.offer(self._prepared.costs[is_used].sum(), edges)

    def late_kernels(self) -> "LateKernels":
        from bnb.solvers.graph.late_kernels import LATE_KERNELS

        return LATE_KERNELS

    def search(self) -> None:
        METHODS.get(self._run.options.method, AUTO).search(self._instance, self._prepared, self._run)

    def restore(self, solution: np.ndarray) -> GraphTree:
        forest = lightest_forest(self._instance, solution)
        tree = GraphTree.from_indices(self._instance, without_loose_ends(self._instance, forest))
        if self._start is None:
            return tree
        # Costs that were rounded down can put a tree ahead of a start that is just shorter.
        start = GraphTree.from_indices(self._instance, self._start)
        return start if start.length < tree.length else tree
