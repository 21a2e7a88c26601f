"""The scratch memory of one thread's kernels. Each record belongs to the file that its comment names."""

import functools
from typing import Any, NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.flood_queue import FloodQueue, new_flood_queue
from bnb.solvers.euclidean.branches.attach import new_attacher
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.rivals import rivals_type
from bnb.solvers.euclidean.branches.store import WORD
from bounds.lane_newton import MAX_BRANCH_NODES, lane_tree_type
from geometry.jit import Record, new_record, new_records, record_type

# Tuning: chosen, not measured. A set with more pairs is grown again with twice the room.
_FIRST_PAIRS = 32768

# The set S of terminals that is growing; see `gathering`.
_SET_TYPE = record_type(
    turn=np.int64,  # counts the sets, so that what is marked with an earlier turn needs no clearing
    terminals=np.int64,  # as a bit mask
    ceiling=np.float64,  # its least rival that does not depend on x
    subsets=np.int64,  # how many groups are listed as subsets of it
    gathered=np.int64,  # in how many blocks its rivals are known
)

# What is known of one block; see `gathering` and `pairing`.
_VISIT_TYPE = record_type(
    turn=np.int64,  # of the last set whose rivals were gathered there
    rivals=np.int64,  # where the workspace has those
    open=np.int64,  # the open cells of the last split whose groups share the block
)

# Two stored branches that may make one on S, or -1 and a terminal; see `pairing`.
_PAIR_TYPE = record_type(promise=np.float64, left=np.int32, right=np.int32)

# How many rows of the output are in use; see `growing`.
_WRITTEN_TYPE = record_type(groups=np.int64, branches=np.int64, spots=np.int64)


@functools.cache
def _loaded_type(dimension: int, real: type) -> np.dtype:
    """The branch that is being followed; see `locating`."""
    return record_type(
        tree=lane_tree_type(dimension, real),
        branch_of_node=(np.int64, MAX_BRANCH_NODES),
        located=np.int64,  # counts the blocks, for the statistics and for the budgets of completion bounds
    )


class BranchesWorkspace(NamedTuple):
    """All that a kernel works with, but for the store."""

    points: np.ndarray  # these four are the layout's
    blocks: np.ndarray
    links: np.ndarray
    allowance: float
    attacher: Record
    stop: np.ndarray  # one byte, which another thread sets

    hits: np.ndarray  # the scratch of `groups_avoiding`
    listed: np.ndarray  # the groups that it has found; while S grows, those on its subsets

    set: Record
    rest_attached: np.ndarray  # attach(S − P) for each listed subset P, once it is needed
    visits: np.ndarray  # per block
    rivals: np.ndarray  # of the blocks that S has reached, in the order in which it did
    pairs: np.ndarray

    loaded: Record
    queue: FloodQueue

    sort_keys: np.ndarray  # by which `publishing` puts spots in the order of their blocks
    written: Record

    def for_groups(self, count: int) -> "BranchesWorkspace":
        """With room to list so many."""
        return self._replace(**_room_for_groups(count))


def new_workspace(layout: Layout, stop: bytearray) -> BranchesWorkspace:
    dimension = layout.points.shape[1]
    blocks = len(layout.blocks)
    loaded = new_record(_loaded_type(dimension, layout.real))
    loaded.tree["reach"] = np.abs(layout.points).max()
    return BranchesWorkspace(
        points=layout.points,
        blocks=layout.blocks,
        links=layout.links,
        allowance=layout.allowance,
        attacher=new_attacher(layout.distances, layout.full_trees),
        stop=np.frombuffer(stop, np.uint8),
        set=new_record(_SET_TYPE),
        visits=new_records(_VISIT_TYPE, blocks),
        rivals=new_records(rivals_type(dimension, layout.real), blocks),
        pairs=new_records(_PAIR_TYPE, _FIRST_PAIRS),
        loaded=loaded,
        queue=new_flood_queue(blocks),
        sort_keys=np.empty(blocks, np.int64),
        written=new_record(_WRITTEN_TYPE),
        **_room_for_groups(0),
    )


def _room_for_groups(count: int) -> dict[str, Any]:
    return {
        "hits": np.empty(count // WORD + 1, np.uint32),
        "listed": np.empty(count, np.int64),
        "rest_attached": np.empty(count),
    }
