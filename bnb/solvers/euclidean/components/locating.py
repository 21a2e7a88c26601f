"""Solves the loaded branch in the cells of one block, and tests it there against the rivals of its set."""

import math

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, excess, set_flat
from bnb.solvers.euclidean.bottom_up.topology import lay_out_topology
from bnb.solvers.euclidean.components.rivals import beaten_by_lowest, unbeaten
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.lane_cones import cone_value, enclose_force, find_cone, find_discounts, plane_above
from bounds.lane_newton import LOWER, MAX_FORCE, follow_anchor, newton_step, start_forces
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import Lanes, below, lanes, local_lanes, magnitude, where
from geometry.rooted import squared_distance

# Validity: the roundings in storing a plane, in adding worths to rivals, and in up to 66 steps of a mixture.
# The other allowances are in `_take_plane_allowance` and `_add_cone_allowance`.
_COMPARISON_ROUNDINGS = 256

# Tuning: chosen, not measured. Planes and cones hold whether or not a solve converges. In units of a cell's radius:
_COLD_SMOOTHING = 0.3  # of the first step from a guess
_FIRST_SMOOTHING = 0.05  # of the first step from another block's solution
_LAST_SMOOTHING = 0.002
_TOLERANCE = 0.01  # between the plane and the length, at which a cell counts as solved
CLOSENESS = 0.008  # a branch that comes so close to its rivals at a centre is taken to live there
_LEAST_RESISTANCE = 1e-5
# From one step to the next:
_SMOOTHING_FALL = 0.2
_TOLERANCE_GROWTH = 1.4  # a slow cell is not worth holding up the other fifteen
_MAX_ITERATIONS = 12


@subroutine
def load_branch(loaded: Record, origin: np.ndarray, branches: np.ndarray, branch: Record) -> None:
    """Set up a branch of the set, with its Steiner points at their guesses.

    No edge of a shortest network is longer than the distance between two terminals on its two sides. So the `span` of
    a Steiner point's two parts bounds both edges below it.
    """
    tree = loaded.tree
    lay_out_topology(tree, loaded.branch_of_node, branches, branch, branch.leaves)
    top = 2 * branch.leaves - 2
    for v in range(top + 1):
        part = branch if v == top else branches[loaded.branch_of_node[v]]
        for i in range(len(origin)):
            lanes(tree.position)[v, i] = part.junction[i] - origin[i]
        if v >= branch.leaves:
            tree.longest[tree.left[v]] = part.span
            tree.longest[tree.right[v]] = part.span


@subroutine
def living_cells(work: PricingWorkspace, block: Record, rivals: Record, cold: bool, rounds: int) -> int:
    """The cells where the loaded branch may live. If any, `work.loaded` has its plane, cone, lead and witnesses.

    It is dead in a cell if, at every x there, some rival is below plane(x) ≤ length(x). A `cold` solve starts from the
    branch's guesses, and any other from the last solve. `rounds` is the effort spent on mixtures of rivals.
    """
    loaded = work.loaded
    d = len(block.half)
    lower = lanes(loaded.tree.planes)[LOWER]
    work.counts.located += 1
    loaded.witnesses = 0

    reach = _anchor_in(work, block, cold)
    _solve(loaded.tree, block, rivals, cold)
    _take_plane_allowance(work, block, reach)
    cells = block.inside & ~beaten_by_lowest(rivals, block, lower)
    if not cells:
        return 0

    cone = lanes(loaded.cone)
    discounts = local_lanes(loaded.tree.planes)
    find_cone(loaded.tree, _LEAST_RESISTANCE * block.scale, cone)
    find_discounts(loaded.tree, cone, block.radius, discounts)
    value = cone_value(cone, d)
    sound = below(value, FAR)
    _add_cone_allowance(work, value, sound)
    _add_fullness_rival(rivals, block, cone, discounts[0], sound)
    cells = unbeaten(rivals, rivals.count + 1, block, lower, cells, rounds, lanes(loaded.lead))

    close = CLOSENESS * block.scale
    loaded.witnesses = cells & below(value - close, lanes(rivals.at_centre)[0]) & below(discounts[1], close)
    return cells


