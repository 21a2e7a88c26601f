"""The kernels that join two branches into a larger one, and close a branch into a full Steiner tree."""

import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.plane.arcs import SIXTH_TURN, SLACK, TWELFTH_TURN, clip, cross, dot, norm, scaled, unit
from bnb.solvers.euclidean.plane.layout import Known, Workspace
from bnb.solvers.euclidean.plane.pruning import narrow, ruled_out
from bnb.solvers.euclidean.plane.rivals import greedy_saving, spanning_rival
from bnb.solvers.euclidean.plane.terminals import Terminals
from bnb.solvers.euclidean.plane.unfolding import gather_neighbours, limit_edges, place, start, start_closed, unfold
from bnb.solvers.euclidean.plane.wedges import bound_far_end, leads_on
from geometry.boxes import ANY_MASK, overlapping
from geometry.jit import Record, inline, kernel, subroutine
from geometry.kruskal import bottleneck


class GeneratorData(NamedTuple):
    """What the kernels read. All threads share it."""

    terminals: Terminals
    branches: np.ndarray
    known: Known


class Partners(NamedTuple):
    """The branches of one size, as right children."""

    boxes: np.ndarray
    masks: np.ndarray  # for every branch, the sectors of the headings that a partner to its right can have
    found: np.ndarray  # scratch


@kernel
def join(store: GeneratorData, work: Workspace, partners: Partners, first: int, end: int, out: Record) -> int:
    """Append the branches whose left child is in range(first, end). Returns the child at which `out` ran full."""
    for left in range(first, end):
        branch = store.branches[left]
        count = overlapping(partners.boxes, branch.low, branch.high, partners.masks[left], partners.found)
        if work.state.n_found + count > len(out):
            return left
        for index in range(count):
            joined = out[work.state.n_found]
            joined.left, joined.right = left, partners.found[index]
            if _project(store.terminals, store.branches, joined) and _survives(store, work, joined):
                work.state.n_found += 1
    return end


@inline
def _project(terminals: Terminals, branches: Record, joined: Record) -> bool:
    """The projection test: keep the headings that both children allow, and that give no edge a negative length."""
    left, right = branches[joined.left], branches[joined.right]
    shift = terminals.places[right.origin] - terminals.places[left.origin]
    base = left.apex - (right.apex + shift)
    scale = norm(base)
    if left.origin == right.origin or scale == 0:
        return False
    middle = scaled(complex(base.imag, -base.real), 1 / scale)
    first, last = middle * TWELFTH_TURN.conjugate() * complex(1, -SLACK), middle * TWELFTH_TURN * complex(1, SLACK)
    joined.apex = right.apex + shift + base * SIXTH_TURN
    joined.centre = scaled(left.apex + right.apex + shift + joined.apex, 1 / 3)
    limit = bottleneck(terminals.kruskal, left.origin, right.origin)
    for side in range(2):
        child, turn = (right, SIXTH_TURN.conjugate()) if side else (left, SIXTH_TURN)
        # The edge to the child has the length dot(edge, heading).
        edge = scaled(joined.centre - child.centre - scaled(shift, side), 2.0) * turn
        alive, first, last = clip(first, last, edge, SLACK * scale)
        if alive and child.count > 1:
            alive, first, last = clip(first, last, child.first * turn * 1j, SLACK)
            if alive:
                alive, first, last = clip(first, last, child.last * turn * -1j, SLACK)
            alive = alive and dot(first, child.first * turn) > 0
        if alive:
            alive, first, last = clip(first, last, -edge, min(limit, child.reach) + 2 * SLACK * scale)
        if not alive:
            return False
    joined.first, joined.last, joined.origin, joined.count = first, last, left.origin, left.count + right.count
    return True


