"""The bottleneck, lune and length tests, which wear a candidate's arc of headings away from its ends.

Each looks at the candidate at one heading. If it finds a way to shorten any tree that holds the candidate, it says
how far the heading can turn with that way still surely shorter. Such a *step* is the tangent of the turn.

All rest on one fact about the bottleneck distance beta(a, b): if a tree is cut in two between the terminals a and b,
some spanning edge of at most that length joins the pieces again.
"""

import math

from bnb.solvers.euclidean.plane.arcs import (
    ANTICLOCKWISE,
    CLOCKWISE,
    FOREVER,
    SLACK,
    Moving,
    cross,
    dot,
    fixed,
    moving,
    shorter_until,
    unit,
)
from bnb.solvers.euclidean.plane.layout import LEFT, RIGHT, TOP, Candidate
from bnb.solvers.euclidean.plane.unfolding import turn_to
from geometry.jit import Record, inline, subroutine

# Tuning, chosen and not measured. More steps leave fewer branches and narrower arcs, and take longer.
_MOST_STEPS = 12  # from each end of an arc
_LEAST_STEP = 0.01  # of the arc that is left: after a smaller step, no other is tried
_WIDEST_LENGTH_STEP = 0.2  # the length test's estimate is the looser, the wider the turn that it must hold for


@subroutine
def narrow(candidate: Candidate, first: complex, last: complex) -> tuple[bool, complex, complex]:
    """Whether any heading survives the tests, and an arc that holds all that do."""
    for sense in (ANTICLOCKWISE, CLOCKWISE):
        for _ in range(_MOST_STEPS):
            width = max(sense * cross(first, last) / dot(first, last), 0.0)  # the step from one end to the other
            step = ruled_out(candidate, first, sense, width)
            if step > width + SLACK:
                return False, first, last
            if step > SLACK:
                first = unit(first * complex(1.0, sense * min(step - SLACK, width)))
            if step <= _LEAST_STEP * width:
                break
        first, last = last, first  # the second round works from the other end, and swaps them back
    return True, first, last


@subroutine
def ruled_out(candidate: Candidate, heading: complex, sense: float, enough: float) -> float:
    """A step from `heading` within which no shortest tree holds the candidate. It looks no further than `enough`.

    The bottleneck test comes first: an edge that is longer than its limit can be swapped for a spanning edge.
    """
    turn_to(candidate, heading)
    state = candidate.state
    step = 0.0
    for index in range(1, state.n_nodes):
        limit = fixed(candidate.nodes[index].limit)
        step = max(step, shorter_until(limit, _edge_above(candidate, index, sense), state.scale))
    if step > enough + SLACK:
        return step
    for side in range(2):
        edge = _edge_above(candidate, 1 + side, sense)
        for index in range(state.n_neighbours):
            step = max(step, _lune_step(candidate, candidate.neighbours[index], side, edge, sense))
            if step > enough + SLACK:
                return step
    if state.rival == math.inf:
        return step
    widest = min(2 * (enough + SLACK), _WIDEST_LENGTH_STEP)
    return max(step, _length_step(candidate, heading, sense, widest))


@inline
def _edge_above(candidate: Candidate, index: int, sense: float) -> Moving:
    node = candidate.nodes[index]
    parent = candidate.nodes[node.parent]
    return moving(parent.place - node.place, parent.radius - node.radius, sense)


@inline
def _nearer_until(node: Record, point: complex, length: Moving, sense: float, scale: float) -> float:
    """The step throughout which a node is nearer to a fixed point than a length."""
    return shorter_until(moving(node.place - point, node.radius, sense), length, scale)


@inline
def _lune_step(candidate: Candidate, neighbour: Record, side: int, edge: Moving, sense: float) -> float:
    """The lune test on the edge from the top s to its child c on one side, with the terminal z. It prunes where

        min(|z - s|, beta(z, other side)) < |s - c|   and   min(|z - c|, beta(z, this side)) < |s - c|.

    Without the edge, a tree falls into two pieces. Whichever holds z, a shorter link joins the other to it again.
    """
    scale = candidate.state.scale
    above = max(
        _nearer_until(candidate.nodes[TOP], neighbour.place, edge, sense, scale),
        shorter_until(fixed(neighbour.to_side[1 - side]), edge, scale),
    )
    if above == 0:
        return 0.0
    below = max(
        _nearer_until(candidate.nodes[1 + side], neighbour.place, edge, sense, scale),
        shorter_until(fixed(neighbour.to_side[side]), edge, scale),
    )
    return min(above, below)


@inline
def _length_step(candidate: Candidate, heading: complex, sense: float, widest: float) -> float:
    """The length test, for a step of up to `widest`. With L the length up to the top s and R the rival's, it prunes if

        max(|z - s|, beta(z, members)) < L - R   for some terminal z.

    Without the branch, a tree falls into a piece at each member, and one at s. The rival joins those at the members.
    If z lies in one of them, the link from z to s joins the last piece on, and otherwise a spanning edge does.
    """
    top = candidate.nodes[TOP]
    state = candidate.state
    diameter = 2 * top.arm.conjugate()  # from the equilateral point, so that L = dot(diameter, heading)
    excess = dot(diameter, heading) - state.rival
    if excess <= 0:
        return 0.0
    # Up to the widest step, sqrt(1 + t * t) <= 1 + t * widest / 2. So L - R >= (excess + t * rate) / sqrt(1 + t * t).
    rate = sense * cross(heading, diameter) - state.rival * widest / 2
    spare = complex(excess, 0.0), complex(rate, 0.0)
    step = 0.0
    for index in range(state.n_neighbours):
        neighbour = candidate.neighbours[index]
        to_members = min(neighbour.to_side[LEFT], neighbour.to_side[RIGHT])
        spanning_step = shorter_until(fixed(to_members), spare, state.scale)
        if spanning_step > step:
            link_step = _nearer_until(top, neighbour.place, spare, sense, state.scale)
            step = max(step, min(spanning_step, link_step))
    positive_until = -excess / rate if rate < 0 else FOREVER  # the comparisons above see only its absolute value
    return min(step, widest, positive_until)
