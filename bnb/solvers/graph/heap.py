"""A binary heap of the numbers below some capacity, whose keys can be lowered."""

from typing import NamedTuple

import numpy as np

from geometry.jit import allocating_subroutine, subroutine


class Heap(NamedTuple):
    """A heap whose least entry is at place 1. Callers keep its size, so that it stays in a register."""

    keys: np.ndarray  # by place
    items: np.ndarray  # by place
    place: np.ndarray  # by item; 0 if it is not in the heap


@allocating_subroutine
def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 1), np.empty(capacity + 1, np.int64), np.zeros(capacity, np.int64))


@subroutine
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Add an item or lower its key, and return the new size."""
    keys, items, place = heap
    at = place[item]
    if at == 0:
        size += 1
        at = size
    while at > 1 and keys[at >> 1] > key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        place[items[at]] = at
        at >>= 1
    keys[at], items[at] = key, item
    place[item] = at
    return size


@subroutine
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key, and return it with the new size."""
    keys, items, place = heap
    least = items[1]
    key, item = keys[size], items[size]  # the last entry, which sinks from the top
    at = 1
    while 2 * at < size:
        child = 2 * at + (keys[2 * at + 1] < keys[2 * at])
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        place[items[at]] = at
        at = child
    keys[at], items[at] = key, item
    place[item] = at
    place[least] = 0
    return least, size - 1


@subroutine
def clear(heap: Heap, size: int) -> None:
    """Remove all items, in time that grows with their number and not with the capacity."""
    for at in range(1, size + 1):
        heap.place[heap.items[at]] = 0
