"""Runs the heuristic in ever longer cycles: anneal, recombine what was seen, and solve pieces exactly."""

import itertools
import math

import numpy as np
from numpy.random import Generator, default_rng
from scipy.spatial import KDTree

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.annealing import TILE, Annealer, on_tiles
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, editable_copy
from bnb.solvers.euclidean.heuristic.packing import packed_trees
from bnb.solvers.euclidean.heuristic.pieces import PieceSolver
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.euclidean.heuristic.recombination import Recombiner, candidates_in
from bnb.solvers.euclidean.heuristic.relaxation import settle
from geometry.ties import has_many_ties
from geometry.tree import SteinerTree

_HOTTEST = 0.045  # in local scales
_FIRST_EFFORT = 60  # proposals per terminal in a cycle
_CHAIN_EFFORT = 1500  # a longer chain gains less than another one
_MOST_CHAINED = 500_000  # terminals over all chains of a cycle, which bounds the memory
_GROWTH = 5
_LEAST_SHARE = 0.6  # of the time that this growth suggests; a cycle takes more
_PACKING_CYCLE = 2  # by then annealing has shown what packing must beat
_CYCLES = 3  # without a time limit; more follow while they gain and are cheap
_CHEAP = 10**7  # proposals in a cycle, each counted once per three dimensions
_SMALL = 300  # fewer terminals get the effort of this many
_LEAST_POOLED = 64  # terminals; on fewer, annealing alone does as well
_MOST_DIMENSIONS = 5  # beyond, pieces take too long and full trees are too large to recombine
_MOST_PACKED = 100_000  # terminals; packing has no tiles
_PIECE_TILE, _PIECE_SPACING = 1000, 8  # one Steiner point in so many is the centre of a piece
_FINAL_SWEEPS = 60
_WORTHWHILE = 1e-6  # the relative gain of a cycle for which a longer one is tried


def improve_tree(first_tree: SteinerTree, run: Run, cycles: int | None = None, spared: float = 0.0) -> None:
    """Offer ever shorter trees on at least 4 prepared points. `cycles` caps their number.

    The cycles of a run without a time limit come first, and a limit shortens one only if it surely cannot end in time.
    The search then goes on for as long as it gains, until only the share `spared` of the limit is left.
    """
    search, (n, dimension) = _Search(first_tree, run), (first_tree.n_terminals, first_tree.points.shape[1])
    effort, due = _FIRST_EFFORT * max(_SMALL / n, 1), True
    for cycle in itertools.count(1):
        run.stage, before, started = f"heuristic, cycle {cycle}", search.length, run.clock.seconds
        search.anneal(effort, _HOTTEST if cycle > 1 else 0.0)
        annealing = run.clock.seconds - started
        if cycle == _PACKING_CYCLE:
            search.pack()
        started = run.clock.seconds
        if cycle > 1:
            search.recombine()
            search.solve_pieces()
        finishing, gained = run.clock.seconds - started, search.length < before * (1 - _WORTHWHILE)
        due = cycle < _CYCLES or (due and gained and _GROWTH * effort * n * dimension / 3 <= _CHEAP)
        prolonged = gained and run.seconds_left < math.inf
        if due and run.seconds_left > _LEAST_SHARE * (_GROWTH * annealing + finishing):
            effort *= _GROWTH
        else:  # a cycle that is cut off is lost, so fit it into the time left, with room for a larger pool
            left = run.seconds_left - (0 if due or not prolonged else spared * run.options.time_limit)
            effort *= min(_GROWTH, (0.9 * left - 2 * finishing) / annealing)
        if cycle == cycles or effort < _FIRST_EFFORT or not (due or prolonged) or run.should_stop():
            break
    run.stage = ""


