"""Follows one branch outward from its junctions, the cells where its top Steiner point may lie.

A root edge is straight, starts in a junction, and is unbeaten all along. So a flood that crosses every exit of every
living cell reaches each block that the edge runs through.
"""

from bnb.solvers.euclidean.bottom_up.flood_queue import enqueue, has_reached, take_nearest
from bnb.solvers.euclidean.components.cells import NEAR
from bnb.solvers.euclidean.components.gathering import prefetch_block, rivals_in
from bnb.solvers.euclidean.components.locating import find_exits, living_cells, load_branch
from bnb.solvers.euclidean.components.models import pack_model, unpack_cone
from bnb.solvers.euclidean.components.refining import survives_in
from bnb.solvers.euclidean.components.rivals import NO_FLOOR, add_rival
from bnb.solvers.euclidean.components.sets import is_member
from bnb.solvers.euclidean.components.store import BranchRows, LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.lane_newton import LOWER
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import lanes
from geometry.jit.primitives import as_int, lowest_member

# Tuning: chosen, not measured.
_MOST_PARTS = 200  # that are refined for one branch; after so many, it is taken to live
_LOOK_BACK = 16  # queued blocks among which the nearest is sought


@inline
def queue_block(work: PricingWorkspace, block_id: int, junctions: int) -> None:
    work.visits[block_id].junctions = junctions
    enqueue(work.queue, block_id)


@subroutine
def flood(work: PricingWorkspace, living: LivingBranches, branch: Record, out: BranchRows) -> bool:
    """Append the spots of a branch, whose junctions are in the queue. A dead one gets none. False if room ran out.

    The junctions' blocks come first. If none of their centres is a witness, refinement decides whether to go on.
    """
    blocks = work.cells.blocks
    counts = work.queue.counts
    load_branch(work.loaded, work.set.origin, living.branches, branch)
    branch.first_spot = branch.end_spot = work.written.spots
    junction_blocks = counts.queued
    witnessed = branch.leaves == 1
    while counts.taken < counts.queued:
        if work.written.spots == len(out.spots):
            return False
        cold = counts.taken == 0
        end = junction_blocks if counts.taken < junction_blocks else counts.queued
        block_id = take_nearest(work.queue, blocks, end, _LOOK_BACK)
        block = blocks[block_id]
        rivals = work.rival_cache[rivals_in(work, living, block_id)]
        cells = living_cells(work, block, rivals, cold, 1)
        if cells:
            junctions = cells & work.visits[block_id].junctions if block.radius else cells  # seldom is one a centre
            if junctions and not witnessed:
                witnessed = _guess_junction(work, branch, junctions)
            _write_spot(work, block_id, cells, junctions, out)
            _queue_neighbours(work, living, block, cells)
        in_doubt = counts.taken == junction_blocks and not witnessed and block.radius > 0
        if in_doubt and not has_junction(work, living, branch.first_spot, work.written.spots, out, False):
            work.written.spots = branch.first_spot
            return True
    branch.end_spot = work.written.spots
    _add_as_rival(work, living, branch, out)
    return True


@subroutine
def has_junction(
    work: PricingWorkspace, living: LivingBranches, first_spot: int, end_spot: int, out: BranchRows, cold: bool
) -> bool:
    """Whether the loaded branch survives refinement in a junction of these spots. The beaten ones are struck out."""
    last_part = work.refinement.count + _MOST_PARTS
    for spot_id in range(first_spot, end_spot):
        spot = out.spots[spot_id]
        model = out.models[spot_id]
        while model.cells:
            rivals = work.rival_cache[rivals_in(work, living, as_int(spot.block))]
            lane = lowest_member(as_int(model.cells))
            if survives_in(work, work.cells.blocks[spot.block], rivals, model, lane, cold, last_part):
                return True
            model.cells ^= 1 << lane
            spot.cells ^= 1 << lane
            cold = False
    return False


@inline
def _guess_junction(work: PricingWorkspace, branch: Record, junctions: int) -> bool:
    """Note where the top Steiner point lies in one of these cells, a witness if possible. Returns whether it was."""
    witnesses = junctions & work.loaded.witnesses
    lane = lowest_member(witnesses if witnesses else junctions)
    for i in range(len(branch.junction)):
        branch.junction[i] = work.set.origin[i] + work.loaded.tree.position[2 * branch.leaves - 2, i, lane]
    return witnesses != 0


@inline
def _write_spot(work: PricingWorkspace, block_id: int, cells: int, junctions: int, out: BranchRows) -> None:
    block = work.cells.blocks[block_id]
    spot = out.spots[work.written.spots]
    model = out.models[work.written.spots]
    work.written.spots += 1

    near = 0
    for k in range(NEAR):
        if block.near[k] >= 0 and is_member(work, as_int(block.near[k])):
            near |= 1 << k
    spot.block = block_id
    spot.cells = cells
    spot.near = near
    plane = lanes(work.loaded.tree.planes)[LOWER]
    pack_model(plane, lanes(work.loaded.cone), block, cells, work.rounding.model_steps, model)
    model.cells = junctions


@inline
def _queue_neighbours(work: PricingWorkspace, living: LivingBranches, block: Record, cells: int) -> None:
    find_exits(work.loaded, block, cells)
    for at in range(block.first_link, block.end_link):
        link = work.cells.links[at]
        exits = work.loaded.exits[work.cells.faces[at]]
        if exits & link.leaving and not has_reached(work.queue, as_int(link.block)):
            queue_block(work, as_int(link.block), 0)
            prefetch_block(work, living, as_int(link.block))


@inline
def _add_as_rival(work: PricingWorkspace, living: LivingBranches, branch: Record, out: BranchRows) -> None:
    """A tree on S itself is a rival without the margin, since a full tree that counts is the shortest on its set."""
    cone = lanes(work.loaded.cone)
    for spot_id in range(branch.first_spot, branch.end_spot):
        spot = out.spots[spot_id]
        rivals = work.rival_cache[rivals_in(work, living, as_int(spot.block))]
        unpack_cone(out.models[spot_id], cone)
        add_rival(rivals, work.cells.blocks[spot.block], cone, as_int(spot.cells), 0.0, NO_FLOOR)
