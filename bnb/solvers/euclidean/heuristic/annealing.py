"""One chain of annealing: rounds that grow cooler, each on new tiles that threads work on independently."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.cycles import new_rooting, root_tile
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, cut_into_tiles, stitch
from bnb.solvers.euclidean.heuristic.exchange import DRAWS, Proposals, anneal, new_journal
from bnb.solvers.euclidean.heuristic.relaxation import settle
from geometry.kruskal import KruskalTree
from geometry.spanning import edge_lengths
from geometry.tree import SteinerTree

TILE = 12_000  # Steiner points. Tiles cut the long cycles on which the best exchanges lie, so they are large
_NEIGHBOURS = 16
_ROUNDS = 10
_PROPOSALS_PER_CALL = 20_000
_SWEEPS_BETWEEN_CALLS, _SWEEPS_AFTER_ROUND = 2, 30  # the latter make the lengths of full trees comparable

TileWork = Callable[[EditableTree, np.ndarray, np.ndarray, Generator], None]


def on_tiles(network: EditableTree, work: TileWork, size: int, random: Generator, run: Run) -> EditableTree:
    """A copy after `work(forest, tile of each node, one tile's nodes, random)`, whatever the number of threads."""
    forest, tile = cut_into_tiles(network, size, random)
    members = np.split(np.argsort(tile, kind="stable"), np.cumsum(np.bincount(tile))[:-1])
    generators = random.spawn(len(members))

    def work_on_some(_: int, first: int, end: int) -> None:
        for index in range(first, end):
            work(forest, tile, members[index], generators[index])

    parallel_for(run, len(members), work_on_some)
    return stitch(forest, len(network.position))


def _bottlenecks_to(tree: SteinerTree, neighbours: np.ndarray) -> np.ndarray:
    """Entry (t, k) is the longest edge on the tree's path from terminal t to `neighbours[t, k]`."""
    kruskal = KruskalTree.of_links(len(tree.points), tree.edges, edge_lengths(tree.points, tree.edges))
    terminals = np.arange(len(neighbours))
    return np.column_stack([kruskal.bottlenecks(terminals, column) for column in neighbours.T])


class Annealer:
    def __init__(self, first_tree: SteinerTree, run: Run) -> None:
        points = first_tree.points[: first_tree.n_terminals]
        self._run, (self._n, self._dimension) = run, points.shape
        distances, neighbours = KDTree(points).query(points, min(_NEIGHBOURS + 1, self._n), workers=run.threads)
        self._neighbours, self._scale = neighbours[:, 1:].copy(), distances[:, 1:4].mean(axis=1)
        self._bottlenecks = _bottlenecks_to(first_tree, self._neighbours)

    def chain(self, network: EditableTree, effort: float, hottest: float, random: Generator) -> Iterator[EditableTree]:
        """The network after each round, until the run stops. `effort` is in proposals per terminal."""
        for temperature in np.linspace(hottest, 0, _ROUNDS).tolist():
            if self._run.should_stop():
                return
            network = on_tiles(network, self._round(effort / _ROUNDS, temperature), TILE, random, self._run)
            yield network

    def _round(self, effort: float, temperature: float) -> TileWork:
        def anneal_tile(forest: EditableTree, tile: np.ndarray, nodes: np.ndarray, random: Generator) -> None:
            proposals = Proposals(nodes[nodes < self._n], self._neighbours, self._bottlenecks, self._scale, tile)
            rooting, journal = new_rooting(len(tile), len(nodes)), new_journal(self._dimension)
            root_tile(forest.adjacent, rooting, nodes)
            left, per_call = int(effort * len(proposals.terminals)), _PROPOSALS_PER_CALL * 4 // max(self._dimension, 4)
            while left > 0 and not self._run.should_stop():
                settle(forest, nodes, _SWEEPS_BETWEEN_CALLS)
                anneal(forest, rooting, journal, proposals, random.random((min(left, per_call), DRAWS)), temperature)
                left -= per_call
            settle(forest, nodes, _SWEEPS_AFTER_ROUND)

        return anneal_tile
