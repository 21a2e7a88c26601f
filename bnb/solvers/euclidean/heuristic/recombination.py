"""Puts together the best full trees of many annealed trees, by linear programming on one window at a time.

A *window* is a set of nearby terminals. The full trees that lie wholly in it are free to be chosen anew, and all the
other chosen ones are fixed.
"""

import itertools
import math

import numpy as np
from numpy.random import Generator

from bnb.engine.cutting_planes import CutLoop
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.euclidean.heuristic.pool import Pool, pool_of
from bnb.solvers.euclidean.heuristic.tiles import tiles_of
from bnb.solvers.hypertree.concatenation import hypertree_model
from bounds.subtours import Hypergraph
from geometry.tree import SteinerTree
from geometry.union_find import component_labels

# Tuning, chosen and not measured. Larger trees and windows leave more to choose from, and make the programs harder.
_LARGEST_TREE = 30  # terminals; a larger full tree makes the program dense, and is seldom seen twice
_WIDEST = 1500  # terminals in a window
_NARROWEST = 50
_NARROWING = 3  # the factor by which windows shrink after they have been too hard
_COVERS = 2  # sets of windows, so that a full tree across a border in one may be free in the next

# Tuning, chosen and not measured: the limits on one window. They are counts, so that the seed decides the outcome.
_PIVOTS_PER_VERTEX = 14
_DIVE_STEPS = 8
_CUT_ROUNDS = 40  # in each step
_GAP = 9.5e-8  # a window is left when its bound shows that it can gain no more than this share
_INTEGRAL = 1e-6  # a column this near to 0 or 1 counts as that

_NO_WINDOW = -1


def candidates_in(tree: EditableTree) -> Pool:
    """The full trees of a tree that are small enough to recombine."""
    pool = pool_of(tree)
    return pool.only(pool.trees.sizes <= _LARGEST_TREE)


class Recombiner:
    """The pool of all full trees that annealing has come across, and the width of the windows that it can handle."""

    def __init__(self, points: np.ndarray, first_tree: EditableTree, run: Run) -> None:
        self._points = points
        self._run = run
        self._pool = candidates_in(first_tree)
        self._width = min(_WIDEST, len(points))

    def add(self, seen: Pool) -> None:
        self._pool = self._pool.merged_with(seen)

    def improved(self, tree: EditableTree, random: Generator) -> SteinerTree:
        """A tree of full trees from the pool and from this tree, which is no longer than it."""
        current = pool_of(tree)
        pool = self._pool.merged_with(current)
        chosen = np.isin(pool.keys, current.keys)
        covers = 0
        while covers < self._covers_wanted() and self._width >= _NARROWEST:
            window_of = tiles_of(self._points, self._width, random)
            is_covered = self._improve_windows(pool, chosen, window_of)
            if is_covered:
                covers += 1
            else:  # ties, as in a lattice, make wide programs hard
                self._width //= _NARROWING
        return pool.trees.network(self._points, chosen)

    def _covers_wanted(self) -> int:
        """One window that holds all terminals has no border."""
        return _COVERS if self._width < len(self._points) else 1

    def _improve_windows(self, pool: Pool, chosen: np.ndarray, window_of: np.ndarray) -> bool:
        """Improve the mask `chosen` in each window. False if it gave up, because most so far were too hard."""
        graph = pool.trees.hypergraph(len(window_of))
        home = _home_windows(graph, window_of)
        too_hard = 0
        for window in range(window_of.max() + 1):
            if self._run.should_stop():
                break
            free, contracted = _contracted(graph, np.flatnonzero(home == window), chosen & (home != window))
            if not chosen[free].all():
                lengths = pool.trees.lengths[free]
                # Annealing goes on after a wide gap is met, so this must too.
                child = self._run.child(_GAP, math.fsum(lengths[chosen[free]]), chosen[free], outlasts_proof=True)
                is_finished = _dive(contracted, lengths, child)
                chosen[free] = child.incumbent.solution
                too_hard += not is_finished
            if 2 * too_hard > window + 1:
                return False
        return True


def _home_windows(graph: Hypergraph, window_of: np.ndarray) -> np.ndarray:
    """For each full tree the window in which it is free, or _NO_WINDOW."""
    lowest = np.minimum.reduceat(window_of[graph.members], graph.starts[:-1])
    highest = np.maximum.reduceat(window_of[graph.members], graph.starts[:-1])
    return np.where((lowest == highest) & (np.diff(graph.starts) <= _LARGEST_TREE), lowest, _NO_WINDOW)


def _contracted(graph: Hypergraph, free: np.ndarray, fixed: np.ndarray) -> tuple[np.ndarray, Hypergraph]:
    """The listed free edges that close no cycle with the fixed ones in a mask, and their graph with those contracted.

    So a window sees the cycles that run far outside it.
    """
    outside = graph.only(np.flatnonzero(fixed))
    first_of_edge = outside.members[outside.starts[outside.edge_of_members()]]
    contracted_to = component_labels(graph.n_vertices, np.column_stack([outside.members, first_of_edge]))

    inside = graph.only(free)
    vertices, members = np.unique(contracted_to[inside.members], return_inverse=True)
    edge = inside.edge_of_members()
    members = members[np.lexsort((members, edge))]
    is_repeated = (members[1:] == members[:-1]) & (edge[1:] == edge[:-1])
    usable = np.ones(len(free), np.bool_)
    usable[edge[1:][is_repeated]] = False
    return free[usable], Hypergraph(len(vertices), inside.starts, members).only(np.flatnonzero(usable))


def _dive(graph: Hypergraph, lengths: np.ndarray, run: Run) -> bool:
    """Offer spanning trees to the run: solve the linear program, round, and force in the edge that is nearest to 1.

    True if it ends with an integral point, or with a bound that leaves nothing to gain. False if it meets a limit.
    """
    model = hypertree_model(graph, lengths, lengths / (np.diff(graph.starts) - 1), run)
    loop = CutLoop(model, run, _PIVOTS_PER_VERTEX * graph.n_vertices)
    forced = np.zeros(len(lengths), np.bool_)
    for _ in range(_DIVE_STEPS):
        for solution in itertools.islice(loop.rounds(), _CUT_ROUNDS):
            if solution.bound >= run.cutoff:
                return True
            if solution.point is None:
                return False
            point = solution.point[: len(lengths)]
        model.offer_near(point)
        fractions = np.where(point < 1 - _INTEGRAL, point, 0)
        if fractions.max() <= _INTEGRAL:
            return True
        forced[fractions.argmax()] = True
        loop.program.restrict(forced, np.ones_like(forced))
    return False
