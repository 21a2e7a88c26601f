"""The parallel branch-and-bound loop, for any kind of subproblem."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple

from bnb.search.frontier import Frontier, Subproblem
from bnb.search.run import Run
from bnb.search.workers import run_workers

_FRONTIER_BYTES = 64 * 2**20
_ENTRY_OVERHEAD = 200  # bytes of Python objects around one subproblem
_LEAST_CAPACITY = 100
_WAKE_UP = 0.05  # seconds after which an idle worker looks at the limits


class Outcome(NamedTuple):
    """What is left of some subproblems after a short stretch of work."""

    open: Sequence[tuple[float, Any]]  # (bound, subproblem)
    closed_bound: float  # holds for every solution in the part that is finished


Explorer = Callable[[list], Outcome]


def branch_and_bound(
    run: Run,
    roots: Sequence[tuple[float, Subproblem]],
    new_explorer: Callable[[], Explorer],
    *,
    subproblem_bytes: int,
    batch: int = 1,
    threads: int | None = None,
) -> None:
    """Search until the roots are exhausted or the run stops, keeping `run.incumbent`'s bound valid.

    Each thread makes one explorer. It gets up to `batch` pairs (bound, subproblem), offers the solutions that
    it finds to the incumbent, and returns within a fraction of a second.
    """
    budget = min(_FRONTIER_BYTES, run.memory_left() // 2)
    frontier: Frontier[Subproblem] = Frontier(max(budget // (subproblem_bytes + _ENTRY_OVERHEAD), _LEAST_CAPACITY))
    frontier.add(roots)
    search = _Search(run, frontier, batch)
    run_workers(run, lambda worker: search.work(worker, new_explorer), threads)


class _Search(Generic[Subproblem]):
    def __init__(self, run: Run, frontier: Frontier[Subproblem], batch: int) -> None:
        self._run, self._frontier, self._batch = run, frontier, batch
        self._in_hand: dict[int, float] = {}  # the least bound that each busy worker holds
        self._closed_bound = math.inf
        self._changed = threading.Condition()

    def work(self, worker: int, new_explorer: Callable[[], Explorer]) -> None:
        explore = None
        while taken := self._take(worker):
            explore = explore or new_explorer()
            self._hand_in(worker, explore(taken))

    def _take(self, worker: int) -> list[tuple[float, Subproblem]]:
        with self._changed:
            while not self._run.proved and (self._frontier or self._in_hand) and not self._run.should_stop():
                share = len(self._frontier) // (4 * self._run.threads)
                if taken := self._frontier.take(max(min(share, self._batch), 1)):
                    self._in_hand[worker] = min(bound for bound, _ in taken)
                    return taken
                self._changed.wait(_WAKE_UP)
            return []

    def _hand_in(self, worker: int, outcome: Outcome) -> None:
        with self._changed:
            self._frontier.add(outcome.open)
            del self._in_hand[worker]
            dropped = self._frontier.drop_from(self._run.cutoff)
            self._closed_bound = min(self._closed_bound, outcome.closed_bound, dropped)
            bounds = (self._closed_bound, self._frontier.least_bound, *self._in_hand.values())
            self._run.incumbent.raise_bound(min(bounds))
            self._changed.notify_all()
