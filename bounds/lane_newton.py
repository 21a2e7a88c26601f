"""The Newton locator for one branch at LANES anchors at once. It gives a plane below and a plane above the length.

The *anchor* is the point x where the branch's root edge ends. Each lane has its own, at the centre of one cell.
docs/branches.md derives both planes, under "Cells and planes".

A branch on k terminals has the leaves 0 .. k-1, the Steiner points k .. 2k-2 with children before parents, and the
anchor as node 2k-1. Each node but the anchor owns the edge to its parent. So the *top* node, 2k-2, owns the root edge.

A plane is an array of d + 1 lanes: its slopes, and then its value at the anchor.

A caller lays out the branch, calls `start_forces` or `follow_anchor`, and repeats `newton_step`. The step is that of
`bounds.newton` without its line search, since the planes hold whether or not it converges. They hold up to rounding:
the caller moves them by its own allowance.
"""

import functools

import numpy as np

from bounds.lane_newton_system import clamped, eliminate, linearise, squared_separation, substitute
from geometry.jit import Record, inline, record_type, subroutine
from geometry.jit.lanes import LANES, Lanes, below, greatest, lanes, root, where

LOWER, UPPER = 0, 1  # the rows of `tree.planes`
# Room for 33 terminals, and odd, so that the rows of one node in the record's arrays fall on different cache sets.
MAX_BRANCH_NODES = 67
_ALL_LANES = -1

# Validity: a lower plane is discarded unless all its forces are shorter than this. That limits the terms of its sum,
# and the callers' allowances are multiples of it. Any value above 1 would do.
MAX_FORCE = 2.0

# Tuning: the least resistances of an upper plane, in units of the cell's radius. Any positive values give a valid
# plane. Both are chosen, not measured.
_LEAST_ROOT_RESISTANCE = 0.4  # more lifts the plane over a short root edge, and less adds curvature over the cell
_LEAST_RESISTANCE = 1e-6  # keeps an edge of length 0 from dividing by 0


@functools.cache
def lane_tree_type(dimension: int, real: type, nodes: int = MAX_BRANCH_NODES) -> np.dtype:
    """The record of one branch in all lanes, in the precision `real`. The lanes share the topology."""
    d = dimension
    vectors = (real, nodes, d, LANES)
    matrices = (real, nodes, d, d, LANES)
    return record_type(
        position=vectors,
        force=vectors,  # on the node's edge, within the unit ball; the next step starts from it
        # These four serve a step as in `bounds.newton.workspace_type`. Between steps, the upper plane and the cones
        # use all but `follow` as scratch.
        pull=vectors,
        move=vectors,
        stiffness=matrices,
        follow=matrices,
        resistance=(real, nodes, LANES),  # of the node's edge; `newton_step` sets it to the edge's length
        planes=(real, 2, d + 1, LANES),  # LOWER and UPPER
        longest=(real, nodes),  # b_e: in an optimal tree, the node's edge is no longer than this
        up=(np.int64, nodes),
        left=(np.int64, nodes),
        right=(np.int64, nodes),
        leaves=np.int64,
        reach=np.float64,  # no coordinate of a terminal is larger in size, and Steiner points are kept within it
    )


@subroutine
def start_forces(tree: Record, damping: float) -> None:
    """Point every force along its edge. `damping` is added to the lengths, so that short edges get weak forces."""
    d = tree.position.shape[1]
    position = lanes(tree.position)
    force = lanes(tree.force)
    for v in range(2 * tree.leaves - 1):
        scale = 1 / (root(squared_separation(position, tree.up[v], v, d)) + damping)
        for i in range(d):
            force[v, i] = (position[tree.up[v], i] - position[v, i]) * scale


@inline
def follow_anchor(tree: Record, shift: Lanes) -> None:
    """Move the Steiner points as the last `newton_step` expects them to follow an anchor that has moved by `shift`.

    That saves about one step.
    """
    d = tree.position.shape[1]
    anchor = 2 * tree.leaves - 1
    position = lanes(tree.position)
    move = lanes(tree.move)
    follow = lanes(tree.follow)
    for i in range(d):
        move[anchor, i] = shift[i]
    for s in range(anchor - 1, tree.leaves - 1, -1):
        for i in range(d):
            step = follow[s, i, 0] * move[tree.up[s], 0]
            for j in range(1, d):
                step = step + follow[s, i, j] * move[tree.up[s], j]
            move[s, i] = step
            position[s, i] = clamped(position[s, i] + step, tree.reach)


@subroutine
def newton_step(tree: Record, mu: float) -> Lanes:
    """Take one step with the smoothing `mu`. Returns how far the branch's new length lies above the lower plane.

    The lower plane is only ever replaced by a higher one, so the caller resets it for each new branch or anchor.
    """
    linearise(tree, mu)
    eliminate(tree)
    substitute(tree)
    _raise_lower_plane(tree)
    return _measure_edges(tree)


