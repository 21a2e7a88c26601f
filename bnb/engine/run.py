"""One solve's shared state: its limits, its incumbent and its counts."""

import contextlib
import dataclasses
import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from bnb.base.options import Options
from bnb.base.status import Status
from bnb.engine import machine
from bnb.engine.checkpoint_file import Contents, Saved
from bnb.engine.checkpointing import Checkpoint
from bnb.engine.clock import Clock
from bnb.engine.incumbent import Incumbent
from bnb.engine.progress import NoteTaker, Progress, Reporter
from bnb.engine.turns import Turns

_MEMORY_SHARE = 0.8  # of what is available, when no limit is given
_GAP_RESERVE = 5e-9  # part of the gap that is kept for cleaning the tree and restoring its units


def gap_reserve(gap: float) -> float:
    return min(gap / 2, _GAP_RESERVE)


class Infeasible(Exception):
    """Raised by a solver, as it prepares, when no tree exists. The message says why."""


class Budget(NamedTuple):
    """The work after which a child run stops. It is counted and not timed, so that a search repeats."""

    most: float = math.inf
    counts: tuple[str, ...] = ("nodes",)  # the names, as in `Run.count`, of the counts that add up to the work


_NO_BUDGET = Budget()


@dataclasses.dataclass
class SimplexWork:
    """The pivots of a run's linear programs and its children's, each times the size of its program."""

    work: float = 0.0
    most_work: float = math.inf  # where a search that was given no limit ends of its own accord


class Run:
    """What all threads of one solve share. A search offers to its `incumbent`, and polls `should_stop`."""

    def __init__(self, options: Options, reporter: Reporter | None = None) -> None:
        self.options = options
        self.reporter = NoteTaker(reporter or Reporter())
        self.threads = options.threads or machine.usable_cores()
        self.clock = Clock()
        self.incumbent = Incumbent(self.clock)
        self.method = options.method  # the one that really runs
        self.stage = ""  # a few words for the progress line
        self.nodes = 0
        self.why_infeasible = ""
        self.stop_reason: Status | None = None
        self.is_aborted = False  # by Ctrl-C, a signal or a lost cluster, which end a whole batch
        self.simplex = SimplexWork()
        self.stop_flag = bytearray(1)  # the same news, for kernels to poll
        self.turns = Turns()
        self.checkpoint: Checkpoint | None = None
        self.new_dispatcher: Callable[..., Any] | None = None  # on a cluster; see worker_pool.Dispatcher
        self._statistics: dict[str, float] = {}
        self._lock = threading.Lock()

    @property
    def search_gap(self) -> float:
        """The relative gap that a search must close for the result to meet the user's."""
        return self.options.gap - gap_reserve(self.options.gap)

    @property
    def cutoff(self) -> float:
        """A subproblem whose bound reaches this can be dropped."""
        length = self.incumbent.length
        return length - self.search_gap * abs(length) if math.isfinite(length) else length

    @property
    def proved(self) -> bool:
        return self.incumbent.lower_bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        return max(self.options.time_limit - self.clock.seconds, 0.0)

    @functools.cached_property
    def memory_limit(self) -> int:
        """Bytes, for the whole process."""
        possible = machine.memory_in_use() + int(_MEMORY_SHARE * machine.memory_available())
        return min(possible, self.options.memory_limit or possible)

    def memory_left(self) -> int:
        return self.memory_limit - machine.memory_in_use()

    def stop(self, reason: Status) -> None:
        """Ask the search to end. The first reason stands, except that Ctrl-C overrules."""
        if self.stop_reason is None or reason == Status.INTERRUPTED:
            self.stop_reason = reason
        if reason == Status.INTERRUPTED:
            self.is_aborted = True
        self.stop_flag[0] = 1

    def stop_for_callback(self) -> None:
        """Interrupt this search alone. Unlike Ctrl-C, it overrules no other reason, and lets a batch go on."""
        self.stop_reason = self.stop_reason or Status.INTERRUPTED
        self.stop_flag[0] = 1

    def should_stop(self) -> bool:
        if not self.seconds_left:
            self.stop(Status.TIME_LIMIT)
        return self.stop_reason is not None

    def count(self, nodes: int = 0, **statistics: float) -> None:
        """Add to the number of nodes, and to named counts that the result reports."""
        with self._lock:
            self.nodes += int(nodes)
            for name, amount in statistics.items():
                self._statistics[name] = self._statistics.get(name, 0) + amount

    def count_simplex_work(self, work: float) -> None:
        with self._lock:
            self.simplex.work += work
        if self.simplex.work > self.simplex.most_work:
            self.stop(Status.HEURISTIC)

    def restart(self, incumbent: float) -> None:
        """Forget all counts and solutions, and look only for one below this length."""
        self.nodes = 0
        self._statistics = {}
        self.incumbent = Incumbent(self.clock)
        self.incumbent.offer(incumbent, None)

    def statistics(self) -> dict[str, float]:
        with self._lock:
            return dict(self._statistics)

    @contextlib.contextmanager
    def without_turns(self) -> Iterator[None]:
        """Within this block, no heuristic takes turns with the search."""
        turns = self.turns
        self.turns = Turns()
        try:
            yield
        finally:
            self.turns = turns

    def saved_progress(self, method: str) -> Saved | None:
        """The checkpoint, if this method is to go on from it."""
        saved = self.checkpoint.saved if self.checkpoint and self.checkpoint.has_progress else None
        return saved if saved and saved.values["method"] == method else None

    def saving_progress(self, progress: Callable[[], Contents]) -> contextlib.AbstractContextManager[None]:
        """Within this block, each checkpoint holds what `progress` gives."""
        return self.checkpoint.following(progress) if self.checkpoint else contextlib.nullcontext()

    def progress(self) -> Progress:
        best = self.incumbent.snapshot()
        unit = self.incumbent.unit
        return Progress(self.clock.seconds, best.length * unit, best.lower_bound * unit, self.nodes, self.stage)

    def child(
        self,
        gap: float,
        length: float = math.inf,
        solution: Any = None,
        *,
        budget: Budget = _NO_BUDGET,
        on_solution: Callable[[Any], None] | None = None,
        on_bound: Callable[[float], None] | None = None,
        nodes_as: str | None = None,
        outlasts_proof: bool = False,
    ) -> "Run":
        """A run for a sub-search, with an incumbent of its own. It shares this run's clock, threads and limits.

        It looks for solutions below `length`, which is that of `solution` if one is known, and closes the relative
        `gap`. It stops when its `budget` is spent or this run stops. Unless it `outlasts_proof`, it also stops when
        this run is proved.

        Its shorter solutions go to `on_solution` and its bounds to `on_bound`, in its own terms. If `nodes_as` is
        given, its counts are added to this run's, the nodes under that name.
        """
        child = _Child(self, gap, budget, nodes_as, outlasts_proof)
        child.incumbent.offer(length, solution)
        child.incumbent.on_solution = on_solution
        child.incumbent.on_bound = on_bound
        return child


