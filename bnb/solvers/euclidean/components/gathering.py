"""Gathers the rivals of the set S in a block: the rows of the table in docs/components.md, as bounds on a length.

Let F be a full tree that the pass must find, cut at x into a branch on S and the rest. With Δ the margin, the branch
is no longer than any of these, or the exchange would give a shorter network than the choice of F allows:

| Rival | The branch is at most |
| --- | --- |
| A tree on a part P of S, and x | its length + w(S) − w(P) + Δ |
| Nothing | w(S) + the hub's level to S + Δ |
| The edge from a terminal q outside S | w(S) + Δ + max(|x − q| + q's toll, q's level to S) |
| *Foreign:* a tree on another set Q, and x | Δ + max(its length + max(w(S) − w(Q), 0) + tolls, w(S) + ℓ) |

Here ℓ is the greatest level to S in Q, and the tolls are those of its terminals outside S. Without the last row, tolls
are not needed, and all rivals stay valid under any lower levels. The other trees on S itself are added by `flooding`.
"""

from bnb.solvers.euclidean.bottom_up.planes import FAR, set_flat
from bnb.solvers.euclidean.components.cells import NEAR
from bnb.solvers.euclidean.components.models import prefetch_cone, unpack_cone
from bnb.solvers.euclidean.components.rivals import NO_FLOOR, add_rival, clear_rivals
from bnb.solvers.euclidean.components.sets import is_member, member_span
from bnb.solvers.euclidean.components.store import LENGTH_STEP, SIGNATURES_IN_LINE, LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.levels import level_to
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import Lanes, below, greatest, lanes, least, local_lanes
from geometry.jit.primitives import as_int, popcount, prefetch

# Tuning: chosen, not measured. Both are shares of a cell's radius.
_SLACK = 0.5  # a stored branch that is further above the lowest at every centre is passed over
_LEAST_TIP = 1e-6  # keeps a cone's slope defined at the apex; any tip only raises a cone
_LINES_AHEAD = 4  # of a block's signatures, that are fetched before its turn


@subroutine
def rivals_in(work: PricingWorkspace, living: LivingBranches, block_id: int) -> int:
    """Where `work.rival_cache` has the set's rivals in one block. They are gathered when first asked for."""
    visit = work.visits[block_id]
    cached = work.rival_cache[visit.rivals]
    if cached.turn != work.set.turn or cached.block != block_id:
        visit.rivals = work.gathering.blocks % len(work.rival_cache)
        work.gathering.blocks += 1
        rivals = work.rival_cache[visit.rivals]
        rivals.turn = work.set.turn
        rivals.block = block_id
        clear_rivals(rivals, len(work.set.origin))
        _add_stored_branches(work, living, block_id, rivals)
        _add_nothing_and_edges(work, living, work.cells.blocks[block_id], rivals)
    return visit.rivals


