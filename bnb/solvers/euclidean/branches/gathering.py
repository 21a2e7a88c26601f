"""Gathers the rivals of the set S from the smaller groups, block by block as they are needed.

Two kinds are known before S grows: its ceiling, which is at most attach(S), and for each group on a subset P, a tree on
P and x plus attach(S − P). `locating` adds the trees on S itself. Only trees are stored, and attach() is added last,
since attaching more terminals to a rival that already uses it could close a cycle.
"""

from bnb.solvers.euclidean.bottom_up.planes import unpack
from bnb.solvers.euclidean.branches.attach import attach
from bnb.solvers.euclidean.branches.rivals import add_rival, clear_rivals
from bnb.solvers.euclidean.branches.store import GroupIndex, GroupRows, groups_avoiding, rank_of_block
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import local_lanes
from geometry.jit.primitives import bit

_UNKNOWN = -1.0  # in place of a length that has not been needed yet


@inline
def begin_set(work: BranchesWorkspace, index: GroupIndex, candidate: Record) -> None:
    """Make a candidate the set S: forget all rivals, and list the groups on its subsets."""
    work.set.turn += 1
    work.set.terminals = candidate.terminals
    work.set.ceiling = min(candidate.ceiling, attach(work.attacher, candidate.terminals))
    work.set.gathered = 0
    outside = (bit(len(work.points)) - 1) & ~candidate.terminals
    work.set.subsets = groups_avoiding(index.holding, outside, 0, len(index.living_blocks), work.hits, work.listed)
    for subset in range(work.set.subsets):
        work.rest_attached[subset] = _UNKNOWN


@inline
def rivals_in(work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, block_id: int) -> Record:
    """The rivals of S in one block, which are gathered when they are first asked for."""
    visit = work.visits[block_id]
    if visit.turn != work.set.turn:
        visit.turn = work.set.turn
        visit.rivals = work.set.gathered
        work.set.gathered += 1
        _gather_rivals(work, stored, index, block_id, work.rivals[visit.rivals])
    return work.rivals[visit.rivals]


@subroutine
def _gather_rivals(
    work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, block_id: int, rivals: Record
) -> None:
    """Apply ℓ(x) ≤ (a tree on P and x) + attach(S − P), for each subset P that lives in the block, the largest first.

    The tree ties P to x, which is on the other side of the cut. So S − P may hang from P or from that side.
    """
    block = work.blocks[block_id]
    d = len(block.half)
    plane = local_lanes(rivals.planes)
    rivals.block = block_id
    clear_rivals(rivals, work.set.ceiling, d)
    for subset in range(work.set.subsets - 1, -1, -1):
        rank = rank_of_block(index.living_blocks, work.listed[subset], block_id)
        if rank < 0:
            continue
        group = stored.groups[work.listed[subset]]
        if work.rest_attached[subset] == _UNKNOWN:
            work.rest_attached[subset] = attach(work.attacher, work.set.terminals & ~group.terminals)
        first_upper_plane = group.first_spot + group.spots
        unpack(stored.spots[first_upper_plane + rank], plane)
        plane[d] = plane[d] + work.rest_attached[subset]
        add_rival(rivals, block, plane)
