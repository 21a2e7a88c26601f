"""Shares the work between the heuristic and an exact search, so that a stop at any moment finds a good tree.

The aim is a tree as short as the heuristic alone finds in a quarter of the time. docs/points.md tells the rules in
words. *Work* is counted and not timed, and its unit is one proposal of annealing.
"""

from __future__ import annotations

import math
import threading
from typing import TYPE_CHECKING

from bnb.engine.turns import Turns

if TYPE_CHECKING:
    from bnb.engine.run import Run
    from bnb.solvers.euclidean.heuristic.search import Cycles

# Tuning: the work for each of a search's counts, from processor times on random points. In the plane a proposal takes
# about 0.5 µs, a branch 25 µs, and a cut with its share of the programs 1 ms. From 3-D to 8-D a call of the locator
# takes 4 to 12 µs, and a proposal about a fifth of that.
_WORK_OF = {"branches": 50, "cuts": 2000, "locator_calls": 5}
# Tuning: `plane` proves 200 random points within the first amount, and 1,000 within the second.
_INSTANT_PROOF = 600_000  # a search that ends within this much work needs no heuristic at all
_QUICK_PROOF = 4_000_000  # and within this much, no more than some tree that beats the spanning tree
_NEGLIGIBLE = 1 / 15  # of its work, for a further cycle even so; on random points `plane` ends before that, on ties not

# Tuning, chosen and not measured.
_SEARCH_PER_HEURISTIC = 3  # the ratio of their work
_HEURISTIC_THREADS = 2  # that the heuristic is taken to keep busy, while a search uses all
LIMIT_SHARE = 0.35  # of a time limit, for the heuristic; above a quarter, since the time of a cycle is only forecast
_CATCH_UP_AT = 0.5  # of a time limit; a search that has not ended by then may well be stopped


class HeuristicTurns(Turns):
    """The heuristic's cycles on the run's present tree, and when each is taken. It is made before the search starts."""

    def __init__(self, run: Run) -> None:
        self.due_at = _CATCH_UP_AT * run.options.time_limit
        self._run = run
        self._first_tree = run.incumbent.solution
        self._cycles: Cycles | None = None  # made at the first turn, since a quick proof need not load their kernels
        self._work_before = _counted_work(run)  # that of a checkpoint
        self._is_over = False
        self._in_turn = threading.Lock()  # the heuristic's own worker pools give turns too

    def take_cycles(self, most: float = math.inf, limit_share: float = LIMIT_SHARE) -> None:
        """Take the cycles that are due, up to `most` in all, without waiting for the search. Raises MemoryError."""
        with self._in_turn:
            while not self._is_over and self._loaded().is_due and self._loaded().taken < most:
                self._take_cycle(limit_share)

    def give(self) -> None:
        if not self._in_turn.acquire(blocking=False):
            return
        stage = self._run.stage
        try:
            self._take_turn()
        except MemoryError:  # the search may still fit
            self._is_over = True
            self._cycles = None
        finally:
            self._run.stage = stage
            self._in_turn.release()

    def _take_turn(self) -> None:
        catches_up = self._run.clock.seconds >= self.due_at
        if catches_up:
            self.due_at = math.inf
        while not self._is_over and not self._run.proved and (catches_up or self._search_is_ahead()):
            self._take_cycle(LIMIT_SHARE)

    def _search_is_ahead(self) -> bool:
        """A cycle that is due is taken on credit. Later ones seldom gain much, and wait until they are paid for."""
        work = (_counted_work(self._run) - self._work_before) * min(_HEURISTIC_THREADS / self._run.threads, 1)
        cycles = self._cycles
        if cycles is None:
            return work > (_QUICK_PROOF if len(self._first_tree.steiner_points) else _INSTANT_PROOF)
        heuristic_work = cycles.work if cycles.is_due else cycles.work + cycles.next_work
        may_delay_proof = work > _QUICK_PROOF or cycles.next_work < _NEGLIGIBLE * work
        return may_delay_proof and work > _SEARCH_PER_HEURISTIC * heuristic_work

    def _take_cycle(self, limit_share: float) -> None:
        cycles = self._loaded()
        seconds = min(limit_share * self._run.options.time_limit - cycles.seconds, self._run.seconds_left)
        self._is_over = not cycles.take_next(seconds)

    def _loaded(self) -> Cycles:
        if self._cycles is None:
            with self._run.clock.paused():
                from bnb.solvers.euclidean.heuristic.search import Cycles
            self._cycles = Cycles(self._first_tree, self._run)
        return self._cycles


def _counted_work(run: Run) -> float:
    counts = run.statistics()
    return sum(work * counts.get(name, 0) for name, work in _WORK_OF.items())
