"""The branches so far, filed so that those which may meet in a Steiner point are found quickly.

Two branches can meet only if the boxes around the far ends of their loose edges overlap, and if the right one has a
heading 120 degrees anticlockwise of one of the left one's. For the latter, the circle of headings is cut into
*sectors*, and an arc is a mask with a bit for each sector that it touches.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from bnb.solvers.euclidean.plane.layout import BRANCH
from geometry.boxes import ANY_MASK, curve_keys, hierarchy
from geometry.jit import joined, new_records

# Validity: a mask is one int64, and 120 degrees must be a whole number of sectors.
_SECTORS = 60
# Validity: an arc is widened at each end by this share of a sector, 1e-7 radians. The projection test and rounding
# let headings be off by about 1e-12.
_SECTOR_SLACK = 1e-6

# Tuning, chosen and not measured: branches are sorted by so many sectors at a time, and then by place. Fewer make the
# masks of a hierarchy's inner nodes sharper, and their boxes wider.
_SECTORS_SORTED_TOGETHER = 10


class BranchCatalogue:
    """All branches that have survived the tests, size by size. Branch t is terminal t.

    Attributes:
        branches: The records.
        of_size: For each size that has any, the range of its branches.
        boxes: For each such size, the hierarchy of its branches' boxes, with the masks of their arcs.
        partner_masks: For each branch, the sectors of the headings that a partner to its right can have.
    """

    def __init__(self, leaves: Any) -> None:
        self.branches = new_records(BRANCH, 0)
        self.of_size: dict[int, range] = {}
        self.boxes: dict[int, np.ndarray] = {}
        self.partner_masks = np.empty(0, np.int64)
        any_heading = np.full(len(leaves), ANY_MASK)
        self._file(1, leaves, np.argsort(_keys_of_places(leaves), kind="stable"), any_heading, any_heading)

    def add(self, size: int, branches: Any, poll: Callable[[], None] = lambda: None) -> None:
        """Add all branches of a size above 1. They are stored in the order of their hierarchy.

        `poll` is called between the long steps, and may raise.
        """
        poll()
        first, width = _sectors(branches)
        middle = (first + width // 2) % _SECTORS
        keys = _keys_of_places(branches)
        poll()
        order = np.lexsort((keys, middle // _SECTORS_SORTED_TOGETHER))
        branches = branches.take(order)
        poll()
        first, width = first[order], width[order]
        partner_masks = _mask((first + _SECTORS // 3) % _SECTORS, width)
        self._file(size, branches, np.arange(len(order)), _mask(first, width), partner_masks)

    def _file(self, size: int, branches: Any, order: np.ndarray, masks: np.ndarray, partner_masks: np.ndarray) -> None:
        """Append the branches, and build their hierarchy with its leaves in the given order."""
        start = len(self.branches)
        self.of_size[size] = range(start, start + len(branches))
        self.boxes[size] = hierarchy(branches["low"][order], branches["high"][order], masks[order], start + order)
        self.partner_masks = np.concatenate([self.partner_masks, partner_masks])
        self.branches = joined([self.branches, branches])


def _keys_of_places(branches: Any) -> np.ndarray:
    """Keys that put branches near each other whose boxes have their middles near each other."""
    return curve_keys(branches["low"] + branches["high"])


def _sectors(branches: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first sector that each arc of headings touches, and how many it touches."""
    per_radian = _SECTORS / (2 * np.pi)
    start = np.angle(branches["first"]) * per_radian
    end = start + np.angle(branches["last"] / branches["first"]) * per_radian
    first = np.floor(start - _SECTOR_SLACK).astype(np.int64)
    last = np.floor(end + _SECTOR_SLACK).astype(np.int64)
    return first % _SECTORS, last - first + 1


def _mask(first: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The bits of `width` sectors from `first` on, which go on at bit 0 after the last sector."""
    before_wrap = np.minimum(width, _SECTORS - first)
    return (_low_bits(before_wrap) << first) | _low_bits(width - before_wrap)


def _low_bits(count: np.ndarray) -> np.ndarray:
    return (1 << count) - 1
