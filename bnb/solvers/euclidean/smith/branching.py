"""Bounds the children of a node, and chooses which terminal they insert.

A terminal's *row* is the set of edges where it may yet go, and each entry stands for one child. `state` and the nodes
are the records of `state.py`.
"""

import math

import numpy as np

from bnb.solvers.euclidean.smith.subproblem import descend
from bounds.newton import FIRST_SMOOTHING, TIGHT, locate
from geometry.cuts import NO_CUT, violated_cut
from geometry.jit import Record, inline, subroutine
from geometry.jit.primitives import bit, lowest_member
from geometry.rooted import copy_tree, dimension_of, insert, squared_distance

_NO_TERMINAL = -1
_NOT_OUT = -1.0  # the remoteness of a terminal that is in the tree, or whose row has been tried

# Tuning: more rows give fewer nodes, at more Newton iterations for each. Measured on eight uniform sets of 13 points in
# 3-D, from the optimum: 1, 2 and 8 rows take 1.55, 1.17 and 1.05 times the iterations of 4. A quarter or four times
# either gap changes them by about 3% or less. The gaps are lengths, for a mean edge of 1.
_ROWS_TRIED = 4  # of the farthest terminals, at each node
_TRIAL_GAP = 0.02  # to which a child is located to choose a row
NODE_GAP = 0.002  # to which it is located before its own children start from it
# Where all terminals still out are nearer to the tree than this, both gaps shrink in proportion. With fixed gaps, no
# bound within a knot would reach the cutoff. Chosen, not measured.
_KNOT_DISTANCE = 0.2


@subroutine
def branch(state: Record, points: np.ndarray, node: Record, child: Record) -> None:
    """Try the rows of the farthest terminals, and give `node` the living children of the best. `child` is scratch.

    Every tree below the node puts each terminal somewhere, so the children of any one row cover them all. The best row
    has the least sum of (incumbent - child's bound)^2, which favours few children that are close to being pruned.
    """
    state.nodes += 1
    _measure_remoteness(state, points, node)
    least_score = np.inf
    for _ in range(_ROWS_TRIED):
        terminal = _take_farthest(state, len(points))
        if terminal == _NO_TERMINAL:
            return
        children, score = _try_row(state, points, node, terminal, child, least_score)
        if score < least_score:
            least_score = score
            _adopt_row(state, node, terminal, children)
            if not children:  # an empty row closes the node
                return


@inline
def _try_row(
    state: Record, points: np.ndarray, node: Record, terminal: int, child: Record, score_to_beat: float
) -> tuple[int, float]:
    """Bound the row's children, list the living ones in `state`, and strike the others from the row.

    Returns how many live, and the row's score. It gives up once that reaches `score_to_beat`.
    """
    allowed = node.subproblem.allowed
    untried = allowed[terminal]
    children = 0
    score = 0.0
    while untried and score < score_to_beat:
        edge = lowest_member(untried)
        untried &= untried - 1
        lives = try_child(state, points, node, terminal, edge, child, _TRIAL_GAP)
        if lives:
            state.trial_edge[children] = edge
            state.trial_bound[children] = child.subproblem.bound
            score += (state.incumbent - child.subproblem.bound) ** 2
            children += 1
        else:
            allowed[terminal] ^= bit(edge)
    return children, score


@subroutine
def try_child(
    state: Record, points: np.ndarray, node: Record, terminal: int, edge: int, child: Record, gap: float
) -> bool:
    """Make `child` the node in which `terminal` splits `edge`, and locate it to `gap`. Returns whether it lives.

    It dies if it violates a cut, since no optimal tree then lies below it. It dies if its bound reaches the cutoff,
    since inserting a terminal never shortens a tree. And it dies if it is a finished tree, which is located exactly and
    may become the incumbent.
    """
    tree = child.tree
    child.out = node.out ^ bit(terminal)
    descend(node.subproblem, terminal, edge, 0.0, child.subproblem)
    copy_tree(node.tree, tree)
    insert(tree, points, terminal, edge)

    cut = violated_cut(state.cuts, tree, child.out, child.subproblem.allowed)
    if cut != NO_CUT:
        state.pruned[cut] += 1
        return False

    rough_tolerance = gap * node.gap_scale if child.out else 0.0
    tolerance = max(rough_tolerance, TIGHT * state.incumbent)
    locate(tree, state.work, _cutoff(state), tolerance, FIRST_SMOOTHING)
    child.subproblem.bound = max(child.subproblem.bound, tree.lower)
    if child.out:
        return not close_by_bound(state, child.subproblem.bound)

    state.closed_bound = min(state.closed_bound, child.subproblem.bound)
    if tree.upper < state.incumbent:
        state.incumbent = tree.upper
        copy_tree(tree, state.best)
    return False


@inline
def close_by_bound(state: Record, bound: float) -> bool:
    """Close a part of the search if its bound is at least (1 - gap) times the incumbent. Returns whether it is.

    Its bound goes into `state.closed_bound`, so the search's final bound holds for this part too.
    """
    if bound < _cutoff(state):
        return False
    state.closed_bound = min(state.closed_bound, bound)
    return True


@inline
def _cutoff(state: Record) -> float:
    return state.incumbent * (1 - state.gap)


@inline
def _measure_remoteness(state: Record, points: np.ndarray, node: Record) -> None:
    """Fill `state.remoteness`, and set the node's `gap_scale` from the greatest."""
    tree = node.tree
    greatest = 0.0
    for k in range(len(points)):
        remoteness = _NOT_OUT
        if node.out >> k & 1:
            remoteness = np.inf
            for v in range(tree.nodes):
                remoteness = min(remoteness, squared_distance(points[k], tree.position[v], dimension_of(tree)))
        state.remoteness[k] = remoteness
        greatest = max(greatest, remoteness)
    node.gap_scale = min(math.sqrt(greatest) / _KNOT_DISTANCE, 1.0)


@inline
def _take_farthest(state: Record, n: int) -> int:
    """The most remote terminal whose row has not been tried, or _NO_TERMINAL. It then counts as tried."""
    farthest = 0
    for k in range(1, n):
        if state.remoteness[k] > state.remoteness[farthest]:
            farthest = k
    if state.remoteness[farthest] < 0:
        return _NO_TERMINAL
    state.remoteness[farthest] = _NOT_OUT
    return farthest


@inline
def _adopt_row(state: Record, node: Record, terminal: int, children: int) -> None:
    """Give `node` the children of the row on trial, sorted by falling bound."""
    node.terminal = terminal
    node.children = children
    for trial in range(children):
        slot = trial
        while slot and node.bound[slot - 1] < state.trial_bound[trial]:
            node.edge[slot] = node.edge[slot - 1]
            node.bound[slot] = node.bound[slot - 1]
            slot -= 1
        node.edge[slot] = state.trial_edge[trial]
        node.bound[slot] = state.trial_bound[trial]
