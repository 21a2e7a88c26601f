"""What `auto` does for points: its first method, and the stages from there. docs/points.md tells it in words.

`Stages.run` is the list. A method that was asked for by name goes through the same stages, but is never given up for
its time.
"""

import contextlib
import dataclasses
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnb.base.options import Options
from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.solvers.euclidean.methods import METHODS
from bnb.solvers.euclidean.turns import LIMIT_SHARE, HeuristicTurns
from geometry.prepare import PreparedPoints
from geometry.spanning import edge_lengths

if TYPE_CHECKING:
    from bnb.solvers.euclidean.components.ladder import ProofOutlook

# Tuning, like all here: any choice gives a valid result.
# Where one method overtakes another. `python -m scripts.method_choice` checks these; see docs/benchmarks.md.
_FEW_TERMINALS = 11  # up to here smith is done before branches has laid out its cells
_MOST_CELL_DIMENSIONS = 6
_PRICING_FROM = 27  # terminals in 3-D, from which components proves sooner than branches
_WIDE_GAP = 0.01
_WIDE_GAP_REACH = 0.6  # components reaches such a gap sooner from this share of the reach of branches
_KNOTTED = 0.03  # a spanning edge below this share of their mean lies in a knot
_LEAST_KNOT = 3  # so many of those make cells costly

# The search for a tree before the proof. Chosen, not measured.
_FOUND_AT_ONCE = 6  # terminals, on which smith needs no first tree
_CYCLES_BEFORE_PROOF = 2
_CYCLES_BEFORE_BOUND = 3  # further ones would keep a few hundred terminals waiting for seconds

# When a proof is given up. Chosen, not measured, but for the branches: random points in the plane need 60 for each
# terminal, and lattices thousands.
_WORTH_TRYING = 1.1  # a proof is tried this far beyond a method's reach
_WORTH_TRYING_WITH_LIMIT = 1.25
_SPARE_BRANCHES = 100_000
_BRANCHES_PER_TERMINAL = 150
_GAP_ASKED_FOR = 0.004  # from here on, components is not hurried: twice the narrowest gap that it aims at
# The effort that a bound gets unasked; see components/effort.py. Two threads take about a second for a million.
_EFFORT_BEFORE_BRANCHES = 300_000
_LEAST_EFFORT = 2_500_000
_EFFORT_PER_TERMINAL = 1500

_HOW_TO_STOP = "Ctrl-C or --time-limit stops with the best tree and a bound."


class Choice(NamedTuple):
    """The first method, and what the user is told about it beforehand."""

    method: str
    notice: str = ""


class Heuristics(NamedTuple):
    """The search for a short tree that goes with a method."""

    greedy: bool = False
    anneals: bool = False
    first_cycles: float = 0  # that come before the search, if they are due; the others take turns with it
    limit_share: float = LIMIT_SHARE  # of a time limit, into which those are fitted


