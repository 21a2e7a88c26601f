"""The open subproblems of a branch-and-bound search, sorted by bound."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from sortedcontainers import SortedList

Subproblem = TypeVar("Subproblem")


class Frontier(Generic[Subproblem]):
    """The open subproblems that no task has taken.

    It hands out the least bounds, which raises the global bound, until it holds `capacity` subproblems. Past that it
    hands out the greatest. Those are nearly finished and their children come next, so the search turns depth-first
    and the frontier stops growing.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries = SortedList()
        self._arrival = itertools.count()

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[tuple[float, Subproblem]]:
        return ((bound, subproblem) for bound, _, subproblem in self._entries)

    @property
    def least_bound(self) -> float:
        return self._entries[0][0] if self._entries else math.inf

    def add(self, bounded: Iterable[tuple[float, Subproblem]]) -> None:
        for bound, subproblem in bounded:
            self._entries.add((bound, next(self._arrival), subproblem))

    def take(self, count: int) -> list[tuple[float, Subproblem]]:
        end = -1 if len(self) > self._capacity else 0
        entries = [self._entries.pop(end) for _ in range(min(count, len(self)))]
        return [(bound, subproblem) for bound, _, subproblem in entries]

    def drop_from(self, cutoff: float) -> float:
        """Drop the subproblems whose bound reaches `cutoff`, and return the least of those bounds."""
        least = math.inf
        while self._entries and self._entries[-1][0] >= cutoff:
            least = self._entries.pop()[0]
        return least
