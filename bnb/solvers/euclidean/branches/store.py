"""Where finished branches are kept. A group is a set of terminals with its living branches."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.store import StoreBySize, reserve
from geometry.jit import inline, kernel, new_records, record_type, subroutine
from geometry.jit.primitives import as_int, lowest_member, popcount

WORD = 32  # bits of the bit sets over blocks and over groups

GROUP_TYPE = record_type(
    terminals=np.int64,
    first_branch=np.int64,
    end_branch=np.int64,
    first_spot=np.int64,  # one per block where it lives, below all its branches; then as many above the best
    spots=np.int64,
)


@functools.cache
def branch_type(dimension: int) -> np.dtype:
    return record_type(
        left=np.int32,  # a branch's index, or -1 for a single terminal
        right=np.int32,  # a branch's index, or that terminal
        first_spot=np.int64,  # spots are sorted by block
        end_spot=np.int64,
        longest=np.float64,  # the bound on its root edge
        junction=(np.float32, dimension),  # a guess at its top Steiner point
    )


class Grown(NamedTuple):
    """Groups, branches and spots. Each refers to the next by index."""

    groups: np.ndarray
    branches: np.ndarray
    spots: np.ndarray

    def renumbered(self, before: Mapping[str, int]) -> "Grown":
        groups, branches = self.groups.copy(), self.branches.copy()
        renumber(groups, branches, before["branches"], before["spots"])
        return Grown(groups, branches, self.spots)


class Index(NamedTuple):
    first_of_size: np.ndarray  # groups are sorted by size, then by their set
    holding: np.ndarray  # (terminal, word): the groups that hold the terminal
    living: np.ndarray  # (group, word): its blocks in the low half, and in the high half how many came before


class BranchStore(StoreBySize[Grown]):
    """The groups of all sizes so far, and the index by which kernels find them."""

    def __init__(self, terminals: int, blocks: int, branch: np.dtype, spot: np.dtype, budget: int) -> None:
        empty = Grown(new_records(GROUP_TYPE, 0), new_records(branch, 0), new_records(spot, 0))
        super().__init__(empty, {"spots": reserve(spot, budget)})
        self._terminals, self._words = terminals, -(-blocks // WORD)
        self.index = Index(
            np.zeros(2, np.int64), np.zeros((terminals, 0), np.uint32), np.zeros((0, self._words), np.int64)
        )
        _mark_living(self.rows, 0, self.index.living)  # compiled now, for a save must wait while a size closes

    def bytes_to_close(self) -> int:
        per_group = 16 * self._words + 8 * self._terminals
        return self.counts["branches"] * self.rows.branches.itemsize + self.counts["groups"] * per_group

    def _index_new_size(self, rows: Grown) -> None:
        groups, first_new = rows.groups, len(self.rows.groups)
        groups[first_new:] = groups[first_new:][np.argsort(groups["terminals"][first_new:])]
        holding = np.zeros((self._terminals, -(-len(groups) // WORD) * WORD), np.bool_)
        for terminal, row in enumerate(holding):
            row[: len(groups)] = groups["terminals"] >> terminal & 1
        living = np.zeros((len(groups), self._words), np.int64)
        living[:first_new] = self.index.living
        _mark_living(rows, first_new, living)
        packed = np.packbits(holding, axis=1, bitorder="little").view("<u4")
        self.index = Index(np.append(self.index.first_of_size, len(groups)), packed, living)


def renumber(groups: np.ndarray, branches: np.ndarray, branches_before: int, spots_before: int) -> None:
    for column in (groups["first_spot"], branches["first_spot"], branches["end_spot"]):
        column += spots_before
    for column in (groups["first_branch"], groups["end_branch"]):
        column += branches_before


@kernel
def _mark_living(grown: Grown, first: int, living: np.ndarray) -> None:
    for g in range(first, len(living)):
        group = grown.groups[g]
        for rank in range(group.spots):
            block = as_int(grown.spots[group.first_spot + rank].block)
            if not living[g, block // WORD]:
                living[g, block // WORD] = rank << WORD
            living[g, block // WORD] |= 1 << block % WORD


@inline
def rank_of_block(living: np.ndarray, group: int, block: int) -> int:
    """The block's place among the group's blocks, or -1 if the group is dead there."""
    word, place = living[group, block // WORD], block & WORD - 1
    return (word >> WORD) + popcount(word & (1 << place) - 1) if word >> place & 1 else -1


@inline
def share_a_block(living: np.ndarray, a: int, b: int) -> bool:
    shared = 0
    for word in range(living.shape[1]):
        shared |= living[a, word] & living[b, word]
    return shared & (1 << WORD) - 1 != 0


@subroutine
def groups_avoiding(holding: np.ndarray, avoided: int, first: int, end: int, words: np.ndarray, out: np.ndarray) -> int:
    """List in `out` the groups from `first` to `end` that hold no terminal of `avoided`, and return their number."""
    low, high = first // WORD, (end + WORD - 1) // WORD
    hit = words[low:high]
    hit[:] = 0
    while avoided:
        row = holding[lowest_member(avoided), low:high]
        for word in range(len(row)):
            hit[word] |= row[word]
        avoided &= avoided - 1
    count = 0
    for word in range(len(hit)):
        clear = ~as_int(hit[word]) & (1 << WORD) - 1
        while clear:
            group = (low + word) * WORD + lowest_member(clear)
            if first <= group < end:
                out[count] = group
                count += 1
            clear &= clear - 1
    return count


@subroutine
def find_group(groups: np.ndarray, first_of_size: np.ndarray, terminals: int) -> int:
    """The index of the group on these terminals, or -1."""
    low, high = first_of_size[popcount(terminals)], first_of_size[popcount(terminals) + 1]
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
def next_shared(spots: np.ndarray, a: int, end_a: int, b: int, end_b: int) -> tuple[int, int]:
    """Advance in two lists of spots to the next block where both have a living cell. At the end, a is `end_a`."""
    while a < end_a and b < end_b:
        block_a, block_b = spots[a].block, spots[b].block
        if block_a == block_b and spots[a].cells & spots[b].cells:
            return a, b
        a += block_a <= block_b
        b += block_b <= block_a
    return end_a, end_b
