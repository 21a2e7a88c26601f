"""Covers the convex hull with boxes of the sizes that a method asks for.

The boxes are the leaves of a k-d tree and are called blocks. Each is halved four more times into LANES cells,
one per SIMD lane. The sides follow the ratios 2^(1/d), so that halving the longest keeps a box's shape.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.hull import HULL_ALLOWANCE
from geometry.jit import kernel, new_records, record_type
from geometry.jit.lanes import LANES

# Tuning: chosen, not measured. Any cells are valid; small ones cost more each, and keep fewer branches alive.
SCALE_TERMINALS = 4  # a place's scale is its mean distance to so many nearest terminals
TIGHT = 3  # a cluster counts when its scale is this many times below that at the box's centre
SMALL_CELL = 1e-6  # in mean spanning edges; the least radius where knots need not be resolved
_SMALLEST_CELL = 1e-9  # only double precision can use it; preparation merges knots that are tighter still

OfBoxes = Callable[[np.ndarray, np.ndarray], np.ndarray]  # takes their centres and half sides

LINK_TYPE = record_type(
    block=np.int32,  # the neighbour
    leaving=np.uint16,  # the cells that touch that block
    entering=np.uint16,  # and its cells that touch this one
)


class Cover(NamedTuple):
    """Closed boxes that together hold the hull."""

    centres: np.ndarray  # (blocks, LANES, d): of the cells
    halves: np.ndarray  # (blocks, d): half the sides of a cell
    inside: np.ndarray  # (blocks, LANES): the cells that may meet the hull
    neighbours: np.ndarray  # (pairs, 2): blocks that share part of a face
    block_halves: np.ndarray  # (blocks, d): half the sides of a whole block

    @property
    def radii(self) -> np.ndarray:
        """Of each block's cells."""
        return np.linalg.norm(self.halves, axis=1)

    def in_spatial_order(self) -> "Cover":
        """The same, numbered so that near blocks mostly lie near each other in memory."""
        from scipy.spatial import KDTree

        order = KDTree(self.centres[:, 0], leafsize=2, balanced_tree=False).indices
        neighbours = np.argsort(order)[self.neighbours]
        return Cover(self.centres[order], self.halves[order], self.inside[order], neighbours, self.block_halves[order])


class _Leaves(NamedTuple):
    """The blocks of a k-d tree that is still growing."""

    centres: np.ndarray
    halves: np.ndarray
    settled: np.ndarray  # those that are known to be small enough
    neighbours: np.ndarray


def cover_boxes(points: np.ndarray, largest_radius: OfBoxes, meets_hull: OfBoxes, most_blocks: int) -> Cover:
    """Halve the points' bounding box until the cells are small enough, and drop what misses the hull."""
    leaves = _bounding_block(points)
    while not leaves.settled.all():
        _settle_small_blocks(leaves, largest_radius)
        too_large = np.flatnonzero(~leaves.settled)
        if not len(too_large) or len(leaves.centres) + len(too_large) > most_blocks:
            break
        leaves = _split_blocks(leaves, too_large, meets_hull)

    centres, halves = _cells(leaves.centres, leaves.halves)
    inside = meets_hull(centres.reshape(-1, points.shape[1]), np.repeat(halves, LANES, axis=0))
    return Cover(centres, halves, inside.reshape(-1, LANES), leaves.neighbours, leaves.halves)


def _bounding_block(points: np.ndarray) -> _Leaves:
    dimension = points.shape[1]
    low, high = points.min(axis=0), points.max(axis=0)
    ratios = 2.0 ** (np.arange(dimension) / dimension)
    needed = np.maximum((high - low) / 2 * (1 + HULL_ALLOWANCE), SMALL_CELL / LANES)
    halves = ratios * 2 ** np.ceil(np.log2(needed / ratios))
    return _Leaves(((low + high) / 2)[None], halves[None], np.zeros(1, np.bool_), np.empty((0, 2), np.int64))


def _settle_small_blocks(leaves: _Leaves, largest_radius: OfBoxes) -> None:
    fresh = np.flatnonzero(~leaves.settled)
    centres, halves = leaves.centres[fresh], leaves.halves[fresh]
    _, cell_halves = _cells(centres, halves)
    allowed = np.maximum(largest_radius(centres, halves), _SMALLEST_CELL)
    leaves.settled[fresh] = np.linalg.norm(cell_halves, axis=1) <= allowed


