"""The living branches of one pass, their spots, and the list of the spots in each block.

A *spot* is one branch in one block where it lives. Checkpoints hold the names of the tables and of their fields.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import least_over
from bnb.solvers.euclidean.bottom_up.store import StoreBySize, reserve
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.models import model_type, unpack_cone
from bounds.lane_cones import cone_value
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.jit import CACHE_LINE, Record, inline, joined, kernel, new_record, new_records, record_type
from geometry.jit.lanes import LANES, Lanes, greatest, lanes, least
from geometry.jit.primitives import as_int
from geometry.rooted import MAX_TERMINALS

MAX_SIZE = MAX_TERMINALS - 1  # of a living branch, so that the locator holds the tree that closes it
SIGNATURE_BITS = 63
LENGTH_STEP = 1 / 16  # of a cell's radius; rough lengths only choose rivals, so it bears on speed alone
SIGNATURES_IN_LINE = CACHE_LINE // 8
_LINE_TYPE = record_type(signatures=(np.int64, SIGNATURES_IN_LINE))
_MOST_SPOTS = 2**32 - 1  # that an entry can name
_SPARE_LINES = 16  # that may be fetched ahead
_BYTES_PER_MEMBER = 48  # while worths are worked out


_SPOT_FIELDS = {
    "cells": np.uint16,  # where the branch lives
    "near": np.uint16,  # which of the block's nearest terminals the branch holds
}
_SPOT_TYPE = record_type(block=np.int32, **_SPOT_FIELDS)
_SPAN_TYPE = record_type(first=np.uint32, end=np.uint32)


@functools.cache
def _entry_type(real: type) -> np.dtype:
    """What a search for rivals and partners reads of a spot, so as to fetch few models."""
    return record_type(
        spot=np.uint32,
        branch=np.int32,
        **_SPOT_FIELDS,
        shortest=real,  # about its least length at a living cell's centre
        steps=(np.int8, 1, LANES),  # and how much longer it is in each, in units of LENGTH_STEP
    )


@functools.cache
def _cone_type(dimension: int, real: type) -> np.dtype:
    return record_type(cone=(real, dimension + 2, LANES))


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
            new_records(_SPOT_TYPE, spots),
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
    spans: np.ndarray  # its first and last columns, in less memory
    entries: np.ndarray
    signatures: np.ndarray  # of each entry's branch
    signatures_by_line: np.ndarray  # the same memory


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
        entry_type = _entry_type(cells.real)
        spots, entries = (reserve(layout, len(models) * layout.itemsize) for layout in (_SPOT_TYPE, entry_type))
        lines = reserve(_LINE_TYPE, len(models) * 8 + _SPARE_LINES * CACHE_LINE)
        signatures = lines[:-_SPARE_LINES].view(np.int64)
        spots = spots[: min(len(entries), len(signatures))]
        super().__init__(empty, {"spots": spots, "models": models})
        self.levels = levels
        self._radii = cells.radii
        self.first_of_size = np.zeros(2, np.int64)  # branches are sorted by size
        self._worths = np.empty(0)
        self._spots_taken_over = 0
        self._blocks = cells.blocks
        self._cone = new_record(_cone_type(cells.dimension, cells.real))
        first_entry = np.zeros((len(cells.blocks), 1), np.uint32)
        self._lists = BlockLists(first_entry, new_records(_SPAN_TYPE, len(cells.blocks)), entries, signatures, lines)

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

    def take_over(self, other: StoreBySize[BranchRows]) -> None:
        """The other's lists are overwritten, so it is of no more use to a kernel."""
        assert isinstance(other, PricingStore)
        super().take_over(other)
        self._lists = other._lists._replace(first_entry=self._lists.first_entry, spans=self._lists.spans)
        self._spots_taken_over = other.spots

    def lower_to(self, levels: Levels) -> None:
        self._worths = self._worths_under(levels, self.sets_from(0))
        self.levels = levels

    def sets_from(self, first: int) -> Hypergraph:
        """The terminals of the branches from this one on."""
        return _sets_from(first, self.rows, len(self.levels.order))

    def sets_of(self, branch_ids: np.ndarray) -> Hypergraph:
        return self.sets_from(0).only(branch_ids)

    def _worths_under(self, levels: Levels, sets: Hypergraph) -> np.ndarray:
        return levels.worths(sets) + sets.sums_of(self._radii)

    def bytes_of_lists(self, spots: int) -> int:
        return spots * (self._lists.entries.itemsize + self._lists.signatures.itemsize)

    def bytes_to_close(self) -> int:
        lists = self.bytes_of_lists(self.counts["spots"] - max(self.spots, self._spots_taken_over))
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
        new_in_block = np.zeros(len(old.first_entry), np.uint32)
        _count_spots(rows, first_new, new_in_block)
        shifted = old.first_entry + np.cumsum(new_in_block, dtype=np.uint32)[:, None]
        lists = old._replace(first_entry=np.column_stack([shifted[:, 0] - new_in_block, shifted]))
        if first_new < len(rows.branches):  # a pass ends with as many empty sizes as living ones
            _make_room(lists)
            lists.spans["first"] = lists.spans["end"] = lists.first_entry[:, 0]
            _fill_lists(rows, first_new, self._blocks, lists, self._cone)
            lists.spans["end"] = lists.first_entry[:, -1]
        return lists


def _sets_from(first: int, rows: BranchRows, n: int) -> Hypergraph:
    starts = np.append(rows.branches["first_member"][first:], len(rows.members))
    return Hypergraph(n, starts - starts[0], rows.members[starts[0] :])


@kernel
def _count_spots(rows: BranchRows, first_new: int, in_block: np.ndarray) -> None:
    for branch_id in range(first_new, len(rows.branches)):
        branch = rows.branches[branch_id]
        for spot_id in range(branch.first_spot, branch.end_spot):
            in_block[rows.spots[spot_id].block] += 1


@kernel
def _make_room(lists: BlockLists) -> None:
    """Move each block's old entries, which `spans` still gives, up to the end of its list."""
    for block_id in range(len(lists.spans) - 1, -1, -1):
        span = lists.spans[block_id]
        shift = as_int(lists.first_entry[block_id, 1]) - as_int(span.first)
        if not shift:
            break
        for at in range(as_int(span.end) - 1, as_int(span.first) - 1, -1):
            lists.entries[at + shift] = lists.entries[at]
            lists.signatures[at + shift] = lists.signatures[at]


@kernel
def _fill_lists(rows: BranchRows, first_new: int, blocks: np.ndarray, lists: BlockLists, scratch: Record) -> None:
    """Put each spot of the new branches at the end of its block's span, and extend that."""
    for branch_id in range(first_new, len(rows.branches)):
        branch = rows.branches[branch_id]
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = rows.spots[spot_id]
            at = lists.spans[spot.block].end
            lists.spans[spot.block].end += 1
            lists.signatures[at] = branch.signature
            entry = lists.entries[at]
            entry.spot = spot_id
            entry.branch = branch_id
            entry.cells = spot.cells
            entry.near = spot.near
            unpack_cone(rows.models[spot_id], lanes(scratch.cone))
            _write_rough_lengths(lanes(scratch.cone), blocks[spot.block], entry)


@inline
def _write_rough_lengths(cone: Lanes, block: Record, entry: Record) -> None:
    length = cone_value(cone, len(block.half))
    entry.shortest = least_over(length, as_int(entry.cells))
    steps = (length - entry.shortest) * (1 / (LENGTH_STEP * block.scale))
    lanes(entry.steps)[0] = greatest(least(steps, 127), -127)
