"""Grows all living branches on one set of terminals from pairs of smaller ones."""

import numpy as np

from bnb.solvers.euclidean.branches.attach import bridge
from bnb.solvers.euclidean.branches.flooding import flood
from bnb.solvers.euclidean.branches.gathering import begin_set
from bnb.solvers.euclidean.branches.junctions import queue_junctions
from bnb.solvers.euclidean.branches.pairing import list_pairs, sort_pairs
from bnb.solvers.euclidean.branches.publishing import publish
from bnb.solvers.euclidean.branches.store import GroupIndex, GroupRows
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, inline, kernel
from geometry.jit.lanes import LANES

# A flood starts only with room for so many spots in each block: its own, and the two planes of the group.
SPOTS_PER_BLOCK = 3


@kernel
def grow(
    work: BranchesWorkspace,
    stored: GroupRows,
    index: GroupIndex,
    candidates: np.ndarray,
    splits: np.ndarray,
    out: GroupRows,
) -> int:
    """Grow candidates into `out` until it is full, and return how many are done. `work.written` counts their rows."""
    written = work.written
    written.groups = written.branches = written.spots = 0
    work.loaded.located = 0
    most = min(len(candidates), len(out.groups))
    for done in range(most):
        candidate = candidates[done]
        before = (written.groups, written.branches, written.spots)
        begin_set(work, index, candidate)
        is_complete = _grow_set(work, stored, index, splits[candidate.first_split : candidate.end_split], out)
        if not is_complete:
            written.groups, written.branches, written.spots = before
            return done
    return most


@inline
def _grow_set(
    work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, splits: np.ndarray, out: GroupRows
) -> bool:
    """Append the group of the set S. False if `work.pairs` or `out` is too small, or the search was stopped."""
    first_branch = work.written.branches
    first_spot = work.written.spots
    # b_e for the root edge. Were that longer, this pair of terminals would replace it.
    longest = bridge(work.attacher, work.set.terminals, work.set.terminals) + work.allowance

    pairs = list_pairs(work, stored, index, splits)
    if pairs > len(work.pairs):
        return False
    sort_pairs(work.pairs, pairs)

    for position in range(pairs):
        if work.stop[0] or not _has_room(work.written, out, len(work.blocks)):
            return False
        branch = out.branches[work.written.branches]
        branch.left, branch.right = work.pairs[position].left, work.pairs[position].right
        branch.longest = longest
        queue_junctions(work, stored, branch)
        if work.queue.counts.queued:
            _guess_top_point(branch, work.blocks[work.queue.block_ids[0]])
            flood(work, stored, index, branch, out.spots)
            if branch.end_spot > branch.first_spot:
                work.written.branches += 1

    # With all rivals known, some branches have no junction left.
    for branch_id in range(first_branch, work.written.branches):
        branch = out.branches[branch_id]
        queue_junctions(work, stored, branch)
        if not work.queue.counts.queued:
            branch.end_spot = branch.first_spot

    publish(work, first_branch, first_spot, out)
    return not work.stop[0]


@inline
def _has_room(written: Record, out: GroupRows, blocks: int) -> bool:
    return written.branches < len(out.branches) and written.spots + SPOTS_PER_BLOCK * blocks <= len(out.spots)


@inline
def _guess_top_point(branch: Record, block: Record) -> None:
    """Any cell of a block with a junction will do for the first solve."""
    for i in range(len(branch.junction)):
        branch.junction[i] = block.centre[i, LANES // 2]
