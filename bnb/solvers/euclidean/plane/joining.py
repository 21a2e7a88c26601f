"""The kernels that join two branches into a larger one, and close a branch into a full Steiner tree."""

import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.plane.arcs import (
    ANTICLOCKWISE,
    SIXTH_TURN,
    SLACK,
    TWELFTH_TURN,
    clip,
    cross,
    dot,
    norm,
    scaled,
    unit,
)
from bnb.solvers.euclidean.plane.layout import LEFT, RIGHT, TOP, Candidate, KnownTrees
from bnb.solvers.euclidean.plane.pruning import narrow, ruled_out
from bnb.solvers.euclidean.plane.rivals import greedy_saving, spanning_rival
from bnb.solvers.euclidean.plane.terminals import Terminals
from bnb.solvers.euclidean.plane.unfolding import (
    gather_neighbours,
    limit_edges,
    set_closed_top,
    set_top,
    turn_to,
    unfold,
)
from bnb.solvers.euclidean.plane.wedges import bound_far_end, leads_on
from geometry.boxes import ANY_MASK, overlapping
from geometry.jit import Record, inline, kernel, subroutine
from geometry.kruskal import bottleneck


class GeneratorData(NamedTuple):
    """What the kernels read. All threads share it."""

    terminals: Terminals
    branches: np.ndarray
    known: KnownTrees


class Partners(NamedTuple):
    """The branches of one size, among which a left child looks for right ones. See `BranchCatalogue`."""

    boxes: np.ndarray
    masks: np.ndarray  # for every branch, the sectors of the headings that a partner to its right can have
    found: np.ndarray  # room for the partners of one branch


@kernel
def join(
    data: GeneratorData, candidate: Candidate, partners: Partners, first: int, end: int, out: Record
) -> tuple[int, int]:
    """Write to `out` the surviving branches whose left child is in range(first, end).

    Returns the child at which to go on, which is before `end` if `out` ran full, and the number of branches written.
    """
    written = 0
    for left in range(first, end):
        branch = data.branches[left]
        count = overlapping(partners.boxes, branch.low, branch.high, partners.masks[left], partners.found)
        if written + count > len(out):
            return left, written
        for index in range(count):
            joined = out[written]
            joined.left, joined.right = left, partners.found[index]
            if _project(data.terminals, data.branches, joined) and _survives(data, candidate, joined):
                written += 1
    return end, written


@inline
def _project(terminals: Terminals, branches: Record, joined: Record) -> bool:
    """Fill in a branch from its two children, and apply the projection test. False if no heading is left.

    The edge from a child has the length dot(edge, h) at the heading h, and the child's own heading is h turned by 60
    degrees. So each condition keeps the headings in a half-plane: that length is at least 0, the child's heading lies
    in its arc, and the length is at most the child's reach and the bottleneck distance of the two origins.
    """
    left, right = branches[joined.left], branches[joined.right]
    shift = terminals.places[right.origin] - terminals.places[left.origin]
    base = left.equilateral - (right.equilateral + shift)
    scale = norm(base)
    if left.origin == right.origin or scale == 0:
        return False
    joined.equilateral = right.equilateral + shift + base * SIXTH_TURN
    joined.centre = scaled(left.equilateral + right.equilateral + shift + joined.equilateral, 1 / 3)

    # The line from the equilateral point crosses the base, so it is within 30 degrees of a right angle to that.
    middle = scaled(complex(base.imag, -base.real), 1 / scale)
    first = middle * TWELFTH_TURN.conjugate() * complex(1, -SLACK)
    last = middle * TWELFTH_TURN * complex(1, SLACK)
    limit = bottleneck(terminals.kruskal, left.origin, right.origin)
    for side in range(2):
        child = right if side == RIGHT else left
        turn = SIXTH_TURN.conjugate() if side == RIGHT else SIXTH_TURN  # from the child's heading to h
        edge = scaled(joined.centre - child.centre - scaled(shift, side), 2.0) * turn
        alive, first, last = clip(first, last, edge, SLACK * scale)
        if alive and child.n_terminals > 1:
            alive, first, last = clip(first, last, child.first * turn * 1j, SLACK)
            if alive:
                alive, first, last = clip(first, last, child.last * turn * -1j, SLACK)
            # The half-planes of a very narrow arc also share the opposite heading.
            alive = alive and dot(first, child.first * turn) > 0
        if alive:
            alive, first, last = clip(first, last, -edge, min(limit, child.reach) + 2 * SLACK * scale)
        if not alive:
            return False
    joined.first, joined.last = first, last
    joined.origin = left.origin
    joined.n_terminals = left.n_terminals + right.n_terminals
    return True


