"""The living branches of all sizes so far, and the ways in which kernels find them.

A *spot* is one branch in one block where it lives, with its lower plane there. A *group* is a set of terminals with its
living branches. It has two planes of its own in each block where one of those lives, which are stored as spots too.
Checkpoints hold the names of the tables and of their fields.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import spot_type
from bnb.solvers.euclidean.bottom_up.store import StoreBySize, reserve
from bnb.solvers.euclidean.branches.layout import Layout
from geometry.jit import Record, inline, joined, kernel, new_records, record_type, subroutine
from geometry.jit.primitives import as_int, lowest_member, popcount

WORD = 32  # bits of the bit sets over blocks and over groups
_FULL_WORD = 2**WORD - 1
# Generous sizes of the index while it is built.
_BYTES_PER_BLOCK_WORD = 16
_BYTES_PER_TERMINAL = 8

_GROUP_TYPE = record_type(
    terminals=np.int64,  # as a bit mask
    first_branch=np.int64,
    end_branch=np.int64,
    first_spot=np.int64,  # its envelope in each of its blocks, and after those its upper plane in each
    spots=np.int64,  # the number of those blocks
)


@functools.cache
def _branch_type(dimension: int) -> np.dtype:
    return record_type(
        left=np.int32,  # a branch's number, or -1 for a single terminal
        right=np.int32,  # a branch's number, or that terminal
        first_spot=np.int64,
        end_spot=np.int64,
        longest=np.float64,  # b_e for its root edge
        junction=(np.float32, dimension),  # a guess at its top Steiner point
    )


class GroupRows(NamedTuple):
    """Groups, their branches, and the spots of both. Every span of spots is sorted by block."""

    groups: np.ndarray
    branches: np.ndarray
    spots: np.ndarray

    @classmethod
    def with_room(cls, layout: Layout, groups: int, branches: int, spots: int) -> "GroupRows":
        dimension = layout.points.shape[1]
        return cls(
            new_records(_GROUP_TYPE, groups),
            new_records(_branch_type(dimension), branches),
            new_records(spot_type(dimension, layout.real), spots),
        )

    @classmethod
    def of_all(cls, parts: Sequence["GroupRows"]) -> "GroupRows":
        """A copy of parts that are already numbered one after the other."""
        return cls(*(joined(list(tables)) for tables in zip(*parts, strict=True)))

    def renumbered(self, before: Mapping[str, int]) -> "GroupRows":
        groups = self.groups.copy()
        groups["first_branch"] += before["branches"]
        groups["end_branch"] += before["branches"]
        groups["first_spot"] += before["spots"]
        branches = self.branches.copy()
        branches["first_spot"] += before["spots"]
        branches["end_spot"] += before["spots"]
        return GroupRows(groups, branches, self.spots)


class GroupIndex(NamedTuple):
    """Finds groups by their size, their terminals and their blocks."""

    first_of_size: np.ndarray  # groups are sorted by size, and then by their set
    holding: np.ndarray  # [terminal, word]: a bit for each group that holds the terminal
    # [group, word]: in the low half a bit for each block where it lives, and in the high half how many came before.
    living_blocks: np.ndarray


class BranchStore(StoreBySize[GroupRows]):
    """The groups of all sizes so far, and their index."""

    def __init__(self, layout: Layout, budget: int) -> None:
        empty = GroupRows.with_room(layout, 0, 0, 0)
        super().__init__(empty, {"spots": reserve(empty.spots.dtype, budget)})
        self._n = len(layout.points)
        self._block_words = _words_for(len(layout.blocks))
        self.index = GroupIndex(
            first_of_size=np.zeros(2, np.int64),
            holding=np.zeros((self._n, 0), np.uint32),
            living_blocks=np.zeros((0, self._block_words), np.int64),
        )
        _mark_living(self.rows, 0, self.index.living_blocks)  # compile it here: a save must wait while a size closes

    def bytes_to_close(self) -> int:
        per_group = _BYTES_PER_BLOCK_WORD * self._block_words + _BYTES_PER_TERMINAL * self._n
        return self.counts["branches"] * self.rows.branches.itemsize + self.counts["groups"] * per_group

    def _index_new_size(self, rows: GroupRows) -> None:
        first_new = len(self.rows.groups)
        new_groups = rows.groups[first_new:]
        new_groups[:] = new_groups[np.argsort(new_groups["terminals"])]
        living_blocks = np.zeros((len(rows.groups), self._block_words), np.int64)
        living_blocks[:first_new] = self.index.living_blocks
        _mark_living(rows, first_new, living_blocks)
        self.index = GroupIndex(
            first_of_size=np.append(self.index.first_of_size, len(rows.groups)),
            holding=_holding(rows.groups["terminals"], self._n),
            living_blocks=living_blocks,
        )


def _words_for(bits: int) -> int:
    return (bits + WORD - 1) // WORD


def _holding(sets: np.ndarray, n: int) -> np.ndarray:
    holds = np.zeros((n, _words_for(len(sets)) * WORD), np.bool_)
    for terminal in range(n):
        holds[terminal, : len(sets)] = sets >> terminal & 1
    return np.packbits(holds, axis=1, bitorder="little").view("<u4")


@kernel
def _mark_living(rows: GroupRows, first_new: int, living_blocks: np.ndarray) -> None:
    for group_id in range(first_new, len(living_blocks)):
        group = rows.groups[group_id]
        for rank in range(group.spots):
            block_id = as_int(rows.spots[group.first_spot + rank].block)
            word = block_id // WORD
            if not living_blocks[group_id, word]:
                living_blocks[group_id, word] = rank << WORD
            living_blocks[group_id, word] |= 1 << (block_id % WORD)


@inline
def rank_of_block(living_blocks: np.ndarray, group_id: int, block_id: int) -> int:
    """The block's place among the group's blocks, or -1 if the group is dead there."""
    word = living_blocks[group_id, block_id // WORD]
    place = block_id & (WORD - 1)
    if not word >> place & 1:
        return -1
    return (word >> WORD) + popcount(word & ((1 << place) - 1))


@inline
def share_a_block(living_blocks: np.ndarray, group_id: int, other_id: int) -> bool:
    shared = 0
    for word in range(living_blocks.shape[1]):
        shared |= living_blocks[group_id, word] & living_blocks[other_id, word]
    return shared & _FULL_WORD != 0


@subroutine
def groups_avoiding(holding: np.ndarray, avoided: int, first: int, end: int, hits: np.ndarray, out: np.ndarray) -> int:
    """List in `out` the groups from `first` to `end` that hold no terminal of `avoided`, and return their number.

    `hits` is scratch, for a bit set over the groups that hold one.
    """
    first_word = first // WORD
    end_word = (end + WORD - 1) // WORD
    hit = hits[first_word:end_word]
    hit[:] = 0
    while avoided:
        holders = holding[lowest_member(avoided), first_word:end_word]
        for word in range(len(holders)):
            hit[word] |= holders[word]
        avoided &= avoided - 1

    count = 0
    for word in range(len(hit)):
        clear = ~as_int(hit[word]) & _FULL_WORD
        while clear:
            group_id = (first_word + word) * WORD + lowest_member(clear)
            if first <= group_id < end:
                out[count] = group_id
                count += 1
            clear &= clear - 1
    return count


@subroutine
def find_group(groups: np.ndarray, first_of_size: np.ndarray, terminals: int) -> int:
    """The number of the group on these terminals, or -1."""
    size = popcount(terminals)
    low, high = first_of_size[size], first_of_size[size + 1]
    while low < high:
        middle = (low + high) >> 1
        if groups[middle].terminals == terminals:
            return middle
        if groups[middle].terminals < terminals:
            low = middle + 1
        else:
            high = middle
    return -1


@inline
def spot_span(branch: Record) -> tuple[int, int]:
    return branch.first_spot, branch.end_spot


@inline
def envelope_span(group: Record) -> tuple[int, int]:
    return group.first_spot, group.first_spot + group.spots


@inline
def next_shared(spots: np.ndarray, a: int, end_a: int, b: int, end_b: int) -> tuple[int, int]:
    """Advance in two spans of spots to the next block with a cell where both live. At the end, a is `end_a`."""
    while a < end_a and b < end_b:
        block_a, block_b = spots[a].block, spots[b].block
        if block_a == block_b and spots[a].cells & spots[b].cells:
            return a, b
        # Whichever is behind moves on, without a jump that the processor would have to guess.
        a += block_a <= block_b
        b += block_b <= block_a
    return end_a, end_b
