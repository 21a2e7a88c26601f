"""Repairs a pass whose levels have risen in a few places: only the branches that this concerns are grown again.

docs/components.md, "Repairs", says why the others may stay. It needs a pass without foreign rivals.
"""

import numpy as np
from scipy.spatial import KDTree

from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.pricing import Pricing
from bnb.solvers.euclidean.components.store import MAX_SIZE, BranchRows, PricingStore
from bounds.levels import Levels
from geometry.jit import kernel
from geometry.ranges import joined_ranges

# Validity: a rise is ignored if the worth of the largest pair of branches gains less than half the margin by it. The
# repair has the other half for its margin.
_IGNORED_RISE = 0.5 / (2 * MAX_SIZE + 1)  # times the margin
_BLOCK_ROUNDING = 1.001  # Validity: far above the rounding of a block's size in single precision

# Tuning: chosen, not measured.
_MOST_RAISED = 0.1  # the share of the terminals, and
_MOST_STALE = 0.6  # that of the spots, beyond which a new pass is as good


def repair_of(earlier: Pricing, levels: Levels) -> Pricing | None:
    """A pass under these levels that takes over the earlier one's memory. None if it would gain too little."""
    rules = earlier.plan.rules
    raised = _raised_terminals(earlier.levels, levels, rules.hub, _IGNORED_RISE * rules.margin)
    if rules.foreign or raised is None or (earlier.complete and not len(raised)):
        return None
    to_hub = np.array(rules.hub)
    reaches = np.maximum(earlier.levels.bottlenecks(raised, to_hub), levels.bottlenecks(raised, to_hub))
    branches = earlier.store.rows.branches
    is_stale = (branches["left"] < 0) & np.isin(branches["right"], raised)
    _mark_stale(earlier.store.rows, _blocks_around(earlier.data.cells, raised, reaches), is_stale)
    spots = branches["end_spot"] - branches["first_spot"]
    return _Repair(earlier, levels, is_stale) if spots[is_stale].sum() <= _MOST_STALE * spots.sum() else None


def _raised_terminals(old: Levels, new: Levels, hub: int, ignored: float) -> np.ndarray | None:
    """Some terminals, never the hub, such that no level among the others has risen. None if they would be many.

    It is enough that none has risen along a minimum spanning tree of the others under the old levels.
    """
    terminals = np.arange(len(old.order))
    is_raised = np.zeros(len(terminals), np.bool_)
    while is_raised.mean() <= _MOST_RAISED:
        others = terminals[~is_raised]
        among_others = old.restricted_to(others)
        links = others[among_others.row_links]
        allowed = among_others.heights + ignored
        risen = np.flatnonzero(new.bottlenecks(*links.T) > allowed)
        if not len(risen):
            return terminals[is_raised]
        lowest = risen[allowed[risen].argmin()]
        sides = new.bottlenecks(links[lowest, :, None], terminals) <= allowed[lowest]  # the cluster of either end
        is_raised |= min((side for side in sides if not side[hub]), key=lambda side: (side & ~is_raised).sum())
    return None


def _blocks_around(cells: Cells, terminals: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    """A mask of the blocks that come within its reach of one of these terminals, and of their neighbours."""
    blocks = cells.blocks
    radii = _BLOCK_ROUNDING * (np.linalg.norm(blocks["offset"][:, :, 0], axis=1) + blocks["scale"])
    is_within = np.zeros(len(blocks), np.bool_)
    if len(terminals):
        distances, _ = KDTree(cells.terminals["point"][terminals]).query(blocks["middle"])
        is_within = distances <= radii + _BLOCK_ROUNDING * reaches.max()
    within = blocks[is_within]
    links = joined_ranges(within["first_link"], within["end_link"] - within["first_link"])
    is_within[cells.links["block"][links]] = True
    return is_within


@kernel
def _mark_stale(rows: BranchRows, is_around: np.ndarray, is_stale: np.ndarray) -> None:
    """Add the branches that live in one of these blocks, and all that have a stale part."""
    for branch_id in range(len(rows.branches)):
        branch = rows.branches[branch_id]
        if branch.left >= 0 and (is_stale[branch.left] or is_stale[branch.right]):
            is_stale[branch_id] = True
        for spot_id in range(branch.first_spot, branch.end_spot):
            if is_around[rows.spots[spot_id].block]:
                is_stale[branch_id] = True


class _Repair(Pricing):
    """In each size that the earlier pass closed, its sound branches come first, and then those that are grown again."""

    def __init__(self, earlier: Pricing, levels: Levels, is_stale: np.ndarray) -> None:
        plan = earlier.plan._replace(rules=earlier.plan.rules._replace(margin=earlier.plan.rules.margin / 2))
        super().__init__(earlier.data.cells, plan, levels, earlier.run)
        self.store.take_over(earlier.store)
        self._earlier: PricingStore = earlier.store
        self._is_stale = is_stale
        self._new_number = np.full(len(is_stale), -1)  # of each sound branch

    def _pairs_to_grow(self) -> np.ndarray | None:
        pairs = super()._pairs_to_grow()
        size = self.store.size + 1
        if pairs is None or size > self._earlier.size:
            return pairs
        of_size = np.arange(*self._earlier.first_of_size[size : size + 2])
        unsettled = self._unsettled(pairs, of_size[self._is_stale[of_size]])
        self._copy_branches(of_size[~self._is_stale[of_size]], size)
        return pairs[unsettled]

    def _unsettled(self, pairs: np.ndarray, stale: np.ndarray) -> np.ndarray:
        """A mask of the pairs that have a part which was grown again, or that made one of these stale branches."""
        branches = self._earlier.rows.branches[stale]
        if not self.store.size:
            return np.isin(pairs["right"], branches["right"])
        is_copy = np.zeros(len(self.store.rows.branches), np.bool_)
        is_copy[self._new_number[self._new_number >= 0]] = True
        parts = self._new_number[np.column_stack([branches["left"], branches["right"]])]
        left, right = parts[(parts >= 0).all(axis=1)].T
        made_stale = np.isin(pairs["left"] * np.int64(len(is_copy)) + pairs["right"], left * len(is_copy) + right)
        return made_stale | ~is_copy[pairs["left"]] | ~is_copy[pairs["right"]]

    def _copy_branches(self, sound: np.ndarray, size: int) -> None:
        """Their spots stay where they are."""
        rows = self._earlier.rows
        counts = self.store.counts
        branches = rows.branches.take(sound)
        members = rows.members[(branches["first_member"][:, None] + np.arange(size)).ravel()]
        branches["first_member"] = counts["members"] + size * np.arange(len(sound))
        if size > 1:
            branches["left"] = self._new_number[branches["left"]]
            branches["right"] = self._new_number[branches["right"]]
        self._new_number[sound] = counts["branches"] + np.arange(len(sound))
        self.store.extend(BranchRows(branches, members, rows.spots[:0], rows.models[:0]))
