"""Lists the pairs of stored branches that may make a branch on the set S, from its splits."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, add_spot, least_over, lowest, unpack
from bnb.solvers.euclidean.branches.gathering import rivals_in
from bnb.solvers.euclidean.branches.rivals import unbeaten
from bnb.solvers.euclidean.branches.store import GroupIndex, GroupRows, envelope_span, next_shared
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import below, lanes, local_lanes
from geometry.jit.primitives import as_int, lowest_member, popcount


@subroutine
def list_pairs(work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, splits: np.ndarray) -> int:
    """Write to `work.pairs` those that share an open cell of their split. Returns their number, or 0 after a stop.

    That number may be more than there was room for. A split with least > ceiling + allowance makes no branch of use.
    """
    if popcount(work.set.terminals) == 1:
        work.pairs[0].left = -1
        work.pairs[0].right = lowest_member(work.set.terminals)
        return 1

    count = 0
    limit = work.set.ceiling + work.allowance
    for split in splits:
        if split.least > limit:
            continue
        larger, smaller = stored.groups[split.larger], stored.groups[split.smaller]
        has_open_cell = _mark_open_cells(work, stored, index, larger, smaller)
        if not has_open_cell:
            continue
        for left_id in range(larger.first_branch, larger.end_branch):
            for right_id in range(smaller.first_branch, smaller.end_branch):
                promise = _promise(work, stored.spots, stored.branches[left_id], stored.branches[right_id])
                if promise < FAR:
                    if count < len(work.pairs):
                        pair = work.pairs[count]
                        pair.promise = promise
                        pair.left, pair.right = left_id, right_id
                    count += 1
            if work.stop[0]:
                return 0
    return count


@subroutine
def _mark_open_cells(
    work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, larger: Record, smaller: Record
) -> bool:
    """Mark the *open* cells of a split, where the sum of its two envelopes is unbeaten. False if there are none.

    That sum lies below the sum of any two of their branches, so no other cell is a junction.
    """
    spots = stored.spots
    total = local_lanes(work.loaded.tree.planes)
    found = False
    a, end_a = envelope_span(larger)
    b, end_b = envelope_span(smaller)
    a, b = next_shared(spots, a, end_a, b, end_b)
    while a < end_a:
        block_id = as_int(spots[a].block)
        block = work.blocks[block_id]
        cells = as_int(spots[a].cells & spots[b].cells)
        unpack(spots[a], total)
        add_spot(spots[b], total, total)
        cells &= ~below(work.set.ceiling + work.allowance, lowest(total, block))  # this may spare gathering the rivals
        if cells:
            cells = unbeaten(rivals_in(work, stored, index, block_id), block, total, cells, work.allowance)
        work.visits[block_id].open = cells
        found |= cells != 0
        a, b = next_shared(spots, a + 1, end_a, b + 1, end_b)
    return found


@inline
def _promise(work: BranchesWorkspace, spots: np.ndarray, left: Record, right: Record) -> float:
    """The least by which a pair's sum exceeds the lowest rival at the centre of an open cell. FAR if it shares none."""
    total = local_lanes(work.loaded.tree.planes)
    promise = FAR
    a, b = next_shared(spots, left.first_spot, left.end_spot, right.first_spot, right.end_spot)
    while a < left.end_spot:
        visit = work.visits[spots[a].block]
        cells = visit.open & spots[a].cells & spots[b].cells
        if cells:
            unpack(spots[a], total)
            add_spot(spots[b], total, total)
            d = spots[a].slope.shape[0]
            lowest_rival = lanes(work.rivals[visit.rivals].planes)[0, d]
            promise = min(promise, least_over(total[d] - lowest_rival, cells))
        a, b = next_shared(spots, a + 1, left.end_spot, b + 1, right.end_spot)
    return promise


@subroutine
def sort_pairs(pairs: np.ndarray, count: int) -> None:
    """Put the most promising first, since they become the rivals that spare the others a flood.

    This is Shell's sort, which needs no memory.
    """
    stride = count
    while stride > 1:
        stride = (stride * 4 // 9) | 1  # each is odd, and the last is 1
        for end in range(stride, count):
            promise = pairs[end].promise
            left, right = pairs[end].left, pairs[end].right
            slot = end
            while slot >= stride and pairs[slot - stride].promise > promise:
                pairs[slot] = pairs[slot - stride]
                slot -= stride
            pairs[slot].promise = promise
            pairs[slot].left, pairs[slot].right = left, right
