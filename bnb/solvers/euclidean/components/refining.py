"""Splits a cell in which a branch is beaten at the centre but not throughout, until it is beaten in every part.

The parts fill the cell, so a branch that is beaten in all of them is beaten in the cell. They are not stored: refining
only decides whether a branch lives at all, which is what the number of branches hangs on.
"""

from bnb.solvers.euclidean.bottom_up.planes import SLOPE_STEP
from bnb.solvers.euclidean.components.locating import living_cells
from bnb.solvers.euclidean.components.models import plane_value
from bnb.solvers.euclidean.components.rivals import add_rival, clear_rivals
from bnb.solvers.euclidean.components.workspace import MAX_DEPTH, PricingWorkspace
from bounds.lane_cones import squared_reach
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import LANES, below, lanes, local_lanes
from geometry.jit.primitives import lowest_member

# Validity: two rounds of MAX_RIVALS + 1 rivals are the 66 steps that the allowance for comparing covers.
_ROUNDS = 2  # of the search for a mixture

# Tuning: chosen, not measured. Giving up only keeps a branch alive.
_CURVATURE = 0.25  # of a cell's radius: about the most by which planes hide that a rival is close
_TIP = 0.3  # refinement goes on while a cell's radius is above this share of its distance from the apex

_ALL_CELLS = 2**LANES - 1


@subroutine
def survives_in(
    work: PricingWorkspace, block: Record, rivals: Record, model: Record, lane: int, cold: bool, last_part: int
) -> bool:
    """False if the loaded branch is beaten throughout the cell `lane` of a spot.

    The search is depth first. It gives up at a witness, at its greatest depth, or when the count of parts reaches
    `last_part`.
    """
    stack = work.refinement
    close = _close_rivals(rivals, block, model, lane)
    depth = 0
    chosen = lane
    while stack.count < last_part:
        stack.count += 1
        part = stack.parts[depth]
        split_cell(stack, stack.parts[depth - 1] if depth else block, chosen, part)
        _move_rivals(rivals, close, block, lane, part, stack.rivals)
        if not cold:
            _start_from_lane(work.loaded.tree, chosen)
        cells = living_cells(work, part, stack.rivals, cold, _ROUNDS)
        cold = False
        if work.loaded.witnesses or (cells and _is_deep_enough(work, part, cells, depth + 1)):
            return True

        stack.pending[depth] = cells
        while not stack.pending[depth]:
            if not depth:
                return False
            depth -= 1
        chosen = lowest_member(stack.pending[depth])
        stack.pending[depth] &= stack.pending[depth] - 1
        depth += 1
    return True


@inline
def _is_deep_enough(work: PricingWorkspace, part: Record, cells: int, depth: int) -> bool:
    """Planes fit a cone worst near its tip, so there refinement goes on beyond the depth of the rules."""
    if depth < work.rules.depth:
        return False
    near_tip = below(squared_reach(lanes(work.loaded.cone), len(part.half)) * _TIP**2, part.radius**2)
    return cells & ~near_tip != 0 or depth == MAX_DEPTH


@inline
def split_cell(stack: Record, block: Record, lane: int, part: Record) -> None:
    """Make one cell a block of its own, by halving its longest side once for each bit of a lane's number."""
    d = len(block.half)
    offset = lanes(part.offset)
    for i in range(d):
        part.middle[i] = block.middle[i] + block.offset[i, lane]
        part.half[i] = block.half[i]
        offset[i] = 0
    for halving in range(len(stack.sides)):
        longest = 0
        for i in range(1, d):
            longest = i if part.half[i] > part.half[longest] else longest
        part.half[longest] *= 0.5
        offset[longest] = offset[longest] + lanes(stack.sides)[halving] * part.half[longest]
    squared = 0.0
    for i in range(d):
        squared += part.half[i] * part.half[i]
    part.radius = squared**0.5
    part.scale = part.radius
    part.inside = _ALL_CELLS


@inline
def _close_rivals(rivals: Record, block: Record, model: Record, lane: int) -> int:
    """A mask of the slots of those that may lie below the branch somewhere in a cell."""
    d = len(block.half)
    close = 0
    for slot in range(rivals.count):
        lead = rivals.planes[slot, d, lane] - plane_value(model, lane) - _CURVATURE * block.radius
        for i in range(d):
            lead -= abs(rivals.planes[slot, i, lane] - model.slope[i, lane] * SLOPE_STEP) * block.half[i]
        close |= (lead < 0) << slot
    return close


@inline
def _move_rivals(rivals: Record, slots: int, block: Record, lane: int, part: Record, moved: Record) -> None:
    """Give a part of a cell some of that cell's rivals. Their cones hold everywhere, so only the anchors change."""
    d = len(block.half)
    cone = local_lanes(rivals.cones)
    clear_rivals(moved, d)
    while slots:
        slot = lowest_member(slots)
        slots &= slots - 1
        for i in range(d):
            shift = part.middle[i] - block.middle[i] - block.offset[i, lane]
            cone[i] = lanes(part.offset)[i] + (rivals.cones[slot, i, lane] + shift)
        cone[d] = rivals.cones[slot, d, lane]
        cone[d + 1] = rivals.cones[slot, d + 1, lane]
        floor = rivals.floors[slot] + 0.0  # in double precision, so that `add_rival` is compiled once
        add_rival(moved, part, cone, part.inside, 0.0, floor)


@inline
def _start_from_lane(tree: Record, lane: int) -> None:
    """Copy one lane's solution to all."""
    for v in range(2 * tree.leaves):
        for i in range(tree.position.shape[1]):
            lanes(tree.position)[v, i] = tree.position[v, i, lane]
            lanes(tree.force)[v, i] = tree.force[v, i, lane]
