"""The exact planar method, after Warme, Winter and Zachariasen."""

import contextlib
import functools
import math

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped, heed_stop
from bnb.solvers.euclidean.plane.generation import edges_as_trees, full_trees
from bnb.solvers.euclidean.plane.sites import Sites
from bnb.solvers.hypertree.choosing import PartwiseSearch, greedy_choice
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.ratio import ratio_bound

# Validity: the generator drops a full tree if trees that it keeps can replace it for no more than a relative
# SLACK = 1e-12 extra. So the shortest choice is at most that much above the optimum, and this allows for ten times it.
_LOST_TO_TIES = 1e-11

# Tuning, chosen and not measured.
_MOST_RESERVE = 2.5e-9  # of the gap, for the difference between sites and terminals; more would break ties more firmly
_OFFER_BRANCHES = 10_000  # between the greedy choices that are offered while the list still grows


def search_plane(points: np.ndarray, run: Run, most_branches: float = math.inf) -> bool:
    """Solve prepared points in the plane. False if it gave up because generation passed `most_branches`."""
    reserve = min(run.search_gap / 2, _MOST_RESERVE)
    with contextlib.suppress(RunStopped):
        sites = Sites(points, reserve, functools.partial(heed_stop, run))
        trees = _generate(sites, most_branches, run)
        if trees is None:
            return False
        heed_stop(run)
        _concatenate(sites, trees, run.search_gap - reserve, run)
    return True


def _generate(sites: Sites, most_branches: float, run: Run) -> FullTrees | None:
    """The list of full trees, or None if it takes too many branches. Raises RunStopped at a limit.

    Greedy choices are offered on the way, and one at the end, unless the run has stopped.
    """
    n = len(sites.places)
    trees = edges_as_trees(sites.places, sites.spanning)
    offered_at = 0.0
    try:
        for trees in full_trees(sites.places, sites.spanning, run):
            branches = run.statistics().get("branches", 0)
            if branches > most_branches:
                return None
            if branches > offered_at + _OFFER_BRANCHES:
                _offer(sites, trees, run, greedy_choice(trees, n))
                offered_at = branches
    finally:  # also when memory runs out
        if not run.should_stop():
            _offer(sites, trees, run, greedy_choice(trees, n))
    return trees


def _concatenate(sites: Sites, trees: FullTrees, gap: float, run: Run) -> None:
    """Find the shortest choice among a complete list of full trees, and prove it to within `gap`."""

    def raise_bound(bound_on_choices: float) -> None:
        run.incumbent.raise_bound(bound_on_choices * (1 - _LOST_TO_TIES) - sites.moved)

    offer = functools.partial(_offer, sites, trees, run)
    search = PartwiseSearch(trees, len(sites.places), run, on_choice=offer, on_bound=raise_bound)
    search.close_gap(gap, functools.partial(ratio_bound, dimension=2))


def _offer(sites: Sites, trees: FullTrees, run: Run, chosen: np.ndarray) -> None:
    """Draw a choice of full trees on the true terminals, unless it has no chance to beat the incumbent."""
    if trees.lengths[chosen].sum() < run.incumbent.length:
        tree = sites.tree(trees, chosen)
        run.incumbent.offer(tree.length, tree)
