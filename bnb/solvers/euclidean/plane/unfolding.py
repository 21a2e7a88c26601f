"""Lays a candidate out: its points, its terminals and the terminals around it."""

import math

from bnb.solvers.euclidean.plane.arcs import SIXTH_TURN, norm
from bnb.solvers.euclidean.plane.layout import LEFT, RIGHT, TOP, Candidate
from bnb.solvers.euclidean.plane.terminals import Terminals
from geometry.boxes import ANY_MASK, highest, lowest, overlapping
from geometry.jit import Record, inline, subroutine
from geometry.kruskal import bottleneck

# Tuning, chosen and not measured: neighbours are sought this many edge lengths from the top. More of them prune more
# branches, and make each test slower.
_AROUND = 1.5


@inline
def set_top(
    candidate: Candidate, anchor: complex, centre: complex, equilateral: complex, left: int, right: int
) -> None:
    """Begin a candidate whose top is a Steiner point on a circle, where two branches meet."""
    nodes = candidate.nodes
    candidate.state.anchor = anchor
    nodes[TOP].centre = centre
    nodes[TOP].arm = (centre - equilateral).conjugate()
    nodes[1 + LEFT].branch = left
    nodes[1 + LEFT].turn = SIXTH_TURN.conjugate()
    nodes[1 + RIGHT].branch = right
    nodes[1 + RIGHT].turn = SIXTH_TURN


@inline
def set_closed_top(candidate: Candidate, anchor: complex, end: complex, branch: int, terminal: int) -> None:
    """Begin a full tree, whose top is fixed at the terminal at `end`.

    The branch is the left child, and heads straight for it. The terminal is the right child, on an edge of length 0.
    """
    set_top(candidate, anchor, end, end, branch, terminal)
    candidate.nodes[1 + LEFT].turn = 1.0


@subroutine
def unfold(terminals: Terminals, branches: Record, candidate: Candidate) -> None:
    """List the nodes below the top, breadth first, and the members."""
    nodes = candidate.nodes
    state = candidate.state
    for side in range(2):
        nodes[1 + side].parent = TOP
        nodes[1 + side].side = side
    state.n_left = branches[nodes[1 + LEFT].branch].n_terminals
    next_left, next_right = 0, state.n_left  # where the next member of each side goes
    count = 3  # the top and its children
    index = 1
    while index < count:
        node = nodes[index]
        branch = branches[node.branch]
        node.centre = terminals.places[branch.origin] - state.anchor + branch.centre
        node.arm = (branch.centre - branch.equilateral).conjugate() * node.turn * node.turn
        if branch.n_terminals > 1:
            left, right = nodes[count], nodes[count + 1]
            left.branch, right.branch = branch.left, branch.right
            left.turn = node.turn * SIXTH_TURN.conjugate()
            right.turn = node.turn * SIXTH_TURN
            left.parent = right.parent = index
            left.side = right.side = node.side
            count += 2
        elif node.side == LEFT:
            candidate.members[next_left] = branch.origin
            next_left += 1
        else:
            candidate.members[next_right] = branch.origin
            next_right += 1
        index += 1
    state.n_nodes = count
    state.n_members = next_right


@inline
def _to_side(terminals: Terminals, candidate: Candidate, terminal: int, side: int) -> float:
    """The least bottleneck distance from a terminal to the members on one side."""
    state = candidate.state
    first = 0 if side == LEFT else state.n_left
    end = state.n_left if side == LEFT else state.n_members
    least = math.inf
    for index in range(first, end):
        least = min(least, bottleneck(terminals.kruskal, terminal, candidate.members[index]))
    return least


@subroutine
def limit_edges(terminals: Terminals, candidate: Candidate) -> bool:
    """Set the limits of the bottleneck test. False if a terminal is on both sides of the top.

    An edge separates each member below it from each one on the other side of the top, so its limit is the least
    bottleneck distance of such a pair. Pairs on one side had their turn when that side was made.
    """
    nodes = candidate.nodes
    for index in range(candidate.state.n_nodes):
        nodes[index].limit = math.inf
    for index in range(candidate.state.n_nodes - 1, TOP, -1):
        node = nodes[index]
        if node.branch < len(terminals.places):
            node.limit = _to_side(terminals, candidate, node.branch, 1 - node.side)
            if node.limit == 0:
                return False
        nodes[node.parent].limit = min(nodes[node.parent].limit, node.limit)
    return True


@inline
def turn_to(candidate: Candidate, heading: complex) -> None:
    """Put all nodes where they lie at this heading."""
    twice = heading * heading
    for index in range(candidate.state.n_nodes):
        node = candidate.nodes[index]
        node.radius = node.arm * twice
        node.place = node.centre + node.radius


@inline
def place_at(node: Record, heading: complex) -> complex:
    return node.centre + node.arm * heading * heading


@subroutine
def gather_neighbours(terminals: Terminals, candidate: Candidate, first: complex, last: complex) -> None:
    """List the terminals near the top's two edges, for an arc of headings. Missing one only weakens the tests."""
    nodes = candidate.nodes
    state = candidate.state
    at_first, at_last = place_at(nodes[TOP], first), place_at(nodes[TOP], last)
    longest = 0.0
    for side in range(2):
        child = nodes[1 + side]
        longest = max(longest, norm(at_first - place_at(child, first)), norm(at_last - place_at(child, last)))
    padding = complex(longest, longest) * _AROUND
    low = state.anchor + lowest(at_first, at_last) - padding
    high = state.anchor + highest(at_first, at_last) + padding
    state.n_neighbours = overlapping(terminals.boxes, low, high, ANY_MASK, candidate.nearby)
    for index in range(state.n_neighbours):
        terminal = candidate.nearby[index]
        neighbour = candidate.neighbours[index]
        neighbour.place = terminals.places[terminal] - state.anchor
        for side in range(2):
            neighbour.to_side[side] = _to_side(terminals, candidate, terminal, side)
