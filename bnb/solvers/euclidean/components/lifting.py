"""Raises levels where the LP is fractional, until no choice of links and pooled trees is cheaper than the best tree.

Nothing here bears on validity. The links lie inside the full trees of the best tree. A cheaper choice differs from that
tree by some *exchanges*, each of which says what the links that it uses must weigh. The weights move as little as meets
all such conditions, and the choice is made again.
"""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.finishing import TIE, cheapest_choice, listed_trees
from bnb.solvers.euclidean.heuristic.editable_tree import editable_copy
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.parts import part_labels
from bounds.cut_pool import Cut, Rows
from bounds.levels import Levels, set_of_links
from bounds.linear_program import LinearProgram
from geometry.kruskal import single_linkage
from geometry.spanning import edge_lengths

# Tuning: chosen, not measured. A weight moves in steps, which are shares of its full tree's mean edge. Each costs more
# than the last, since the branches of a place multiply with its levels.
_RISES = np.array([0.005, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 4.0])
_FALLS = np.array([0.005, 0.005, 0.01, 0.02])
_STEEPENING = 20.0  # of the cost of a step, for each mean edge that the weight has moved
_NEAR_FIRST = 1e-5  # of two terminals' distance, that is added to their level when the links are chosen
_SPARE = 1e-7  # of the cost of an exchange, by which its links are to exceed what they must weigh
_MOST_ROUNDS = 200


class _Exchange(NamedTuple):
    """Links and listed trees that can take the place of some full trees of the best tree."""

    links: np.ndarray
    least_weight: float  # of those links, for the exchange to gain nothing
    cost: float  # of the full trees that it replaces


def lifted(levels: Levels, pool: Pool, points: np.ndarray, run: Run) -> Levels:
    """Levels near these. A shorter tree that turns up among the pooled ones is offered. Raises RunStopped."""
    run.stage = "lifting the levels"
    while True:
        length = run.incumbent.length
        lifted_levels = _Lifting(levels, pool, points, run).levels()
        if run.incumbent.length == length:
            return lifted_levels


