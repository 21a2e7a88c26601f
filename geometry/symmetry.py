"""The symmetries of a set of points, also where its coordinates were rounded."""

from typing import NamedTuple

import numpy as np

from geometry.spanning import distance_matrix

_SAME_DISTANCE = 1e-4  # for a mean edge of 1
_MAX_IMAGES = 2_000


class Symmetries(NamedTuple):
    images: np.ndarray  # a group of permutations, one per row, with the identity first
    asymmetry: float  # the most by which one of them can change the least length of a topology

    def least_images(self, sets: np.ndarray) -> np.ndarray:
        """For each set of terminals, the least bit mask in its orbit."""
        least = sets.copy()
        bits = np.arange(256)[:, None] >> np.arange(8) & 1
        octets = {first: (sets >> first).astype(np.uint8) for first in range(0, self.images.shape[1], 8)}
        for image in self.images[1:]:
            moved = np.append(1 << image, [0] * 7)
            tables = ((bits @ moved[first : first + 8])[octet] for first, octet in octets.items())
            np.minimum(least, sum(tables), out=least)
        return least


def find_symmetries(points: np.ndarray, max_asymmetry: float) -> Symmetries:
    """The symmetries of prepared points, or a subgroup where they are very many."""
    distances = distance_matrix(points)
    values = np.sort(distances.ravel())
    # Permutations that keep each distance in its class form a group, however rough the classes are.
    classes = np.searchsorted(values[1:][np.diff(values) > _SAME_DISTANCE], distances, side="right")
    images = next(found for fixed in range(len(points)) if (found := _automorphisms(classes, fixed)) is not None)
    left, _, right = np.linalg.svd(points.T @ points[images])
    # Moving a terminal changes a topology's least length by at most the distance moved.
    asymmetry = float(np.linalg.norm(points @ (left @ right) - points[images], axis=2).sum(axis=1).max())
    return (
        Symmetries(images, asymmetry) if len(images) > 1 and asymmetry <= max_asymmetry else Symmetries(images[:1], 0.0)
    )


def _automorphisms(classes: np.ndarray, fixed: int) -> np.ndarray | None:
    """Those that keep the first `fixed` points in place, in lexicographic order; None if there are too many."""
    profile = np.sort(classes, axis=1)
    partial = np.arange(fixed)[None]
    for point in range(fixed, len(classes)):
        alike = np.flatnonzero((profile == profile[point]).all(axis=1))
        fits = (classes[partial[:, :, None], alike] == classes[:point, point, None]) & (partial[:, :, None] != alike)
        rows, columns = np.nonzero(fits.all(axis=1))
        if len(rows) > _MAX_IMAGES:
            return None
        partial = np.column_stack([partial[rows], alike[columns]])
    return partial
