"""The living branches of one pass, their spots, and the list of the spots in each block.

A *spot* is one branch in one block where it lives. Checkpoints hold the names of the tables and of their fields.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.store import StoreBySize, reserve
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.models import model_type
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.jit import joined, kernel, new_records, record_type
from geometry.jit.lanes import LANES, lanes
from geometry.rooted import MAX_TERMINALS

MAX_SIZE = MAX_TERMINALS - 1  # of a living branch, so that the locator holds the tree that closes it
SIGNATURE_BITS = 63
LENGTH_STEP = 1 / 16  # of a cell's radius; rough lengths only choose rivals, so it bears on speed alone
_SIGNATURE_TYPE = record_type(signature=np.int64)
_MOST_SPOTS = 2**32 - 1  # that an entry can name
_BYTES_PER_MEMBER = 48  # while worths are worked out


@functools.cache
def _spot_type(real: type, **owners: type) -> np.dtype:
    """What a search for rivals and partners reads of a spot, so as to fetch few models."""
    return record_type(
        **owners,
        cells=np.uint16,  # where the branch lives
        near=np.uint16,  # which of the block's nearest terminals the branch holds
        shortest=real,  # about its least length at a living cell's centre
        steps=(np.int8, 1, LANES),  # and how much longer it is in each, in units of LENGTH_STEP
    )


@functools.cache
def branch_type(dimension: int) -> np.dtype:
    return record_type(
        left=np.int32,  # a branch's number, or -1 for a single terminal
        right=np.int32,  # a branch's number, or that terminal
        leaves=np.int64,  # its size
        first_member=np.int64,
        first_spot=np.int64,
        end_spot=np.int64,
        signature=np.int64,  # one bit for each member's rank, modulo SIGNATURE_BITS
        span=np.float64,  # the least distance between the terminals of its two parts
        junction=(np.float64, dimension),  # a guess at its top Steiner point, or its terminal
    )


class BranchRows(NamedTuple):
    """Branches, their terminals, and their spots with one model each."""

    branches: np.ndarray
    members: np.ndarray
    spots: np.ndarray
    models: np.ndarray

    @classmethod
    def with_room(cls, cells: Cells, branches: int, members: int, spots: int) -> "BranchRows":
        return cls(
            new_records(branch_type(cells.dimension), branches),
            np.zeros(members, np.int32),
            new_records(_spot_type(cells.real, block=np.int32), spots),
            new_records(model_type(cells.dimension, cells.real), spots),
        )

    def renumbered(self, before: Mapping[str, int]) -> "BranchRows":
        branches = joined([self.branches])
        branches["first_member"] += before["members"]
        branches["first_spot"] += before["spots"]
        branches["end_spot"] += before["spots"]
        return self._replace(branches=branches, members=self.members.copy())


class BlockLists(NamedTuple):
    """A copy of every spot, sorted by block, and within a block from the largest branches to the smallest.

    The tables are reserved, and a new size is sorted into them in place.
    """

    first_entry: np.ndarray  # [block, j]: of the branches that are j smaller than the largest; the last is the end
    entries: np.ndarray
    signatures: np.ndarray  # of each entry's branch


class LivingBranches(NamedTuple):
    """The closed sizes of a store, as kernels read them."""

    branches: np.ndarray
    members: np.ndarray
    spots: np.ndarray
    models: np.ndarray
    lists: BlockLists
    levels: Levels
    worths: np.ndarray  # of each branch, under those levels, and its terminals' radii


class PricingStore(StoreBySize[BranchRows]):
    """The living branches of a pass. It holds lengths, and not lengths less worths, so that the levels may fall."""

    def __init__(self, cells: Cells, levels: Levels, budget: int) -> None:
        empty = BranchRows.with_room(cells, 0, 0, 0)
        models = reserve(empty.models.dtype, budget)[:_MOST_SPOTS]
        entry_type = _spot_type(cells.real, spot=np.uint32, branch=np.int32)
        spots, entries, signatures = (
            reserve(layout, len(models) * layout.itemsize)
            for layout in (empty.spots.dtype, entry_type, _SIGNATURE_TYPE)
        )
        spots = spots[: min(len(entries), len(signatures))]
        super().__init__(empty, {"spots": spots, "models": models})
        self.levels = levels
        self._radii = cells.radii
        self.first_of_size = np.zeros(2, np.int64)  # branches are sorted by size
        self._worths = np.empty(0)
        self._lists = BlockLists(np.zeros((len(cells.blocks), 1), np.int64), entries, signatures.view(np.int64))

    @property
    def living(self) -> LivingBranches:
        return LivingBranches(*self.rows, self._lists, self.levels, self._worths)

    @property
    def spots(self) -> int:
        """How many the closed sizes have."""
        return self.closed[-1][BranchRows._fields.index("spots")]

    def meetings_of_next_size(self) -> int:
        """How many pairs of spots share a block and make up the next size. Pairing looks at each."""
        from_largest = np.diff(self._lists.first_entry).astype(np.float64)
        return int(np.einsum("ij,ij->", from_largest, from_largest[:, ::-1]) / 2)

    def lower_to(self, levels: Levels) -> None:
        self._worths = self._worths_under(levels, self.sets_from(0))
        self.levels = levels

    def sets_from(self, first: int) -> Hypergraph:
        """The terminals of the branches from this one on."""
        return _sets_from(first, self.rows, len(self.levels.order))

    def _worths_under(self, levels: Levels, sets: Hypergraph) -> np.ndarray:
        return levels.worths(sets) + sets.sums_of(self._radii)

    def bytes_of_lists(self, spots: int) -> int:
        return spots * (self._lists.entries.itemsize + self._lists.signatures.itemsize)

    def bytes_to_close(self) -> int:
        lists = self.bytes_of_lists(self.counts["spots"] - self.spots)
        return lists + 2 * self._lists.first_entry.nbytes + _BYTES_PER_MEMBER * self.counts["members"]

    def _index_new_size(self, rows: BranchRows) -> None:
        first_new = len(self.rows.branches)
        new_worths = self._worths_under(self.levels, _sets_from(first_new, rows, len(self.levels.order)))
        worths = np.append(self._worths, new_worths)
        self._lists = self._lists_with(rows, first_new)
        self._worths = worths
        self.first_of_size = np.append(self.first_of_size, len(rows.branches))

    def _lists_with(self, rows: BranchRows, first_new: int) -> BlockLists:
        old = self._lists
        count = self.counts["spots"]
        new_in_block = np.bincount(rows.spots["block"][self.spots : count], minlength=len(old.first_entry))
        shifted = old.first_entry + np.cumsum(new_in_block)[:, None]
        lists = old._replace(first_entry=np.column_stack([shifted[:, 0] - new_in_block, shifted]))
        if count > self.spots:  # a pass ends with as many empty sizes as living ones
            _fill_lists(rows, first_new, old.first_entry, lists, lists.first_entry[:, 0].copy())
        return lists


def _sets_from(first: int, rows: BranchRows, n: int) -> Hypergraph:
    starts = np.append(rows.branches["first_member"][first:], len(rows.members))
    return Hypergraph(n, starts - starts[0], rows.members[starts[0] :])


@kernel
def _fill_lists(
    rows: BranchRows, first_new: int, old_first_entry: np.ndarray, new: BlockLists, next_entry: np.ndarray
) -> None:
    """Move each block's old entries up to the end of its list, and put the spots of the new branches before them."""
    for block_id in range(len(next_entry) - 1, -1, -1):
        shift = new.first_entry[block_id, 1] - old_first_entry[block_id, 0]
        for at in range(old_first_entry[block_id, -1] - 1, old_first_entry[block_id, 0] - 1, -1):
            new.entries[at + shift] = new.entries[at]
            new.signatures[at + shift] = new.signatures[at]
    for branch_id in range(first_new, len(rows.branches)):
        branch = rows.branches[branch_id]
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = rows.spots[spot_id]
            at = next_entry[spot.block]
            next_entry[spot.block] += 1
            new.signatures[at] = branch.signature
            entry = new.entries[at]
            entry.spot = spot_id
            entry.branch = branch_id
            entry.cells = spot.cells
            entry.near = spot.near
            entry.shortest = spot.shortest
            lanes(entry.steps)[0] = lanes(spot.steps)[0]
