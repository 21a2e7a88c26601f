"""Linear models of a length, one per cell of a block: how they are stored, added and bounded.

A plane is d + 1 lanes: its slopes and then its value at the cell's centre. A *spot* is one branch in one block, and is
stored as such a plane with a mask of the cells where the branch lives.
"""

import functools

import numpy as np

from geometry.jit import Record, inline, record_type
from geometry.jit.lanes import LANES, Lanes, below, greatest, lanes, least, least_lane, magnitude, where

FAR = 1e30  # a value above every length
BELOW, ABOVE = -1.0, 1.0  # the side of the true length that a plane must stay on
SLOPE_STEP = 1 / 128  # slopes are stored in one byte; a power of two converts exactly


@functools.cache
def spot_type(dimension: int, real: type) -> np.dtype:
    return record_type(
        block=np.int32,
        cells=np.uint16,
        value=(real, 1, LANES),
        slope=(np.int8, dimension, LANES),
    )


@inline
def lowest(plane: Lanes, block: Record) -> Lanes:
    """The plane's least value in each cell."""
    d = block.half.shape[0]
    value = plane[d]
    for i in range(d):
        value = value - magnitude(plane[i]) * block.half[i]
    return value


@inline
def excess(plane: Lanes, other: Lanes, block: Record) -> Lanes:
    """The most by which `plane` lies above `other` in each cell. Their difference is linear, so that is at a corner."""
    d = block.half.shape[0]
    value = plane[d] - other[d]
    for i in range(d):
        value = value + magnitude(plane[i] - other[i]) * block.half[i]
    return value


@inline
def least_over(values: Lanes, cells: int) -> float:
    return least_lane(where(cells, values, FAR))


@inline
def blend(cells: int, source: Lanes, target: Lanes, d: int) -> None:
    """Copy a plane into `target` in these cells."""
    for i in range(d + 1):
        target[i] = where(cells, source[i], target[i])


@inline
def set_flat(plane: Lanes, value: float, d: int) -> None:
    for i in range(d):
        plane[i] = 0
    plane[d] = value


@inline
def unpack(spot: Record, plane: Lanes) -> None:
    unpack_slopes(spot, plane)
    plane[spot.slope.shape[0]] = lanes(spot.value)[0]


@inline
def unpack_slopes(spot: Record, plane: Lanes) -> None:
    slope = lanes(spot.slope)
    for i in range(spot.slope.shape[0]):
        plane[i] = slope[i] * SLOPE_STEP


@inline
def add_spot(spot: Record, plane: Lanes, total: Lanes) -> None:
    """Write `plane` plus the spot's plane to `total`."""
    d = spot.slope.shape[0]
    slope = lanes(spot.slope)
    for i in range(d):
        total[i] = plane[i] + slope[i] * SLOPE_STEP
    total[d] = plane[d] + lanes(spot.value)[0]


@inline
def pack(plane: Lanes, side: float, block: Record, cells: int, spot: Record) -> None:
    lanes(spot.value)[0] = pack_slopes(plane, side, block, spot)
    spot.cells = cells


@inline
def pack_slopes(plane: Lanes, side: float, block: Record, spot: Record) -> Lanes:
    """Store a plane's slopes. Returns its value, moved by what their rounding can cost, so that it stays on its `side`.

    A slope that changes by e along an axis moves the plane by at most |e| times the cell's half side.
    """
    d = block.half.shape[0]
    slope = lanes(spot.slope)
    value = plane[d]
    for i in range(d):
        steps = least(greatest(plane[i] * (1 / SLOPE_STEP), -127), 127)
        slope[i] = where(below(steps, 0), steps - 0.5, steps + 0.5)
        value = value + magnitude(plane[i] - slope[i] * SLOPE_STEP) * (side * block.half[i])
    return value