class _Child(Run):
    """What `Run.child` returns."""

    def __init__(self, parent: Run, gap: float, budget: Budget, nodes_as: str | None, outlasts_proof: bool) -> None:
        super().__init__(parent.options, parent.reporter)
        self.clock = parent.clock
        self.stop_flag = parent.stop_flag
        self.turns = parent.turns
        self.memory_limit = parent.memory_limit
        self.simplex = parent.simplex
        self.new_dispatcher = parent.new_dispatcher
        self._parent = parent
        self._gap = gap
        self._budget = budget
        self._spent = 0.0
        self._nodes_as = nodes_as
        self._outlasts_proof = outlasts_proof

    @property
    def search_gap(self) -> float:
        return self._gap

    def stop(self, reason: Status) -> None:
        self._parent.stop(reason)

    def should_stop(self) -> bool:
        is_needless = self._parent.proved and not self._outlasts_proof
        return self._spent > self._budget.most or is_needless or self._parent.should_stop()

    def count(self, nodes: int = 0, **statistics: float) -> None:
        super().count(nodes, **statistics)
        counts = {"nodes": nodes, **statistics}
        with self._lock:
            self._spent += sum(counts.get(name, 0) for name in self._budget.counts)
        if self._nodes_as == "nodes":
            self._parent.count(nodes, **statistics)
        elif self._nodes_as:
            statistics[self._nodes_as] = statistics.get(self._nodes_as, 0) + nodes
            self._parent.count(0, **statistics)