class _Lifting:
    """The weights of the links in one best tree."""

    def __init__(self, levels: Levels, pool: Pool, points: np.ndarray, run: Run) -> None:
        self._points = points
        self._n = len(points)
        self._run = run
        self._length = run.incumbent.length
        best = pool_of(editable_copy(run.incumbent.solution))
        self._best = best.trees
        others = _other_trees(pool, best)
        self._others = FoundTrees(others, others.lengths)
        self._links = _links_within(self._best, levels, points)
        self._first_weights = levels.bottlenecks(*self._links.T)

        owners = set_of_links(self._best.hypergraph(self._n))
        mean_edges = (self._best.lengths / (self._best.sizes - 1))[owners]
        self._steps = mean_edges[:, None] * np.concatenate([_RISES, -_FALLS])  # one column of the program for each
        moved = np.concatenate([np.cumsum(_RISES) - _RISES / 2, _FALLS / 2 - np.cumsum(_FALLS)])
        costs = self._steps * (1 + _STEEPENING * moved)
        own_links = np.split(np.arange(self._n - 1), np.cumsum(self._best.sizes - 1)[:-1])
        of_best = [_Exchange(links, length, 0.0) for links, length in zip(own_links, self._best.lengths, strict=True)]
        self._program = LinearProgram(costs.ravel(), self._rows_of(of_best))

    def levels(self) -> Levels:
        """They are of no use if the run's tree has improved meanwhile."""
        weights = self._first_weights
        for _ in range(_MOST_ROUNDS):
            point = self._program.solve(self._run.should_stop).point
            heed_stop(self._run)
            if point is None:
                break
            moves = (self._steps * point.reshape(self._steps.shape)).sum(axis=1)
            weights = np.maximum(self._first_weights + moves, 0)
            exchanges = self._gainful_exchanges(weights)
            if not exchanges or self._run.incumbent.length < self._length:
                break
            self._program.add(self._rows_of(exchanges))
        return Levels.of_links(self._n, self._links, weights)

    def _rows_of(self, exchanges: list[_Exchange]) -> Rows:
        """Each is negated, so that it has an upper side, and scaled, so that a knot's is not lost in the tolerances."""
        cuts = []
        for links, least_weight, cost in exchanges:
            columns = np.arange(self._steps.size).reshape(self._steps.shape)[links].ravel()
            steps = self._steps[links].ravel()
            lack = least_weight + _SPARE * cost - self._first_weights[links].sum()
            unit = steps[steps > 0].min()
            cuts.append(Cut(columns, -steps / unit, -lack / unit))
        return Rows.of(cuts)

    def _gainful_exchanges(self, weights: np.ndarray) -> list[_Exchange]:
        """Those of the cheapest choice. One without links makes a shorter tree, which is offered."""
        n = self._n
        listed = listed_trees(Levels.of_links(n, self._links, weights), self._others, TIE / 2)
        links = FullTrees.of_edges(self._points, self._links, weights)
        first_listed = n - 1 + len(self._best.sizes)
        chosen = self._cheapest_choice(links, listed)
        trees = self._best.followed_by(listed.only(chosen[first_listed:]))
        items = links.followed_by(trees)
        chosen = np.concatenate([chosen[:first_listed], np.ones(len(items.sizes) - first_listed, np.bool_)])
        is_link = np.arange(len(chosen)) < n - 1
        in_best = ~is_link & (np.arange(len(chosen)) < first_listed)

        exchanges = []
        labels = part_labels(items.hypergraph(n))
        for label in np.unique(labels[first_listed:]):
            in_part = labels == label
            cost = items.lengths[in_part & in_best & ~chosen].sum()
            least_weight = cost - items.lengths[in_part & ~in_best & ~is_link].sum()
            used = np.flatnonzero(in_part & is_link & chosen)
            if weights[used].sum() >= least_weight - TIE * cost:
                continue
            if len(used):
                exchanges.append(_Exchange(used, least_weight, cost))
            else:
                tree = items.network(self._points, np.where(in_part, chosen, in_best))
                self._run.incumbent.offer(tree.length, tree)
        return exchanges

    def _cheapest_choice(self, links: FullTrees, listed: FullTrees) -> np.ndarray:
        """A mask of the links, the best tree's full trees and the listed ones. The best tree wins ties.

        Most of its full trees lie on no cycle with a listed one, and are chosen without a search.
        """
        first_best = self._n - 1
        first_listed = first_best + len(self._best.sizes)
        favoured = self._best._replace(lengths=self._best.lengths * (1 - 2 * TIE), replaced=2 * self._best.lengths)
        trees = favoured.followed_by(listed)
        labels = part_labels(links.followed_by(trees).hypergraph(self._n))
        is_contested = np.isin(labels, labels[first_listed:])
        contested = trees.only(is_contested[first_best:])
        choice = cheapest_choice(self._links, links.lengths, contested, self._points, self._run)
        heed_stop(self._run)
        chosen = ~is_contested
        chosen[:first_best] = choice.chosen[:first_best] & is_contested[:first_best]
        chosen[first_best:][is_contested[first_best:]] = choice.chosen[first_best:]
        return chosen


def _other_trees(pool: Pool, best: Pool) -> FullTrees:
    """Those that are not in the best tree. One on the terminals of a tree there counts only if it is shorter."""
    order = np.argsort(best.keys)
    like = order[np.searchsorted(best.keys, pool.keys, sorter=order) % len(order)]
    is_in_best = (best.keys[like] == pool.keys) & (pool.trees.lengths >= best.trees.lengths[like] * (1 - 4 * TIE))
    return pool.trees.only(~is_in_best)


def _links_within(best: FullTrees, levels: Levels, points: np.ndarray) -> np.ndarray:
    """A minimum spanning tree under the levels of each full tree in turn."""
    graph = best.hypergraph(len(points))
    pairs = graph.members[np.column_stack(graph.member_pairs())]
    weights = levels.bottlenecks(*pairs.T) + _NEAR_FIRST * edge_lengths(points, pairs)
    _, spanning = single_linkage(len(points), pairs, np.argsort(weights, kind="stable"))
    return pairs[np.sort(spanning)]
