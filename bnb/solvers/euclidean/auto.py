"""What `auto` does for points: its first method, and the stages from there. docs/points.md tells it in words.

`Stages.run` is the list. A method that was asked for by name goes through the same stages, but is never given up for
its time.
"""

import contextlib
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from bnb.base.options import Options
from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.solvers.euclidean.methods import METHODS
from geometry.prepare import PreparedPoints
from geometry.spanning import edge_lengths, spanning_edges
from geometry.ties import has_many_ties
from geometry.tree import SteinerTree

# Tuning, like all here: any choice gives a valid result.
# Where one method overtakes another. `python -m scripts.method_choice` checks these; see docs/benchmarks.md.
_FEW_TERMINALS = 11  # up to here smith is done before branches has laid out its cells
_MOST_CELL_DIMENSIONS = 6
_PRICING_FROM = 27  # terminals in 3-D, from which components proves sooner than branches
_WIDE_GAP = 0.01
_WIDE_GAP_REACH = 0.6  # components reaches such a gap sooner from this share of the reach of branches
_KNOTTED = 0.03  # a spanning edge below this share of their mean lies in a knot
_LEAST_KNOT = 3  # so many of those make cells costly

# How much time a tree is worth before the proof. Chosen, not measured.
_FOUND_AT_ONCE = 6  # terminals, on which smith needs no first tree
_QUICKLY_PROVED = 200  # terminals in the plane; beyond, a first tree insures against the time limit
_LONG_SEARCH = 3.0  # seconds, after which a better tree than the greedy one is worth its time
_CYCLES_BEFORE_PROOF = 2
_FAR_BEYOND = 5  # times the reach of components; from there, or on ties, a better tree is worth half a time limit

# When a proof is given up. Chosen, not measured, but for the branches: random points in the plane need 60 for each
# terminal, and lattices thousands.
_WORTH_TRYING = 1.1  # a proof is tried this far beyond a method's reach
_WORTH_TRYING_WITH_LIMIT = 1.25
_SPARE_BRANCHES = 100_000
_BRANCHES_PER_TERMINAL = 150
_GAP_ASKED_FOR = 0.004  # from here on, components is not hurried: twice the narrowest gap that it aims at
_LEAST_SECONDS = 3.0  # that a bound gets; else it gets as long as the tree has taken

_HOW_TO_STOP = "Ctrl-C or --time-limit stops with the best tree and a bound."


class Choice(NamedTuple):
    """The first method, and what the user is told about it beforehand."""

    method: str
    notice: str = ""


class Heuristics(NamedTuple):
    """The search for a short tree that goes with a method."""

    greedy: bool = False
    cycles: int | None = 0  # of annealing; None leaves their number to the heuristic
    after: float = 0.0  # the seconds that the search must have run before annealing starts
    spared: float = 0.0  # the share of a time limit into which annealing is not prolonged, since a search follows


