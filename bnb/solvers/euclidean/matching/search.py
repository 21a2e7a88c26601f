"""Runs the search over fixings of y on the shared frontier."""

import functools
import math

import numpy as np

from bnb.engine.branch_and_bound import Outcome, branch_and_bound
from bnb.engine.run import Run
from bnb.solvers.euclidean.matching.fixings import ROOT, Brancher, Fixing, edges_from_clades
from bnb.solvers.euclidean.node_bounds import locate_topology
from geometry.spanning import farthest_first
from geometry.tree import SteinerTree

# Tuning: a larger cache of bounds saves calls of the locator. The sizes are estimates, chosen and not measured.
_CACHE_BYTES = 256 * 2**20
_CACHE_MEMORY_PART = 4  # it takes at most one in so many bytes that the memory limit leaves
_CACHE_ENTRY_BYTES = 4_000
_FIXING_BYTES = 200


def search_matching(points: np.ndarray, run: Run) -> None:
    """Search all full topologies on 3 to 32 prepared points. Nodes are Python's work, so one thread does it."""
    explorer = _FixingExplorer(points, run)
    branch_and_bound(run, [(0.0, ROOT)], lambda: explorer, subproblem_bytes=_FIXING_BYTES, threads=1)


class _FixingExplorer:
    """The explorer that replaces one fixing by its children.

    A child's bound is that of the topology on its terminals. Every tree below the child contains that topology, and
    leaving terminals out never lengthens a tree.
    """

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points = points
        self._run = run
        self._order = farthest_first(points)  # in which the terminals are fixed
        self._brancher = Brancher(points[self._order], run.options.cuts)
        # Fixings that differ only in Steiner points that have no third edge yet share their bound.
        cache_bytes = min(_CACHE_BYTES, run.memory_left() // _CACHE_MEMORY_PART)
        entries = max(cache_bytes // _CACHE_ENTRY_BYTES, len(points) ** 2)
        self._cached_bound = functools.lru_cache(entries)(self._bound)

    def __call__(self, taken: list[tuple[float, Fixing]]) -> Outcome:
        ((parent_bound, fixing),) = taken
        left = []
        closed_bound = math.inf
        for attachment, child in self._brancher.children(fixing):
            if self._run.should_stop():
                return Outcome(taken, math.inf)
            bound = max(parent_bound, self._cached_bound(fixing.clades(attachment)))
            complete = len(child.terminals) == len(self._points)
            if complete or bound >= self._run.cutoff:
                closed_bound = min(closed_bound, bound)
            else:
                left.append((bound, child))
        self._run.count(1)
        return Outcome(left, closed_bound)

    def _bound(self, clades: frozenset[int]) -> float:
        edges = edges_from_clades(clades)
        n_placed = (len(edges) + 3) // 2
        placed = self._order[:n_placed]
        if n_placed == 2:
            return SteinerTree(self._points[placed], edges, 2).length
        # Back to the caller's order of the terminals, since a complete topology is offered as a tree.
        ranks = np.argsort(np.argsort(placed))
        label = np.append(ranks, np.arange(n_placed, len(edges) + 1))
        complete = n_placed == len(self._points)
        return locate_topology(self._points[np.sort(placed)], label[edges], self._run, complete)
