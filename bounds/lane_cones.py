"""Cones above the length of a branch, at LANES anchors at once, and what they prove of a full tree.

A cone is an array of d + 2 lanes: the vector from its *apex* to the anchor, then its *tip*, and then its *base*. At any
point x, the branch's least length is at most

    base + (|x - apex|^2 / w + w) / 2,  for every width w >= tip.

The cone U(x) is the least of these, which has w = max(|x - apex|, tip). Further than `tip` from the apex that is
base + |x - apex|, and nearer it is rounded off. Its slope is phi = (x - apex) / w.

docs/components.md has the derivations, under "Cells, planes and cones". Branches and anchors are laid out as in
`bounds.lane_newton`. A cone holds up to rounding: the caller raises its base by an allowance.
"""

from bounds.lane_newton_system import squared_separation
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import Lanes, greatest, lanes, magnitude, root

# Validity: added to the radius of a force's ball. The centre has a length of at most 1, and a radius of 2 holds every
# force. So only values near 1 matter, to which each of a few operations adds an error of 6e-8 in single precision. The
# allowance is chosen far above their sum.
_FORCE_ALLOWANCE = 1e-3


@subroutine
def find_cone(tree: Record, least_resistance: float, cone: Lanes) -> None:
    """After `newton_step`, write the cone above the branch.

    An edge v has |v| <= (|v|^2 / r + r) / 2 for any resistance r > 0. Minimising the sum over the Steiner points
    combines the r like resistors, into one that runs from the apex to x. Each edge takes its present length for r, but
    the root edge takes `least_resistance`, and the whole is then the tip. Every greater width is reached by raising the
    root edge's r alone.

    For `find_discounts` it leaves, for each node, its own r in `tree.resistance`, the apex of the part below it in
    `tree.pull`, and the resistance from that part's terminals to the node's parent in `tree.move[node, 0]`.
    """
    d = tree.position.shape[1]
    top = 2 * tree.leaves - 2
    position = lanes(tree.position)
    own = lanes(tree.resistance)
    apex = lanes(tree.pull)
    under = lanes(tree.move)
    doubled = position[0, 0] * 0  # grows to twice the bound at the apex, for the width `tip`
    for v in range(top + 1):
        length = own[v] if v < top else doubled * 0
        own[v] = greatest(length, least_resistance)
        doubled = doubled + own[v]
        if v < tree.leaves:
            under[v, 0] = own[v]
            for i in range(d):
                apex[v, i] = position[v, i]
        else:
            # The two children in parallel, and the node's own edge in series.
            left, right = tree.left[v], tree.right[v]
            inverse = 1 / (under[left, 0] + under[right, 0])
            doubled = doubled + squared_separation(apex, left, right, d) * inverse
            share = under[left, 0] * inverse
            under[v, 0] = own[v] + share * under[right, 0]
            for i in range(d):
                apex[v, i] = apex[left, i] + share * (apex[right, i] - apex[left, i])
    for i in range(d):
        cone[i] = position[top + 1, i] - apex[top, i]
    tip = under[top, 0]
    cone[d] = tip
    cone[d + 1] = (doubled - tip) * 0.5


@inline
def squared_reach(cone: Lanes, d: int) -> Lanes:
    """The squared length of the first d entries. For a cone, that is from the apex to the anchor."""
    total = cone[0] * cone[0]
    for i in range(1, d):
        total = total + cone[i] * cone[i]
    return total


@inline
def cone_value(cone: Lanes, d: int) -> Lanes:
    """U at the anchor."""
    squared = squared_reach(cone, d)
    width = greatest(root(squared), cone[d])
    return cone[d + 1] + (squared / width + width) * 0.5


@inline
def plane_above(cone: Lanes, radius: float, d: int, plane: Lanes) -> Lanes:
    """Write a plane that lies above the cone within `radius` of the anchor.

    For one fixed width w, the bound is a paraboloid above the cone. It exceeds its tangent at the anchor by at most
    radius^2 / 2w, so the plane is that tangent raised by as much. The width is the one that makes the plane lowest.

    Returns an estimate of U at the anchor, which saves the square root of `cone_value`. It errs on the low side, so it
    is no bound on the length.
    """
    squared = squared_reach(cone, d) + radius * radius
    width = greatest(root(squared), cone[d])
    inverse = 1 / width
    for i in range(d):
        plane[i] = cone[i] * inverse
    plane[d] = cone[d + 1] + (squared * inverse + width) * 0.5
    rise = inverse * (radius * radius)
    return plane[d] - rise * (1 + rise * inverse) * 0.5


