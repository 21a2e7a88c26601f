"""Decides how one instance is laid out for the kernels: its axes, cells, precision and allowance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bnb.solvers.euclidean.branches.cells import block_records, cover_hull
from bnb.solvers.euclidean.branches.full_trees import UsefulTrees, useful_trees
from bounds.lane_newton import MAX_FORCE
from geometry.spanning import distance_matrix
from geometry.symmetry import Symmetries, find_symmetries

# Validity: the counts in the allowance, which docs/branches.md derives.
_PLANES_COMPARED = 3  # a comparison involves planes on at most so many times n/2 terminals
_OTHER_ROUNDINGS = 8  # of one term of a plane, beside one for each terminal and each axis

# Tuning: chosen, not measured. A larger allowance keeps more branches alive, and double precision is slower.
_AFFORDABLE_SHARE = 0.05  # of the smallest cell's radius, for rounding in single precision and again for symmetries


@dataclass(frozen=True, eq=False)
class Layout:
    """An instance as the kernels see it. Checkpoints hold it, since the stored planes fit these cells alone."""

    points: np.ndarray  # turned onto their principal axes, so that the cells fit the hull closely
    axes: np.ndarray  # `points @ axes` turns them back
    distances: np.ndarray
    full_trees: UsefulTrees  # for attach()
    blocks: np.ndarray
    links: np.ndarray
    symmetries: Symmetries
    allowance: float  # by which a rival must win, for rounding and for inexact symmetries
    real: Any  # the floating-point type of the planes


def lay_out(prepared: np.ndarray) -> Layout:
    _, _, axes = np.linalg.svd(prepared)
    points = np.ascontiguousarray(prepared @ axes.T)
    distances = distance_matrix(points)
    cover = cover_hull(points, _fineness(*points.shape))
    affordable = _AFFORDABLE_SHARE * cover.radii.min()
    real = np.float32 if _rounding_allowance(points, np.float32) <= affordable else np.float64
    symmetries = find_symmetries(points, affordable / 2)
    blocks, links = block_records(cover, real)
    return Layout(
        points=points,
        axes=axes,
        distances=distances,
        full_trees=useful_trees(points, distances),
        blocks=blocks,
        links=links,
        symmetries=symmetries,
        allowance=_rounding_allowance(points, real) + 2 * symmetries.asymmetry,
        real=real,
    )


def _rounding_allowance(points: np.ndarray, real: type) -> float:
    """3k · (k + d + 8) · 2D · u, which bounds the rounding error of any comparison of planes."""
    n, d = points.shape
    k = n // 2
    diameter = 2 * np.linalg.norm(points, axis=1).max()
    roundoff = np.finfo(real).eps / 2
    return float(_PLANES_COMPARED * k * (k + d + _OTHER_ROUNDINGS) * MAX_FORCE * diameter * roundoff)


def _fineness(n: int, d: int) -> float:
    """A cell's radius over the local scale."""
    # Tuning: finer cells keep fewer branches alive, and each is located in more blocks. The exponents are chosen, not
    # measured. These are the thousands of branches / of located blocks, on three uniform sets with seeds 0 to 2:
    #
    #     times this value    0.7          1            1.4          2
    #     18 points in 3-D    17 / 555     24 / 420     38 / 416     72 / 575
    #     12 points in 4-D    3.7 / 480    5.0 / 279    7.3 / 219    12 / 234
    return 0.1 * d**0.5 * (18 / n) ** 0.25
