"""The steps of a cycle. Each starts from the best tree so far, and keeps what it finds if that is shorter."""

import functools
import math

import numpy as np
from numpy.random import default_rng
from scipy.spatial import KDTree

from bnb.engine.memory import jobs_that_fit
from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.heuristic.annealing import TILE, Annealer
from bnb.solvers.euclidean.heuristic.clusters import coarse_problem, spanning_tree_of
from bnb.solvers.euclidean.heuristic.editable_tree import NO_NODE, EditableTree, editable_copy
from bnb.solvers.euclidean.heuristic.memory import ROUND_BYTES, step_bytes
from bnb.solvers.euclidean.heuristic.packing import packed_trees
from bnb.solvers.euclidean.heuristic.pieces import PieceSolver
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.euclidean.heuristic.recombination import Recombiner, candidates_in
from bnb.solvers.euclidean.heuristic.relaxation import settle
from bnb.solvers.euclidean.heuristic.tiles import Tile, TileWork, on_tiles
from geometry.ties import has_many_ties
from geometry.tree import SteinerTree

# Tuning, chosen and not measured: which instances get which step.
FEW_TERMINALS = 300  # fewer get as much work in all as this many
_LEAST_POOLED = 64  # terminals; on fewer, annealing goes without recombination
_MOST_DIMENSIONS = 5  # beyond, pieces take too long and full trees are too large to recombine or pack
_MOST_PACKED = 100_000  # terminals; packing has no tiles

# Tuning, chosen and not measured: how the work of a step is shared out.
_CHAIN_EFFORT = 1500  # more effort goes into further chains, which give recombination more to choose from
_MOST_CHAINED = 500_000  # terminals over all chains of a cycle, which bounds the memory
_LEAST_HOT_CHAINS = 2  # so that a second thread has work on a tree of one tile
_HUNG_SHARE = 0.3  # of a cycle's effort, for fitting a new coarse tree to the clusters
_PIECE_TILE = 1000  # Steiner points
_PIECE_SPACING = 8  # one Steiner point in so many is the centre of a piece
_FINAL_SWEEPS = 60  # of relaxation, before and after the pieces


