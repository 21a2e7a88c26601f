"""Finds the *splits* of a size: the pairs of groups whose branches may meet in a branch on their union."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, add_spot, least_over, lowest, unpack
from bnb.solvers.euclidean.branches.attach import attach
from bnb.solvers.euclidean.branches.store import (
    GroupIndex,
    GroupRows,
    envelope_span,
    groups_avoiding,
    next_shared,
    share_a_block,
)
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from geometry.jit import Record, kernel, record_type, subroutine
from geometry.jit.lanes import local_lanes
from geometry.jit.primitives import as_int, popcount

SPLIT_TYPE = record_type(
    terminals=np.int64,  # the union
    larger=np.int32,  # the later of the two groups in the store
    smaller=np.int32,
    least=np.float64,  # of the sum of their envelopes, over the cells where both live
)


@kernel
def find_splits(
    work: BranchesWorkspace, stored: GroupRows, index: GroupIndex, size: int, first: int, end: int, out: np.ndarray
) -> int:
    """Write the splits of `size` terminals whose larger part is one of the groups from `first` to `end`.

    Returns their number, which may be more than `out` could take. The two parts of a branch on S in an optimal tree
    live in the cell where they meet, and there least ≤ ℓ(x) ≤ attach(S). Two groups that fail either make no split.
    """
    count = 0
    for larger_id in range(first, end):
        larger = stored.groups[larger_id]
        smaller_size = size - popcount(larger.terminals)
        first_smaller = index.first_of_size[smaller_size]
        end_smaller = min(index.first_of_size[smaller_size + 1], larger_id)
        listed = groups_avoiding(index.holding, larger.terminals, first_smaller, end_smaller, work.hits, work.listed)
        for position in range(listed):
            smaller_id = work.listed[position]
            if not share_a_block(index.living_blocks, larger_id, smaller_id):
                continue
            smaller = stored.groups[smaller_id]
            terminals = larger.terminals | smaller.terminals
            least = _least_together(work.loaded, work.blocks, stored.spots, larger, smaller)
            if least < FAR and least <= attach(work.attacher, terminals) + work.allowance:
                if count < len(out):
                    split = out[count]
                    split.terminals = terminals
                    split.larger, split.smaller = larger_id, smaller_id
                    split.least = least
                count += 1
    return count


@subroutine
def _least_together(loaded: Record, blocks: np.ndarray, spots: np.ndarray, larger: Record, smaller: Record) -> float:
    """The least sum of two groups' envelopes, over the cells where both live, or FAR if there are none.

    `loaded` only lends the shape of its planes.
    """
    total = local_lanes(loaded.tree.planes)
    least = FAR
    a, end_a = envelope_span(larger)
    b, end_b = envelope_span(smaller)
    a, b = next_shared(spots, a, end_a, b, end_b)
    while a < end_a:
        unpack(spots[a], total)
        add_spot(spots[b], total, total)
        cells = as_int(spots[a].cells & spots[b].cells)
        least = min(least, least_over(lowest(total, blocks[spots[a].block]), cells))
        a, b = next_shared(spots, a + 1, end_a, b + 1, end_b)
    return least
