"""Chooses and runs a method for quadratic spanning trees."""

import numpy as np

from bnb.engine.run import Run
from bnb.problems.qmst.instance import QuadraticGraph
from bnb.problems.qmst.tree import QuadraticTree
from bnb.solvers.qmst.methods import METHODS
from bnb.solvers.qmst.prepared import PreparedQmst

# Tuning: `auto` takes `qsec` only above so many vertices, and with fewer products than this for each edge and vertex.
# The second was measured on random graphs of 20 to 80 vertices.
_ALWAYS_LAGRANGIAN = 15
_FEW_PRODUCTS = 0.075


class QuadraticSolver:
    """The steps of one solve of a quadratic spanning tree: prepare, search and restore."""

    def __init__(self, instance: QuadraticGraph, run: Run) -> None:
        self._instance = instance
        self._run = run
        if run.method == "auto":  # named before preparing, which may end the solve as infeasible
            run.method = "lagrangian"
        self._prepared = PreparedQmst(instance, run)
        if run.options.method == "auto" and _suits_the_lp(self._prepared):
            run.method = "qsec"
        self._prepared.start()

    def start_from(self, tree: np.ndarray) -> None:
        self._prepared.offer(tree)

    def late_kernels(self) -> None:
        """Its few kernels are compiled too soon for a second process to help."""

    def search(self) -> None:
        run = self._run
        if run.options.heuristic:
            with run.clock.paused():
                from bnb.solvers.qmst.local_search import local_search
            run.stage = "local search"
            local_search(self._prepared, run)
            run.stage = ""
        while not (run.proved or run.should_stop()):
            successor = METHODS[run.method].search(self._instance, self._prepared, run)
            if not successor:
                return
            run.method = successor

    def restore(self, solution: np.ndarray) -> QuadraticTree:
        return QuadraticTree.of(self._instance, solution)


def _suits_the_lp(prepared: PreparedQmst) -> bool:
    """The LP's size and weakness grow with the products, while a Lagrangian bound costs the same without them."""
    return prepared.n > _ALWAYS_LAGRANGIAN and prepared.n_products < _FEW_PRODUCTS * prepared.m * prepared.n