class TreeImprover:
    """The heuristic's best tree, with the steps that shorten it. Each shorter tree is offered to the incumbent.

    The incumbent is never read, so what other methods found, and when, has no say in the course. The terminals are
    put in the order of a k-d tree, so that neighbours share cache lines.

    Where they lie in tight clusters, `coarse` is an improver for the coarse problem, which may have one in turn.

    Preparing, and the steps on a large tree, raise RunStopped at a limit.
    """

    def __init__(self, first_tree: SteinerTree, run: Run) -> None:
        self._run = run
        self._random = default_rng(run.options.seed)
        self.length = first_tree.length
        points = first_tree.points[: first_tree.n_terminals]
        self._n, self._dimension = points.shape
        order = KDTree(points).indices
        self._given_order = np.argsort(order)
        first_tree = _renumbered(first_tree, order)
        heed_stop(run)
        spanning_tree = spanning_tree_of(first_tree)
        self._coarse_problem = coarse_problem(spanning_tree)
        self.coarse: TreeImprover | None = None
        if self._coarse_problem:
            start = self._coarse_problem.spanning_tree
            self.coarse = TreeImprover(start, run.child(0.0, start.length, start, outlasts_proof=True))
        self._annealer = Annealer(first_tree, spanning_tree, run, is_clustered=self.coarse is not None)
        self._best = self._editable(first_tree)
        is_pooled = self._n >= _LEAST_POOLED and self._dimension <= _MOST_DIMENSIONS
        self._recombiner = Recombiner(points[order], self._best, run) if is_pooled else None

    @property
    def n_terminals(self) -> int:
        return self._n

    def hang_clusters(self, effort: float) -> None:
        """Hang the clusters' spanning trees from the best coarse tree.

        Its edges end in the middle of the clusters. So unless it is the best tree at once, it is annealed downhill.
        """
        assert self._coarse_problem and self.coarse
        hung = self._coarse_problem.whole_tree(self.coarse._run.incumbent.solution)
        if hung.length < self.length:
            self._offer(hung)
        elif not self._run.should_stop():
            for tree in self._annealer.chain(self._editable(hung), _HUNG_SHARE * effort, 0.0, self._random):
                self._offer_editable(tree)
                if self._recombiner:
                    self._recombiner.add(candidates_in(tree))

    def anneal(self, effort: float, hottest: float) -> None:
        """Share the effort among chains from the best tree. Threads take chains, or the tiles of a large one.

        A cold chain, with `hottest` at 0, offers its tree after each round. A hot one offers only its last, and gives
        the full trees of all its rounds to recombination. Every second one heats the long edges too.
        """
        start = self._best
        generators = self._random.spawn(self._number_of_chains(effort, hottest))
        share = effort / len(generators)
        last_trees: dict[int, EditableTree] = {}
        pools: dict[int, Pool] = {}

        def run_chains(_: int, first: int, end: int) -> None:
            for chain in range(first, end):
                rounds = self._annealer.chain(start, share, hottest, generators[chain], heats_long_edges=chain % 2 == 1)
                for tree in rounds:
                    last_trees[chain] = tree
                    if not hottest:
                        self._offer_editable(tree)
                    elif self._recombiner:
                        seen = candidates_in(tree)
                        pools[chain] = pools[chain].merged_with(seen) if chain in pools else seen

        # All is offered and pooled in the order of the chains, so that the threads have no say.
        if hottest and self._n <= TILE:
            parallel_for(self._run, len(generators), run_chains)
        else:
            run_chains(0, 0, len(generators))
        for chain in sorted(last_trees):
            self._offer_editable(last_trees[chain])
        for chain in sorted(pools):
            if self._recombiner and not self._run.should_stop():
                self._recombiner.add(pools[chain])

    def pack(self) -> None:
        """Where the points have many ties, try trees that are packed from small full trees."""
        if self._n > _MOST_PACKED or self._dimension > _MOST_DIMENSIONS or self._run.should_stop():
            return
        points = self._best.position[: self._n]
        if has_many_ties(points):
            for tree in packed_trees(points, self.length, default_rng(self._run.options.seed), self._run):
                self._offer(tree)

    def recombine(self) -> None:
        if self._recombiner and not self._run.should_stop():
            self._offer(self._recombiner.improved(self._best, self._random))

    def solve_pieces(self) -> None:
        """Relax the tree, replace pieces of it by shortest trees, and relax it again."""
        tree = self._after(self._best, self._settle_tile, TILE)
        if self._dimension <= _MOST_DIMENSIONS:
            tree = self._after(tree, self._solve_pieces_of_tile, _PIECE_TILE)
            self._after(tree, self._settle_tile, TILE)

    def _number_of_chains(self, effort: float, hottest: float) -> int:
        """A power of two, which threads can share evenly, or as many as there is room for."""
        wanted = min(effort / _CHAIN_EFFORT, _MOST_CHAINED / self._n)
        count = 2 ** round(math.log2(max(wanted, 1)))
        chain_bytes = step_bytes(ROUND_BYTES, self._n, self._dimension)
        count = max(jobs_that_fit(self._run, chain_bytes, count, self._run.threads), 1)
        return max(count, _LEAST_HOT_CHAINS) if hottest and self._n <= TILE else count

    def _after(self, tree: EditableTree, work: TileWork, tile_size: int) -> EditableTree:
        """Unless the run has stopped, do some work on all tiles of a tree, and offer the result."""
        if not self._run.should_stop():
            tree = on_tiles(tree, work, tile_size, self._random, self._run)
            self._offer_editable(tree)
        return tree

    def _settle_tile(self, tile: Tile) -> None:
        settle(tile.forest, tile.nodes, _FINAL_SWEEPS * max(FEW_TERMINALS // self._n, 1))

    def _solve_pieces_of_tile(self, tile: Tile) -> None:
        solver = PieceSolver(self._dimension)
        steiner = tile.nodes[tile.forest.adjacent[tile.nodes, 1] != NO_NODE]
        spacing = 1 if self._n < FEW_TERMINALS else _PIECE_SPACING
        for centre in tile.random.permutation(steiner)[::spacing].tolist():
            if not self._run.should_stop():
                solver.improve(tile.forest, centre)
                self._run.count(pieces_solved=1)

    def _editable(self, tree: SteinerTree) -> EditableTree:
        return editable_copy(tree, functools.partial(heed_stop, self._run))

    def _offer_editable(self, editable: EditableTree) -> None:
        self._offer(editable.to_tree(), editable)

    def _offer(self, tree: SteinerTree, editable: EditableTree | None = None) -> None:
        """Keep a tree if it is the shortest so far. `editable` is the same tree, where that form is at hand."""
        length = tree.length
        if length < self.length:
            self._run.incumbent.offer(length, _renumbered(tree, self._given_order))
            self._best = editable or self._editable(tree)
            self.length = length


def _renumbered(tree: SteinerTree, order: np.ndarray) -> SteinerTree:
    """The same tree, with terminal `order[k]` as number k."""
    nodes = np.concatenate([order, np.arange(len(order), len(tree.points))])
    number = np.empty_like(nodes)
    number[nodes] = np.arange(len(nodes))
    return SteinerTree(tree.points[nodes], number[tree.edges], tree.n_terminals)
