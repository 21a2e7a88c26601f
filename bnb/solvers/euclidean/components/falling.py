"""Lowers the levels where branches grow too many or too large. Any lower levels are valid, and cost what they lose."""

import math

import numpy as np

from bounds.levels import Levels
from bounds.subtours import Hypergraph

# Tuning: chosen, not measured.
_FALL_PER_DOUBLING = 0.03  # of the levels, for each doubling of a load beyond the plan's
_MOST_FALL = 0.2
_LONG_BRANCH = 40  # terminals; from here on any load is too high, unless the plan sets no limit
FALLS_OF_OVERSIZED = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0)  # in turn, until none of them lives
_FALL_TO_HUB = 0.3  # from which their level to the hub falls too


def relieved(levels: Levels, sets: Hypergraph, size: int, most_load: float) -> Levels:
    """Lower the levels within those of some branches of one size whose terminals have too high a load, on average."""
    if size == 1 or most_load == math.inf:
        return levels
    load_of_terminal = np.bincount(sets.members, minlength=sets.n_vertices) / size
    load = load_of_terminal[sets.members].reshape(-1, size).mean(axis=1)
    doublings = np.log2(load) - math.log2(most_load)
    if size >= _LONG_BRANCH:
        doublings = np.maximum(doublings, 1)
    crowded = np.flatnonzero(doublings > 0)
    if not len(crowded):
        return levels
    falls = np.minimum(_FALL_PER_DOUBLING * doublings[crowded], _MOST_FALL)
    return levels.lowered(sets.only(crowded), 1 - falls)


def against_oversized(levels: Levels, sets: Hypergraph, hub: int, fall: float) -> Levels:
    """Lower the levels within some branches that are too large to keep."""
    falls = np.full(len(sets.starts) - 1, fall)
    lowered = levels.lowered(sets, 1 - falls)
    return nearer_to_hub(lowered, sets, hub, falls) if fall >= _FALL_TO_HUB else lowered


def nearer_to_hub(levels: Levels, sets: Hypergraph, hub: int, falls: np.ndarray) -> Levels:
    """Lower one member's level to the hub in each set. Only that can beat a branch which is worth next to nothing."""
    to_hub = np.column_stack([sets.members[sets.starts[:-1]], np.full(len(falls), hub)])
    return levels.with_links(to_hub, levels.bottlenecks(*to_hub.T) * (1 - falls))
