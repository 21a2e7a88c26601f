"""Turns the freshly flooded branches of the set S into its group, once all their rivals are known."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import ABOVE, BELOW, excess, pack, unpack
from bnb.solvers.euclidean.branches.rivals import unbeaten
from bnb.solvers.euclidean.branches.store import GroupRows
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import greatest, lanes, local_lanes, where
from geometry.jit.primitives import as_int, insert_sorted


@subroutine
def publish(work: BranchesWorkspace, first_branch: int, first_spot: int, out: GroupRows) -> None:
    """Keep what lives of the branches from `first_branch` on, and append their group if any is left."""
    written = work.written
    end_branch = written.branches
    written.branches = first_branch
    written.spots = first_spot
    for branch_id in range(first_branch, end_branch):
        branch = out.branches[branch_id]
        _keep_living_spots(work, branch, out.spots, written.spots)
        if branch.end_spot > branch.first_spot:
            out.branches[written.branches] = branch
            written.branches += 1
            written.spots = branch.end_spot
    if written.branches > first_branch:
        _append_group(work, first_branch, out)


@inline
def _keep_living_spots(work: BranchesWorkspace, branch: Record, spots: np.ndarray, target: int) -> None:
    """Move the branch's living spots down to `target`, sorted by block. They wait at the free end of `spots`."""
    flooded = branch.end_spot - branch.first_spot
    staging = len(spots) - len(work.blocks)
    count = 0
    for offset in range(flooded):
        spot = spots[branch.first_spot + offset]
        _retest(work.rivals[work.visits[spot.block].rivals], work.blocks[spot.block], spot, work.allowance)
        if spot.cells:
            spots[staging + offset] = spot
            insert_sorted(work.sort_keys, count, as_int(spot.block) * flooded + offset)
            count += 1
    for rank in range(count):
        offset = work.sort_keys[rank] % flooded
        spots[target + rank] = spots[staging + offset]
    branch.first_spot = target
    branch.end_spot = target + count


@inline
def _retest(rivals: Record, block: Record, spot: Record, allowance: float) -> None:
    """Strike the cells where later rivals beat a spot, and lower the envelope to it in the others.

    In each cell the envelope starts as the first living plane. It keeps those slopes, and falls by the most that it
    lies above each later plane. So it ends below them all, throughout the cell.
    """
    d = len(block.half)
    plane = local_lanes(rivals.planes)
    envelope = lanes(rivals.envelope)
    unpack(spot, plane)
    cells = unbeaten(rivals, block, plane, as_int(spot.cells), allowance)
    spot.cells = cells
    for i in range(d + 1):
        envelope[i] = where(rivals.living, envelope[i], plane[i])
    envelope[d] = envelope[d] - where(cells, greatest(excess(envelope, plane, block), 0), 0)
    rivals.living |= cells


@inline
def _append_group(work: BranchesWorkspace, first_branch: int, out: GroupRows) -> None:
    """Write the group, with its envelope and its upper plane in each block where a branch lives."""
    written = work.written
    blocks = 0
    for slot in range(work.set.gathered):
        if work.rivals[slot].living:
            insert_sorted(work.sort_keys, blocks, work.rivals[slot].block)
            blocks += 1

    group = out.groups[written.groups]
    group.terminals = work.set.terminals
    group.first_branch = first_branch
    group.end_branch = written.branches
    group.first_spot = written.spots
    group.spots = blocks
    for rank in range(blocks):
        block_id = work.sort_keys[rank]
        block = work.blocks[block_id]
        rivals = work.rivals[work.visits[block_id].rivals]
        envelope = out.spots[written.spots + rank]
        upper = out.spots[written.spots + blocks + rank]
        envelope.block = upper.block = block_id
        pack(lanes(rivals.envelope), BELOW, block, rivals.living, envelope)
        pack(lanes(rivals.own), ABOVE, block, rivals.living, upper)
    written.groups += 1
    written.spots += 2 * blocks
