"""The scratch memory of one thread's kernels. Each record belongs to the file that its docstring names."""

import functools
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.flood_queue import FloodQueue, new_flood_queue
from bnb.solvers.euclidean.components.cells import Cells, block_type
from bnb.solvers.euclidean.components.models import MODEL_STEPS
from bnb.solvers.euclidean.components.store import MAX_SIZE
from bounds.lane_newton import lane_tree_type
from geometry.jit import Record, lined_record_type, new_record, new_records, record_type
from geometry.jit.lanes import LANES

# Validity: the most by which rounding lets cells miss each other, times the slopes of two planes. It is a share of the
# largest coordinate, for each axis.
_SLIT = 1e-14
# Validity: a mixture takes a step for each rival in each round, and the allowance for comparing covers 66 steps.
MAX_RIVALS = 32  # in one block

# Tuning: chosen, not measured. What does not fit is passed over or done again, so no bound depends on these.
MAX_DEPTH = 5  # of refinement
MAX_PAIRS = 2048  # a set with more grows in several turns
_CACHED_BLOCKS = 1024  # whose rivals are kept
_MOST_LISTED = 1024  # stored branches that are looked at as rivals in one block

NO_HUB = -1  # the pass is to choose one

_MOST_LEAVES = 2 * MAX_SIZE  # of a pair of living branches
_MOST_NODES = 2 * _MOST_LEAVES + 1
_HALVINGS = LANES.bit_length() - 1  # that make a block's cells


class Rules(NamedTuple):
    """Which rivals a pass uses, and how hard it tries. Checkpoints hold these in their order."""

    margin: float = 0.0  # Δ, by which a rival on other terminals must win
    foreign: int = 0  # how many terminals outside the set a stored rival may hold; with any, the levels must not fall
    depth: int = 1  # how often a cell is refined, away from tips
    hub: int = NO_HUB  # see `hub`


@functools.cache
def _set_type(dimension: int) -> np.dtype:
    """The set S of terminals that is being worked on; see `sets`."""
    return record_type(
        turn=np.int64,  # counts the sets, so that what is marked with an earlier turn needs no clearing
        leaves=np.int64,  # its size
        members=(np.int64, _MOST_LEAVES),
        places=(np.int64, _MOST_LEAVES),  # of the members in the row of the levels, sorted
        place_rows=(np.int64, 1, _MOST_LEAVES),  # gives `local_like` its shape, and holds nothing
        signature=np.int64,
        worth=np.float64,  # w(S), and the radii
        radii=np.float64,  # the sum of the members', which a tree gets for nothing
        hub_level=np.float64,  # its level to the hub
        origin=(np.float64, dimension),  # of the lanes' coordinates
        extent=np.float64,  # the members' greatest distance from it
        spread=np.float64,  # and the sum of their distances
    )


@functools.cache
def _loaded_type(dimension: int, real: type) -> np.dtype:
    """The branch that is being followed, and what is known of it in the last block; see `locating`."""
    return record_type(
        cone=(real, dimension + 2, LANES),  # above its length; the plane below is in the tree
        lead=(real, dimension + 1, LANES),  # its best mixture of rivals, less that plane
        tree=lane_tree_type(dimension, real, _MOST_NODES),
        branch_of_node=(np.int64, _MOST_NODES),
        witnesses=np.int64,  # the cells at whose very centre it is unbeaten
        exits=(np.int64, 2 * dimension),  # by face, the cells through which its root edge may leave
    )


_ROUNDING_TYPE = record_type(
    roundoff=np.float64,  # ε of the lanes
    slit=np.float64,  # the allowance for the slits between cells
    model_steps=np.float64,
)


@functools.cache
def rivals_type(dimension: int, real: type) -> np.dtype:
    """The rivals of the set in one block; see `rivals`. The last slot is for one that counts against one branch."""
    return lined_record_type(
        planes=(real, MAX_RIVALS + 1, dimension + 1, LANES),  # above each rival within the cells
        cones=(real, MAX_RIVALS, dimension + 2, LANES),  # above each everywhere, but for its floor
        lowest=(real, dimension + 1, LANES),  # in each cell, the plane of least value
        at_centre=(real, 1, LANES),  # the least value of a rival there
        floors=(real, MAX_RIVALS),
        cells=(np.int32, MAX_RIVALS + 1),  # where each adds something
        count=np.int64,
        turn=np.int64,  # the set and the block that they are of
        block=np.int64,
    )


