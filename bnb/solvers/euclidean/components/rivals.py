"""The rivals of the set S in one block, and the test of a branch against them. Nothing here knows where they are from.

A rival is a function max(floor, cone) that no branch on S exceeds if it is part of a tree that the pass must find.
Within each cell a plane lies above it, and it is those planes that a branch is compared with.
"""

from bnb.solvers.euclidean.bottom_up.planes import FAR, blend, excess, set_flat
from bnb.solvers.euclidean.components.workspace import MAX_RIVALS
from bounds.lane_cones import plane_above
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import Lanes, below, greatest, lanes, least, local_lanes, magnitude, where

NO_FLOOR = -FAR

# Tuning: chosen, not measured. Leaving out a rival, or missing a mixture, only keeps a branch alive.
_REDUNDANT = 0.002  # of a cell's radius: a plane that is nowhere lower than the lowest by this much is not kept
_SHARES = (0.15, 0.4)  # with which a rival is tried in a mixture


@inline
def clear_rivals(rivals: Record, d: int) -> None:
    rivals.count = 0
    set_flat(lanes(rivals.lowest), FAR, d)
    lanes(rivals.at_centre)[0] = FAR


@subroutine
def add_rival(rivals: Record, block: Record, cone: Lanes, cells: int, raised: float, floor: float) -> None:
    """Keep the rival max(floor, cone + raised), if it adds something in one of these cells."""
    d = len(block.half)
    plane = local_lanes(rivals.planes)
    lowest = lanes(rivals.lowest)
    at_centre = greatest(floor, plane_above(cone, block.radius, d, plane) + raised)
    plane[d] = plane[d] + raised
    if floor > NO_FLOOR:
        lift_to_floor(plane, floor, block)
    cells &= below(_REDUNDANT * block.scale, excess(lowest, plane, block))
    if not cells:
        return

    blend(below(plane[d], lowest[d]), plane, lowest, d)
    lanes(rivals.at_centre)[0] = least(at_centre, lanes(rivals.at_centre)[0])
    if rivals.count == MAX_RIVALS:
        _drop_redundant(rivals, block)
    slot = min(rivals.count, MAX_RIVALS - 1)  # if there is still no room, the last gives way
    for i in range(d + 1):
        lanes(rivals.planes)[slot, i] = plane[i]
        lanes(rivals.cones)[slot, i] = cone[i]
    lanes(rivals.cones)[slot, d + 1] = cone[d + 1] + raised
    rivals.floors[slot] = floor
    rivals.cells[slot] = cells
    rivals.count = slot + 1


@inline
def lift_to_floor(plane: Lanes, floor: Lanes, block: Record) -> None:
    """Make a plane lie above max(floor, plane) in each cell.

    That is a convex function of the plane's value, so its chord over the range of those values lies above it.
    """
    d = len(block.half)
    swing = plane[0] * 0
    for i in range(d):
        swing = swing + magnitude(plane[i]) * block.half[i]
    share = least(greatest((plane[d] + swing - floor) / (2 * swing), 0), 1)
    plane[d] = greatest(floor, plane[d] + swing) - share * swing
    for i in range(d):
        plane[i] = plane[i] * share


@subroutine
def _drop_redundant(rivals: Record, block: Record) -> None:
    """Rivals that came before lower ones may add nothing any more. The last rival takes the slot of each such."""
    d = len(block.half)
    planes = lanes(rivals.planes)
    cones = lanes(rivals.cones)
    for slot in range(rivals.count - 1, -1, -1):
        rivals.cells[slot] &= ~below(excess(lanes(rivals.lowest), planes[slot], block), 0)
        if not rivals.cells[slot]:
            rivals.count -= 1
            last = rivals.count
            rivals.floors[slot] = rivals.floors[last]
            rivals.cells[slot] = rivals.cells[last]
            cones[slot, d + 1] = cones[last, d + 1]
            for i in range(d + 1):
                planes[slot, i] = planes[last, i]
                cones[slot, i] = cones[last, i]


@inline
def beaten_by_lowest(rivals: Record, block: Record, plane: Lanes) -> int:
    """The cells where the lowest rival alone lies below `plane` throughout. This is the cheap form of `unbeaten`."""
    return below(excess(lanes(rivals.lowest), plane, block), 0)


@subroutine
def unbeaten(rivals: Record, count: int, block: Record, plane: Lanes, cells: int, rounds: int, lead: Lanes) -> int:
    """Those of `cells` where no convex mixture of the first `count` rivals was found that lies below `plane`.

    If Σ λ_j·rival_j(x) < plane(x) at every corner of a cell, with λ ≥ 0 and Σ λ_j = 1, then at each x of the cell
    some rival is below the plane, and so below the branch. Any λ will do, so the search for one need not be exact. A
    comparison with NaN is false, and leaves the cell unbeaten.

    The best mixture less `plane` is written to `lead`.
    """
    d = len(block.half)
    planes = lanes(rivals.planes)
    step = local_lanes(rivals.planes)

    # Start from the best single rival. `worst` is the greatest value of `lead` in each cell.
    set_flat(lead, FAR, d)
    worst = lead[d]
    least_at_centre = lead[d]
    for slot in range(count):
        if not rivals.cells[slot] & cells:
            continue
        step[d] = planes[slot, d] - plane[d]
        alone = step[d]
        for i in range(d):
            step[i] = planes[slot, i] - plane[i]
            alone = alone + magnitude(step[i]) * block.half[i]
        better = below(alone, worst)
        blend(better, step, lead, d)
        worst = where(better, alone, worst)
        least_at_centre = least(step[d], least_at_centre)

    # Mix in each rival in turn, where that helps. No mixture can win where no rival does at the centre.
    doubtful = cells & below(least_at_centre, 0)
    for turn in range(rounds * count):
        still_open = doubtful & ~below(worst, 0)
        if not still_open:
            break
        slot = turn % count
        if not rivals.cells[slot] & still_open:
            continue
        for i in range(d + 1):
            step[i] = planes[slot, i] - plane[i] - lead[i]
        taken = worst * 0
        for share in _SHARES:
            mixed = lead[d] + share * step[d]
            for i in range(d):
                mixed = mixed + magnitude(lead[i] + share * step[i]) * block.half[i]
            better = below(mixed, worst)
            taken = where(better, share, taken)
            worst = where(better, mixed, worst)
        for i in range(d + 1):
            lead[i] = lead[i] + taken * step[i]
    return cells & ~below(worst, 0)
