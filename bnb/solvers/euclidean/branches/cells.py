"""The cells of the search, which are small where terminals are close together."""

import functools

import numpy as np

from bnb.solvers.euclidean.bottom_up.cover import SCALE_TERMINALS, TIGHT, Cover, cover_boxes, linked_blocks
from bnb.solvers.euclidean.bottom_up.hull import meets_by_walking
from geometry.jit import record_type
from geometry.jit.lanes import LANES

# Tuning: chosen, not measured. Any cells are valid. More of them resolve more knots, and widen every group's index.
_MOST_BLOCKS = 30_000


@functools.cache
def block_type(dimension: int, real: type) -> np.dtype:
    """A block of LANES cells of one shape. Checkpoints hold the names of its fields."""
    return record_type(
        centre=(real, dimension, LANES),  # of each cell
        middle=(real, dimension),  # of the block
        half=(real, dimension),  # of a cell's sides
        radius=np.float64,  # of a cell
        inside=np.int64,  # the cells that may meet the hull
        first_link=np.int64,  # its links to the neighbouring blocks
        end_link=np.int64,
    )


def cover_hull(points: np.ndarray, fineness: float) -> Cover:
    """Blocks whose cells have a radius of at most `fineness` times the local scale, up to a limit on their number."""

    def largest_radius(centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        return fineness * _scale_of_boxes(points, centres, halves)

    most_blocks = min(_MOST_BLOCKS, 2 ** len(points))  # few terminals have too few topologies to repay more
    return cover_boxes(points, largest_radius, functools.partial(meets_by_walking, points), most_blocks)


def block_records(cover: Cover, real: type) -> tuple[np.ndarray, np.ndarray]:
    """The blocks and their links, as kernels read them."""
    blocks, links = linked_blocks(cover, block_type(cover.halves.shape[1], real))
    blocks["centre"] = cover.centres.transpose(0, 2, 1)
    return blocks, links


def _scale_of_boxes(points: np.ndarray, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """The scale at each centre, or less where a tight cluster lies in or near the box."""
    outside_box = np.maximum(np.abs(centres[:, None] - points) - halves[:, None], 0)
    to_terminal = np.linalg.norm(outside_box, axis=2)
    near_cluster = (TIGHT * _scale_at(points, points) + to_terminal).min(axis=1)
    return np.minimum(_scale_at(points, centres), near_cluster)


def _scale_at(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each place's mean distance to its nearest terminals."""
    distances = np.linalg.norm(places[:, None] - points, axis=2)
    return np.sort(distances)[:, :SCALE_TERMINALS].mean(axis=1)
