"""Which Euclidean method runs, and what the user is told about it beforehand."""

import math
from typing import NamedTuple

from bnb.base.options import Options
from bnb.solvers.euclidean.heuristic.schedule import Heuristics
from bnb.solvers.euclidean.methods import METHODS, WORTH_TRYING
from geometry.prepare import PreparedPoints
from geometry.spanning import edge_lengths

_FEW_TERMINALS = 11  # up to here smith is done before branches has laid out its cells
_MOST_CELL_DIMENSIONS = 6
_PRICING_FROM = 27  # terminals in 3-D, from which components proves sooner than branches
_WIDE_GAP, _WIDE_GAP_REACH = 0.01, 0.6  # it reaches such a gap sooner from this share of the reach of branches
_FOUND_AT_ONCE = 6  # terminals, on which smith needs no first tree
_QUICKLY_PROVED = 200  # terminals in the plane; beyond, a first tree insures against the time limit
_LONG_SEARCH = 3.0  # seconds, after which a better tree than the greedy one is worth its time
_CYCLES_BEFORE_PROOF = 2
_FAR_BEYOND = 5  # times the reach of components; from there, or on ties, a better tree is worth half a time limit
_KNOTTED, _LEAST_KNOT = 0.03, 3  # spanning edges below this share of their mean, and how many make cells costly
_HOW_TO_STOP = "Ctrl-C or --time-limit stops with the best tree and a bound."


class Choice(NamedTuple):
    method: str
    notice: str = ""


def size_between_knots(prepared: PreparedPoints) -> int:
    """About how many random terminals cost `smith` as much as these, if knots make it the fastest method. Else 0.

    It inserts the terminals of a knot last, so their cost adds to that of the others. Cells multiply it.
    """
    (n, dimension), lengths = prepared.points.shape, edge_lengths(prepared.points, prepared.spanning_edges)
    knotted = int((lengths < _KNOTTED).sum())
    size = max(n - knotted, knotted + 3)  # up to three edges leave a knot
    quick = size <= max(METHODS["smith"].reach(dimension) - 2, _FEW_TERMINALS)
    return min(size, n) if dimension > 2 and knotted >= _LEAST_KNOT and quick else 0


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
    return options.method == "auto" and n > WORTH_TRYING * METHODS[method].reach(dimension)


def choose_heuristics(method: str, n: int, dimension: int, options: Options, tied: bool = False) -> Heuristics:
    """Greedy trees are all that a quick proof needs; otherwise the tree found here may be the answer."""
    if method != "heuristic" and (not options.heuristic or (method == "smith" and n <= _FOUND_AT_ONCE)):
        return Heuristics()
    greedy = n <= METHODS["branches"].most_terminals and method != "plane"
    if n <= 3:
        return Heuristics(greedy)
    if method == "heuristic":
        return Heuristics(greedy, None)
    if method == "components":
        provable = n <= METHODS["branches"].reach(dimension) or options.gap >= _WIDE_GAP
        unprovable = tied or n > _FAR_BEYOND * METHODS[method].reach(dimension)
        return Heuristics(cycles=_CYCLES_BEFORE_PROOF if provable else None, spared=0.5 if unprovable else 1.0)
    if _needs_asking(method, n, dimension, options):  # the proof comes after all that would have run without it
        return Heuristics(greedy, None, spared=1.0)
    if n > METHODS[method].reach(dimension):
        return Heuristics(greedy, _CYCLES_BEFORE_PROOF)
    if method == "branches":
        return Heuristics(greedy, _CYCLES_BEFORE_PROOF, _LONG_SEARCH)
    return Heuristics(greedy, 1 if n > _QUICKLY_PROVED and options.time_limit < math.inf else 0)


def choose_method(n: int, dimension: int, options: Options) -> Choice:
    """For n distinct terminals that span so many dimensions."""
    if options.method == "heuristic":
        return Choice("heuristic")
    automatic = options.method == "auto"
    method = _fastest_method(n, dimension, options) if automatic else options.method
    if n <= METHODS[method].reach(dimension) or dimension == 1:
        return Choice(method)
    size = f"{n:,} terminals in {dimension}-D"
    if n > METHODS[method].most_terminals:
        return Choice(
            "heuristic", f"{size} are too many to prove, so a heuristic looks for a short tree. {_HOW_TO_STOP}"
        )
    if options.time_limit < math.inf or (method == "components" and (automatic or options.gap >= _WIDE_GAP)):
        return Choice(method)
    if _needs_asking(method, n, dimension, options):
        how = f"To try for a proof, give --time-limit or --method {method}; Ctrl-C stops it."
        return Choice(
            "heuristic", f"{size} are probably too many to prove, so a heuristic looks for a short tree. {how}"
        )
    return Choice(method, f"proving {size} may take hours or far longer. {_HOW_TO_STOP}")