@inline
def _raise_lower_plane(tree: Record) -> None:
    """Sum the leaves' new forces upward, and keep the plane that they prove where it is higher at the anchor.

    With a force u_t on each terminal t, and on each edge e the sum u_e of those below it, the branch has

        length(x) >= sum_t u_t . (x - t) - sum_e max(|u_e| - 1, 0) b_e.

    The first sum equals sum_e u_e . v_e over the edges' vectors, wherever the Steiner points lie. Each of those terms
    exceeds |v_e| by at most (|u_e| - 1) |v_e|, and |v_e| <= b_e in an optimal tree. So the plane holds for any forces,
    at every x, for the branches of optimal trees. Its slope is the force on the root edge.
    """
    d = tree.position.shape[1]
    anchor = 2 * tree.leaves - 1
    position = lanes(tree.position)
    planes = lanes(tree.planes)
    new_force = lanes(tree.pull)
    force = lanes(tree.force)
    bound = position[anchor, 0] * 0  # zero in the tree's precision
    sound = _ALL_LANES  # those where no force is too long or NaN
    for v in range(anchor):
        if v < tree.leaves:
            for i in range(d):
                bound = bound + new_force[v, i] * (position[anchor, i] - position[v, i])
        else:
            for i in range(d):
                new_force[v, i] = new_force[tree.left[v], i] + new_force[tree.right[v], i]
        squared = new_force[v, 0] * new_force[v, 0]
        for i in range(1, d):
            squared = squared + new_force[v, i] * new_force[v, i]
        sound &= below(squared, MAX_FORCE * MAX_FORCE)
        strength = root(greatest(squared, 1))
        bound = bound - (strength - 1) * tree.longest[v]

        # The next step starts from the force scaled into the unit ball. `greatest` turns NaN into -1.
        scale = 1 / strength
        for i in range(d):
            force[v, i] = greatest(new_force[v, i] * scale, -1)
    raised = sound & below(planes[LOWER, d], bound)
    planes[LOWER, d] = where(raised, bound, planes[LOWER, d])
    for i in range(d):
        planes[LOWER, i] = where(raised, new_force[anchor - 1, i], planes[LOWER, i])


@inline
def _measure_edges(tree: Record) -> Lanes:
    """Write each edge's length to `tree.resistance`. Returns their sum less the lower plane's value."""
    d = tree.position.shape[1]
    position = lanes(tree.position)
    resistance = lanes(tree.resistance)
    gap = 0 - lanes(tree.planes)[LOWER, d]
    for v in range(2 * tree.leaves - 1):
        resistance[v] = root(squared_separation(position, tree.up[v], v, d))
        gap = gap + resistance[v]
    return gap


@subroutine
def find_upper_plane(tree: Record, radius: float) -> None:
    """After `newton_step`, write a plane that lies above the branch's least length within `radius` of the anchor.

    An edge v has |v| <= (|v|^2 / w + w) / 2 for any w > 0, with equality at w = |v|. Minimising the sum over the
    Steiner points combines the w like resistors, and leaves

        length(x) <= c + |x - m|^2 / 2R.

    That exceeds its tangent at the anchor by at most radius^2 / 2R, so the plane is the tangent raised by as much.
    It holds for any w. The edges' present lengths only make it tight.
    """
    d = tree.position.shape[1]
    top = 2 * tree.leaves - 2
    position = lanes(tree.position)
    planes = lanes(tree.planes)
    apex = lanes(tree.pull)  # m, for the part of the branch below each node
    resistance = lanes(tree.resistance)  # w on entry, and then R for that part with the node's edge
    resistance[top] = greatest(resistance[top], _LEAST_ROOT_RESISTANCE * radius)
    doubled = resistance[top] * 0  # grows to 2c, and then to twice the plane's value
    for v in range(top + 1):
        own = greatest(resistance[v], _LEAST_RESISTANCE * radius)
        doubled = doubled + own
        if v < tree.leaves:
            resistance[v] = own
            for i in range(d):
                apex[v, i] = position[v, i]
        else:
            # The two children in parallel, and the node's own edge in series.
            left, right = tree.left[v], tree.right[v]
            inverse = 1 / (resistance[left] + resistance[right])
            doubled = doubled + squared_separation(apex, left, right, d) * inverse
            share = resistance[left] * inverse
            resistance[v] = own + share * resistance[right]
            for i in range(d):
                apex[v, i] = apex[left, i] + share * (apex[right, i] - apex[left, i])
    conductance = 1 / resistance[top]
    doubled = doubled + conductance * (radius * radius)
    for i in range(d):
        from_apex = position[top + 1, i] - apex[top, i]
        doubled = doubled + from_apex * from_apex * conductance
        planes[UPPER, i] = from_apex * conductance
    planes[UPPER, d] = doubled * 0.5
