"""A lower bound while branches grow, which give none until they are joined."""

import contextlib

import numpy as np

from bnb.euclidean.branches.search import search_branches
from bnb.euclidean.heuristic.greedy import greedy_trees
from bnb.search.run import Run, SideRun
from geometry.prepare import prepare
from geometry.spanning import distance_matrix

_SHARE = 0.06  # of the time so far
_FIRST_SIZE = 8
_FIRST_SECONDS = 0.04  # a guess at the first subset's time
_GROWTH = 3  # about how much longer a subset with two more terminals takes
_GAP = 1e-4
_SHORT_LIMIT = 5.0  # seconds; under such a limit the first subset does not wait for its share


class SubsetBound:
    """No tree is shorter than the shortest on some of its terminals. Solves ever more of them, spread far apart."""

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points, self._run = points, run
        self._size = min(_FIRST_SIZE, len(points) - 2)
        self._spent, self._expected, self._last_call = 0.0, _FIRST_SECONDS, run.clock.seconds

    def between_sizes(self, sizes_left: int) -> None:
        """Take a small share of the time, or all that is left when the main search can no longer finish."""
        run = self._run
        hopeless = run.seconds_left < (run.clock.seconds - self._last_call) * (sizes_left - 1)
        while 3 <= self._size <= len(self._points) - 2 and not run.should_stop():
            urgent = not self._spent and run.options.time_limit < _SHORT_LIMIT
            if not (hopeless or urgent or self._spent + self._expected <= _SHARE * run.clock.seconds):
                break
            started = run.clock.seconds
            with contextlib.suppress(MemoryError):
                self._solve(self._points[_spread_order(self._points)[: self._size]])
            seconds = run.clock.seconds - started
            self._size, self._spent, self._expected = self._size + 2, self._spent + seconds, _GROWTH * seconds
        self._last_call = run.clock.seconds

    def _solve(self, points: np.ndarray) -> None:
        prepared, side = prepare(points), SideRun(self._run, _GAP)
        if prepared.points.shape[1] == points.shape[1]:  # a flatter subset would need kernels of its own
            side.incumbent.offer(prepared.spanning_tree.length, prepared.spanning_tree)
            greedy_trees(prepared.points, side)
            search_branches(prepared.points, side)
            self._run.incumbent.raise_bound(side.incumbent.lower_bound * prepared.scale)


def _spread_order(points: np.ndarray) -> list[int]:
    """Each terminal in turn is the farthest from those before it."""
    distances = distance_matrix(points)
    order = [int(distances.max(axis=1).argmax())]
    while len(order) < len(points):
        order.append(int(distances[order].min(axis=0).argmax()))
    return order
