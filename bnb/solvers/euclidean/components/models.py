"""What is stored of a branch's length in one spot: a packed plane below it, and a packed cone above it."""

import functools

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import BELOW, FAR, least_over, pack_slopes, unpack_slopes
from geometry.jit import Record, inline, lined_record_type
from geometry.jit.lanes import LANES, Lanes, below, greatest, lanes, least_lane, magnitude, where
from geometry.jit.primitives import prefetch

# Validity: the steps up to a model's largest entry. With the d + 2 that raise a base, they must fit in 16 bits. In
# double precision nothing is cut, and a step only has to be larger than a rounding.
MODEL_STEPS: dict[type, float] = {np.float32: 32_000.0, np.float64: 1e14}
_NO_CONE = -1.0  # in place of a base's steps, where the solve failed


@functools.cache
def model_type(dimension: int, real: type) -> np.dtype:
    """In 3-D and single precision, the cone fills the first three cache lines, and the plane the last two."""
    steps = np.int16 if real is np.float32 else real
    return lined_record_type(
        shape_steps=(steps, dimension + 1, LANES),  # the cone's apex and tip
        base_steps=(steps, 1, LANES),  # and its base, above `least`
        step=real,
        least=real,
        cells=np.uint16,  # the junctions: those that may hold the branch's top Steiner point
        value_steps=(steps, 1, LANES),  # the plane's value, above `least`
        slope=(np.int8, dimension, LANES),
    )


@inline
def pack_model(plane: Lanes, cone: Lanes, block: Record, cells: int, steps: float, model: Record) -> None:
    """Store a plane that lies below this one in these cells, and a cone that lies above this one everywhere.

    Each entry is cut by less than a step. That lowers the plane. It moves the apex by less than d steps, which the base
    pays for, since a cone's slope is at most 1. Base and tip get two more steps, and a wider tip only raises a cone.
    """
    d = len(model.slope)
    value = pack_slopes(plane, BELOW, block, model)
    base = cone[d + 1]
    sound = below(base, FAR)
    model.least = min(least_over(value, cells), least_over(base, sound))
    value = where(cells, value - model.least, 0.0)
    base = where(sound, base - model.least, 0.0)

    largest = greatest(greatest(value, base), cone[d])
    for i in range(d):
        largest = greatest(magnitude(cone[i]), largest)
    model.step = -least_lane(0 - largest) / steps
    inverse = 1 / model.step
    for i in range(d):
        lanes(model.shape_steps)[i] = cone[i] * inverse
    lanes(model.shape_steps)[d] = cone[d] * inverse + 2
    lanes(model.base_steps)[0] = where(sound, base * inverse + (d + 2), _NO_CONE)
    lanes(model.value_steps)[0] = value * inverse


@inline
def unpack_cone(model: Record, cone: Lanes) -> None:
    d = len(model.slope)
    for i in range(d + 1):
        cone[i] = lanes(model.shape_steps)[i] * model.step
    steps = lanes(model.base_steps)[0]
    cone[d + 1] = where(below(steps, 0), FAR, steps * model.step + model.least)


@inline
def unpack_plane(model: Record, plane: Lanes) -> None:
    """It holds only in the cells where the branch lives."""
    unpack_slopes(model, plane)
    plane[len(model.slope)] = lanes(model.value_steps)[0] * model.step + model.least


@inline
def plane_value(model: Record, lane: int) -> float:
    """At one cell's centre, in double precision."""
    return model.value_steps[0, lane] * (model.step + 0.0) + model.least


@inline
def prefetch_cone(model: Record) -> None:
    prefetch(model.shape_steps)
    prefetch(model.base_steps)


@inline
def prefetch_plane(model: Record) -> None:
    prefetch(model.value_steps)
    prefetch(model.slope)