@subroutine
def _survives(data: GeneratorData, candidate: Candidate, joined: Record) -> bool:
    """Apply the other tests, the cheap ones first. A survivor gets its narrowed arc, its reach and its box."""
    terminals = data.terminals
    state = candidate.state
    set_top(candidate, terminals.places[joined.origin], joined.centre, joined.equilateral, joined.left, joined.right)
    unfold(terminals, data.branches, candidate)
    sides_are_disjoint = limit_edges(terminals, candidate)
    if not sides_are_disjoint:
        return False
    state.scale = 2 * norm(joined.centre - joined.equilateral)

    # The bottleneck test is all that applies without neighbours and a rival.
    state.n_neighbours = 0
    state.rival = math.inf
    alive, first, last = narrow(candidate, joined.first, joined.last)
    if not alive:
        return False

    # The lune test, and the length test against spanning edges alone.
    gather_neighbours(terminals, candidate, first, last)
    state.rival = spanning_rival(terminals, candidate)
    alive, first, last = narrow(candidate, first, last)
    if not alive:
        return False

    # The length test against known full trees too, and the wedge test.
    saving = greedy_saving(data.known, candidate)
    if saving > 0:
        state.rival -= saving
        alive, first, last = narrow(candidate, first, last)
    if not alive or not leads_on(terminals, candidate, first, last):
        return False

    joined.first, joined.last = first, last
    bound_far_end(terminals, candidate, joined)
    return True


@kernel
def close(
    data: GeneratorData, candidate: Candidate, found: np.ndarray, first: int, end: int, out: Record
) -> tuple[int, int]:
    """Like `join`, for the full trees that end a branch in a terminal. Each is made once, from its lowest terminal."""
    written = 0
    for index in range(first, end):
        branch = data.branches[index]
        count = overlapping(data.terminals.boxes, branch.low, branch.high, ANY_MASK, found)
        if written + count > len(out):
            return index, written
        for at in range(count):
            terminal = found[at]
            if terminal < branch.origin and _closes(data, candidate, index, terminal):
                closed = out[written]
                closed.branch = index
                closed.terminal = terminal
                closed.length = candidate.state.scale
                closed.replaced = candidate.state.rival
                written += 1
    return end, written


@inline
def _closes(data: GeneratorData, candidate: Candidate, index: int, terminal: int) -> bool:
    """Whether to keep the full tree that ends a branch in a terminal, which must be lower than all of the branch's.

    If so, the candidate's `scale` is its length, and its `rival` the length of the spanning edges that it replaces.
    """
    terminals = data.terminals
    branch = data.branches[index]
    state = candidate.state
    anchor = terminals.places[branch.origin]
    end = terminals.places[terminal] - anchor
    line = end - branch.equilateral  # Simpson's, which is as long as the tree
    state.scale = norm(line)
    slack = SLACK * state.scale

    # The projection test: the line's heading lies in the arc, and the last edge is from 0 to the reach long.
    if cross(branch.first, line) < -slack or cross(branch.last, line) > slack or dot(branch.first, line) <= 0:
        return False
    heading = unit(line)
    last_edge = state.scale - 2 * dot(branch.centre - branch.equilateral, heading)
    if not -slack <= last_edge <= branch.reach + slack:
        return False

    set_closed_top(candidate, anchor, end, index, terminal)
    unfold(terminals, data.branches, candidate)
    for at in range(state.n_left):
        if candidate.members[at] <= terminal:
            return False

    # The bottleneck and lune tests, at the one heading that is left.
    limit_edges(terminals, candidate)
    gather_neighbours(terminals, candidate, heading, heading)
    state.rival = math.inf
    if ruled_out(candidate, heading, ANTICLOCKWISE, 0.0) > 0:
        return False

    # The length test. A tie may go here, because the rival is made of trees that are kept. Bounds allow for the slack.
    state.rival = spanning_rival(terminals, candidate)
    return state.scale < state.rival - greedy_saving(data.known, candidate) - slack


@kernel
def draw(
    data: GeneratorData, candidate: Candidate, closed: Record, steiner_points: np.ndarray, edges: np.ndarray
) -> None:
    """Write each full tree's Steiner points and edges. Its Steiner point i has the number n + i."""
    places = data.terminals.places
    nodes = candidate.nodes
    for tree in range(len(closed)):
        branch = data.branches[closed[tree].branch]
        terminal = closed[tree].terminal
        anchor = places[branch.origin]
        set_closed_top(candidate, anchor, places[terminal] - anchor, closed[tree].branch, terminal)
        unfold(data.terminals, data.branches, candidate)
        turn_to(candidate, unit(nodes[TOP].centre - branch.equilateral))
        nodes[TOP].number = terminal
        n_steiner = n_edges = 0
        for index in range(1, candidate.state.n_nodes):
            node = nodes[index]
            if node.branch < len(places):
                node.number = node.branch
            else:
                node.number = len(places) + n_steiner
                steiner_points[tree, n_steiner] = anchor + node.place
                n_steiner += 1
            if node.side == LEFT:  # the only node on the right is the top's own terminal
                edges[tree, n_edges, 0], edges[tree, n_edges, 1] = nodes[node.parent].number, node.number
                n_edges += 1
