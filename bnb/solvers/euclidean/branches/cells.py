"""The cells of the search, which are small where terminals are close together."""

import functools

import numpy as np

from bnb.solvers.euclidean.bottom_up.cover import SCALE_TERMINALS, TIGHT, Cover, cover_boxes, linked_blocks
from bnb.solvers.euclidean.bottom_up.hull import meets_by_walking
from geometry.jit import record_type
from geometry.jit.lanes import LANES

_MAX_BLOCKS = 30_000


@functools.cache
def block_type(dimension: int, real: type) -> np.dtype:
    return record_type(
        centre=(real, dimension, LANES),
        middle=(real, dimension),
        half=(real, dimension),  # of a cell's sides
        radius=np.float64,
        inside=np.int64,  # the cells that may meet the hull
        first_link=np.int64,
        end_link=np.int64,
    )


def _scale_at(points: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.sort(np.linalg.norm(places[:, None] - points, axis=2))[:, :SCALE_TERMINALS].mean(axis=1)


def _scale_of_boxes(points: np.ndarray, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """The scale at each centre, or less where a tight cluster lies in or near the box."""
    to_terminal = np.linalg.norm(np.maximum(np.abs(centres[:, None] - points) - halves[:, None], 0), axis=2)
    near_cluster = (TIGHT * _scale_at(points, points) + to_terminal).min(axis=1)
    return np.minimum(_scale_at(points, centres), near_cluster)


def cover_hull(points: np.ndarray, fineness: float) -> Cover:
    """Blocks whose cells have a radius of at most `fineness` times the local scale, up to a limit on their number."""
    most_blocks = min(_MAX_BLOCKS, 2 ** len(points))  # few terminals have too few topologies to repay more
    return cover_boxes(
        points,
        lambda *boxes: fineness * _scale_of_boxes(points, *boxes),
        functools.partial(meets_by_walking, points),
        most_blocks,
    )


def block_records(cover: Cover, real: type) -> tuple[np.ndarray, np.ndarray]:
    blocks, links = linked_blocks(cover, block_type(cover.halves.shape[1], real))
    blocks["centre"] = cover.centres.transpose(0, 2, 1)
    return blocks, links