class Stages:
    """One search on prepared points. `run.method` is the first method, and `size` the one that it was chosen by."""

    def __init__(self, points: np.ndarray, size: int, run: Run) -> None:
        self._points = points
        self._n, self._dimension = points.shape
        self._size = size
        self._run = run
        self._is_auto = run.options.method == "auto"
        self._turns: HeuristicTurns | None = None

    def run(self, resumed: bool) -> None:
        """A method's stage runs if `run.method` names it. It hands over by naming a later one."""
        self._find_first_tree(resumed)
        if self._is_due("plane"):
            self._prove_in_plane()  # where ties are too many: a better tree, and on to components
        if self._is_due("components"):
            self._price_full_trees()  # where that is hard, and the terminals are few: on to branches
        if self._is_due("components"):
            self._anneal()  # it has given up, so the tree is the answer
        if self._is_due("branches"):
            self._grow_branches()  # near the memory limit: on to smith
        if self._run.method not in ("heuristic", "plane", "components", "branches") and not self._is_over():
            METHODS[self._run.method].search(self._points, self._run)

    def _find_first_tree(self, resumed: bool) -> None:
        """From here on, the heuristic takes turns with the search. A resumed run has its first tree."""
        run = self._run
        heuristics = choose_heuristics(run.method, self._size, self._dimension, run.options)
        if heuristics.greedy and not resumed:
            with run.clock.paused():
                from bnb.solvers.euclidean.heuristic.greedy import greedy_trees
            greedy_trees(self._points, run)
        if not heuristics.anneals:
            return
        if run.method == "heuristic":
            METHODS["heuristic"].search(run.incumbent.solution, run)
            return
        self._turns = run.turns = HeuristicTurns(run)
        if heuristics.first_cycles and not resumed:
            self._turns.take_cycles(heuristics.first_cycles, heuristics.limit_share)

    def _prove_in_plane(self) -> None:
        run = self._run
        most_branches = _SPARE_BRANCHES + _BRANCHES_PER_TERMINAL * self._n if self._is_auto else math.inf
        if METHODS["plane"].search(self._points, run, most_branches):
            return
        run.reporter.notice(
            "These points have too many near ties for plane to prove quickly, so a heuristic looks for a short tree, "
            "and components for a bound. To keep to plane, give --method plane."
        )
        self._turns = self._turns or HeuristicTurns(run)  # --no-heuristic leaves out only what precedes a proof
        self._anneal()
        if not self._is_over():
            run.method = "components"

    def _price_full_trees(self) -> None:
        run = self._run
        search = METHODS["components"].search
        if self._is_auto and self._branches_has_a_chance():
            with contextlib.suppress(MemoryError):
                search(self._points, run, _EFFORT_BEFORE_BRANCHES)
            if not self._is_over():
                run.method = "branches"
        elif self._is_auto and run.options.time_limit == math.inf and run.options.gap < _GAP_ASKED_FOR:
            outlook = None
            with contextlib.suppress(MemoryError):
                outlook = search(self._points, run, _LEAST_EFFORT + _EFFORT_PER_TERMINAL * self._n)
            if not run.proved and run.stop_reason in (None, Status.HEURISTIC):
                run.reporter.notice(_how_to_go_on(outlook, run))
        else:
            search(self._points, run)

    def _grow_branches(self) -> None:
        run = self._run
        smith_has_a_chance = self._n <= METHODS["smith"].reach(self._dimension)
        if not METHODS["branches"].search(self._points, run, smith_has_a_chance):
            run.reporter.notice("The method branches is near the memory limit; smith, which needs little, goes on.")
            run.stage = ""
            run.method = "smith"

    def _is_due(self, method: str) -> bool:
        return self._run.method == method and not self._is_over()

    def _is_over(self) -> bool:
        return self._run.proved or self._run.should_stop()

    def _branches_has_a_chance(self) -> bool:
        beyond = _WORTH_TRYING if self._run.options.time_limit == math.inf else _WORTH_TRYING_WITH_LIMIT
        return self._dimension > 2 and self._n <= METHODS["branches"].reach(self._dimension) * beyond

    def _anneal(self) -> None:
        """Take all cycles of the heuristic that are still due, as far as they fit in memory."""
        if self._turns:
            with contextlib.suppress(MemoryError):
                self._turns.take_cycles()


def _how_to_go_on(outlook: "ProofOutlook | None", run: Run) -> str:
    if outlook is None:
        return "A proof seems out of reach. To go on, give --gap, --time-limit or --method components."
    forecast = f"A proof is forecast to take about {_rough_time(outlook.seconds)} and {outlook.bytes / 2**30:,.1f} GB"
    if outlook.bytes > run.memory_limit:
        forecast += f", of which this run has {run.memory_limit / 2**30:,.1f}"
    return f"{forecast}. To ask for it, give --method components; for a narrower gap, give --gap or --time-limit."


