"""The memory of the labelling search: sets of terminals, labels, and each vertex's settled labels."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.heap import Heap, new_heap
from geometry.jit import Record, inline, new_records, record_type, subroutine
from geometry.jit.primitives import as_int, bit

NONE = -1
WORD = 63  # terminals per word of a set, so that words are never negative

# Tuning: these share out the memory, and the search ends when any part is full. Chosen, not measured.
_LABELS_PER_SUBSET = 2
_PLACES_PER_LABEL = 2  # among the settled ones
_LEAST_LABELS_PER_TERMINAL = 100

_MOST_LABELS = 2**30  # their numbers are held in 32 bits
_WORD_BYTES = 8
_TABLE_BYTES = 12  # for each entry of a hash table, which has up to three slots for it
_HEAP_BYTES = 24  # for each item

LABEL = record_type(
    cost=np.float64,  # infinite once a cheaper label has replaced it
    excess=np.float64,
    vertex=np.int32,
    subset=np.int32,
    child=np.int32,  # a label that it was made of, or NONE for a lone terminal
    other=np.int32,  # the label that `child` was merged with, or ~arc for the arc down to `child`
)
SUBSET = record_type(
    tie=np.float64,  # the cost of some way to join each member to a terminal outside; those are its witnesses
    distance=np.float64,  # the least from a member to a terminal outside
    nearest=np.int64,  # that terminal, or NONE until it is needed
)
SETTLED = record_type(excess=np.float64, label=np.int64)
PROGRESS = record_type(
    labels=np.int64,  # how many there are
    subsets=np.int64,  # how many there are
    places=np.int64,  # that are used among the settled labels
    waiting=np.int64,  # labels in the heap
    work=np.int64,
    is_full=np.bool_,
    root=np.int64,
    whole=np.int64,  # the subset of all terminals but the root
    best=np.int64,  # the label of the best whole tree, or NONE
    bound=np.float64,  # B
    room=np.float64,  # L - B, where L falls with each tree that is found
    step=np.float64,  # all costs of trees are multiples of this
)


class Guide(NamedTuple):
    """What the search only reads: a dual, and distances. Terminal k is commodity k, and the root comes last."""

    reduced: np.ndarray
    potentials: np.ndarray
    offset: np.ndarray
    from_root: np.ndarray  # by vertex: its distance under the reduced costs
    to_terminal: np.ndarray  # (vertex, terminal): their distance under the costs
    terminals: np.ndarray  # their vertices
    commodity: np.ndarray  # by vertex; NONE for the root and non-terminals


class Subsets(NamedTuple):
    """The sets of terminals that have come up. Each is stored once, and is known by its row."""

    facts: np.ndarray  # of SUBSET
    members: np.ndarray  # (subset, word)
    witnesses: np.ndarray  # (subset, word)
    table: np.ndarray  # a hash table of 1 + the subset


class SettledLabels(NamedTuple):
    """The labels that new ones may merge with. Each vertex has a block, which moves to the end whenever it doubles."""

    entries: np.ndarray  # of SETTLED, by place
    members: np.ndarray  # (place, word): the label's terminals, without its vertex
    block: np.ndarray  # (vertex, 2): its first place and its length


class LabelStore(NamedTuple):
    """All that the search writes, but for its PROGRESS."""

    labels: np.ndarray  # of LABEL
    table: np.ndarray  # a hash table of 1 + the cheapest label, by vertex and subset
    heap: Heap  # of the labels that wait
    subsets: Subsets
    settled: SettledLabels


def new_store(vertices: int, terminals: int, labels: int, memory: int) -> LabelStore:
    """Room for this many labels, or as many as fit. It always holds the first label of each terminal."""
    words = terminals // WORD + 1
    labels = min(labels, memory // _bytes_per_label(words), _MOST_LABELS)
    labels = max(labels, _LEAST_LABELS_PER_TERMINAL * terminals)
    rows = labels // _LABELS_PER_SUBSET
    places = _PLACES_PER_LABEL * labels
    subsets = Subsets(
        facts=new_records(SUBSET, rows),
        members=np.zeros((rows, words), np.int64),
        witnesses=np.zeros((rows, words), np.int64),
        table=_new_table(rows),
    )
    settled = SettledLabels(
        entries=new_records(SETTLED, places),
        members=np.zeros((places, words), np.int64),
        block=np.zeros((vertices, 2), np.int64),
    )
    return LabelStore(new_records(LABEL, labels), _new_table(labels), new_heap(labels), subsets, settled)


def _bytes_per_label(words: int) -> int:
    per_subset = SUBSET.itemsize + 2 * _WORD_BYTES * words + _TABLE_BYTES
    per_place = SETTLED.itemsize + _WORD_BYTES * words
    own = LABEL.itemsize + _TABLE_BYTES + _HEAP_BYTES
    return own + _PLACES_PER_LABEL * per_place + per_subset // _LABELS_PER_SUBSET


def _new_table(entries: int) -> np.ndarray:
    """Its length is a power of two, and it is never more than two thirds full."""
    return np.zeros(1 << (3 * entries // 2).bit_length(), np.int32)


@subroutine
def _mix(hashed: int, word: int) -> int:
    """A 31-bit hash. The factors are odd and so small that nothing overflows."""
    mixed = (word & 0x7FFFFFFF) * 0x61C88647 + (word >> 31) * 0x2545F491 + hashed * 0x1BD1E995
    return (mixed ^ mixed >> 29) & 0x7FFFFFFF


@inline
def holds(members: np.ndarray, subset: int, k: int) -> bool:
    """Whether a subset has terminal k, which may be NONE."""
    return k >= 0 and members[subset, k // WORD] & bit(k % WORD) != 0


@subroutine
def with_member(subsets: Subsets, progress: Record, subset: int, k: int) -> int:
    """A subset, which may be NONE for the empty one, with terminal k added."""
    for word in range(subsets.members.shape[1]):
        subsets.members[progress.subsets, word] = subsets.members[subset, word] if subset != NONE else 0
    subsets.members[progress.subsets, k // WORD] |= bit(k % WORD)
    return intern(subsets, progress)


@subroutine
def intern(subsets: Subsets, progress: Record) -> int:
    """The subset whose members the caller has written in the first free row. That row is kept if the set is new."""
    facts, members, _, table = subsets
    new = progress.subsets
    hashed = as_int(0)
    for word in range(members.shape[1]):
        hashed = _mix(hashed, members[new, word])
    slot = hashed & (len(table) - 1)
    while table[slot]:
        known = as_int(table[slot] - 1)
        differences = 0
        for word in range(members.shape[1]):
            differences |= members[known, word] ^ members[new, word]
        if not differences:
            return known
        slot = (slot + 1) & (len(table) - 1)
    facts[new].tie = np.inf
    facts[new].distance = np.inf
    facts[new].nearest = NONE
    table[slot] = new + 1
    progress.subsets += 1
    return new


@subroutine
def label_slot(store: LabelStore, vertex: int, subset: int) -> int:
    """Where the table has the label of this vertex and subset, or would have it."""
    last = len(store.table) - 1
    slot = _mix(vertex, subset) & last
    while store.table[slot]:
        label = store.labels[store.table[slot] - 1]
        if label.subset == subset and label.vertex == vertex:
            break
        slot = (slot + 1) & last
    return slot


@subroutine
def new_place(settled: SettledLabels, progress: Record, vertex: int) -> int:
    """Lengthen a vertex's block, and return the place that this adds."""
    start, length = settled.block[vertex, 0], settled.block[vertex, 1]
    if length & (length - 1) == 0:  # at 0 or a power of two, it is full
        for at in range(length):
            settled.entries[progress.places + at] = settled.entries[start + at]
            for word in range(settled.members.shape[1]):
                settled.members[progress.places + at, word] = settled.members[start + at, word]
        start = progress.places
        settled.block[vertex, 0] = start
        progress.places += max(2 * length, 1)
    settled.block[vertex, 1] += 1
    return start + length


@subroutine
def has_space(store: LabelStore, progress: Record, more: int) -> bool:
    """Whether so many more labels and subsets fit, and a block of twice as many places."""
    return (
        progress.labels + more < len(store.labels)
        and progress.subsets + more < len(store.subsets.facts)
        and progress.places + 2 * more < len(store.settled.entries)
    )