class Stages:
    """One search on prepared points. `run.method` is the first method, and `size` the one that it was chosen by."""

    def __init__(self, points: np.ndarray, size: int, run: Run) -> None:
        self._points = points
        self._n, self._dimension = points.shape
        self._size = size
        self._run = run
        self._is_auto = run.options.method == "auto"

    def run(self, resumed: bool) -> None:
        """A method's stage runs if `run.method` names it. It hands over by naming a later one."""
        if not resumed:
            self._find_first_tree()
        if self._is_due("plane"):
            self._prove_in_plane()  # where ties are too many: a better tree, and on to components
        if self._is_due("components"):
            self._price_full_trees()  # where that is hard, and the terminals are few: on to branches
        if self._is_due("branches"):
            self._grow_branches()  # near the memory limit: on to smith
        if self._run.method not in ("heuristic", "plane", "components", "branches") and not self._is_over():
            METHODS[self._run.method].search(self._points, self._run)

    def _find_first_tree(self) -> None:
        heuristics = self._heuristics()
        if heuristics.greedy:
            with self._run.clock.paused():
                from bnb.solvers.euclidean.heuristic.greedy import greedy_trees
            greedy_trees(self._points, self._run)
        if heuristics.cycles != 0 and not heuristics.after:
            self._anneal(self._run.incumbent.solution, heuristics)

    def _prove_in_plane(self) -> None:
        run = self._run
        most_branches = _SPARE_BRANCHES + _BRANCHES_PER_TERMINAL * self._n if self._is_auto else math.inf
        if METHODS["plane"].search(self._points, run, most_branches):
            return
        run.reporter.notice(
            "These points have too many near ties for plane to prove quickly, so a heuristic looks for a short tree, "
            "and components for a bound. To keep to plane, give --method plane."
        )
        if self._heuristics().cycles is not None:  # else they have run in full
            # From the spanning tree, so that a time limit, which adds a first tree, does not change this one.
            spanning_tree = SteinerTree(self._points, spanning_edges(self._points), self._n)
            self._anneal(spanning_tree, Heuristics(cycles=None, spared=1.0))
        if not self._is_over():
            run.method = "components"

    def _price_full_trees(self) -> None:
        run = self._run
        search = METHODS["components"].search
        if self._is_auto and self._branches_has_a_chance():
            with contextlib.suppress(MemoryError):
                search(self._points, run, 0.0)
            if not self._is_over():
                run.method = "branches"
        elif self._is_auto and run.options.time_limit == math.inf and run.options.gap < _GAP_ASKED_FOR:
            with contextlib.suppress(MemoryError):
                search(self._points, run, max(run.clock.seconds, _LEAST_SECONDS))
            if not run.proved and run.stop_reason in (None, Status.HEURISTIC):
                how = "To go on, give --gap, --time-limit or --method components."
                run.reporter.notice(f"A proof seems out of reach. {how}")
        else:
            search(self._points, run)

    def _grow_branches(self) -> None:
        run = self._run
        heuristics = self._heuristics()
        anneal_after = heuristics.after or math.inf

        def anneal_once_long() -> None:
            nonlocal anneal_after
            if run.clock.seconds > anneal_after:
                anneal_after = math.inf
                self._anneal(run.incumbent.solution, heuristics)

        smith_has_a_chance = self._n <= METHODS["smith"].reach(self._dimension)
        if not METHODS["branches"].search(self._points, run, anneal_once_long, smith_has_a_chance):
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

    def _heuristics(self) -> Heuristics:
        method = self._run.method
        tied = method == "components" and has_many_ties(self._points)
        return choose_heuristics(method, self._size, self._dimension, self._run.options, tied)

    def _anneal(self, tree: SteinerTree, heuristics: Heuristics) -> None:
        METHODS["heuristic"].search(tree, self._run, heuristics.cycles, heuristics.spared)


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


def choose_heuristics(method: str, n: int, dimension: int, options: Options, tied: bool = False) -> Heuristics:
    """Greedy trees are all that a quick proof needs; otherwise the tree found here may be the answer."""
    if method != "heuristic" and (not options.heuristic or (method == "smith" and n <= _FOUND_AT_ONCE)):
        return Heuristics()
    greedy = n <= METHODS["branches"].most_terminals and method != "plane"
    if n <= 3:
        return Heuristics(greedy)
    if method == "heuristic":
        return Heuristics(greedy, cycles=None)
    if method == "components":
        provable = n <= METHODS["branches"].reach(dimension) or options.gap >= _WIDE_GAP
        unprovable = tied or n > _FAR_BEYOND * METHODS[method].reach(dimension)
        return Heuristics(cycles=_CYCLES_BEFORE_PROOF if provable else None, spared=0.5 if unprovable else 1.0)
    if _needs_asking(method, n, dimension, options):  # the proof comes after all that would have run without it
        return Heuristics(greedy, cycles=None, spared=1.0)
    if n > METHODS[method].reach(dimension):
        return Heuristics(greedy, _CYCLES_BEFORE_PROOF)
    if method == "branches":
        return Heuristics(greedy, _CYCLES_BEFORE_PROOF, after=_LONG_SEARCH)
    insured = n > _QUICKLY_PROVED and options.time_limit < math.inf
    return Heuristics(greedy, cycles=1 if insured else 0)
