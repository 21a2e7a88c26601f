"""Gives the user's callback each better tree or bound.

The search's threads only note improvements in a queue. The thread that called `solve` empties it, so the callback
holds no lock of the search, and never keeps a search thread waiting.
"""

import collections
import inspect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bnb.base.errors import InputError
from bnb.base.status import relative_gap
from bnb.engine.incumbent import Snapshot
from bnb.engine.run import Run
from bnb.problems.protocols import Instance, Tree
from bnb.solvers.protocols import Solver

# Tuning, chosen and not measured. They bound the memory of the queue, and the time by which a callback lags.
_MOST_WAITING = 256
_CATCH_UP_AFTER = 0.1  # seconds spent on waiting improvements, after which all but the newest are skipped


@dataclass(frozen=True, eq=False)
class Improvement:
    """What a callback is given: the best tree and bound at one moment of a search, in the input's units.

    Attributes:
        name: The instance's name.
        seconds: The solving time at which it was found.
        length: The cost of the tree.
        lower_bound: No tree costs less.
        gap: (length - lower_bound) / |length|.
        tree: The tree, as in a result.
        is_new_tree: False if only the bound is better than in the call before.
        instance: The problem as it was read.
    """

    name: str
    seconds: float
    length: float
    lower_bound: float
    gap: float
    tree: Any = field(repr=False)
    is_new_tree: bool
    instance: Any = field(repr=False)


Callback = Callable[[Improvement], object]  # a true value stops the search


def checked_callback(callback: Any) -> Callback | None:
    if callback is not None and not callable(callback):
        raise InputError(f"the callback must be a function of one argument, not {callback!r}")
    if inspect.iscoroutinefunction(callback) or inspect.isgeneratorfunction(callback):
        # Its body would never run, and what the call returns is true, which would stop the search at once.
        raise InputError("the callback must be a plain function, without async or yield")
    return callback


class _Noted(NamedTuple):
    """An improvement in the search's own terms."""

    seconds: float
    best: Snapshot


class CallbackQueue:
    """The improvements of one run that its callback has yet to get. It starts with the first tree and bound."""

    def __init__(self, callback: Callback, instance: Instance, solver: Solver, run: Run) -> None:
        self._callback = callback
        self._instance = instance
        self._solver = solver
        self._run = run
        self._waiting = collections.deque[_Noted](maxlen=_MOST_WAITING)
        self._noted_bound: _Noted | None = None  # bounds rise too often to queue, so only the newest is kept
        self._noted_solution: Any = None
        self._restored_solution: Any = None
        self._last: Improvement | None = None
        self._shortest_solution: Any = None  # that of the last improvement's tree
        self._failure: BaseException | None = None
        self._note(run.incumbent.snapshot())
        run.incumbent.on_improvement = self._note

    def deliver(self) -> None:
        """Give the callback what has been noted so far. Its exception stops the search, and is kept for `finish`."""
        newest_bound = self._noted_bound  # read first, so that no tree that came before it is left in the queue
        noted = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if newest_bound and (not noted or newest_bound.best.solution is noted[-1].best.solution):
            noted.append(newest_bound)
        started = time.perf_counter()
        for each in noted:
            is_behind = time.perf_counter() - started > _CATCH_UP_AFTER
            if self._failure is None and (each is noted[-1] or not is_behind):
                self._deliver_one(each)

    def finish(self) -> tuple[Tree, float]:
        """Deliver the rest, and raise the callback's exception. Returns the tree and the bound of its last call."""
        self._run.incumbent.stop_listening()
        self.deliver()
        if self._failure is not None:
            raise self._failure
        assert self._last is not None
        return self._solver.restore(self._shortest_solution), self._last.lower_bound

    def _note(self, best: Snapshot) -> None:
        """Called under the incumbent's lock, by any thread."""
        noted = _Noted(self._run.clock.seconds, best)
        if best.solution is self._noted_solution:
            self._noted_bound = noted
        else:
            self._noted_solution = best.solution
            self._waiting.append(noted)
            self._noted_bound = None

    def _deliver_one(self, noted: _Noted) -> None:
        improvement = self._in_users_terms(noted)
        if improvement is None:
            return
        self._last = improvement
        try:
            if self._callback(improvement):
                self._run.stop_for_callback()
        except BaseException as failure:  # the search must first end in order, and save its checkpoint
            self._failure = failure
            self._run.stop_for_callback()

    def _in_users_terms(self, noted: _Noted) -> Improvement | None:
        """None if nothing is better there: restoring cleans a tree, which can make an earlier one the shorter."""
        last = self._last
        tree: Any = last.tree if last else None
        length = last.length if last else math.inf
        solution = noted.best.solution
        is_new_tree = False
        if solution is not self._restored_solution:
            self._restored_solution = solution
            restored = self._solver.restore(solution)
            is_new_tree = restored.length < length
            if is_new_tree:
                self._shortest_solution = solution
                tree = restored
                length = restored.length
        lower_bound = min(self._run.incumbent.in_users_units(noted.best.lower_bound), length)
        if last and not is_new_tree and lower_bound <= last.lower_bound:
            return None
        gap = relative_gap(length, lower_bound)
        instance = self._instance
        return Improvement(instance.name, noted.seconds, length, lower_bound, gap, tree, is_new_tree, instance)
