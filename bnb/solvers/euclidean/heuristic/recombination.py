"""Puts together the best full trees of many annealed trees, by linear programming on one window at a time."""

import itertools
import math

import numpy as np
from numpy.random import Generator

from bnb.engine.cutting_planes import CutLoop
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, tiles_of
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.hypertree.concatenation import hypertree_model
from bounds.subtours import Hypergraph
from geometry.tree import SteinerTree
from geometry.union_find import component_labels

_LARGEST_TREE = 30  # terminals; a larger full tree makes the program dense, and is seldom seen twice
_WIDEST, _NARROWEST = 1500, 50  # terminals in a window
_PASSES = 2
# A window's limits are counts and not seconds, so that the seed decides the outcome.
_PIVOTS_PER_VERTEX, _ROUNDS, _DIVES = 14, 40, 8
_INTEGRAL = 1e-6
_GAP = 9.5e-8


def candidates_in(network: EditableTree) -> Pool:
    pool = pool_of(network)
    return pool.only(pool.trees.sizes <= _LARGEST_TREE)


class Recombiner:
    def __init__(self, points: np.ndarray, first: EditableTree, run: Run) -> None:
        self._points, self._run = points, run
        self._pool, self._width = candidates_in(first), min(_WIDEST, len(points))

    def add(self, seen: Pool) -> None:
        self._pool = self._pool.merged_with(seen)

    def improved(self, network: EditableTree, random: Generator) -> SteinerTree:
        """A tree of full trees from the pool that is no longer than this one."""
        current = pool_of(network)
        pool = self._pool.merged_with(current)
        chosen = np.isin(pool.keys, current.keys)
        passes = 0
        while passes < (_PASSES if self._width < len(self._points) else 1) and self._width >= _NARROWEST:
            if self._cover(pool, chosen, tiles_of(self._points, self._width, random)):
                passes += 1
            else:  # ties, as in a lattice, make wide programs hard
                self._width //= 3
        return pool.trees.network(self._points, chosen)

    def _cover(self, pool: Pool, chosen: np.ndarray, window: np.ndarray) -> bool:
        """Improve the mask `chosen` in each window. False if it gave up, because too many were too hard."""
        trees, hard = pool.trees, 0
        graph = trees.hypergraph(len(window))
        windows, first = window[graph.members], graph.starts[:-1]
        home = np.minimum.reduceat(windows, first)
        home[(home != np.maximum.reduceat(windows, first)) | (trees.sizes > _LARGEST_TREE)] = -1
        for index in range(window.max() + 1):
            if self._run.should_stop():
                break
            free, contracted = _contracted(graph, np.flatnonzero(home == index), chosen & (home != index))
            if not chosen[free].all():
                child = self._run.child(_GAP, math.fsum(trees.lengths[free][chosen[free]]), chosen[free])
                hard += not _dive(contracted, trees.lengths[free], child)
                chosen[free] = child.incumbent.solution
            if 2 * hard > index + 1:
                return False
        return True


def _contracted(graph: Hypergraph, free: np.ndarray, fixed: np.ndarray) -> tuple[np.ndarray, Hypergraph]:
    """The free edges that close no cycle with the fixed ones, and their graph once those are contracted.

    So a window sees the cycles that run far outside it.
    """
    outside, inside = graph.only(np.flatnonzero(fixed)), graph.only(free)
    links = np.column_stack([outside.members, outside.members[outside.starts[outside.edge_of_members()]]])
    vertices, members = np.unique(component_labels(graph.n_vertices, links)[inside.members], return_inverse=True)
    edge = inside.edge_of_members()
    members = members[np.lexsort((members, edge))]
    usable = np.ones(len(free), np.bool_)
    usable[edge[1:][(members[1:] == members[:-1]) & (edge[1:] == edge[:-1])]] = False
    return free[usable], Hypergraph(len(vertices), inside.starts, members).only(np.flatnonzero(usable))


def _dive(graph: Hypergraph, lengths: np.ndarray, run: Run) -> bool:
    """Offer spanning trees to the run, forcing edges in until the program is integral. False at a limit."""
    model = hypertree_model(graph, lengths, lengths / (np.diff(graph.starts) - 1), run)
    loop, forced = CutLoop(model, run, _PIVOTS_PER_VERTEX * graph.n_vertices), np.zeros(len(lengths), np.bool_)
    for _ in range(_DIVES):
        for solution in itertools.islice(loop.rounds(), _ROUNDS):
            if solution.point is None or solution.bound >= run.cutoff:
                return solution.bound >= run.cutoff
            point = solution.point[: len(lengths)]
        model.offer_near(point)
        shares = np.where(point < 1 - _INTEGRAL, point, 0)
        if shares.max() <= _INTEGRAL:
            return True
        forced[shares.argmax()] = True
        loop.program.restrict(forced, np.ones_like(forced))
    return False
