"""Runs the heuristic: ever longer annealing cycles, each ended by solving pieces exactly, on tiles in parallel."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator, default_rng
from scipy.spatial import KDTree

from bnb.euclidean.heuristic.bottlenecks import bottlenecks
from bnb.euclidean.heuristic.cycles import new_rooting, root_tile
from bnb.euclidean.heuristic.exchange import DRAWS, Proposals, anneal, new_journal
from bnb.euclidean.heuristic.network import Network, cut_into_tiles, network_from_tree, stitch
from bnb.euclidean.heuristic.pieces import MOST_DIMENSIONS, PieceSolver
from bnb.euclidean.heuristic.relaxation import relax_all
from bnb.search.run import Run
from bnb.search.workers import share_out

_NEIGHBOURS = 16
_HOTTEST = 0.03  # in local scales
_TILE, _LARGE_TILE = 3500, 35_000  # Steiner points
_ROUNDS = 6  # of a cycle, each cooler and on new tiles
_FIRST_EFFORT = 60  # proposals per terminal in a cycle
_GROWTH = 5
_CYCLES = 3  # without a time limit
_SMALL = 300  # fewer terminals get the effort of this many
_PROPOSALS_PER_CALL = 20_000
_PIECE_SPACING = 8  # one Steiner point in so many is the centre of a piece
_FINAL_SWEEPS, _SETTLED = 60, 1e-11
_WORTHWHILE = 1e-6  # the relative gain of a cycle for which a longer one is tried

TileWork = Callable[[Network, np.ndarray, np.ndarray, Generator], None]


def improve_tree(points: np.ndarray, run: Run, cycles: int | None = None) -> None:
    """Shorten the incumbent's tree on at least 4 prepared points. `cycles` caps their number."""
    search = _Search(points, run)
    effort = _FIRST_EFFORT * max(_SMALL / len(points), 1)
    for cycle in itertools.count(1):
        started, before = run.clock.seconds, run.incumbent.length
        run.stage = f"heuristic, cycle {cycle}"
        search.cycle(effort, _HOTTEST if cycle > 1 else 0.0)
        gained = run.incumbent.length < before * (1 - _WORTHWHILE)
        if cycle == cycles or run.should_stop() or (cycle >= _CYCLES and not (gained and run.seconds_left < math.inf)):
            break
        # A cycle that is cut off while hot is lost, so fit the last one into the time left.
        effort *= min(_GROWTH, 0.85 * run.seconds_left / (run.clock.seconds - started))
    run.stage = ""


class _Search:
    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run, self._random = run, default_rng(run.options.seed)
        self._n, self._dimension = points.shape
        distances, neighbours = KDTree(points).query(points, min(_NEIGHBOURS + 1, self._n), workers=run.threads)
        self._neighbours, self._scale = neighbours[:, 1:].copy(), distances[:, 1:4].mean(axis=1)
        self._bottlenecks = bottlenecks(run.incumbent.solution, self._neighbours)
        self._best = network_from_tree(run.incumbent.solution)
        self._up = self._mark = np.empty(0, np.int64)  # shared by the tiles of a round

    def cycle(self, effort: float, hottest: float) -> None:
        network = self._best
        for left in reversed(range(_ROUNDS)):
            # Small tiles keep all threads busy, but cut the long cycles on which the best exchanges lie.
            size = _LARGE_TILE if left in (0, 2) or not hottest else _TILE
            network = self._on_tiles(network, self._annealer(effort / _ROUNDS, hottest * left / (_ROUNDS - 1)), size)
        if hottest and self._dimension <= MOST_DIMENSIONS:
            network = self._on_tiles(network, self._solve_pieces, _TILE)
        self._on_tiles(network, self._settle, _TILE)

    def _on_tiles(self, network: Network, work: TileWork, size: int) -> Network:
        """Do some work in every tile, and offer the outcome. It depends on the seed, and not on the threads."""
        run = self._run
        if run.should_stop():
            return network
        forest, tile = cut_into_tiles(network, size, self._random)
        members = np.split(np.argsort(tile, kind="stable"), np.cumsum(np.bincount(tile))[:-1])
        generators = self._random.spawn(len(members))
        self._up, self._mark = np.empty((2, len(tile)), np.int64)

        def work_on_some(_: int, first: int, end: int) -> None:
            for index in range(first, end):
                work(forest, tile, members[index], generators[index])

        share_out(run, len(members), work_on_some)
        network = stitch(forest, len(network.position))
        tree = network.to_tree()
        if run.incumbent.offer(tree.length, tree):
            self._best = network
        return network

    def _annealer(self, effort: float, temperature: float) -> TileWork:
        def anneal_tile(forest: Network, tile: np.ndarray, nodes: np.ndarray, random: Generator) -> None:
            proposals = Proposals(nodes[nodes < self._n], self._neighbours, self._bottlenecks, self._scale, tile)
            rooting, journal = new_rooting(self._up, self._mark, len(nodes)), new_journal(self._dimension)
            root_tile(forest.adjacent, rooting, nodes)
            left, per_call = int(effort * len(proposals.terminals)), _PROPOSALS_PER_CALL * 4 // max(self._dimension, 4)
            while left > 0 and not self._run.should_stop():
                relax_all(forest, nodes, 2, 0.0)
                anneal(forest, rooting, journal, proposals, random.random((min(left, per_call), DRAWS)), temperature)
                left -= per_call
            relax_all(forest, nodes, 2, 0.0)

        return anneal_tile

    def _solve_pieces(self, forest: Network, _: np.ndarray, nodes: np.ndarray, random: Generator) -> None:
        solver, steiner = PieceSolver(self._dimension), nodes[forest.adjacent[nodes, 1] >= 0]
        self._settle(forest, _, nodes, random)
        for centre in random.permutation(steiner)[:: 1 if self._n < _SMALL else _PIECE_SPACING].tolist():
            if not self._run.should_stop():
                solver.improve(forest, centre)
                self._run.count(pieces_solved=1)

    def _settle(self, forest: Network, _: np.ndarray, nodes: np.ndarray, __: Generator) -> None:
        relax_all(forest, nodes, _FINAL_SWEEPS * max(_SMALL // self._n, 1), _SETTLED)
