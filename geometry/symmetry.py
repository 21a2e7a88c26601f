"""The symmetries of a set of points, also where its coordinates were rounded.

A symmetry is a permutation of the terminals that keeps all distances. It maps each tree to one of the same length, so a
search needs only one set of terminals from each orbit. docs/branches.md says how that prunes, under "Symmetry".
"""

from typing import NamedTuple

import numpy as np

from geometry.spanning import distance_matrix

# Tuning: both are chosen, not measured. No proof rests on them, since the misfit of whatever is found is computed.
_SAME_DISTANCE = 1e-4  # for a mean edge of 1; more accepts coarser coordinates, but also finds false symmetries
_MAX_IMAGES = 2_000  # more prune more, but each costs a pass over the sets


class Symmetries(NamedTuple):
    """A group of permutations of the terminals that keep their distances, exactly or nearly."""

    images: np.ndarray  # one permutation per row, with the identity first
    asymmetry: float  # the most by which one of them can change the least length of a topology

    def least_images(self, sets: np.ndarray) -> np.ndarray:
        """For each set of terminals, the least bit mask in its orbit."""
        # A set is mapped eight terminals at a time, by a table of the images of all 256 octets.
        bits_of_octet = np.arange(256)[:, None] >> np.arange(8) & 1
        octets = {first: (sets >> first).astype(np.uint8) for first in range(0, self.images.shape[1], 8)}
        least = sets.copy()
        for image in self.images[1:]:
            moved_bits = np.append(1 << image, [0] * 7)  # padded for the last octet
            parts = ((bits_of_octet @ moved_bits[first : first + 8])[octet] for first, octet in octets.items())
            np.minimum(least, sum(parts), out=least)
        return least


def find_symmetries(points: np.ndarray, max_asymmetry: float) -> Symmetries:
    """The symmetries of prepared points, or a subgroup where they are very many.

    If they fit worse than `max_asymmetry`, only the identity is returned.
    """
    images = _small_group(_distance_classes(points))
    asymmetry = _asymmetry(points, images)
    if len(images) > 1 and asymmetry <= max_asymmetry:
        return Symmetries(images, asymmetry)
    return Symmetries(images[:1], 0.0)


def _distance_classes(points: np.ndarray) -> np.ndarray:
    """A number for each pair of points, which pairs at nearly the same distance share.

    The permutations that keep these numbers form a group, however rough the classes are.
    """
    distances = distance_matrix(points)
    values = np.sort(distances.ravel())
    class_starts = values[1:][np.diff(values) > _SAME_DISTANCE]
    return np.searchsorted(class_starts, distances, side="right")


def _small_group(classes: np.ndarray) -> np.ndarray:
    """The permutations that keep the classes, with as few points held in place as make them few enough."""
    groups = (_automorphisms(classes, fixed) for fixed in range(len(classes)))
    return next(group for group in groups if group is not None)


def _automorphisms(classes: np.ndarray, fixed: int) -> np.ndarray | None:
    """Those that keep the first `fixed` points in place, in lexicographic order; None if there are too many."""
    profile = np.sort(classes, axis=1)
    partial = np.arange(fixed)[None]  # each row maps the points so far
    for point in range(fixed, len(classes)):
        targets = np.flatnonzero((profile == profile[point]).all(axis=1))
        # The axes are: partial map, earlier point, target.
        keeps_class = classes[partial[:, :, None], targets] == classes[:point, point, None]
        is_unused = partial[:, :, None] != targets
        rows, columns = np.nonzero((keeps_class & is_unused).all(axis=1))
        if len(rows) > _MAX_IMAGES:
            return None
        partial = np.column_stack([partial[rows], targets[columns]])
    return partial


def _asymmetry(points: np.ndarray, images: np.ndarray) -> float:
    """The most by which one of the permutations can change the least length of a topology.

    A rotation or reflection Q changes no length, and moving a terminal changes a topology's least length by at most the
    distance moved. So for any Q, the change is at most the sum of |Q t - the image of t| over the terminals t. Each
    permutation takes the Q that fits it best in least squares.
    """
    left, _, right = np.linalg.svd(points.T @ points[images])
    misfits = np.linalg.norm(points @ (left @ right) - points[images], axis=2)
    return float(misfits.sum(axis=1).max())