_GATHERING_TYPE = record_type(
    blocks=np.int64,  # whose rivals were gathered for this set
    matching=(np.int64, _MOST_LISTED),  # some entries of a block whose terminals suit a rival
    listed=(np.int64, _MOST_LISTED),  # and those of all such that are low enough
)
# How a stored branch counts as a rival of the set of some turn: as max(floor, its length + raised).
RELATION_TYPE = record_type(turn=np.int64, raised=np.float64, floor=np.float64)
_VISIT_TYPE = record_type(
    rivals=np.int64,  # where the cache has the block's rivals, if it still has
    junctions=np.int64,  # the cells where the present flood started
    spot=np.int64,  # the last spot in the block of a branch that was being merged
    shared=np.int64,  # room for a list of the other branch's spots in those blocks, whatever the block
)


@functools.cache
def _refinement_type(dimension: int, real: type) -> np.dtype:
    """The stack of cells that are being refined; see `refining`."""
    return record_type(
        rivals=rivals_type(dimension, real),  # of the last part
        parts=(block_type(dimension, real), MAX_DEPTH),  # each is a cell of the one before, as a block
        sides=(real, _HALVINGS, LANES),  # -1 or 1, by each bit of the lane's number
        pending=(np.int64, MAX_DEPTH),  # the cells of each part that are yet to be refined
        count=np.int64,  # of all parts so far
    )


# The pairs of the set, by their promise, and how much of the output is in use; see `growing`.
_RANKING_TYPE = record_type(promise=(np.float64, MAX_PAIRS), pair=(np.int64, MAX_PAIRS))
_WRITTEN_TYPE = record_type(branches=np.int64, spots=np.int64)
# The blocks in which a branch was solved, and the entries of the blocks' lists that were read for rivals; see `effort`.
_COUNTS_TYPE = record_type(located=np.int64, scanned=np.int64)


class PricingWorkspace(NamedTuple):
    """All that a kernel works with, but for the store."""

    rules: Rules
    cells: Cells
    rounding: Record
    stop: np.ndarray  # one byte, which another thread sets

    set: Record
    member_turn: np.ndarray  # per terminal, the last turn in which it belonged to the set

    gathering: Record
    rival_cache: np.ndarray
    relations: np.ndarray  # per stored branch
    visits: np.ndarray  # per block

    loaded: Record
    queue: FloodQueue
    refinement: Record

    ranking: Record
    written: Record
    counts: Record


def new_workspace(cells: Cells, rules: Rules, stop: bytearray) -> PricingWorkspace:
    dimension = cells.dimension
    rounding = new_record(_ROUNDING_TYPE)
    rounding.roundoff = np.finfo(cells.real).eps / 2
    rounding.slit = _SLIT * dimension * np.abs(cells.terminals["point"]).max()
    rounding.model_steps = MODEL_STEPS[cells.real]
    refinement = new_record(_refinement_type(dimension, cells.real))
    refinement.sides[:] = 2 * (np.arange(LANES) >> np.arange(_HALVINGS)[:, None] & 1) - 1
    return PricingWorkspace(
        rules=rules,
        cells=cells,
        rounding=rounding,
        stop=np.frombuffer(stop, np.uint8),
        set=new_record(_set_type(dimension)),
        member_turn=np.zeros(len(cells.terminals) + 1, np.int64),  # with the outside
        gathering=new_record(_GATHERING_TYPE),
        rival_cache=new_records(rivals_type(dimension, cells.real), min(len(cells.blocks), _CACHED_BLOCKS)),
        relations=new_records(RELATION_TYPE, 0),
        visits=new_records(_VISIT_TYPE, len(cells.blocks)),
        loaded=new_record(_loaded_type(dimension, cells.real)),
        queue=new_flood_queue(len(cells.blocks)),
        refinement=refinement,
        ranking=new_record(_RANKING_TYPE),
        written=new_record(_WRITTEN_TYPE),
        counts=new_record(_COUNTS_TYPE),
    )
