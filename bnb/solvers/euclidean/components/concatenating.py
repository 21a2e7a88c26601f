"""Branch-and-cut over a list of full trees, on behalf of a run."""

import math

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.run import Budget, Run
from bnb.solvers.hypertree.concatenation import hypertree_model
from bnb.solvers.hypertree.full_trees import FullTrees

_TRIAL_NODES = 200
_SHARED_LIST = 1000  # full trees; a shorter list is done before a second thread could help


def choose_among(trees: FullTrees, costs: np.ndarray, points: np.ndarray, run: Run, limit: float, exact: bool) -> None:
    """Offer the run the shortest networks that the trees make.

    If `exact`, the costs are lower bounds, and the list holds the full trees of an optimum unless that is longer than
    `limit`; so the run gets a bound too. Otherwise the search gives up early.
    """

    def offer(chosen: np.ndarray) -> None:
        tree = trees.network(points, chosen)
        run.incumbent.offer(tree.length, tree)

    def raise_bound(bound: float) -> None:
        run.incumbent.raise_bound(min(bound, limit))

    child = run.child(
        run.search_gap / 2,  # the other half is for the difference between costs and lengths
        run.incumbent.length,
        budget=Budget(math.inf if exact else _TRIAL_NODES),
        on_solution=offer,
        on_bound=raise_bound if exact else None,
    )
    model = hypertree_model(trees.hypergraph(len(points)), costs, costs / (trees.sizes - 1), child)
    branch_and_cut(model, child, threads=None if len(costs) > _SHARED_LIST else 1)
