"""Windows: parts of space that are priced alone, so that memory follows one window and not the whole input.

The *cores* of the windows are boxes that fill space. A window's *extent* is its core with a halo around it, and the
window grows the branches of the terminals in that extent. docs/windows.md says why that loses no full tree.
"""

import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.hull import HULL_ALLOWANCE, SupportingPlanes

# Tuning: chosen, not measured.
_MOST_OVERLAP = 5.0  # the terminals of all windows, over those of the input
_FEWEST_IN_CORE = 8  # terminals, on average
_MORE_CUTS = 1.2  # along an axis, from one try to the next


class Windows(NamedTuple):
    """Each core is two corners, the lower and the upper. Those of the outer ones are infinite."""

    cores: np.ndarray  # (windows, 2, d)
    halo: float

    @property
    def extents(self) -> np.ndarray:
        return self.cores + np.array([[-self.halo], [self.halo]])

    def terminals_of(self, number: int, points: np.ndarray) -> np.ndarray:
        return np.flatnonzero(_is_within(points, self.extents[number]))

    def sizes(self, points: np.ndarray) -> np.ndarray:
        """How many terminals each has."""
        by_first_axis = points[np.argsort(points[:, 0])]
        extents = self.extents
        firsts = np.searchsorted(by_first_axis[:, 0], extents[:, 0, 0])
        ends = np.searchsorted(by_first_axis[:, 0], extents[:, 1, 0], side="right")
        slabs = (by_first_axis[first:end] for first, end in zip(firsts, ends, strict=True))
        return np.array([_is_within(slab, extent).sum() for slab, extent in zip(slabs, extents, strict=True)])

    def is_in_core(self, number: int, points: np.ndarray) -> np.ndarray:
        return _is_within(points, self.cores[number])

    def around(self, number: int) -> "Windows":
        """This window first, and then those whose cores meet its extent."""
        low, high = self.extents[number]
        meets = ((self.cores[:, 0] <= high) & (self.cores[:, 1] >= low)).all(axis=1)
        meets[number] = False
        return self._replace(cores=self.cores[[number, *np.flatnonzero(meets)]])


class WindowSpace(NamedTuple):
    """What a window's cells must cover: its extent, as far as that meets the hull of the whole input."""

    corners: np.ndarray
    hull: SupportingPlanes

    def meet_any(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        low, high = self.corners
        meets = ((centres - halves <= high + HULL_ALLOWANCE) & (centres + halves >= low - HULL_ALLOWANCE)).all(axis=1)
        meets[meets] = self.hull.meets_all(centres[meets], halves[meets])
        return meets


def split_into_windows(points: np.ndarray, halo: float, most_terminals: float, least_windows: int = 1) -> Windows:
    """Windows of at most so many terminals, unless their halos would overlap too much. The largest comes first."""
    parts = np.ones(points.shape[1], np.int64)
    spans = np.ptp(points, axis=0)
    windows = _cut(points, parts, halo)
    sizes = windows.sizes(points)
    while sizes.max() > most_terminals or len(sizes) < least_windows:
        axis = int(np.argmax(spans / parts))
        parts[axis] = math.ceil(_MORE_CUTS * parts[axis])
        if parts.prod() * _FEWEST_IN_CORE > len(points):
            break
        smaller = _cut(points, parts, halo)
        smaller_sizes = smaller.sizes(points)
        if smaller_sizes.sum() > _MOST_OVERLAP * len(points) or smaller_sizes.min() < 2:
            break
        windows = smaller
        sizes = smaller_sizes
    return windows._replace(cores=windows.cores[np.argsort(-sizes, kind="stable")])


def _cut(points: np.ndarray, parts: np.ndarray, halo: float) -> Windows:
    """Cut space into slabs along the first axis, each of those along the second, and so on."""
    dimension = points.shape[1]
    cores = [(np.array([np.full(dimension, -np.inf), np.full(dimension, np.inf)]), points)]  # each with its points
    for axis, count in enumerate(parts.tolist()):
        slabs = [(slab, inside) for core, inside in cores for slab in _slabs(inside, core, axis, count, halo)]
        cores = [(slab, inside[_is_within(inside, slab)]) for slab, inside in slabs]
    return Windows(np.array([core for core, _ in cores]), halo)


def _slabs(points: np.ndarray, core: np.ndarray, axis: int, count: int, halo: float) -> list[np.ndarray]:
    """Of a core with these points. They have about equally many terminals in their extents."""
    places = np.sort(points[:, axis])
    # The outer two have a halo on one side only, so their cores are wider by the share of the terminals in a halo.
    in_halo = min(halo / max(np.ptp(places), halo), 0.5 / count)
    shares = in_halo + (1 - 2 * in_halo) * np.arange(1, count) / count
    borders = [core[0, axis], *np.unique(places[(shares * len(places)).astype(np.int64)]), core[1, axis]]
    slabs = np.repeat(core[None], len(borders) - 1, axis=0)
    slabs[:, 0, axis] = borders[:-1]
    slabs[:, 1, axis] = borders[1:]
    return list(slabs)


def _is_within(points: np.ndarray, box: np.ndarray) -> np.ndarray:
    return ((box[0] <= points) & (points <= box[1])).all(axis=1)
