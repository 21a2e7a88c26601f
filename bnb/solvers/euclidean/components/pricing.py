"""One pass of pricing: grow branches size by size until they die out, and collect the full trees near their worth."""

import functools
import math
from collections.abc import Callable
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from bnb.engine.ranges import OpenRanges
from bnb.engine.run import Run
from bnb.engine.worker_pool import SharedData, WorkerPool
from bnb.solvers.euclidean.bottom_up.shared_data import DataBySize
from bnb.solvers.euclidean.bottom_up.store import memory_to_reserve
from bnb.solvers.euclidean.components import effort
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.falling import FALLS_OF_OVERSIZED, against_oversized, relieved
from bnb.solvers.euclidean.components.hub import hub_of
from bnb.solvers.euclidean.components.pairing import PAIR_TYPE
from bnb.solvers.euclidean.components.store import MAX_SIZE, BranchRows, PricingStore
from bnb.solvers.euclidean.components.worker import GrownBranches, PricingWorker
from bnb.solvers.euclidean.components.workspace import NO_HUB, Rules
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.jit import aligned_copy, joined, new_records

# Tuning: for the progress line. Chosen, not measured.
_AT_LEAST_TO_COME = 2.5  # the whole effort over that so far, while the sizes still grow
_SLOWEST_DECAY = 0.85


class PassPlan(NamedTuple):
    """How a pass prunes, and what it collects."""

    rules: Rules
    slack: float = 0.0  # trees are also collected if they exceed their worth by up to this share
    most_load: float = math.inf  # living branches of one size per terminal, beyond which the levels there fall
    lists_short_trees: bool = False  # else the levels fall where a tree is below its worth
    largest: float = math.inf  # the size at which a quick pass ends

    def with_hub(self, hub: int) -> "PassPlan":
        return self._replace(rules=self.rules._replace(hub=hub))


class PricingData(DataBySize[PricingStore]):
    """What all tasks of a pass read."""

    def __init__(self, cells: Cells, rules: Rules, levels: Levels, run: Run) -> None:
        super().__init__(PricingStore(cells, levels, memory_to_reserve(run)), run)
        self.cells = cells
        self._rules = rules
        self._first_levels = levels

    def lower_to(self, levels: Levels) -> None:
        self.store.lower_to(levels)
        self._announce(lambda: methodcaller("lower_to", levels))

    def new_worker(self, run: Run) -> PricingWorker:
        return PricingWorker(self.cells, self._rules, self.store, run)

    def copier(self) -> Callable[[Run], SharedData] | None:
        if not self.cells.are_whole:  # a quick pass is over too soon to repay a cluster
            return None
        return functools.partial(_copy, self.cells, self._rules, self._first_levels)


def _copy(cells: Cells, rules: Rules, levels: Levels, run: Run) -> PricingData:
    return PricingData(cells._replace(blocks=aligned_copy(cells.blocks)), rules, levels, run)


