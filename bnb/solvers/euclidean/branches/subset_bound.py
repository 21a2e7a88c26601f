"""A lower bound while branches grow, which give none until they are joined."""

import contextlib
import math

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.branches.search import search_branches
from bnb.solvers.euclidean.heuristic.greedy import greedy_trees
from geometry.prepare import prepare
from geometry.spanning import edge_lengths, farthest_first, spanning_edges

_FIRST_SIZE = 3  # terminals, the fewest that the search takes

# Tuning: chosen, not measured. They trade the time of the proof for the bound of a run that is stopped before it.
_SHARE = 0.08  # of the time so far
_QUICK_PROOF = 1.5  # seconds that do not count, since most searches end in them and need no bound
_SHORT_LIMIT = 5.0  # seconds; under such a time limit the first subset does not wait for its share
_SHORT_LIMIT_SHARE = 0.2  # and may take so much of the limit
_LAST_SHARE = 0.5  # of the time so far, once the main search has run out of memory
_HOPELESS_SHARE = 0.5  # the main search is given up with less than this share of its forecast left
_GAP = 1e-4  # to which a subset is solved
_LEAST_LEFT_OUT = 2  # terminals; a larger subset would take nearly as long as the main search
_STRIDE = 2  # terminals from a solved subset to the next
# The guesses behind the forecasts:
_SECONDS_FOR_EIGHT = 0.02  # terminals, until a subset has been timed; none is expected to take less
_GROWTH = 1.5  # of the time, with one more terminal
_USUAL_RATIO = 0.88  # of a subset's tree to its spanning tree
_LEAST_SLOWDOWN = 1.2  # of the main search from size to size


class SubsetBound:
    """The search for a bound on ever more terminals that lie far apart.

    No tree is shorter than the shortest on some of its terminals.
    """

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run = run
        self._spread = points[farthest_first(points)]  # each subset is the first so many of these
        self._size = _FIRST_SIZE  # of the next subset
        self._expected = _SECONDS_FOR_EIGHT / _GROWTH ** (8 - _FIRST_SIZE)  # its seconds
        self._spent = 0.0  # seconds, on all subsets
        self._size_started = run.clock.seconds  # when the main search began its present size

    def between_sizes(self, sizes_left: int) -> None:
        """Take a small share of the time, or all that is left when the main search cannot finish."""
        self._spend(math.inf if self._proof_is_hopeless(sizes_left) else self._seconds_due())
        self._size_started = self._run.clock.seconds

    def finish(self) -> None:
        self._spend(_LAST_SHARE * self._run.clock.seconds)

    def _proof_is_hopeless(self, sizes_left: int) -> bool:
        run = self._run
        if run.checkpoint:  # a later run can finish it
            return False
        last_size = run.clock.seconds - self._size_started
        forecast = last_size * sum(_LEAST_SLOWDOWN**step for step in range(sizes_left - 1))
        return run.seconds_left < _HOPELESS_SHARE * forecast

    def _seconds_due(self) -> float:
        time_limit = self._run.options.time_limit
        share = _SHARE * (self._run.clock.seconds - _QUICK_PROOF) - self._spent
        advance = _SHORT_LIMIT_SHARE * time_limit if time_limit < _SHORT_LIMIT and not self._spent else 0
        return max(share, advance)

    def _spend(self, seconds: float) -> None:
        """Solve the subsets that are expected to end within so many seconds."""
        clock = self._run.clock
        end = clock.seconds + seconds
        while self._size <= len(self._spread) - _LEAST_LEFT_OUT and not self._run.should_stop():
            started = clock.seconds
            if started + max(self._expected, _SECONDS_FOR_EIGHT) > end:
                return
            subset = self._spread[: self._size]
            if not self._may_raise_bound(subset):
                self._enlarge_by(1)
                continue
            with contextlib.suppress(MemoryError):
                self._solve(subset)
            self._expected = clock.seconds - started
            self._spent += self._expected
            self._enlarge_by(_STRIDE)

    def _may_raise_bound(self, subset: np.ndarray) -> bool:
        spanning_length = edge_lengths(subset, spanning_edges(subset)).sum()
        return bool(_USUAL_RATIO * spanning_length > self._run.incumbent.lower_bound)

    def _enlarge_by(self, terminals: int) -> None:
        self._size += terminals
        self._expected *= _GROWTH**terminals

    def _solve(self, points: np.ndarray) -> None:
        prepared = prepare(points)
        if prepared.points.shape[1] != points.shape[1]:  # a flatter subset would need kernels of its own
            return
        child = self._run.child(_GAP, prepared.spanning_tree.length, prepared.spanning_tree)
        greedy_trees(prepared.points, child)
        search_branches(prepared.points, child)
        self._run.incumbent.raise_bound(child.incumbent.lower_bound * prepared.scale)
