"""Where a branch's loose edge can lead: the wedge test, and a box around its far end.

The box rests on the lune. If a terminal lies within 60 degrees of an edge, as seen from one end, and nearer to that
end than the edge is long, then it is nearer to both ends. So no shortest tree has that edge.
"""

from typing import Any

import numpy as np

from bnb.solvers.euclidean.plane.arcs import SIXTH_TURN, SLACK, cross, dot, norm, scaled
from bnb.solvers.euclidean.plane.layout import BRANCH, NO_SLOT, TOP, Candidate
from bnb.solvers.euclidean.plane.terminals import Terminals
from bnb.solvers.euclidean.plane.unfolding import place_at
from geometry.boxes import ANY_MASK, highest, lowest, overlapping
from geometry.jit import Record, inline, kernel, new_records, subroutine

# Validity: boxes are widened by this, in mean spanning edges and relative to the branch. They are in prepared
# coordinates, which are below n and so are rounded by less than n * 2**-53: that is 1e-10 for a million terminals.
_BOX_SLACK = 1e-9
# Validity: a curve leaves its chord by at most an eighth of its second derivative times the squared angle. For an arc
# of up to 60 degrees, that square is less than 8/7 of the squared distance between the two headings.
_BULGE_DIVISOR = 7

# An octant's number is the sum of those of these bits that hold for the directions in it.
_EAST, _NORTH, _FLAT = 4, 2, 1
_OCTANTS = 8


@subroutine
def leads_on(terminals: Terminals, candidate: Candidate, first: complex, last: complex) -> bool:
    """The wedge test: some other terminal lies within 60 degrees to the left of the loose edge, and some to the right.

    From the edge's far end, a path that turns left and right by turns keeps within such an angle, and it ends in a
    terminal. The wedges here are wide enough for all headings of the arc.
    """
    state = candidate.state
    at_first, at_last = place_at(candidate.nodes[TOP], first), place_at(candidate.nodes[TOP], last)
    leftmost = last * SIXTH_TURN
    rightmost = first * SIXTH_TURN.conjugate()
    for index in range(state.n_members):
        candidate.slot[candidate.members[index]] = index
    to_left = to_right = False
    for index in range(state.n_neighbours + len(terminals.places)):  # the neighbours first, which mostly settle it
        terminal = candidate.nearby[index] if index < state.n_neighbours else index - state.n_neighbours
        point = terminals.places[terminal] - state.anchor
        slack = SLACK * (state.scale + abs(point.real) + abs(point.imag))
        within = cross(leftmost, point - at_last) <= slack and cross(rightmost, point - at_first) >= -slack
        if within and candidate.slot[terminal] == NO_SLOT:
            to_left |= cross(first, point - at_first) >= -slack
            to_right |= cross(last, point - at_last) <= slack
            if to_left and to_right:
                break
    for index in range(state.n_members):
        candidate.slot[candidate.members[index]] = NO_SLOT
    return to_left and to_right


@subroutine
def bound_far_end(terminals: Terminals, candidate: Candidate, branch: Record) -> None:
    """Set the reach and the box of a branch whose arc is final.

    A terminal that is ahead at both ends of the arc is so throughout, since the sides of that angle pass through the
    children's equilateral points at every heading. The loose edge is then no longer than the top is far from it.
    """
    state = candidate.state
    top = candidate.nodes[TOP]
    first, last = branch.first, branch.last
    at_first, at_last = place_at(top, first), place_at(top, last)
    bulge = dot(last - first, last - first) / _BULGE_DIVISOR  # for a second derivative of 1
    bend = 4 * norm(top.arm)  # the top's second derivative; the far end's is greater by the edge's length

    reach = terminals.longest_edge
    low, high = _swept_box(at_first, at_last, branch, reach)
    count = overlapping(terminals.boxes, state.anchor + low, state.anchor + high, ANY_MASK, candidate.nearby)
    for index in range(count):
        point = terminals.places[candidate.nearby[index]] - state.anchor
        slack = SLACK * (state.scale + reach)
        if _is_ahead(point - at_first, first, slack) and _is_ahead(point - at_last, last, slack):
            reach = min(reach, max(norm(point - at_first), norm(point - at_last)) + bulge * bend)

    low, high = _swept_box(at_first, at_last, branch, reach)
    padding = scaled(1 + 1j, bulge * (bend + reach) + _BOX_SLACK * (1 + state.scale + reach))
    branch.reach = reach
    branch.low = state.anchor + low - padding
    branch.high = state.anchor + high + padding


@inline
def _is_ahead(offset: complex, heading: complex, slack: float) -> bool:
    """Whether an offset is surely within 60 degrees of the heading."""
    return 2 * dot(offset, heading) > norm(offset) + slack


@inline
def _swept_box(at_first: complex, at_last: complex, branch: Record, reach: float) -> tuple[complex, complex]:
    """The box around a loose edge of this length, at the two ends of the branch's arc."""
    far_first = at_first + scaled(branch.first, reach)
    far_last = at_last + scaled(branch.last, reach)
    low = lowest(lowest(at_first, at_last), lowest(far_first, far_last))
    high = highest(highest(at_first, at_last), highest(far_first, far_last))
    return low, high


def terminal_branches(terminals: Terminals) -> Any:
    """The branches of size 1, whose loose edges may have any heading."""
    n = len(terminals.places)
    branches = new_records(BRANCH, n)
    branches["origin"] = np.arange(n)
    branches["n_terminals"] = 1
    _bound_terminal_edges(terminals, branches, np.empty(n, np.int64), np.empty(_OCTANTS))
    return branches


@kernel
def _bound_terminal_edges(terminals: Terminals, branches: Record, nearby: np.ndarray, reach: np.ndarray) -> None:
    """Set each terminal's reach and box. An edge into an octant is no longer than the nearest terminal in it is far."""
    around = scaled(1 + 1j, terminals.longest_edge)
    for terminal in range(len(terminals.places)):
        point = terminals.places[terminal]
        for octant in range(_OCTANTS):
            reach[octant] = terminals.longest_edge
        count = overlapping(terminals.boxes, point - around, point + around, ANY_MASK, nearby)
        for index in range(count):
            if nearby[index] != terminal:
                offset = terminals.places[nearby[index]] - point
                is_flat = abs(offset.real) > abs(offset.imag)
                octant = _EAST * (offset.real > 0) + _NORTH * (offset.imag > 0) + _FLAT * is_flat
                reach[octant] = min(reach[octant], norm(offset))
        branch = branches[terminal]
        branch.low = branch.high = point
        for octant in range(_OCTANTS):
            branch.reach = max(branch.reach, reach[octant])
            extent = reach[octant] + _BOX_SLACK * (1 + reach[octant])
            eastward = extent if octant & _EAST else -extent
            northward = extent if octant & _NORTH else -extent
            corner = point + complex(eastward, northward)
            branch.low = lowest(branch.low, corner)
            branch.high = highest(branch.high, corner)
