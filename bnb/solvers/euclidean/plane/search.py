"""The exact planar method, after Warme, Winter and Zachariasen."""

import math

import numpy as np

from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.run import Run
from bnb.solvers.euclidean.plane.generation import full_trees
from bnb.solvers.euclidean.plane.sites import Sites
from bnb.solvers.hypertree.concatenation import hypertree_model
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.parts import Part, biconnected_parts
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.ratio import ratio_bound

_MOST_RESERVE = 2.5e-9  # of the gap, for the difference between the sites and the terminals
_LOST_TO_TIES = 1e-11  # of the length: far more than the generator's slack can cost
_OFFER_SECONDS = 0.5  # between trees that are offered while the list still grows
_SHARED_PART = 400  # full trees; a smaller part is over before a second thread could help


def search_plane(points: np.ndarray, run: Run, most_branches: float = math.inf) -> bool:
    """Solve prepared points in the plane. False if it gave up because generation passed `most_branches`."""
    sites, offered = Sites(points, _reserve(run)), run.clock.seconds
    trees = FullTrees.of_edges(sites.places, sites.spanning)
    try:
        for trees in full_trees(sites.places, sites.spanning, run):
            if run.statistics().get("branches", 0) > most_branches:
                return False
            if run.clock.seconds > offered + _OFFER_SECONDS:
                _Choice(sites, trees, run).offer()
                offered = run.clock.seconds
    finally:  # also when memory runs out
        choice = _Choice(sites, trees, run)
        choice.offer()
    if not run.should_stop():
        choice.optimise()
    return True


def _reserve(run: Run) -> float:
    return min(run.search_gap / 2, _MOST_RESERVE)


class _Choice:
    """The best choice of full trees so far and a bound for each part, which it passes on to the run as a whole."""

    def __init__(self, sites: Sites, trees: FullTrees, run: Run) -> None:
        self._sites, self._trees, self._run = sites, trees, run
        self._graph = trees.hypergraph(len(sites.places))
        self._ratios = trees.lengths / trees.replaced
        self._chosen = greedy_forest(self._graph, np.argsort(self._ratios, kind="stable"))

    def optimise(self) -> None:
        """The list of trees must be complete."""
        run, parts = self._run, biconnected_parts(self._graph, self._trees.lengths)
        run.count(parts=len(parts))
        forced = np.ones(len(self._chosen), np.bool_)
        for part in parts:
            forced[part.trees] = False
        bounds = [ratio_bound(part.lengths[: part.graph.n_vertices - 1].sum(), 2) for part in parts]
        settled = math.fsum(self._trees.lengths[forced])
        self.bound(settled + math.fsum(bounds))
        for index, part in enumerate(parts):
            if run.proved or run.should_stop():
                return
            run.stage = f"choosing among {len(part.trees):,} full trees"
            settled += self._optimise_part(part, bounds[index], settled + math.fsum(bounds[index + 1 :]))

    def _optimise_part(self, part: Part, first_bound: float, bound_elsewhere: float) -> float:
        """Returns the part's bound."""

        def choose(chosen: np.ndarray) -> None:
            self._chosen[part.trees] = chosen
            self.offer()

        first_choice = self._chosen[part.trees]
        child = self._run.child(
            self._run.search_gap - _reserve(self._run),
            math.fsum(part.lengths[first_choice]),
            first_choice,
            on_solution=choose,
            on_bound=lambda bound: self.bound(bound_elsewhere + bound),
            nodes_as="nodes",
        )
        child.incumbent.raise_bound(first_bound)
        model = hypertree_model(part.graph, part.lengths, self._ratios[part.trees], child)
        branch_and_cut(model, child, threads=None if len(part.trees) > _SHARED_PART else 1)
        return child.incumbent.lower_bound

    def bound(self, total: float) -> None:
        self._run.incumbent.raise_bound(total * (1 - _LOST_TO_TIES) - self._sites.moved)

    def offer(self) -> None:
        if self._trees.lengths[self._chosen].sum() < self._run.incumbent.length:
            tree = self._sites.tree(self._trees, self._chosen)
            self._run.incumbent.offer(tree.length, tree)
