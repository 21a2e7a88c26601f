"""Tells which boxes miss the terminals' convex hull. A shortest network lies within it, so those need no cells.

There is one test. Along a unit normal n, the hull reaches up to max n·t over the terminals t, and a box with centre c
and half sides h reaches down to n·c − |n|·h. If the second is greater, a plane parts the two. That holds for any n, so
the two ways to choose normals bear only on speed.
"""

import contextlib

import numpy as np

from geometry.jit import inline, kernel

# Validity: in mean spanning edges. It covers the rounding of a box's place, and of its product with a normal, for
# coordinates of up to about a million such edges.
HULL_ALLOWANCE = 1e-9

# Tuning: chosen, not measured. Fewer normals or steps only keep more boxes.
_FACET_DIMENSIONS = 6  # beyond, a hull has too many facets to list
_MOST_FACETS = 600
_WALK_STEPS = 30
_CHUNK = 4096  # boxes that are tested at once
_MOST_PRODUCTS = 2**20  # of terminals and normals, that are held at once


class SupportingPlanes:
    """For each of some normals, the plane that has all terminals behind it."""

    def __init__(self, points: np.ndarray, normals: np.ndarray) -> None:
        chunks = np.array_split(normals, len(normals) * len(points) // _MOST_PRODUCTS + 1)
        self._limits = np.concatenate([(points @ chunk.T).max(axis=0) for chunk in chunks]) + HULL_ALLOWANCE
        self._weights = np.hstack([normals, -np.abs(normals)])  # of a box's centre, and then of its half sides

    def meets_all(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """The boxes that no plane parts from the hull."""
        met = np.empty(len(centres), np.bool_)
        for first in range(0, len(centres), _CHUNK):
            some = slice(first, first + _CHUNK)
            lowest = np.hstack([centres[some], halves[some]]) @ self._weights.T
            met[some] = ~(lowest > self._limits).any(axis=1)  # NaN parts nothing
        return met

    def meets_own(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """The same where each box has one plane, in their order."""
        lowest = (np.hstack([centres, halves]) * self._weights).sum(axis=1)
        return ~(lowest > self._limits)


def facet_planes(points: np.ndarray) -> SupportingPlanes:
    """Along the axes and the hull's facets. A box then costs the same for any number of terminals."""
    from scipy.spatial import ConvexHull, QhullError

    dimension = points.shape[1]
    normals = np.vstack([np.eye(dimension), -np.eye(dimension)])
    if dimension <= _FACET_DIMENSIONS:
        with contextlib.suppress(QhullError):  # the bounding box is a valid stand-in
            facets = ConvexHull(points, qhull_options="QJ").equations[:, :-1]
            normals = np.vstack([normals, facets[:: len(facets) // _MOST_FACETS + 1]])
    return SupportingPlanes(points, normals)


def meets_by_walking(points: np.ndarray, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """The boxes that may meet the hull, with a normal sought for each. A box costs time for every terminal.

    For few terminals this drops more boxes than the facets do, works in any dimension, and spares importing SciPy.
    """
    normals = np.zeros_like(centres)
    _walk_toward_boxes(points, centres, halves, points[0].copy(), normals)
    parted = np.flatnonzero(normals.any(axis=1))
    units = normals[parted] / np.linalg.norm(normals[parted], axis=1, keepdims=True)
    met = np.ones(len(centres), np.bool_)
    met[parted] = SupportingPlanes(points, units).meets_own(centres[parted], halves[parted])
    return met


@kernel
def _walk_toward_boxes(
    points: np.ndarray, centres: np.ndarray, halves: np.ndarray, walker: np.ndarray, normals: np.ndarray
) -> None:
    """Move a point of the hull toward each box in turn, by Frank-Wolfe steps.

    If the direction from it to the box comes to part the box from the hull, that is the box's normal. Else it is 0.
    """
    for box in range(len(centres)):
        normal = normals[box]
        parted = False
        for _ in range(_WALK_STEPS):
            squared = box_side = 0.0
            for i in range(len(normal)):
                offset = centres[box, i] - walker[i]
                normal[i] = offset - max(-halves[box, i], min(halves[box, i], offset))
                squared += normal[i] * normal[i]
                box_side += normal[i] * centres[box, i] - abs(normal[i]) * halves[box, i]
            if squared == 0:
                break
            top, hull_side = _highest_along(points, normal)
            parted = box_side > hull_side + HULL_ALLOWANCE * np.sqrt(squared)
            if parted:
                break
            _step_toward(points[top], normal, walker)
        if not parted:
            for i in range(len(normal)):
                normal[i] = 0


@inline
def _highest_along(points: np.ndarray, normal: np.ndarray) -> tuple[int, float]:
    top = 0
    top_height = -np.inf
    for k in range(len(points)):
        height = 0.0
        for i in range(len(normal)):
            height += normal[i] * points[k, i]
        if height > top_height:
            top = k
            top_height = height
    return top, top_height


@inline
def _step_toward(corner: np.ndarray, normal: np.ndarray, walker: np.ndarray) -> None:
    """Go to the point on the way to a corner of the hull that is nearest to `walker + normal`."""
    along = 0.0
    squared = 1e-300  # so that a walker at the corner stays there
    for i in range(len(normal)):
        along += normal[i] * (corner[i] - walker[i])
        squared += (corner[i] - walker[i]) ** 2
    share = max(0.0, min(1.0, along / squared))
    for i in range(len(normal)):
        walker[i] += share * (corner[i] - walker[i])
