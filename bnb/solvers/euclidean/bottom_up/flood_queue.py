"""The queue of a flood, which follows one branch from block to block. Each block enters it at most once."""

from typing import NamedTuple

import numpy as np

from geometry.jit import Record, inline, new_record, record_type
from geometry.rooted import squared_distance

_COUNTS_TYPE = record_type(
    floods=np.int64,  # so far; the number of the present one
    queued=np.int64,  # blocks, in this flood
    taken=np.int64,  # the first so many of those are done
)


class FloodQueue(NamedTuple):
    """For one thread. Floods are numbered, so that nothing need be cleared between them."""

    counts: Record
    block_ids: np.ndarray  # the blocks of the present flood
    last_flood: np.ndarray  # for each block, the last that reached it


def new_flood_queue(blocks: int) -> FloodQueue:
    return FloodQueue(new_record(_COUNTS_TYPE), np.empty(blocks, np.int64), np.zeros(blocks, np.int64))


@inline
def start_flood(queue: FloodQueue) -> None:
    queue.counts.floods += 1
    queue.counts.queued = 0
    queue.counts.taken = 0


@inline
def has_reached(queue: FloodQueue, block_id: int) -> bool:
    return queue.last_flood[block_id] == queue.counts.floods


@inline
def enqueue(queue: FloodQueue, block_id: int) -> None:
    queue.last_flood[block_id] = queue.counts.floods
    queue.block_ids[queue.counts.queued] = block_id
    queue.counts.queued += 1


@inline
def take_nearest(queue: FloodQueue, blocks: np.ndarray, end: int, look_back: int) -> int:
    """Take the block that is nearest to the last one taken, of the `look_back` before the position `end`.

    Each solve starts from the last one's tree, so a near block takes fewer steps.
    """
    block_ids = queue.block_ids
    taken = queue.counts.taken
    if taken:
        last = blocks[block_ids[taken - 1]].middle
        nearest = taken
        least = np.inf
        for position in range(max(taken, end - look_back), end):
            squared = squared_distance(blocks[block_ids[position]].middle, last, len(last))
            if squared <= least:
                nearest = position
                least = squared
        block_ids[taken], block_ids[nearest] = block_ids[nearest], block_ids[taken]
    queue.counts.taken = taken + 1
    return block_ids[taken]
