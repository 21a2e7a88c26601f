"""Places labels beside their vertices, so that they cover no other label or mark, and as few edges as may be."""

from typing import NamedTuple

import numpy as np

_DIRECTIONS = 16
_RINGS = (1.0, 2.2, 3.8, 6.0, 9.0)  # distances from the vertex, in gaps; from the second on, a line leads there
_PADDING = 1.0  # points around a label
_MOST_OBSTACLES = 1000  # edges or marks; more are too fine to matter
_PASSES = 3
_FORBIDDEN = 1e6
# What a place costs, against 1 for each gap of distance.
_EDGE_COST, _OUTSIDE_COST, _MARK_COST, _LEADER_COST, _MISLEADING_COST = 6.0, 25.0, 40.0, 4.0, 3.0
# Chosen by eye. A picture is crowded if more than so many labels, and this share of all, find no clear place.
_MOST_IN_THE_WAY = 30
_CROWDED_SHARE = 1 / 3


class Place(NamedTuple):
    offset: tuple[float, float]  # of the label's middle from its vertex
    is_far: bool  # so that it needs a line


def place_labels(
    anchors: np.ndarray, sizes: np.ndarray, marks: np.ndarray, segments: np.ndarray, frame: np.ndarray, gap: float
) -> list[Place | None]:
    """None for a label that has no room. The first labels are served first.

    In a crowded picture, only those stay whose place is clear: next to the vertex, and away from all else.

    All is in points on the page: each label's vertex, its width and height, all vertices, the ends of each edge, the
    lowest and the highest corner of the axes, and the distance that clears a mark.
    """
    angles = 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    directions = np.tile(np.column_stack([np.sin(angles), np.cos(angles)]), (len(_RINGS), 1))
    rings = np.repeat(_RINGS, _DIRECTIONS)
    halves = sizes[:, None] / 2 + _PADDING
    # A label touches its ring with a side where the direction is near an axis, and else with a corner.
    offsets = directions * rings[:, None] * gap + np.clip(2 * directions, -1, 1) * (halves - _PADDING)
    middles = anchors[:, None] + offsets
    own_costs = np.array(
        [_own_costs(middles[k], halves[k, 0], anchors[k], marks, segments, frame, gap) for k in range(len(anchors))]
    )
    costs = own_costs + rings + _LEADER_COST * (rings > 1) + 0.2 * np.abs(directions[:, 0])
    chosen = np.full(len(anchors), -1)

    def overlaps(k: int) -> np.ndarray:
        others = np.flatnonzero((chosen >= 0) & (np.arange(len(anchors)) != k))
        apart = np.abs(middles[k][:, None] - middles[others, chosen[others]])
        return (apart < halves[k, 0] + halves[others, 0]).all(axis=2).any(axis=1)

    for _ in range(_PASSES):
        for k in range(len(anchors)):
            total = costs[k] + _FORBIDDEN * overlaps(k)
            chosen[k] = total.argmin() if total.min() < _FORBIDDEN else -1
    is_clear = (chosen >= 0) & (rings[chosen] == 1) & (own_costs[np.arange(len(anchors)), chosen] == 0)
    if (~is_clear).sum() > max(_MOST_IN_THE_WAY, _CROWDED_SHARE * len(anchors)):
        chosen[~is_clear] = -1
    return [Place(tuple(offsets[k, c].tolist()), rings[c] > 1) if c >= 0 else None for k, c in enumerate(chosen)]


def _own_costs(
    middles: np.ndarray,
    half: np.ndarray,
    anchor: np.ndarray,
    marks: np.ndarray,
    segments: np.ndarray,
    frame: np.ndarray,
    gap: float,
) -> np.ndarray:
    """Of each place of one label, whatever the other labels do."""
    costs = _OUTSIDE_COST * ((middles - half < frame[0]) | (middles + half > frame[1])).any(axis=1)
    if len(marks) <= _MOST_OBSTACLES:
        others = marks[(marks != anchor).any(axis=1)]
        clearance = np.linalg.norm(np.maximum(np.abs(middles[:, None] - others) - half, 0), axis=2)
        costs += _MARK_COST * (clearance < 0.6 * gap).sum(axis=1) + _MISLEADING_COST * (clearance < 1.3 * gap).any(
            axis=1
        )
    if len(segments) <= _MOST_OBSTACLES:
        costs += _EDGE_COST * _crossings(middles, half, segments).sum(axis=1)
    return costs


def _crossings(middles: np.ndarray, half: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Whether each box meets each segment: they do unless an axis, or the segment's normal, separates them."""
    arms = (segments[:, 1] - segments[:, 0]) / 2
    apart = middles[:, None] - segments.mean(axis=1)
    across = np.abs(apart[..., 0] * arms[:, 1] - apart[..., 1] * arms[:, 0])
    return (np.abs(apart) <= half + np.abs(arms)).all(axis=2) & (across <= np.abs(arms[:, ::-1]) @ half)