def _rough_time(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def size_and_options(prepared: PreparedPoints, options: Options) -> tuple[int, Options]:
    """What the method and the heuristics are chosen by. Knots can make both those of `smith` on fewer terminals."""
    size = size_between_knots(prepared) if options.method in ("auto", "smith") else 0
    if size:
        return size, dataclasses.replace(options, method="smith")
    return len(prepared.points), options


def size_between_knots(prepared: PreparedPoints) -> int:
    """About how many random terminals cost `smith` as much as these, if knots make it the fastest method. Else 0.

    It inserts the terminals of a knot last, so their cost adds to that of the others. Cells multiply it.
    """
    n, dimension = prepared.points.shape
    knotted = int((edge_lengths(prepared.points, prepared.spanning_edges) < _KNOTTED).sum())
    size = max(n - knotted, knotted + 3)  # up to three edges leave a knot
    quick = size <= max(METHODS["smith"].reach(dimension) - 2, _FEW_TERMINALS)
    return min(size, n) if dimension > 2 and knotted >= _LEAST_KNOT and quick else 0


def choose_method(n: int, dimension: int, options: Options) -> Choice:
    """For n distinct terminals that span so many dimensions."""
    if options.method == "heuristic":
        return Choice("heuristic")
    is_auto = options.method == "auto"
    method = _fastest_method(n, dimension, options) if is_auto else options.method
    if n <= METHODS[method].reach(dimension) or dimension == 1:
        return Choice(method)
    size = f"{n:,} terminals in {dimension}-D"
    instead = "so a heuristic looks for a short tree"
    if n > METHODS[method].most_terminals:
        return Choice("heuristic", f"{size} are too many to prove, {instead}. {_HOW_TO_STOP}")
    ends_by_itself = method == "components" and (is_auto or options.gap >= _WIDE_GAP)
    if options.time_limit < math.inf or ends_by_itself:
        return Choice(method)
    if _needs_asking(method, n, dimension, options):
        how = f"To try for a proof, give --time-limit or --method {method}; Ctrl-C stops it."
        return Choice("heuristic", f"{size} are probably too many to prove, {instead}. {how}")
    return Choice(method, f"proving {size} may take hours or far longer. {_HOW_TO_STOP}")


def _fastest_method(n: int, dimension: int, options: Options) -> str:
    if options.bound != "newton":
        return "smith"
    if dimension <= 2:
        return "plane"
    if n <= _FEW_TERMINALS or dimension > _MOST_CELL_DIMENSIONS:
        return "smith"
    reach = METHODS["branches"].reach(dimension) * (_WIDE_GAP_REACH if options.gap >= _WIDE_GAP else 1)
    return "components" if n > reach or (dimension == 3 and n >= _PRICING_FROM) else "branches"


def _needs_asking(method: str, n: int, dimension: int, options: Options) -> bool:
    """Whether `auto` tries this proof only under a time limit."""
    return options.method == "auto" and n > _WORTH_TRYING * METHODS[method].reach(dimension)


def choose_heuristics(method: str, n: int, dimension: int, options: Options) -> Heuristics:
    """Greedy trees are all that a quick proof needs; otherwise the tree found here may be the answer."""
    if method != "heuristic" and (not options.heuristic or (method == "smith" and n <= _FOUND_AT_ONCE)):
        return Heuristics()
    greedy = n <= METHODS["branches"].most_terminals and method != "plane"
    if n <= 3:
        return Heuristics(greedy)
    if method == "heuristic":
        return Heuristics(greedy, anneals=True)
    if method == "components":
        provable = n <= METHODS["branches"].reach(dimension) or options.gap >= _WIDE_GAP
        return Heuristics(anneals=True, first_cycles=_CYCLES_BEFORE_PROOF if provable else _CYCLES_BEFORE_BOUND)
    if _needs_asking(method, n, dimension, options):  # the proof comes after all that would have run without it
        return Heuristics(greedy, anneals=True, first_cycles=math.inf, limit_share=1.0)
    is_in_reach = n <= METHODS[method].reach(dimension)
    return Heuristics(greedy, anneals=True, first_cycles=0 if is_in_reach else _CYCLES_BEFORE_PROOF)