@subroutine
def find_discounts(tree: Record, cone: Lanes, radius: float, discounts: Lanes) -> None:
    """After `find_cone`, write how far below the cone the branch of a *full* tree must lie.

    `discounts[0]` holds anywhere within `radius` of the anchor, and `discounts[1]` at the anchor itself.

    In a full tree every force f has length 1. With the currents phi of the resistors, the branch's length is then
    exactly U - sum_e r |phi - f|^2 / 2. Where an edge's current misses length 1 by m, phi - f is a flow that carries at
    least m through that edge, out of the terminals on one side and into those, or x, on the other. So

        length <= U - m^2 R / 2,

    with R the resistance of that circuit. The discount is the greatest over the edges. Over a cell, m is lowered by
    the most that the current can drift, and R takes the least resistance that the root edge has there.
    """
    d = tree.position.shape[1]
    top = 2 * tree.leaves - 2
    own = lanes(tree.resistance)
    apex = lanes(tree.pull)
    under = lanes(tree.move)  # [v, 0]: the part of R through v's edge and below it
    # Three more values of each edge share its matrix in `tree.stiffness`, which is free between steps.
    current = lanes(tree.stiffness)  # [v, 0, :]: phi, with x at the anchor
    over = lanes(tree.stiffness)  # [v, 1, 0]: the rest of R
    drift = lanes(tree.stiffness)  # [v, 1, 1]: the most that phi changes within the radius

    # The root edge's current is the cone's slope, and its resistance makes up the width.
    distance = root(squared_reach(cone, d))
    inverse_width = 1 / greatest(distance, cone[d])
    for i in range(d):
        current[top, 0, i] = cone[i] * inverse_width
    over[top, 1, 0] = greatest(distance - radius - cone[d], 0)
    drift[top, 1, 1] = radius / greatest(distance - radius, cone[d])

    in_cell = at_anchor = distance * 0
    for v in range(top, -1, -1):
        squared = current[v, 0, 0] * current[v, 0, 0]
        for i in range(1, d):
            squared = squared + current[v, 0, i] * current[v, 0, i]
        miss = magnitude(1 - root(squared))
        circuit = under[v, 0] + over[v, 1, 0]
        at_anchor = greatest(miss * miss * circuit, at_anchor)
        least_miss = greatest(miss - drift[v, 1, 1], 0)
        in_cell = greatest(least_miss * least_miss * circuit, in_cell)
        if v >= tree.leaves:
            # Each child carries a share of v's current, and what flows between the two children's apexes.
            left, right = tree.left[v], tree.right[v]
            outward = over[v, 1, 0] + own[v]
            inverse = 1 / (under[left, 0] + under[right, 0])
            for child, sibling in ((left, right), (right, left)):
                share = under[sibling, 0] * inverse
                for i in range(d):
                    current[child, 0, i] = share * current[v, 0, i] + (apex[sibling, i] - apex[child, i]) * inverse
                drift[child, 1, 1] = share * drift[v, 1, 1]
                over[child, 1, 0] = outward * under[sibling, 0] / (outward + under[sibling, 0])
    discounts[0] = in_cell * 0.5
    discounts[1] = at_anchor * 0.5


@inline
def enclose_force(cone: Lanes, radius: float, excess: Lanes, d: int, force: Lanes) -> None:
    """Write a ball that holds the force f on a full tree's root edge: d lanes for its centre, and one for its radius.

    It holds for every x within `radius` of the anchor at which U lies at most `excess` above the branch's length L.

    L is convex with the slope f, so U(y) >= L(x) + f . (y - x) for every y. At y = x + w (f - phi), that gives

        U(x) - L(x) >= w |f - phi|^2 / 2.

    So f is within sqrt(2 excess / w) of the cone's slope at x, and that is within radius / w of its slope at the
    anchor, for the least width w within the radius.
    """
    distance = root(squared_reach(cone, d))
    inverse_width = 1 / greatest(distance, cone[d])
    inverse_least_width = 1 / greatest(distance - radius, cone[d])
    for i in range(d):
        force[i] = cone[i] * inverse_width
    force[d] = radius * inverse_least_width + root(2 * excess * inverse_least_width) + _FORCE_ALLOWANCE
