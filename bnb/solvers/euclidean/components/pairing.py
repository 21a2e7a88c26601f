"""Finds the pairs of branches that may make one of the next size, through the lists of the blocks where they live."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import lowest
from bnb.solvers.euclidean.components.models import unpack_plane
from bnb.solvers.euclidean.components.sets import begin_set, members_in_set
from bnb.solvers.euclidean.components.store import LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.levels import worth_of
from geometry.jit import Record, inline, kernel, record_type
from geometry.jit.lanes import below, local_lanes
from geometry.jit.primitives import as_int, insert_sorted, local_like

PAIR_TYPE = record_type(
    key=np.int64,  # equal for pairs with the same terminals, and close for pairs that lie close
    left=np.int32,  # as in a stored branch
    right=np.int32,
)
# What is known of a stored branch as a partner for the set of some turn.
PARTNER_TYPE = record_type(
    turn=np.int64,
    worth=np.float64,  # of both together, with the margin; or _SETTLED
)
_SETTLED = -1.0  # the two share a terminal, or are listed already
_HASH_BITS = 40
_MIXER = 0x2545F4914F6CDD1D  # the multiplier of xorshift64*


@kernel
def find_pairs(
    work: PricingWorkspace, living: LivingBranches, first: int, end: int, partners: np.ndarray, out: np.ndarray
) -> int:
    """List the pairs of the next size whose later branch is in a range. Returns their number, which `out` may not hold.

    Where branches on A and B meet, either is a rival for the two together. So the one on A is no longer than
    w(A ∪ B) − w(B) + Δ, and likewise the other. A pair is listed if both planes allow that in a cell where both live.
    """
    plane = local_lanes(work.loaded.tree.planes)
    first_entry = living.lists.first_entry
    count = 0
    for branch_id in range(first, end):
        branch = living.branches[branch_id]
        begin_set(work, living, branch_id, branch_id)
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = living.spots[spot_id]
            block = work.cells.blocks[spot.block]
            unpack_plane(living.models[spot_id], plane)
            own_length = lowest(plane, block)
            # The partners are those that are leaves − 1 smaller than the largest.
            for at in range(first_entry[spot.block, branch.leaves - 1], first_entry[spot.block, branch.leaves]):
                entry = living.lists.entries[at]
                overlaps = entry.near & spot.near != 0
                if overlaps | (entry.cells & spot.cells == 0) | (entry.branch >= branch_id):
                    continue
                partner = partners[entry.branch]
                if partner.turn != work.set.turn:
                    _meet(work, living, living.branches[entry.branch], partner)
                if partner.worth < 0:
                    continue
                own_too_long = below(partner.worth - living.worths[entry.branch], own_length)
                cells = as_int(entry.cells & spot.cells) & ~own_too_long
                if not cells:
                    continue
                unpack_plane(living.models[entry.spot], plane)
                other_too_long = below(partner.worth - work.set.worth, lowest(plane, block))
                if cells & ~other_too_long:
                    if count < len(out):
                        _write_pair(work, living, branch_id, as_int(entry.branch), out[count])
                    count += 1
                    partner.worth = _SETTLED
        if work.stop[0]:
            break
    return count


@inline
def _meet(work: PricingWorkspace, living: LivingBranches, other: Record, partner: Record) -> None:
    """Work out what the set and another branch are worth together, unless they share a terminal."""
    partner.turn = work.set.turn
    partner.worth = _SETTLED
    if other.signature & work.set.signature and members_in_set(work, living, other):
        return
    own = work.set.leaves
    places = local_like(work.set.place_rows)
    for k in range(own):
        places[k] = work.set.places[k]
    radii = work.set.radii
    for k in range(other.leaves):
        terminal = living.members[other.first_member + k]
        insert_sorted(places, own + k, living.levels.place[terminal])
        radii += work.cells.radii[terminal]
    partner.worth = worth_of(living.levels, places, own + other.leaves) + radii + work.rules.margin


@inline
def _write_pair(work: PricingWorkspace, living: LivingBranches, left: int, right: int, pair: Record) -> None:
    """The key is the least rank of the pair's terminals, and then a hash that does not depend on their order."""
    least_rank = len(work.cells.terminals)
    hashed = 0
    for branch_id in (left, right):
        branch = living.branches[branch_id]
        for at in range(branch.first_member, branch.first_member + branch.leaves):
            rank = as_int(work.cells.terminals[living.members[at]].rank)
            least_rank = min(least_rank, rank)
            scrambled = (rank + 1) * (_MIXER >> 24) & 2**31 - 1
            hashed += scrambled * scrambled >> 13
    pair.left, pair.right = left, right
    pair.key = least_rank << _HASH_BITS | hashed & 2**_HASH_BITS - 1
