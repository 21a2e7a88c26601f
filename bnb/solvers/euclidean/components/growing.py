"""Grows all branches on one set of terminals from the pairs of smaller branches that make it up."""

import math

import numpy as np

from bnb.solvers.euclidean.bottom_up.flood_queue import start_flood
from bnb.solvers.euclidean.components.flooding import flood, has_junction, queue_block
from bnb.solvers.euclidean.components.gathering import rivals_in
from bnb.solvers.euclidean.components.junctions import queue_junctions
from bnb.solvers.euclidean.components.locating import CLOSENESS, load_branch
from bnb.solvers.euclidean.components.models import unpack_cone, unpack_plane
from bnb.solvers.euclidean.components.rivals import unbeaten
from bnb.solvers.euclidean.components.sets import begin_set, centre_set, member_span, members_in_set
from bnb.solvers.euclidean.components.store import BranchRows, LivingBranches
from bnb.solvers.euclidean.components.workspace import MAX_PAIRS, PricingWorkspace
from bounds.lane_cones import cone_value
from geometry.jit import Record, inline, kernel
from geometry.jit.lanes import below, lanes, local_lanes
from geometry.jit.primitives import as_int, lowest_member
from geometry.rooted import squared_distance


@kernel
def grow(work: PricingWorkspace, living: LivingBranches, pairs: np.ndarray, out: BranchRows) -> int:
    """Write the living branches of some pairs of one size, which are grouped by key.

    Returns how many pairs were done before room ran out or the run stopped. `work.written` counts their rows.
    """
    written = work.written
    written.branches = 0
    written.spots = 0
    done = 0
    while done < len(pairs):
        begin_set(work, living, as_int(pairs[done].left), as_int(pairs[done].right))
        centre_set(work)
        end = _end_of_set(work, living, pairs, done)
        first_branch = written.branches
        first_spot = written.spots
        located = work.counts.located
        scanned = work.counts.scanned
        for rank in range(_rank_pairs(work, living, pairs[done:end])):
            if not _grow_pair(work, living, pairs[done + work.ranking.pair[rank]], out):
                written.branches = first_branch
                written.spots = first_spot
                work.counts.located = located  # the set is done again, and counts must not hang on the room
                work.counts.scanned = scanned
                return done
        if written.branches > first_branch:
            _keep_survivors(work, living, first_branch, out)
        done = end
    return done


@inline
def _end_of_set(work: PricingWorkspace, living: LivingBranches, pairs: np.ndarray, first: int) -> int:
    """Where the pairs that make S end. Equal keys are only a hint, so the terminals are compared."""
    end = first + 1
    while end < min(len(pairs), first + MAX_PAIRS) and pairs[end].key == pairs[first].key and pairs[end].left >= 0:
        left, right = living.branches[pairs[end].left], living.branches[pairs[end].right]
        if members_in_set(work, living, left) + members_in_set(work, living, right) != work.set.leaves:
            break
        end += 1
    return end


@inline
def _rank_pairs(work: PricingWorkspace, living: LivingBranches, pairs: np.ndarray) -> int:
    """List the pairs that have a junction, the most promising first, so that their trees are rivals for the others."""
    ranking = work.ranking
    if len(pairs) == 1:
        ranking.pair[0] = 0
        return 1
    count = 0
    for number in range(len(pairs)):
        promise = queue_junctions(work, living, pairs[number], False)
        if not work.queue.counts.queued:
            continue
        at = count
        while at and ranking.promise[at - 1] > promise:
            ranking.promise[at] = ranking.promise[at - 1]
            ranking.pair[at] = ranking.pair[at - 1]
            at -= 1
        ranking.promise[at] = promise
        ranking.pair[at] = number
        count += 1
    return count


@inline
def _grow_pair(work: PricingWorkspace, living: LivingBranches, pair: Record, out: BranchRows) -> bool:
    """Append the branch that a pair makes, if it lives anywhere. False if room ran out or the run stopped."""
    if work.written.branches == len(out.branches) or work.stop[0]:
        return False
    branch = out.branches[work.written.branches]
    branch.left, branch.right = pair.left, pair.right
    branch.leaves = work.set.leaves
    branch.signature = work.set.signature
    if pair.left < 0:
        _start_at_terminal(work, branch)
    else:
        queue_junctions(work, living, pair, True)
        if not work.queue.counts.queued:
            return True
        _start_at_junction(work, living, branch)
    if not flood(work, living, branch, out):
        return False
    if branch.end_spot > branch.first_spot:
        work.written.branches += 1
    return True