class Pricing:
    """A pass. Call `grow_size` in its `with` block until it is `complete`. It raises MemoryError near the limit.

    Without foreign rivals, the levels fall wherever a tree is found below its worth, or too many branches live.
    """

    def __init__(self, cells: Cells, plan: PassPlan, levels: Levels, run: Run) -> None:
        if plan.rules.hub == NO_HUB:
            plan = plan.with_hub(hub_of(levels, len(cells.terminals)))
        self.plan = plan
        self.data = PricingData(cells, plan.rules, levels, run)
        self.store = self.data.store
        self.found = FoundTrees.none(cells.dimension)
        self.effort = effort.PER_BLOCK * len(cells.blocks)
        self.most_effort = math.inf  # at which it is given up
        self.is_oversized = False  # a branch lives that is too large to close, and the levels cannot fall
        self.on_progress: Callable[[], None] = lambda: None  # is called as the effort grows
        self.run = run
        self._n = len(levels.order)  # with the outside of a scale
        self._workers = WorkerPool(run, self.data)
        self._efforts = [self.effort]  # as each size closed

    def __enter__(self) -> "Pricing":
        if not self.run.new_dispatcher:  # in the order that leaves a second process the most time
            self.data.new_worker(self.run).compile()
        return self

    def __exit__(self, *failure: object) -> None:
        self._workers.__exit__(*failure)

    @property
    def levels(self) -> Levels:
        return self.store.levels

    @property
    def complete(self) -> bool:
        """No two living branches can make a larger one: every size up to twice the largest living one is closed."""
        living_sizes = np.flatnonzero(np.diff(self.store.first_of_size))
        return bool(self.store.size >= min(self._n - 1, 2 * living_sizes.max(initial=1)))

    @property
    def spots(self) -> int:
        """Of the living branches. The store of a repair also holds those of stale ones."""
        return int(self.store.living.lists.first_entry[-1, -1])

    @property
    def is_over_effort(self) -> bool:
        return self.effort >= self.most_effort

    @property
    def next_step(self) -> str:
        return f"size {self.store.size + 1}"

    def share_done(self, forecast: float) -> float:
        """An estimate. Once the sizes take ever less effort, the rest is taken to fall off as the last one did."""
        by_size = np.diff(self._efforts[-3:])
        if len(by_size) < 2 or by_size[1] >= by_size[0]:
            return self.effort / max(forecast, _AT_LEAST_TO_COME * self.effort)
        ratio = min(by_size[1] / by_size[0], _SLOWEST_DECAY)
        return self.effort / max(self._efforts[-1] + by_size[1] * ratio / (1 - ratio), self.effort)

    def take_step(self) -> bool:
        """What a search calls of any pass. Here a step is a size."""
        is_grown = self.grow_size()
        self._efforts.append(self.effort)
        return is_grown

    def feasible_total(self) -> float:
        """w(all) / ρ, with ρ from the trees found so far. After a complete pass over whole cells it is a bound."""
        return self.found.feasible_total(self.levels)

    def grow_until_extinct(self) -> bool:
        """Returns whether the pass is complete, or has come to the largest size of its plan."""
        while not self.complete and self.store.size < self.plan.largest:
            if not self.grow_size():
                return False
        return True

    def grow_size(self) -> bool:
        """Grow the branches of the next size, and close them.

        False if the run stopped first, the effort ran out, or the pass `is_oversized`. It is then of no use.
        """
        pairs = self._pairs_to_grow()
        if pairs is None or not self._grow_branches(pairs):
            return False
        first, end = self.store.first_of_size[-2:].tolist()
        if first == end:
            return True
        found = self._close_branches(first, end)
        if found is None:
            return False
        self.found = FoundTrees.of_all([self.found, found])
        if not self.plan.rules.foreign:
            self._lower_levels(found, first)
        return True

    def take_in(self, found: FoundTrees) -> None:
        """Add trees that were closed elsewhere, and lower the levels until these suit them."""
        self.found = FoundTrees.of_all([self.found, found])
        self.store.lower_to(self.levels.feasible_for(found.trees.hypergraph(self._n), found.lower_bounds))

    def _spend(self, amount: float) -> None:
        self.effort = min(self.effort + amount, self.most_effort)
        self.on_progress()

    def _pairs_to_grow(self) -> np.ndarray | None:
        return self._find_pairs() if self.store.size else self._single_terminals()

    def _single_terminals(self) -> np.ndarray:
        """The "pairs" of size 1."""
        pairs = new_records(PAIR_TYPE, len(self.data.cells.terminals))
        pairs["key"] = np.arange(len(pairs))
        pairs["left"] = -1
        pairs["right"] = np.argsort(self.data.cells.terminals["rank"])
        return pairs

    def _find_pairs(self) -> np.ndarray | None:
        """Grouped by key. The later branch of a pair is the larger, so it has at least half of the next size."""
        parts = [new_records(PAIR_TYPE, 0)]
        held = 0

        def keep(found: np.ndarray) -> None:
            nonlocal held
            held += found.nbytes
            self.store.check_memory(self.run, 3 * held)  # they are joined, and then sorted
            parts.append(found)

        self._spend(effort.PER_ENTRY * self.store.meetings_of_next_size())
        first, end = self.store.first_of_size[[self.store.size // 2 + 1, -1]].tolist()
        if not self._share(first, end, lambda a, b: methodcaller("find_pairs", a, b), keep):
            return None
        pairs = joined(parts)
        # Sets that share a part read the same rivals, so they stay together in the order of their first pairs.
        _, firsts, set_of_pair = np.unique(pairs["key"], return_index=True, return_inverse=True)
        return pairs.take(np.argsort(firsts[set_of_pair], kind="stable"))

    def _grow_branches(self, pairs: np.ndarray) -> bool:
        """Close the size that these pairs make."""

        def add(part: BranchRows) -> None:
            self.store.check_memory(self.run, part.models.nbytes)
            self.store.add(part)

        done = self._grow(pairs, add) if self.store.size < MAX_SIZE else self._outgrow(pairs)
        if done:
            self.data.close_size()
        return done

    def _outgrow(self, pairs: np.ndarray) -> bool:
        """Such large branches cannot be closed. So the levels fall within those that live, until none does."""
        size = self.store.size + 1
        parts: list[np.ndarray] = []
        for fall in FALLS_OF_OVERSIZED:
            parts[:] = [np.empty(0, np.int32)]
            if not self._grow(pairs, lambda part: parts.append(part.members.copy())):
                return False
            members = np.concatenate(parts)
            if not len(members):
                return True
            if self.plan.rules.foreign:
                break
            sets = Hypergraph(self._n, np.arange(0, len(members) + 1, size), members)
            self.data.lower_to(against_oversized(self.levels, sets, self.plan.rules.hub, fall))
        self.is_oversized = True
        return False

    def _grow(self, pairs: np.ndarray, add: Callable[[BranchRows], None]) -> bool:
        """The pairs of one key stay in one task.

        How far the tasks get beyond `most_effort` hangs on the clock, so then nothing of the size is counted.
        """
        branches = 0
        located = 0

        def keep(grown: GrownBranches) -> None:
            nonlocal branches, located
            for part in grown.parts:
                add(part)
                branches += len(part.branches)
            located += grown.located
            self._spend(grown.located + effort.PER_ENTRY * grown.scanned)

        starts = np.append(np.flatnonzero(np.diff(pairs["key"], prepend=-1)), len(pairs))
        done = self._share(0, len(starts) - 1, lambda a, b: methodcaller("grow", pairs[starts[a] : starts[b]]), keep)
        if not self.is_over_effort:
            self.run.count(branches, locator_calls=located)
        return done

    def _close_branches(self, first: int, end: int) -> FoundTrees | None:
        parts: list[FoundTrees] = []
        if not self._share(first, end, lambda a, b: methodcaller("close", a, b, self.plan.slack), parts.append):
            return None
        return FoundTrees.of_all(parts).one_for_each_set()

    def _lower_levels(self, found: FoundTrees, first_new: int) -> None:
        """Under lower levels each terminal adds less worth, so what the rivals have beaten stays beaten."""
        levels = self.levels
        if not self.plan.lists_short_trees:
            levels = levels.feasible_for(found.trees.hypergraph(self._n), found.lower_bounds)
        levels = relieved(levels, self.store.sets_from(first_new), self.store.size, self.plan.most_load)
        if levels is not self.levels:
            self.data.lower_to(levels)

    def _share(self, first: int, end: int, task_for: Callable[[int, int], Any], keep: Callable[[Any], None]) -> bool:
        """Have the workers do a range of items, and `keep` each answer. False if the run or the effort ended first."""

        ranges = OpenRanges(
            [(first, end)], task_for, lambda _first, _end, answer: keep(answer), lambda: self.is_over_effort
        )
        if first < end and not self.is_over_effort:
            self._workers.work(ranges)
        return ranges.finished and not self.is_over_effort
