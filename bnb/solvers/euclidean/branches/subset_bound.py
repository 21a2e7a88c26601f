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
# *Work* is counted in calls of the locator, so that a search repeats. In 3-D one takes about 4 µs.
_SHARE = 0.08  # of the main search's work so far
_QUICK_PROOF = 500_000  # work that does not count, since most searches end in it and need no bound
_SHORT_LIMIT = 5.0  # seconds; under such a time limit the first subsets do not wait for their share
_SHORT_LIMIT_SHARE = 0.2  # and may take so much of the limit
_LAST_SHARE = 0.5  # of the work so far, once the main search has run out of memory
_HOPELESS_SHARE = 0.5  # the main search is given up with less than this share of its forecast left
_GAP = 1e-4  # to which a subset is solved
_LEAST_LEFT_OUT = 2  # terminals; a larger subset would take nearly as long as the main search
_STRIDE = 2  # terminals from a solved subset to the next
# The guesses behind the forecasts:
_LEAST_WORK = 5000  # what a subset is charged at least, for laying out its cells
_LARGEST_CHEAP = 8  # terminals, up to which no more than that is expected
_GROWTH = 1.5  # of the work, with each further terminal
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
        self._expected: float = _LEAST_WORK  # for it
        self._spent = 0.0  # work, on all subsets
        self._size_started = run.clock.seconds  # when the main search began its present size

    def between_sizes(self, sizes_left: int) -> None:
        """Take a small share of the work, or all the time that is left when the main search cannot finish."""
        time_limit = self._run.options.time_limit
        if self._proof_is_hopeless(sizes_left):
            self._spend(math.inf)
        elif time_limit < _SHORT_LIMIT and self._size == _FIRST_SIZE:
            self._spend_seconds(_SHORT_LIMIT_SHARE * time_limit)
        else:
            self._spend(_SHARE * (_work_of(self._run) - _QUICK_PROOF) - self._spent)
        self._size_started = self._run.clock.seconds

    def finish(self) -> None:
        self._spend(_LAST_SHARE * _work_of(self._run))

    def _proof_is_hopeless(self, sizes_left: int) -> bool:
        run = self._run
        if run.checkpoint:  # a later run can finish it
            return False
        last_size = run.clock.seconds - self._size_started
        forecast = last_size * sum(_LEAST_SLOWDOWN**step for step in range(sizes_left - 1))
        return run.seconds_left < _HOPELESS_SHARE * forecast

    def _spend(self, work: float) -> None:
        """Solve the subsets that are expected to end within so much work."""
        most = self._spent + work
        while self._has_next() and self._spent + self._expected <= most:
            self._take_next()

    def _spend_seconds(self, seconds: float) -> None:
        """The same by the clock, which only a time limit calls for."""
        clock = self._run.clock
        end = clock.seconds + seconds
        forecast = 0.0
        while self._has_next() and clock.seconds + forecast <= end:
            started = clock.seconds
            self._take_next()
            forecast = (clock.seconds - started) * _GROWTH**_STRIDE

    def _has_next(self) -> bool:
        return self._size <= len(self._spread) - _LEAST_LEFT_OUT and not self._run.should_stop()

    def _take_next(self) -> None:
        subset = self._spread[: self._size]
        if not self._may_raise_bound(subset):
            self._enlarge_by(1)
            return
        self._expected = max(self._solve(subset), _LEAST_WORK)
        self._spent += self._expected
        self._enlarge_by(_STRIDE)

    def _may_raise_bound(self, subset: np.ndarray) -> bool:
        spanning_length = edge_lengths(subset, spanning_edges(subset)).sum()
        return bool(_USUAL_RATIO * spanning_length > self._run.incumbent.lower_bound)

    def _enlarge_by(self, terminals: int) -> None:
        self._size += terminals
        if self._size > _LARGEST_CHEAP:
            self._expected *= _GROWTH**terminals

    def _solve(self, points: np.ndarray) -> float:
        """Raise the bound to the shortest tree on these points, if that fits in memory. Returns the work."""
        prepared = prepare(points)
        if prepared.points.shape[1] != points.shape[1]:  # a flatter subset would need kernels of its own
            return 0
        child = self._run.child(_GAP, prepared.spanning_tree.length, prepared.spanning_tree)
        greedy_trees(prepared.points, child)
        with contextlib.suppress(MemoryError):
            search_branches(prepared.points, child)
        self._run.incumbent.raise_bound(child.incumbent.lower_bound * prepared.scale)
        return _work_of(child)


def _work_of(run: Run) -> float:
    return run.statistics().get("locator_calls", 0)
