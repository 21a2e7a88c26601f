"""Lays a candidate out in a workspace: its points, its terminals and the terminals around it."""

import math

from bnb.solvers.euclidean.plane.arcs import SIXTH_TURN, norm
from bnb.solvers.euclidean.plane.layout import Workspace
from bnb.solvers.euclidean.plane.terminals import Terminals
from geometry.boxes import ANY_MASK, highest, lowest, overlapping
from geometry.jit import Record, inline, subroutine
from geometry.kruskal import bottleneck

_AROUND = 1.5  # neighbours are sought this many edge lengths from the top, to cover most of both ends


@inline
def start(work: Workspace, anchor: complex, centre: complex, apex: complex, left: int, right: int) -> None:
    """Set the top to a Steiner point on a circle, with the two branches that meet there."""
    top = work.nodes[0]
    work.state.anchor, top.centre, top.arm = anchor, centre, (centre - apex).conjugate()
    work.nodes[1].branch, work.nodes[1].turn = left, SIXTH_TURN.conjugate()
    work.nodes[2].branch, work.nodes[2].turn = right, SIXTH_TURN


@inline
def start_closed(work: Workspace, anchor: complex, end: complex, branch: int, terminal: int) -> None:
    """Set the top to the terminal at `end`, in which a branch's loose edge ends."""
    start(work, anchor, end, end, branch, terminal)
    work.nodes[1].turn = 1.0


@subroutine
def unfold(terminals: Terminals, branches: Record, work: Workspace) -> None:
    nodes, state = work.nodes, work.state
    for side in range(2):
        nodes[1 + side].parent, nodes[1 + side].side = 0, side
    state.n_left, state.n_members = branches[nodes[1].branch].count, 0
    index, count, lefts = 1, 3, 0
    while index < count:
        node = nodes[index]
        branch = branches[node.branch]
        node.centre = terminals.places[branch.origin] - state.anchor + branch.centre
        node.arm = (branch.centre - branch.apex).conjugate() * node.turn * node.turn
        if branch.count == 1:
            work.members[state.n_left + state.n_members - lefts if node.side else lefts] = branch.origin
            state.n_members += 1
            lefts += 1 - node.side
        else:
            left, right = nodes[count], nodes[count + 1]
            left.branch, left.turn = branch.left, node.turn * SIXTH_TURN.conjugate()
            right.branch, right.turn = branch.right, node.turn * SIXTH_TURN
            left.parent = right.parent = index
            left.side = right.side = node.side
            count += 2
        index += 1
    state.n_nodes = count


@inline
def to_side(terminals: Terminals, work: Workspace, terminal: int, side: int) -> float:
    """The least bottleneck distance from a terminal to those on one side."""
    state, least = work.state, math.inf
    for index in range(state.n_left if side else 0, state.n_members if side else state.n_left):
        least = min(least, bottleneck(terminals.kruskal, terminal, work.members[index]))
    return least


@subroutine
def limit_edges(terminals: Terminals, work: Workspace) -> bool:
    """Limit each edge by the bottleneck distance from below it to the other side. False if the sides overlap."""
    nodes = work.nodes
    for index in range(work.state.n_nodes):
        nodes[index].limit = math.inf
    for index in range(work.state.n_nodes - 1, 0, -1):
        node = nodes[index]
        if node.branch < len(terminals.places):
            node.limit = to_side(terminals, work, node.branch, 1 - node.side)
            if node.limit == 0:
                return False
        nodes[node.parent].limit = min(nodes[node.parent].limit, node.limit)
    return True


@inline
def place(work: Workspace, heading: complex) -> None:
    twice = heading * heading
    for index in range(work.state.n_nodes):
        node = work.nodes[index]
        node.radius = node.arm * twice
        node.place = node.centre + node.radius


@inline
def place_of(node: Record, heading: complex) -> complex:
    return node.centre + node.arm * heading * heading


@subroutine
def gather_neighbours(terminals: Terminals, work: Workspace, first: complex, last: complex) -> None:
    """List the terminals near the top two edges. Missing one only weakens the tests."""
    nodes, state = work.nodes, work.state
    at_first, at_last, radius = place_of(nodes[0], first), place_of(nodes[0], last), 0.0
    for child in range(1, 3):
        radius = max(
            radius, norm(at_first - place_of(nodes[child], first)), norm(at_last - place_of(nodes[child], last))
        )
    margin = complex(radius, radius) * _AROUND
    low, high = state.anchor + lowest(at_first, at_last) - margin, state.anchor + highest(at_first, at_last) + margin
    state.n_neighbours = overlapping(terminals.boxes, low, high, ANY_MASK, work.nearby)
    for index in range(state.n_neighbours):
        neighbour, terminal = work.neighbours[index], work.nearby[index]
        neighbour.place = terminals.places[terminal] - state.anchor
        for side in range(2):
            neighbour.to_side[side] = to_side(terminals, work, terminal, side)