@inline
def _anchor_in(work: PricingWorkspace, block: Record, cold: bool) -> float:
    """Put the anchors at the cells' centres. Returns how far from the origin the block reaches.

    The root edge up to x is no longer than the distance from x to the nearest member, which could replace it.
    """
    tree = work.loaded.tree
    d = len(block.half)
    anchor = lanes(tree.position)[2 * tree.leaves - 1]
    shift = local_lanes(tree.position)
    squared_corner = 0.0
    for i in range(d):
        centre = lanes(block.offset)[i] + (block.middle[i] - work.set.origin[i])
        shift[i] = centre - anchor[i]
        anchor[i] = centre
        squared_corner += block.offset[i, 0] * block.offset[i, 0]
    block_radius = math.sqrt(squared_corner) + block.scale

    nearest = np.inf
    for k in range(work.set.leaves):
        nearest = min(nearest, squared_distance(work.cells.terminals[work.set.members[k]].point, block.middle, d))
    tree.longest[2 * tree.leaves - 2] = math.sqrt(nearest) + block_radius

    reach = math.sqrt(squared_distance(block.middle, work.set.origin, d)) + block_radius
    tree.reach = max(reach, work.set.extent)
    if not cold:
        follow_anchor(tree, shift)
    return reach


@inline
def _solve(tree: Record, block: Record, rivals: Record, cold: bool) -> None:
    """Raise the lower plane until each cell is beaten by its lowest rival or solved."""
    lower = lanes(tree.planes)[LOWER]
    smoothing = (_COLD_SMOOTHING if cold else _FIRST_SMOOTHING) * block.scale
    tolerance = _TOLERANCE * block.scale
    if cold:
        start_forces(tree, smoothing)
    set_flat(lower, 0.0, len(block.half))
    for _ in range(_MAX_ITERATIONS):
        gap = newton_step(tree, smoothing)
        if not block.inside & ~beaten_by_lowest(rivals, block, lower) & ~below(gap, tolerance):
            break
        tolerance *= _TOLERANCE_GROWTH
        smoothing = max(_SMOOTHING_FALL * smoothing, _LAST_SMOOTHING * block.scale)


@inline
def _take_plane_allowance(work: PricingWorkspace, block: Record, reach: float) -> None:
    """Lower the plane by all that rounding can cost it, so that later comparisons need no allowance.

    Its value is a sum over the k members of force · (x − t), and each force is at most MAX_FORCE. docs/components.md,
    "Rounding", counts the roundings that a term passes through in any order of summation.
    """
    d = len(block.half)
    k = work.set.leaves
    lower = lanes(work.loaded.tree.planes)[LOWER]
    solved = lower[d]
    summed = (k * (d + 6) + 16) * MAX_FORCE * (work.set.spread + k * reach)
    compared = _COMPARISON_ROUNDINGS * (solved + MAX_FORCE * block.scale)
    lower[d] = solved - (summed + compared) * work.rounding.roundoff - work.rounding.slit


@inline
def _add_cone_allowance(work: PricingWorkspace, value: Lanes, sound: int) -> None:
    """Raise the cone by the rounding of its sums and of its apexes. Where it is not `sound`, it goes above all."""
    d = len(work.set.origin)
    k = work.set.leaves
    cone = lanes(work.loaded.cone)
    for i in range(d):
        cone[i] = where(sound, cone[i], 0.0)
    cone[d] = where(sound, cone[d], 1.0)
    roundings = (16 * k + d + 16) * value + 8 * d * k * work.loaded.tree.reach
    cone[d + 1] = where(sound, cone[d + 1] + roundings * work.rounding.roundoff, FAR)


@inline
def _add_fullness_rival(rivals: Record, block: Record, cone: Lanes, discount: Lanes, sound: int) -> None:
    """Put in the spare slot the rival for this branch alone: as part of a full tree, length ≤ cone − discount."""
    d = len(block.half)
    plane = lanes(rivals.planes)[rivals.count]
    plane_above(cone, block.radius, d, plane)
    plane[d] = plane[d] - where(sound, discount, 0.0)
    rivals.cells[rivals.count] = below(0, discount)


@subroutine
def find_exits(loaded: Record, block: Record, cells: int) -> None:
    """After `living_cells`, mark for each face the cells through which the root edge may leave.

    It cannot leave where the best mixture beats the branch on that whole face. And it runs along its force, so it
    cannot leave where the whole ball that holds the force points inward.
    """
    d = len(block.half)
    lead = lanes(loaded.lead)
    cone = lanes(loaded.cone)
    upper = local_lanes(loaded.tree.planes)
    ball = local_lanes(loaded.tree.planes)  # its centre, and then its radius
    plane_above(cone, block.radius, d, upper)
    enclose_force(cone, block.radius, excess(upper, lanes(loaded.tree.planes)[LOWER], block), d, ball)
    worst = lead[d]
    for i in range(d):
        worst = worst + magnitude(lead[i]) * block.half[i]
    for face in range(2 * d):
        axis = face >> 1
        outward = 2 * (face & 1) - 1
        beaten = below(worst + (lead[axis] * outward - magnitude(lead[axis])) * block.half[axis], 0)
        inward = below(ball[axis] * outward + ball[d], 0)
        loaded.exits[face] = cells & ~beaten & ~inward if block.radius else cells