class _Search:
    """Works on the terminals in the order of a k-d tree, so that neighbours share cache lines.

    It keeps its own best tree, so that what other methods found, and when, has no say in its course.
    """

    def __init__(self, first_tree: SteinerTree, run: Run) -> None:
        self._run, self._random, self.length = run, default_rng(run.options.seed), first_tree.length
        points = first_tree.points[: first_tree.n_terminals]
        self._n, self._dimension = points.shape
        order = KDTree(points).indices
        first_tree, self._given_order = _renumbered(first_tree, order), np.argsort(order)
        self._annealer, self._best = Annealer(first_tree, run), editable_copy(first_tree)
        pooled = self._n >= _LEAST_POOLED and self._dimension <= _MOST_DIMENSIONS
        self._recombiner = Recombiner(points[order], self._best, run) if pooled else None

    def pack(self) -> None:
        points, fits = self._best.position[: self._n], self._n <= _MOST_PACKED and self._dimension <= _MOST_DIMENSIONS
        if fits and not self._run.should_stop() and has_many_ties(points):
            for tree in packed_trees(points, self.length, default_rng(self._run.options.seed), self._run):
                self._offer(tree)

    def anneal(self, effort: float, hottest: float) -> None:
        """Share the effort among chains from the best tree. Threads take chains, or the tiles of a large one."""
        start, one_tile = self._best, self._n <= TILE
        count = 2 ** round(math.log2(max(min(effort / _CHAIN_EFFORT, _MOST_CHAINED / self._n), 1)))
        generators = self._random.spawn(max(count, 2) if one_tile and hottest else count)
        ends: dict[int, EditableTree] = {}
        pools: dict[int, Pool] = {}

        def run_chains(_: int, first: int, end: int) -> None:
            for index in range(first, end):
                for network in self._annealer.chain(start, effort / len(generators), hottest, generators[index]):
                    ends[index] = network
                    if not hottest:
                        self._offer(network.to_tree(), network)
                    elif self._recombiner:
                        seen = candidates_in(network)
                        pools[index] = pools[index].merged_with(seen) if index in pools else seen

        if one_tile and hottest:  # cold chains offer their trees as they go, so they must take turns
            parallel_for(self._run, len(generators), run_chains)
        else:
            run_chains(0, 0, len(generators))
        for index in sorted(ends):
            self._offer(ends[index].to_tree(), ends[index])
        for index in sorted(pools):
            if self._recombiner and not self._run.should_stop():
                self._recombiner.add(pools[index])

    def recombine(self) -> None:
        if self._recombiner and not self._run.should_stop():
            self._offer(self._recombiner.improved(self._best, self._random))

    def solve_pieces(self) -> None:
        def solve_tile(forest: EditableTree, _: np.ndarray, nodes: np.ndarray, random: Generator) -> None:
            solver, steiner = PieceSolver(self._dimension), nodes[forest.adjacent[nodes, 1] >= 0]
            for centre in random.permutation(steiner)[:: 1 if self._n < _SMALL else _PIECE_SPACING].tolist():
                if not self._run.should_stop():
                    solver.improve(forest, centre)
                    self._run.count(pieces_solved=1)

        def settle_tile(forest: EditableTree, _: np.ndarray, nodes: np.ndarray, __: Generator) -> None:
            settle(forest, nodes, _FINAL_SWEEPS * max(_SMALL // self._n, 1))

        network, settling = self._best, (settle_tile, TILE)
        steps = [settling, (solve_tile, _PIECE_TILE), settling] if self._dimension <= _MOST_DIMENSIONS else [settling]
        for work, size in steps:
            if not self._run.should_stop():
                network = on_tiles(network, work, size, self._random, self._run)
                self._offer(network.to_tree(), network)

    def _offer(self, tree: SteinerTree, network: EditableTree | None = None) -> None:
        if (length := tree.length) < self.length:
            self._run.incumbent.offer(length, _renumbered(tree, self._given_order))
            self._best, self.length = network or editable_copy(tree), length


def _renumbered(tree: SteinerTree, order: np.ndarray) -> SteinerTree:
    """The same tree, with terminal `order[k]` as number k."""
    nodes = np.concatenate([order, np.arange(len(order), len(tree.points))])
    number = np.empty_like(nodes)
    number[nodes] = np.arange(len(nodes))
    return SteinerTree(tree.points[nodes], number[tree.edges], tree.n_terminals)
