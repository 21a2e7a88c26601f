"""Chooses the *hub* of a pass: the terminal toward which all full trees are grown. Any terminal is valid.

A full tree is taken to hang from its member of least level to the hub. Levels are an ultrametric, so a branch's level
to that root is at most its level to the hub. That is what the rival "nothing" pays in `gathering`. So branches that
hold the hub die at once, and those with a low level to it die young.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.components.store import PricingStore
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.jit import kernel
from geometry.kruskal import highest_between

# Tuning: on 14 sets of 40 to 100 random points, this power chose hubs whose quick passes took 1% more effort than the
# best one's. Those of `hub_of` took 17% more. The number of candidates was chosen.
_POWER = 3
_CANDIDATES = 16


def hub_of(levels: Levels, terminals: int) -> int:
    """One to which most have a low level. Where the levels also have an outside, its trees must hang from that."""
    has_outside = len(levels.order) > terminals
    return terminals if has_outside else int(levels.order[_descend(levels, True)])


def remote_hub(levels: Levels) -> int:
    """One to which most have a high level, so that a pass shows where the branches crowd."""
    return int(levels.order[_descend(levels, False)])


class Crowding(NamedTuple):
    """The branches of a pass with a remote hub."""

    sets: Hypergraph
    spots: np.ndarray  # of each

    @classmethod
    def of(cls, store: PricingStore) -> "Crowding":
        branches = store.rows.branches
        return cls(store.sets_from(0), branches["end_spot"] - branches["first_spot"])

    def best_hub(self, levels: Levels) -> int:
        """A branch's spots are taken to go with a power of its level to the hub."""
        sets = self.sets

        def spots_left(hub: int) -> float:
            to_hub = levels.bottlenecks(np.arange(sets.n_vertices), np.array(hub))
            return float(self.spots @ np.minimum.reduceat(to_hub[sets.members], sets.starts[:-1]) ** _POWER)

        loads = np.bincount(sets.members, self.spots[sets.edge_of_members()], sets.n_vertices)
        return min([hub_of(levels, sets.n_vertices), *np.argsort(-loads)[:_CANDIDATES].tolist()], key=spots_left)


@kernel
def _descend(levels: Levels, into_larger: bool) -> int:
    """The place that is reached from the top of the hierarchy, always through the larger part or always the smaller."""
    first = 0
    last = len(levels.heights)
    while first < last:
        split = highest_between(levels, first, last)
        if (split - first + 1 >= last - split) == into_larger:
            last = split
        else:
            first = split + 1
    return first
