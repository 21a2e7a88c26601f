"""Finds the junctions of a pair of branches: the cells where the two may meet at a Steiner point of a full tree.

Both must live there, and neither may be too long, as in `pairing`. Their forces must add up to length 1. And together
they are a tree on S and that point, so the sum of their planes must be unbeaten.
"""

from bnb.solvers.euclidean.bottom_up.flood_queue import start_flood
from bnb.solvers.euclidean.bottom_up.planes import FAR, excess, least_over, lowest, set_flat
from bnb.solvers.euclidean.components.flooding import queue_block
from bnb.solvers.euclidean.components.gathering import prefetch_block, rivals_in
from bnb.solvers.euclidean.components.models import prefetch_cone, prefetch_plane, unpack_cone, unpack_plane
from bnb.solvers.euclidean.components.rivals import beaten_by_lowest, unbeaten
from bnb.solvers.euclidean.components.store import LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.lane_cones import enclose_force, plane_above, squared_reach
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import below, lanes, local_lanes, magnitude, root
from geometry.jit.primitives import as_int


@subroutine
def queue_junctions(work: PricingWorkspace, living: LivingBranches, pair: Record, thorough: bool) -> float:
    """Start a flood with the blocks that hold a junction. Mixtures of rivals are tried only if `thorough`.

    Returns the pair's *promise*: the least by which its sum exceeds the lowest rival at a junction's centre.
    """
    d = len(work.set.origin)
    left, right = living.branches[pair.left], living.branches[pair.right]
    total = local_lanes(work.loaded.tree.planes)
    right_plane = local_lanes(work.loaded.tree.planes)
    together = work.set.worth + work.rules.margin
    promise = FAR
    start_flood(work.queue)
    for number in range(_list_shared_blocks(work, living, left, right)):
        right_spot = work.visits[number].shared
        block_id = as_int(living.spots[right_spot].block)
        block = work.cells.blocks[block_id]
        left_spot = work.visits[block_id].spot
        cells = as_int(living.spots[right_spot].cells & living.spots[left_spot].cells)
        left_model, right_model = living.models[left_spot], living.models[right_spot]
        unpack_plane(left_model, total)
        unpack_plane(right_model, right_plane)
        cells &= ~below(together - living.worths[pair.right], lowest(total, block))
        cells &= ~below(together - living.worths[pair.left], lowest(right_plane, block))
        if cells and block.radius:
            cells &= balanced_cells(work.loaded, block, left, left_model, right, right_model)
        if not cells:
            continue

        for i in range(d + 1):
            total[i] = total[i] + right_plane[i]
        rivals = work.rival_cache[rivals_in(work, living, block_id)]
        cells &= ~beaten_by_lowest(rivals, block, total)
        if cells and thorough:
            cells = unbeaten(rivals, rivals.count, block, total, cells, 1, lanes(work.loaded.lead))
        if cells:
            queue_block(work, block_id, cells)
            promise = min(promise, least_over(total[d] - lanes(rivals.lowest)[d], cells))
    return promise


@inline
def _list_shared_blocks(work: PricingWorkspace, living: LivingBranches, left: Record, right: Record) -> int:
    """Note the spots of both in each block where they share a cell, and start to fetch what the tests there read."""
    for left_spot in range(left.first_spot, left.end_spot):
        work.visits[living.spots[left_spot].block].spot = left_spot
    count = 0
    for right_spot in range(right.first_spot, right.end_spot):
        block_id = living.spots[right_spot].block
        left_spot = work.visits[block_id].spot  # unless that is left over from another branch
        if not (left.first_spot <= left_spot < left.end_spot and living.spots[left_spot].block == block_id):
            continue
        if living.spots[right_spot].cells & living.spots[left_spot].cells:
            work.visits[count].shared = right_spot
            count += 1
            for spot_id in (left_spot, right_spot):
                prefetch_plane(living.models[spot_id])
                prefetch_cone(living.models[spot_id])
            prefetch_block(work, living, as_int(block_id))
    return count


@subroutine
def balanced_cells(
    loaded: Record, block: Record, left: Record, left_model: Record, right: Record, right_model: Record
) -> int:
    """The cells where the forces of two branches may add up to length 1, as at any Steiner point of a full tree.

    Each force lies in a ball, by `enclose_force`, so their sum lies in the ball with centre c and radius r that is the
    sum of both. A cell is ruled out if r < |1 − |c||. `loaded` only lends its cone's room.
    """
    d = len(block.half)
    cone = lanes(loaded.cone)
    lower, upper = local_lanes(loaded.tree.planes), local_lanes(loaded.tree.planes)
    ball = local_lanes(loaded.tree.planes)  # its centre, and then its radius
    total = local_lanes(loaded.tree.planes)
    set_flat(total, 0.0, d)
    for side in range(2):
        branch = right if side else left
        model = right_model if side else left_model
        unpack_cone(model, cone)
        # A single terminal's force points straight away from it. Outside the tip, the cone's slope misses that only by
        # the packing of the apex: by at most 2√d·step / w. Since w ≥ 2·step, the ball for this excess is that wide.
        cone_excess = total[d] * 0 + model.step * d
        if branch.left >= 0:
            plane_above(cone, block.radius, d, upper)
            unpack_plane(model, lower)
            cone_excess = excess(upper, lower, block)
        enclose_force(cone, block.radius, cone_excess, d, ball)
        for i in range(d + 1):
            total[i] = total[i] + ball[i]
    return ~below(total[d], magnitude(1 - root(squared_reach(total, d))))