@inline
def prefetch_block(work: PricingWorkspace, living: LivingBranches, block_id: int) -> None:
    """Start to fetch what solving and gathering there will read first."""
    block = work.cells.blocks[block_id]
    prefetch(block.offset)
    prefetch(block.middle)
    prefetch(block.half)
    first = living.lists.spans[block_id].first
    for line in range(_LINES_AHEAD):
        prefetch(living.lists.signatures_by_line[first // SIGNATURES_IN_LINE + line].signatures)


@inline
def _add_stored_branches(work: PricingWorkspace, living: LivingBranches, block_id: int, rivals: Record) -> None:
    """The trees on parts of S, and the foreign ones.

    Fetching cones from memory is what takes the time. So rough lengths first choose those that are about the lowest.
    """
    block = work.cells.blocks[block_id]
    entries = living.lists.entries
    listed = work.gathering.listed
    slack = _SLACK * block.scale

    # List those that come within the slack of the lowest so far.
    lowest = lanes(rivals.at_centre)[0] * 0 + (work.set.worth + work.set.hub_level + work.rules.margin + slack)
    count = 0
    end = living.lists.spans[block_id].end
    for first in range(living.lists.spans[block_id].first, end, len(work.gathering.matching)):
        for at in work.gathering.matching[: _match_signatures(work, living, first, end)]:
            entry = entries[at]
            relation = work.relations[entry.branch]
            if relation.turn != work.set.turn:
                _relate(work, living, as_int(entry.branch), relation)
            value = _rough_value(entry, relation, block)
            listed[count] = at
            count += (entry.cells & below(value, lowest) != 0) & (count < len(listed) - 1)  # a jump would mispredict
            lowest = least(value + slack, lowest)

    # Keep those that still do, and start to fetch their cones.
    kept = 0
    for at in listed[:count]:
        entry = entries[at]
        if entry.cells & below(_rough_value(entry, work.relations[entry.branch], block), lowest):
            prefetch_cone(living.models[entry.spot])
            listed[kept] = at
            kept += 1

    cone = local_lanes(rivals.cones)
    for at in listed[:kept]:
        entry = entries[at]
        relation = work.relations[entry.branch]
        unpack_cone(living.models[entry.spot], cone)
        add_rival(rivals, block, cone, as_int(entry.cells), relation.raised, relation.floor)


@inline
def _match_signatures(work: PricingWorkspace, living: LivingBranches, first: int, end: int) -> int:
    """List those of the next entries that may be rivals, and start to fetch them all. Returns their number.

    Signatures can only understate what is outside S.
    """
    matching = work.gathering.matching
    signatures = living.lists.signatures[first : min(end, first + len(matching))]
    work.counts.scanned += len(signatures)
    outside = ~work.set.signature
    count = 0
    for k in range(len(signatures)):
        matching[count] = first + k
        count += popcount(signatures[k] & outside) <= work.rules.foreign
    for at in matching[:count]:
        prefetch(living.lists.entries[at].steps)
    return count


@subroutine
def _relate(work: PricingWorkspace, living: LivingBranches, branch_id: int, relation: Record) -> None:
    """Work out by how much a stored branch is raised as a rival of S, and its floor.

    A part of S gets no floor. A foreign branch that the rules do not allow gets one above every length.
    """
    level = NO_FLOOR
    tolls = 0.0
    for terminal in living.members[member_span(living.branches[branch_id])]:
        if not is_member(work, as_int(terminal)):
            if not work.rules.foreign:
                level = FAR
                break
            tolls += work.cells.tolls[terminal]
            level = max(level, level_to(living.levels, work.set.places, work.set.leaves, as_int(terminal)))
    relation.turn = work.set.turn
    relation.floor = work.set.worth + work.rules.margin + level
    relation.raised = max(work.set.worth - living.worths[branch_id], 0.0) + tolls + work.rules.margin


@inline
def _rough_value(entry: Record, relation: Record, block: Record) -> Lanes:
    """Of a stored branch as a rival at the cells' centres, without a look at its cone."""
    shortest = lanes(block.offset)[0] * 0 + (entry.shortest + relation.raised)  # in the precision of the block
    length = shortest + lanes(entry.steps)[0] * (LENGTH_STEP * block.scale)
    return greatest(length, relation.floor)


@inline
def _add_nothing_and_edges(work: PricingWorkspace, living: LivingBranches, block: Record, rivals: Record) -> None:
    """The second and third rows of the table. Each is tried only if its floor leaves it a chance."""
    d = len(block.half)
    cone = local_lanes(rivals.cones)
    lowest = lanes(rivals.lowest)
    raised = work.set.worth + work.rules.margin
    set_flat(cone, _LEAST_TIP * block.scale, d)

    cone[d + 1] = -2 * block.scale  # a cone that stays below 0 in the cell, so that the floor is all of the rival
    floor = raised + work.set.hub_level
    if block.inside & below(floor - block.radius, lowest[d]):
        add_rival(rivals, block, cone, block.inside, raised, floor)

    cone[d + 1] = 0
    for k in range(NEAR):
        terminal = as_int(block.near[k])
        if terminal < 0 or is_member(work, terminal):
            continue
        floor = raised + level_to(living.levels, work.set.places, work.set.leaves, terminal)
        if block.inside & below(floor - block.radius, lowest[d]):
            for i in range(d):
                cone[i] = lanes(block.offset)[i] + (block.middle[i] - work.cells.terminals[terminal].point[i])
            add_rival(rivals, block, cone, block.inside, raised + work.cells.tolls[terminal], floor)
