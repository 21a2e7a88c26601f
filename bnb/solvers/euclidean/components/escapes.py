"""Finds the branches that *escape* a window, and so would be missed by another.

A window answers for the branches with a junction in its core. Wherever such a branch lives, the window whose core holds
that place must have all of its terminals, since the next junction may lie there. And the branch must not reach the rim
of its own window, where the cells end. It escapes if it lives in a cell where either fails.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, least_over
from bnb.solvers.euclidean.components.gathering import rivals_in
from bnb.solvers.euclidean.components.models import unpack_plane
from bnb.solvers.euclidean.components.rivals import unbeaten
from bnb.solvers.euclidean.components.sets import begin_set, member_span
from bnb.solvers.euclidean.components.store import LivingBranches
from bnb.solvers.euclidean.components.windows import Windows
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from geometry.jit import Record, inline, kernel, subroutine
from geometry.jit.lanes import below, lanes, local_lanes, magnitude
from geometry.jit.primitives import as_int

# Validity: cells are taken to be wider by this share of their radius, which is far above the rounding of their places
# in single precision, and by the slit between them.
_CELL_ROUNDING = 1e-4

STAYS = -1.0  # in place of a lead


class Borders(NamedTuple):
    """A window and its neighbours, as a kernel reads them. The window itself is the first."""

    cores: np.ndarray
    extents: np.ndarray

    @classmethod
    def of(cls, windows: Windows) -> "Borders":
        return cls(np.clip(windows.cores, -FAR, FAR), np.clip(windows.extents, -FAR, FAR))


@kernel
def find_leads(
    work: PricingWorkspace,
    living: LivingBranches,
    borders: Borders,
    branch_ids: np.ndarray,
    lacking: np.ndarray,
    leads: np.ndarray,
) -> None:
    """For each branch, by how much it leads its rivals where it escapes, or STAYS. `lacking` is room for windows.

    The rivals are those under the present levels, which may have fallen since the branch was grown.
    """
    for number in range(len(branch_ids)):
        branch = living.branches[branch_ids[number]]
        count = _list_windows_lacking(work, living, borders, branch, lacking)
        leads[number] = STAYS
        is_begun = False
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = living.spots[spot_id]
            block = work.cells.blocks[spot.block]
            cells = ~_cells_within(work, block, borders.extents[0], -1)
            for window in lacking[:count]:
                cells |= _cells_within(work, block, borders.cores[window], 1)
            cells &= spot.cells
            if not cells:
                continue
            if not is_begun:
                if not _has_junction_in(work, living, branch, borders.cores[0]):
                    break
                begin_set(work, living, branch_ids[number], branch_ids[number])
                is_begun = True
            leads[number] = max(leads[number], _lead_in(work, living, spot_id, cells))


@inline
def _list_windows_lacking(
    work: PricingWorkspace, living: LivingBranches, borders: Borders, branch: Record, lacking: np.ndarray
) -> int:
    """Those that lack a terminal of the branch. Returns their number."""
    count = 0
    for window in range(1, len(borders.cores)):
        has_all = True
        for terminal in living.members[member_span(branch)]:
            point = work.cells.terminals[terminal].point
            for i in range(len(point)):
                has_all &= borders.extents[window, 0, i] <= point[i] <= borders.extents[window, 1, i]
        lacking[count] = window
        count += not has_all
    return count


@subroutine
def _cells_within(work: PricingWorkspace, block: Record, box: np.ndarray, side: int) -> int:
    """With a `side` of 1, the cells that may meet a box. With -1, those that surely lie in its interior."""
    cells = -1
    for i in range(len(block.half)):
        reach = side * (block.half[i] + _CELL_ROUNDING * block.radius + work.rounding.slit)
        offset = lanes(block.offset)[i]
        cells &= below(box[0, i] - block.middle[i] - reach, offset) & below(offset, box[1, i] - block.middle[i] + reach)
    return cells


@inline
def _has_junction_in(work: PricingWorkspace, living: LivingBranches, branch: Record, core: np.ndarray) -> bool:
    for spot_id in range(branch.first_spot, branch.end_spot):
        block = work.cells.blocks[living.spots[spot_id].block]
        if living.models[spot_id].cells & _cells_within(work, block, core, 1):
            return True
    return False


@inline
def _lead_in(work: PricingWorkspace, living: LivingBranches, spot_id: int, cells: int) -> float:
    """The most by which the best mixture of rivals lies above the spot's plane in those of the cells where it lives."""
    block_id = as_int(living.spots[spot_id].block)
    block = work.cells.blocks[block_id]
    d = len(block.half)
    rivals = work.rival_cache[rivals_in(work, living, block_id)]
    plane = local_lanes(work.loaded.tree.planes)
    lead = lanes(work.loaded.lead)
    unpack_plane(living.models[spot_id], plane)
    alive = unbeaten(rivals, rivals.count, block, plane, cells, 1, lead)
    if not alive:
        return STAYS
    worst = lead[d]
    for i in range(d):
        worst = worst + magnitude(lead[i]) * block.half[i]
    greatest = -least_over(0 - worst, alive)
    return greatest if greatest > 0 else 0.0  # so also for NaN
