"""Follows one branch outward from its junctions, the cells where its top Steiner point may lie.

The root edge of a branch of an optimal tree starts in a junction, and is unbeaten all along. So a flood that stops only
at dead cells reaches each block that the edge runs through.
"""

import numpy as np

from bnb.solvers.euclidean.bottom_up.flood_queue import enqueue, has_reached, take_nearest
from bnb.solvers.euclidean.bottom_up.planes import BELOW, pack, set_flat
from bnb.solvers.euclidean.branches.gathering import rivals_in
from bnb.solvers.euclidean.branches.locating import living_cells, load_branch
from bnb.solvers.euclidean.branches.rivals import unbeaten
from bnb.solvers.euclidean.branches.store import GroupIndex, GroupRows
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from bounds.lane_newton import LOWER
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import below, lanes, local_lanes, where
from geometry.jit.primitives import as_int, lowest_member, popcount

# Tuning: chosen, not measured.
_LOOK_BACK = 24  # queued blocks among which the nearest is sought


@subroutine
def flood(work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, branch: Record, spots: np.ndarray) -> None:
    """Append the spots of a branch, whose junctions are in the queue. There must be room for one in every block."""
    tree = work.loaded.tree
    counts = work.queue.counts
    load_branch(work.loaded, work.points, stored.branches, branch, popcount(work.set.terminals))
    branch.first_spot = work.written.spots
    while counts.taken < counts.queued:
        cold = counts.taken == 0
        block_id = take_nearest(work.queue, work.blocks, counts.queued, _LOOK_BACK)
        block = work.blocks[block_id]
        cells = living_cells(work.loaded, block, rivals_in(work, stored, index, block_id), work.allowance, cold)
        if not cells:
            continue

        if work.written.spots == branch.first_spot:
            _note_top_point(tree, lowest_member(cells), branch)
        spot = spots[work.written.spots]
        spot.block = block_id
        pack(lanes(tree.planes)[LOWER], BELOW, block, cells, spot)
        work.written.spots += 1

        for at in range(block.first_link, block.end_link):
            link = work.links[at]
            neighbour_id = as_int(link.block)
            leaving = cells & link.leaving
            if leaving and not has_reached(work.queue, neighbour_id):
                neighbour = work.blocks[neighbour_id]
                rivals = rivals_in(work, stored, index, neighbour_id)
                if _may_enter(tree, block, leaving, neighbour, as_int(link.entering), rivals, work.allowance):
                    enqueue(work.queue, neighbour_id)
    branch.end_spot = work.written.spots


@inline
def _note_top_point(tree: Record, lane: int, branch: Record) -> None:
    """Keep the place of the top Steiner point in one cell, as the guess from which larger branches start."""
    top = 2 * tree.leaves - 2
    for i in range(len(branch.junction)):
        branch.junction[i] = tree.position[top, i, lane]


@subroutine
def _may_enter(
    tree: Record, block: Record, leaving: int, neighbour: Record, entering: int, rivals: Record, allowance: float
) -> bool:
    """Whether the branch may live in a neighbour's `entering` cells, without solving it there.

    A lower plane holds at every x, and not only in its own cell. So each of those cells is tested with the plane of the
    `leaving` cells that is highest at its centre.
    """
    d = len(block.half)
    known = tree.planes
    centre = lanes(neighbour.centre)
    plane = local_lanes(known)
    set_flat(plane, 0.0, d)
    while leaving:
        lane = lowest_member(leaving)
        leaving &= leaving - 1
        value = (centre[0] - block.centre[0, lane]) * known[LOWER, 0, lane] + known[LOWER, d, lane]
        for i in range(1, d):
            value = value + (centre[i] - block.centre[i, lane]) * known[LOWER, i, lane]
        higher = below(plane[d], value)
        plane[d] = where(higher, value, plane[d])
        for i in range(d):
            plane[i] = where(higher, known[LOWER, i, lane], plane[i])
    return unbeaten(rivals, neighbour, plane, entering, allowance) != 0
