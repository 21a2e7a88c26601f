"""A lower bound while branches grow, which give none until they are joined."""

import contextlib
import math

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.branches.search import search_branches
from bnb.solvers.euclidean.heuristic.greedy import greedy_trees
from geometry.prepare import prepare
from geometry.spanning import edge_lengths, farthest_first, spanning_edges

_SHARE = 0.08  # of the time so far
_QUICK_PROOF = 1.5  # seconds that do not count, since most searches end in them and need no bound
_LAST_SHARE = 0.5  # once the main search has run out of memory
_SECONDS_FOR_EIGHT = 0.02  # a guess, until a subset has been timed
_GROWTH = 1.5  # about how much longer a subset with one more terminal takes
_USUAL_RATIO = 0.88  # of a subset's tree to its spanning tree
_LEAST_SLOWDOWN = 1.2  # of the main search from size to size
_GAP = 1e-4
_SHORT_LIMIT = 5.0  # seconds; under such a limit the first subset does not wait for its share


class SubsetBound:
    """No tree is shorter than the shortest on some of its terminals. Solves ever more of them, spread far apart."""

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run, self._spread = run, points[farthest_first(points)]
        self._size, self._expected = 3, _SECONDS_FOR_EIGHT / _GROWTH**5
        self._spent, self._last_call = 0.0, run.clock.seconds

    def between_sizes(self, sizes_left: int) -> None:
        """Take a small share of the time, or all that is left when the main search can no longer finish."""
        run = self._run
        needed = (run.clock.seconds - self._last_call) * sum(_LEAST_SLOWDOWN**step for step in range(sizes_left - 1))
        if run.seconds_left < needed / 2 and not run.checkpoint:  # with one, a later run can finish
            self._spend(math.inf)
        else:
            allowance = run.options.time_limit / 5 if run.options.time_limit < _SHORT_LIMIT and not self._spent else 0
            self._spend(max(_SHARE * (run.clock.seconds - _QUICK_PROOF) - self._spent, allowance))
        self._last_call = run.clock.seconds

    def finish(self) -> None:
        self._spend(_LAST_SHARE * self._run.clock.seconds)

    def _spend(self, seconds: float) -> None:
        run, end = self._run, self._run.clock.seconds + seconds
        while self._size <= len(self._spread) - 2 and not run.should_stop():
            subset, started = self._spread[: self._size], run.clock.seconds
            if started + max(self._expected, _SECONDS_FOR_EIGHT) > end:
                return
            step = 1
            if _USUAL_RATIO * edge_lengths(subset, spanning_edges(subset)).sum() > run.incumbent.lower_bound:
                with contextlib.suppress(MemoryError):
                    self._solve(subset)
                step, self._expected = 2, run.clock.seconds - started
                self._spent += self._expected
            self._size, self._expected = self._size + step, self._expected * _GROWTH**step

    def _solve(self, points: np.ndarray) -> None:
        prepared = prepare(points)
        if prepared.points.shape[1] == points.shape[1]:  # a flatter subset would need kernels of its own
            child = self._run.child(_GAP, prepared.spanning_tree.length, prepared.spanning_tree)
            greedy_trees(prepared.points, child)
            search_branches(prepared.points, child)
            self._run.incumbent.raise_bound(child.incumbent.lower_bound * prepared.scale)