@inline
def _start_at_terminal(work: PricingWorkspace, branch: Record) -> None:
    """A single terminal's edge starts in the terminal's own cell."""
    terminal = work.cells.terminals[branch.right]
    for i in range(len(branch.junction)):
        branch.junction[i] = terminal.point[i]
    start_flood(work.queue)
    queue_block(work, terminal.block, 1 << terminal.lane)


@inline
def _start_at_junction(work: PricingWorkspace, living: LivingBranches, branch: Record) -> None:
    """Give a branch its span, and the centre of its first junction as a guess at its top Steiner point."""
    d = len(branch.junction)
    terminals = work.cells.terminals
    least = np.inf
    for a in living.members[member_span(living.branches[branch.left])]:
        for b in living.members[member_span(living.branches[branch.right])]:
            least = min(least, squared_distance(terminals[a].point, terminals[b].point, d))
    branch.span = math.sqrt(least)
    block_id = work.queue.block_ids[0]
    block = work.cells.blocks[block_id]
    lane = lowest_member(work.visits[block_id].junctions)
    for i in range(d):
        branch.junction[i] = block.middle[i] + block.offset[i, lane]


@inline
def _keep_survivors(work: PricingWorkspace, living: LivingBranches, first: int, out: BranchRows) -> None:
    """Test the set's branches, from `first` on, against those that came after them, and close the gaps."""
    written = work.written
    end = written.branches
    written.branches = first
    written.spots = out.branches[first].first_spot
    for number in range(first, end):
        if number < end - 1 and not _still_lives(work, living, out.branches[number], out):
            continue
        out.branches[written.branches] = out.branches[number]
        branch = out.branches[written.branches]
        _close_up_spots(written, branch, out)
        branch.first_member = written.branches * work.set.leaves  # all in `out` are of one size
        for k in range(work.set.leaves):
            out.members[branch.first_member + k] = work.set.members[k]
        written.branches += 1


@inline
def _close_up_spots(written: Record, branch: Record, out: BranchRows) -> None:
    """Move those of a branch's spots that have a living cell down to the end of what is written."""
    first_spot = written.spots
    for spot_id in range(branch.first_spot, branch.end_spot):
        if out.spots[spot_id].cells:
            if spot_id != written.spots:
                out.spots[written.spots] = out.spots[spot_id]
                out.models[written.spots] = out.models[spot_id]
            written.spots += 1
    branch.first_spot, branch.end_spot = first_spot, written.spots


@inline
def _still_lives(work: PricingWorkspace, living: LivingBranches, branch: Record, out: BranchRows) -> bool:
    """Strike out the cells where a branch is beaten by now. It is dead if no junction is left, after refinement."""
    d = len(branch.junction)
    plane = local_lanes(work.loaded.tree.planes)
    cone = lanes(work.loaded.cone)
    junctions = 0
    witnesses = 0
    for spot_id in range(branch.first_spot, branch.end_spot):
        spot = out.spots[spot_id]
        model = out.models[spot_id]
        block = work.cells.blocks[spot.block]
        rivals = work.rival_cache[rivals_in(work, living, as_int(spot.block))]
        unpack_plane(model, plane)
        spot.cells = unbeaten(rivals, rivals.count, block, plane, as_int(spot.cells), 1, lanes(work.loaded.lead))
        model.cells &= spot.cells
        junctions |= model.cells
        unpack_cone(model, cone)
        nearly = cone_value(cone, d) - CLOSENESS * block.scale
        witnesses |= model.cells & below(nearly, lanes(rivals.at_centre)[0])
    if not junctions:
        return False
    if witnesses or not work.cells.blocks[0].radius:
        return True
    load_branch(work.loaded, work.set.origin, living.branches, branch)
    return has_junction(work, living, branch.first_spot, branch.end_spot, out, True)
