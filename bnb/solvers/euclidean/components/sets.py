"""The set S of terminals that a thread is working on: its members, its worth, and an origin among them."""

import math

from bnb.solvers.euclidean.components.store import SIGNATURE_BITS, LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bounds.levels import level_to, worth_of
from geometry.jit import Record, inline, subroutine
from geometry.jit.primitives import as_int, insert_sorted
from geometry.rooted import squared_distance


@subroutine
def begin_set(work: PricingWorkspace, living: LivingBranches, left: int, right: int) -> None:
    """Make S the terminals of the branches `left` and `right`, or of one branch if the two are equal.

    With `left` at -1, S is the terminal `right`.
    """
    work.set.turn += 1
    work.set.leaves = 0
    work.set.signature = 0
    work.set.radii = 0.0
    work.gathering.blocks = 0
    if left < 0:
        _add_member(work, living, right)
    else:
        for side in range(1 if left == right else 2):
            for terminal in living.members[member_span(living.branches[right if side else left])]:
                _add_member(work, living, as_int(terminal))
    work.set.worth = worth_of(living.levels, work.set.places, work.set.leaves) + work.set.radii
    work.set.hub_level = 0.0
    if not is_member(work, work.rules.hub):
        work.set.hub_level = level_to(living.levels, work.set.places, work.set.leaves, work.rules.hub)


@inline
def _add_member(work: PricingWorkspace, living: LivingBranches, terminal: int) -> None:
    work.member_turn[terminal] = work.set.turn
    work.set.members[work.set.leaves] = terminal
    insert_sorted(work.set.places, work.set.leaves, living.levels.place[terminal])
    work.set.signature |= 1 << work.cells.terminals[terminal].rank % SIGNATURE_BITS
    work.set.radii += work.cells.radii[terminal]
    work.set.leaves += 1


@subroutine
def centre_set(work: PricingWorkspace) -> None:
    """Put the origin among the members, so that single precision serves at any scale and distance."""
    terminals = work.cells.terminals
    d = len(work.set.origin)
    for i in range(d):
        total = 0.0
        for k in range(work.set.leaves):
            total += terminals[work.set.members[k]].point[i]
        work.set.origin[i] = total / work.set.leaves
    work.set.extent = 0.0
    work.set.spread = 0.0
    for k in range(work.set.leaves):
        distance = math.sqrt(squared_distance(terminals[work.set.members[k]].point, work.set.origin, d))
        work.set.extent = max(work.set.extent, distance)
        work.set.spread += distance


@inline
def member_span(branch: Record) -> slice:
    """Where a stored branch has its terminals among all members."""
    return slice(branch.first_member, branch.first_member + branch.leaves)


@inline
def is_member(work: PricingWorkspace, terminal: int) -> bool:
    return work.member_turn[terminal] == work.set.turn


@inline
def members_in_set(work: PricingWorkspace, living: LivingBranches, branch: Record) -> int:
    """How many of a stored branch's terminals are in S."""
    count = 0
    for at in range(branch.first_member, branch.first_member + branch.leaves):
        count += is_member(work, as_int(living.members[at]))
    return count