def _split_blocks(leaves: _Leaves, split: np.ndarray, meets_hull: OfBoxes) -> _Leaves:
    """Each block of `split` becomes its own first half, and the second half, its twin, is appended."""
    parts, part_halves = _halve(leaves.centres[split], leaves.halves[split])
    centres = np.vstack([leaves.centres, parts[:, 1]])
    halves = np.vstack([leaves.halves, part_halves])
    centres[split] = parts[:, 0]
    halves[split] = part_halves
    settled = np.concatenate([leaves.settled, np.zeros(len(split), np.bool_)])
    kept = settled.copy()
    kept[~settled] = meets_hull(centres[~settled], halves[~settled])

    # Only twins, and the halves of blocks that were neighbours, can be neighbours.
    twin = np.full(len(leaves.centres), -1)
    twin[split] = len(leaves.centres) + np.arange(len(split))
    a, b = leaves.neighbours.T
    first = np.concatenate([a, twin[a], a, twin[a], split])
    second = np.concatenate([b, b, twin[b], twin[b], twin[split]])
    pairs = np.column_stack([first, second])[(first >= 0) & (second >= 0) & kept[first] & kept[second]]
    a, b = pairs.T
    touching = pairs[_share_a_face(centres[a], halves[a], centres[b], halves[b])]
    new_number = np.cumsum(kept) - 1
    return _Leaves(centres[kept], halves[kept], settled[kept], new_number[touching])


def _halve(centres: np.ndarray, halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut boxes (b, ..., d) with half sides (b, d) across the longest side. The two parts go on a new axis 1."""
    step = np.where(np.arange(halves.shape[1]) == halves.argmax(axis=1)[:, None], halves / 2, 0)
    shift = step.reshape(len(step), *[1] * (centres.ndim - 2), -1)
    return np.stack([centres - shift, centres + shift], axis=1), halves - step


def _cells(centres: np.ndarray, halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the half sides of the cells of some blocks."""
    for _ in range(LANES.bit_length() - 1):
        centres, halves = _halve(centres, halves)
    return centres.reshape(len(halves), LANES, -1), halves


def _share_a_face(
    centres: np.ndarray, halves: np.ndarray, other_centres: np.ndarray, other_halves: np.ndarray
) -> np.ndarray:
    """Whether boxes of the k-d tree touch along one axis, and overlap along all others.

    Their overlaps are whole multiples of the smaller half side, so half of that parts the cases in spite of rounding.
    """
    overlap = (halves + other_halves - np.abs(centres - other_centres)) / np.minimum(halves, other_halves)
    return (overlap > -0.5).all(axis=-1) & ((overlap < 0.5).sum(axis=-1) == 1)


def linked_blocks(cover: Cover, block_type: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """Block records with their `half`, `middle`, `radius` and `inside`, and their links to neighbours."""
    inside = cover.inside @ (1 << np.arange(LANES))
    pairs = np.vstack([cover.neighbours, cover.neighbours[:, ::-1]])
    leaving = inside[pairs[:, 0]]
    _keep_touching(cover.centres, cover.halves, pairs, leaving)
    entering = np.roll(leaving, len(cover.neighbours))
    order = np.argsort(pairs[:, 0], kind="stable")
    order = order[(leaving[order] != 0) & (entering[order] != 0)]
    links = new_records(LINK_TYPE, len(order))
    links["block"] = pairs[order, 1]
    links["leaving"] = leaving[order]
    links["entering"] = entering[order]

    blocks = new_records(block_type, len(inside))
    blocks["half"] = cover.halves
    blocks["middle"] = cover.centres.mean(axis=1)
    blocks["radius"] = cover.radii
    blocks["inside"] = inside
    starts = np.searchsorted(pairs[order, 0], np.arange(len(inside) + 1))
    blocks["first_link"], blocks["end_link"] = starts[:-1], starts[1:]
    return blocks, links


@kernel
def _keep_touching(centres: np.ndarray, halves: np.ndarray, pairs: np.ndarray, masks: np.ndarray) -> None:
    """For each pair of blocks, keep in its mask the cells of the first that touch the second."""
    for index in range(len(pairs)):
        a, b = pairs[index, 0], pairs[index, 1]
        for i in range(halves.shape[1]):
            low = centres[b, 0, i] - halves[b, i]
            high = centres[b, LANES - 1, i] + halves[b, i]
            reach = halves[a, i] + 0.5 * min(halves[a, i], halves[b, i])
            for lane in range(LANES):
                if not low - reach < centres[a, lane, i] < high + reach:
                    masks[index] &= ~(1 << lane)
