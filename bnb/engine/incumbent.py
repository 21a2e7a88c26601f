"""The best solution and the best bound so far, shared between threads."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from bnb.engine.clock import Clock
from bnb.engine.history import History


class Snapshot(NamedTuple):
    length: float
    lower_bound: float
    solution: Any


class Incumbent:
    """The shortest solution so far, and the highest lower bound. Both are in the search's own units.

    The listeners are called under its lock, so they hear of improvements in their order, and must not call it back.
    """

    def __init__(self, clock: Clock | None = None) -> None:
        self.length = math.inf
        self.lower_bound = -math.inf
        self.solution: Any = None
        self.unit = 1.0  # turns the search's lengths into the user's
        self.allowance = 0.0  # by which preparation may have raised the optimum; it comes off the bound at the end
        self.history = History()
        self.on_solution: Callable[[Any], None] | None = None  # is given each shorter solution
        self.on_bound: Callable[[float], None] | None = None  # is given the lower bound after each `raise_bound`
        self.on_improvement: Callable[[Snapshot], None] | None = None  # is given both, whenever one is better
        self._clock = clock or Clock()
        self._lock = threading.Lock()

    def offer(self, length: float, solution: Any) -> bool:
        """Keep a solution if it is the shortest yet. The caller must not change it afterwards."""
        with self._lock:
            if not length < self.length:
                return False
            self.length = float(length)
            self.solution = solution
            self.history.note(self._clock.seconds, self.length, self.lower_bound)
            if self.on_solution:
                self.on_solution(solution)
            self._tell_of_improvement()
            return True

    def raise_bound(self, lower_bound: float) -> None:
        """Record a bound on the optimum of the whole problem."""
        with self._lock:
            previous = self.lower_bound
            self.lower_bound = max(previous, float(min(lower_bound, self.length)))
            self.history.note(self._clock.seconds, self.length, self.lower_bound)
            if self.on_bound:
                self.on_bound(self.lower_bound)
            if self.lower_bound > previous:
                self._tell_of_improvement()

    def snapshot(self) -> Snapshot:
        with self._lock:
            return Snapshot(self.length, self.lower_bound, self.solution)

    def in_users_units(self, lower_bound: float) -> float:
        """A bound of the search, as one on the problem that the user gave."""
        return (lower_bound - self.allowance) * self.unit

    def stop_listening(self) -> None:
        """Once this returns, `on_improvement` is not running and is not called again."""
        with self._lock:
            self.on_improvement = None

    def _tell_of_improvement(self) -> None:
        if self.on_improvement:
            self.on_improvement(Snapshot(self.length, self.lower_bound, self.solution))
