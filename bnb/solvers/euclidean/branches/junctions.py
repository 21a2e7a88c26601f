"""Finds the junctions of a branch: the cells where its root edge may start, and so where its flood does."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.flood_queue import enqueue, start_flood
from bnb.solvers.euclidean.bottom_up.planes import add_spot, unpack
from bnb.solvers.euclidean.branches.rivals import unbeaten
from bnb.solvers.euclidean.branches.store import GroupRows, next_shared
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import LANES, local_lanes
from geometry.jit.primitives import as_int


@subroutine
def queue_junctions(work: BranchesWorkspace, stored: GroupRows, branch: Record) -> None:
    """Start a flood with the blocks that hold a junction. The queue stays empty if there is none.

    In an optimal tree, both parts of a branch live at its top Steiner point x, and ℓ(x) = ℓ_left(x) + ℓ_right(x). So
    the sum of their lower planes is unbeaten in the cell of x.
    """
    start_flood(work.queue)
    if branch.left < 0:
        enqueue(work.queue, _block_that_holds(work.blocks, work.points[branch.right]))
        return

    spots = stored.spots
    left, right = stored.branches[branch.left], stored.branches[branch.right]
    total = local_lanes(work.loaded.tree.planes)
    a, b = next_shared(spots, left.first_spot, left.end_spot, right.first_spot, right.end_spot)
    while a < left.end_spot:
        block_id = as_int(spots[a].block)
        visit = work.visits[block_id]
        # `pairing` has gathered the block's rivals, unless the ceiling alone has beaten the two groups there.
        if visit.turn == work.set.turn:
            unpack(spots[a], total)
            add_spot(spots[b], total, total)
            cells = as_int(spots[a].cells & spots[b].cells)
            if unbeaten(work.rivals[visit.rivals], work.blocks[block_id], total, cells, work.allowance):
                enqueue(work.queue, block_id)
        a, b = next_shared(spots, a + 1, left.end_spot, b + 1, right.end_spot)


@inline
def _block_that_holds(blocks: np.ndarray, point: np.ndarray) -> int:
    """That of the cell whose centre is nearest, in units of its own half sides, so that rounding cannot lose it."""
    nearest = 0
    least_offset = np.inf
    for block_id in range(len(blocks)):
        block = blocks[block_id]
        for lane in range(LANES):
            offset = 0.0
            for i in range(len(block.half)):
                offset = max(offset, abs(point[i] - block.centre[i, lane]) / block.half[i])
            if offset < least_offset and block.inside >> lane & 1:
                nearest = block_id
                least_offset = offset
    return nearest
