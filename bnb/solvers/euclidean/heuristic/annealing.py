"""One chain of annealing: rounds that grow cooler, each on new tiles that threads work on independently."""

import functools
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from bnb.engine.memory import require_room
from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.euclidean.heuristic.exchange import DRAWS, Proposals, anneal, new_journal
from bnb.solvers.euclidean.heuristic.long_edges import LongEdgeAnnealer, has_long_edges
from bnb.solvers.euclidean.heuristic.memory import START_BYTES, step_bytes
from bnb.solvers.euclidean.heuristic.relaxation import settle
from bnb.solvers.euclidean.heuristic.rooting import new_rooting, root_tile
from bnb.solvers.euclidean.heuristic.tiles import Tile, on_tiles
from geometry.kruskal import KruskalTree
from geometry.spanning import edge_lengths
from geometry.tree import SteinerTree

# Tuning: the nearest terminals to which links are proposed. Fewer miss exchanges, and more waste proposals.
# Three cycles on `scripts.families.sample("uniform", 1000, 3, seed)` for the seeds 0 to 2 give a mean length / MST of
# 0.94566 with 8, 0.94558 with 16, and 0.94563 with 32.
_NEIGHBOURS = 16

# Tuning, chosen and not measured.
TILE = 12_000  # Steiner points. Smaller tiles suit more threads, but cut the long paths on which exchanges gain most
_SCALE_NEIGHBOURS = 3  # a terminal's local scale is its mean distance to so many
_ROUNDS = 10  # of a chain, each at one temperature
_PROPOSALS_PER_CALL = 20_000  # between polls for a stop, up to 4-D; there are fewer in proportion beyond
_SWEEPS_BETWEEN_CALLS = 2
_SWEEPS_AFTER_ROUND = 30  # so that the lengths of full trees from different rounds can be compared
_LONG_HEAT = 2  # long edges start so many times as hot, since a link adds less than a local scale


class Annealer:
    """Runs chains on one set of terminals. It holds what all of them share, and threads may use it at once."""

    def __init__(
        self, first_tree: SteinerTree, spanning_tree: SteinerTree, run: Run, is_clustered: bool = False
    ) -> None:
        """Long edges get exchanges of their own if the terminals are known to be clustered, or have many."""
        points = first_tree.points[: first_tree.n_terminals]
        self._run = run
        self._n, self._dimension = points.shape
        heed_stop(run)
        require_room(run, step_bytes(START_BYTES, self._n, self._dimension))
        terminals = KDTree(points)
        distances, nearest = terminals.query(points, min(_NEIGHBOURS + 1, self._n), workers=run.threads)
        self._neighbours = nearest[:, 1:].copy()  # the first is the terminal itself
        self._scale = distances[:, 1 : 1 + _SCALE_NEIGHBOURS].mean(axis=1)
        heed_stop(run)
        self._bottlenecks = _bottlenecks_to(first_tree, self._neighbours)
        heed_stop(run)
        farthest = distances[:, -1]
        self._long_edges = None
        if is_clustered or has_long_edges(spanning_tree, self._scale, farthest):
            self._long_edges = LongEdgeAnnealer(terminals, self._scale, farthest, run)

    def chain(
        self, tree: EditableTree, effort: float, hottest: float, random: Generator, heats_long_edges: bool = False
    ) -> Iterator[EditableTree]:
        """A new tree after each round, until the run stops. `effort` is in proposals per terminal.

        Long edges that are heated are cold again after half of the rounds, so that the clusters can adapt to them.
        """
        for temperature in np.linspace(hottest, 0, _ROUNDS).tolist():
            if self._run.should_stop():
                return
            if self._long_edges:
                long_temperature = _LONG_HEAT * max(2 * temperature - hottest, 0.0) if heats_long_edges else 0.0
                tree = EditableTree(tree.position.copy(), tree.adjacent.copy())
                self._long_edges.anneal(tree, effort / _ROUNDS, long_temperature, random)
            work = functools.partial(self._anneal_tile, effort / _ROUNDS, temperature)
            tree = on_tiles(tree, work, TILE, random, self._run)
            yield tree

    def _anneal_tile(self, effort: float, temperature: float, tile: Tile) -> None:
        forest, tile_of, nodes, random = tile
        proposals = Proposals(nodes[nodes < self._n], self._neighbours, self._bottlenecks, self._scale, tile_of)
        journal = new_journal(self._dimension)
        rooting = new_rooting(len(tile_of), len(nodes))
        root_tile(forest.adjacent, rooting, nodes)
        per_call = _PROPOSALS_PER_CALL * 4 // max(self._dimension, 4)
        left = int(effort * len(proposals.terminals))
        while left > 0 and not self._run.should_stop():
            settle(forest, nodes, _SWEEPS_BETWEEN_CALLS)
            draws = random.random((min(left, per_call), DRAWS))
            anneal(forest, rooting, journal, proposals, draws, temperature)
            left -= per_call
        settle(forest, nodes, _SWEEPS_AFTER_ROUND)


def _bottlenecks_to(tree: SteinerTree, neighbours: np.ndarray) -> np.ndarray:
    """Entry (t, k) is the longest edge on the tree's path from terminal t to `neighbours[t, k]`."""
    kruskal = KruskalTree.of_links(len(tree.points), tree.edges, edge_lengths(tree.points, tree.edges))
    terminals = np.arange(len(neighbours))
    return np.column_stack([kruskal.bottlenecks(terminals, column) for column in neighbours.T])
