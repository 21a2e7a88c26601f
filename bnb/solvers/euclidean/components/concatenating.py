"""Chooses among a list of full trees by branch-and-cut, and offers the run the networks that they make."""

from collections.abc import Callable

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.run import Budget, Run
from bnb.solvers.hypertree.concatenation import hypertree_model
from bnb.solvers.hypertree.full_trees import FullTrees

# Tuning: chosen, not measured.
_TRIAL_NODES = 200
_SHARED_LIST = 1000  # full trees; a shorter list is done before a second thread could help


def choose_quickly(trees: FullTrees, points: np.ndarray, run: Run) -> None:
    """Look for a shorter network, and give up early."""
    _choose(trees, trees.lengths, points, run, Budget(_TRIAL_NODES), on_bound=None)


def choose_exactly(trees: FullTrees, lower_bounds: np.ndarray, points: np.ndarray, run: Run, limit: float) -> None:
    """The list must hold the full trees of an optimum, unless that is longer than `limit`.

    Then the optimum is at least the smaller of `limit` and the cheapest choice, so the run gets that bound.
    """
    _choose(trees, lower_bounds, points, run, Budget(), lambda bound: run.incumbent.raise_bound(min(bound, limit)))


def _choose(
    trees: FullTrees,
    costs: np.ndarray,
    points: np.ndarray,
    run: Run,
    budget: Budget,
    on_bound: Callable[[float], None] | None,
) -> None:
    def offer(chosen: np.ndarray) -> None:
        tree = trees.network(points, chosen)
        run.incumbent.offer(tree.length, tree)

    gap = run.search_gap / 2  # the other half is for the difference between costs and lengths
    child = run.child(gap, run.incumbent.length, budget=budget, on_solution=offer, on_bound=on_bound)
    model = hypertree_model(trees.hypergraph(len(points)), costs, costs / (trees.sizes - 1), child)
    branch_and_cut(model, child, threads=None if len(costs) > _SHARED_LIST else 1)
