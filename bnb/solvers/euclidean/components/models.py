"""What is stored of a branch's length in one spot: a packed plane below it, and a packed cone above it."""

import functools

import numpy as np

from geometry.jit import Record, inline, lined_record_type
from geometry.jit.lanes import LANES, Lanes, greatest, lanes, least_lane, magnitude
from geometry.jit.primitives import prefetch

# Validity: the steps up to a cone's largest entry. With the two that widen the tip, they must fit in 16 bits. In double
# precision nothing is cut, and a step only has to be larger than a rounding.
CONE_STEPS: dict[type, float] = {np.float32: 32_000.0, np.float64: 1e14}


@functools.cache
def model_type(dimension: int, real: type) -> np.dtype:
    """The last three fields are those that `bottom_up.planes` packs a plane into."""
    return lined_record_type(
        cone_base=(real, 1, LANES),
        shape_steps=(np.int16 if real is np.float32 else real, dimension + 1, LANES),  # the rest of the cone
        step=real,
        cells=np.uint16,  # the junctions: those that may hold the branch's top Steiner point
        slope=(np.int8, dimension, LANES),
        value=(real, 1, LANES),
    )


@inline
def pack_cone(cone: Lanes, steps: float, model: Record) -> None:
    """Store a cone that lies above this one everywhere.

    Each entry is cut by less than a step. So the apex moves by less than d steps, which the base pays for, since a
    cone's slope is at most 1. The tip is first widened by two steps, and a wider tip only raises a cone.
    """
    d = len(model.slope)
    largest = cone[d]
    for i in range(d):
        largest = greatest(magnitude(cone[i]), largest)
    model.step = -least_lane(0 - largest) / steps
    inverse = 1 / model.step
    for i in range(d):
        lanes(model.shape_steps)[i] = cone[i] * inverse
    lanes(model.shape_steps)[d] = cone[d] * inverse + 2
    lanes(model.cone_base)[0] = cone[d + 1] + d * model.step


@inline
def unpack_cone(model: Record, cone: Lanes) -> None:
    d = len(model.slope)
    for i in range(d + 1):
        cone[i] = lanes(model.shape_steps)[i] * model.step
    cone[d + 1] = lanes(model.cone_base)[0]


@inline
def prefetch_model(model: Record) -> None:
    prefetch(model.cone_base)
    prefetch(model.shape_steps)
    prefetch(model.slope)
    prefetch(model.value)