@subroutine
def _survives(store: GeneratorData, work: Workspace, joined: Record) -> bool:
    """Apply the tests, the cheap ones first."""
    terminals, state = store.terminals, work.state
    start(work, terminals.places[joined.origin], joined.centre, joined.apex, joined.left, joined.right)
    unfold(terminals, store.branches, work)
    if not limit_edges(terminals, work):
        return False
    state.scale, state.rival, state.n_neighbours = 2 * norm(joined.centre - joined.apex), math.inf, 0
    alive, first, last = narrow(work, joined.first, joined.last)
    if not alive:
        return False
    gather_neighbours(terminals, work, first, last)
    state.rival = spanning_rival(terminals, work)
    alive, first, last = narrow(work, first, last)
    if not alive:
        return False
    saving = greedy_saving(store.known, work)
    if saving > 0:
        state.rival -= saving
        alive, first, last = narrow(work, first, last)
    if not alive or not leads_on(terminals, work, first, last):
        return False
    joined.first, joined.last = first, last
    bound_far_end(terminals, work, joined)
    return True


@kernel
def close(store: GeneratorData, work: Workspace, found: np.ndarray, first: int, end: int, out: Record) -> int:
    """Like `join`, for the full trees that end a branch in a terminal. Each is made once, from its lowest terminal."""
    for index in range(first, end):
        branch = store.branches[index]
        count = overlapping(store.terminals.boxes, branch.low, branch.high, ANY_MASK, found)
        if work.state.n_found + count > len(out):
            return index
        for at in range(count):
            if found[at] < branch.origin and _closes(store, work, index, found[at]):
                closed = out[work.state.n_found]
                closed.branch, closed.terminal = index, found[at]
                closed.length, closed.replaced = work.state.scale, work.state.rival
                work.state.n_found += 1
    return end


@inline
def _closes(store: GeneratorData, work: Workspace, index: int, terminal: int) -> bool:
    terminals, branch, state = store.terminals, store.branches[index], work.state
    anchor = terminals.places[branch.origin]
    end = terminals.places[terminal] - anchor
    line = end - branch.apex  # Simpson's, which is as long as the tree
    state.scale = norm(line)
    slack = SLACK * state.scale
    if cross(branch.first, line) < -slack or cross(branch.last, line) > slack or dot(branch.first, line) <= 0:
        return False
    heading = unit(line)
    if not -slack <= state.scale - 2 * dot(branch.centre - branch.apex, heading) <= branch.reach + slack:
        return False
    start_closed(work, anchor, end, index, terminal)
    unfold(terminals, store.branches, work)
    for at in range(state.n_left):
        if work.members[at] <= terminal:
            return False
    limit_edges(terminals, work)
    gather_neighbours(terminals, work, heading, heading)
    state.rival = math.inf
    if ruled_out(work, heading, 1.0, 0.0) > 0:
        return False
    # A tie may go here, because the rival is made of trees that are kept. Bounds allow for the slack.
    state.rival = spanning_rival(terminals, work)
    return state.scale < state.rival - greedy_saving(store.known, work) - slack


@kernel
def draw(store: GeneratorData, work: Workspace, closed: Record, steiner_points: np.ndarray, edges: np.ndarray) -> None:
    """Give each tree's Steiner points and edges. Its Steiner point i has the number n + i."""
    places, nodes = store.terminals.places, work.nodes
    for tree in range(len(closed)):
        branch, terminal = store.branches[closed[tree].branch], closed[tree].terminal
        anchor = places[branch.origin]
        start_closed(work, anchor, places[terminal] - anchor, closed[tree].branch, terminal)
        unfold(store.terminals, store.branches, work)
        place(work, unit(nodes[0].centre - branch.apex))
        nodes[0].branch, n_steiner, n_edges = terminal, 0, 0
        for index in range(1, work.state.n_nodes):
            node = nodes[index]
            if node.branch >= len(places):
                steiner_points[tree, n_steiner], node.branch = anchor + node.place, len(places) + n_steiner
                n_steiner += 1
            if not node.side:
                edges[tree, n_edges, 0], edges[tree, n_edges, 1] = nodes[node.parent].branch, node.branch
                n_edges += 1
