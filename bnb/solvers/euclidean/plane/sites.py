"""The points that the search works on in place of the terminals, chosen so that ties are rare.

Every test keeps ties, and a lattice or a knot of near-duplicates has exponentially many. So of terminals that all
but touch, one stands for all, and each site is shaken by a tiny amount. Leaving a terminal out never lengthens the
shortest tree, and moving one changes it by no more than the distance moved, so bounds carry over.
"""

from collections.abc import Callable

import numpy as np

from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.spanning import edge_lengths, spanning_edges
from geometry.tree import SteinerTree
from geometry.union_find import component_labels

# Validity: delta is this share of the gap, in mean spanning edges. The bound loses delta for each site, and the tree
# gains it for each link and each end of an edge at a site, so 3n - 2 times at most. The optimum is at least
# 0.824 (n - 1), so for any n >= 2 they use up less than 0.7 of the gap.
_DELTA_PER_GAP = 1 / 8

# Tuning, chosen and not measured: a site moves by no more than this share of the way to its nearest neighbour.
_MOST_OF_NEAREST = 1e-3


class Sites:
    """The stand-ins for some prepared points. The tree and the bound lose less than `gap` between them.

    Attributes:
        places: The sites, as complex numbers.
        spanning: The edges of their minimum spanning tree.
        moved: The sum of the distances by which they were shaken, which must be taken off a bound.
    """

    def __init__(self, points: np.ndarray, gap: float, poll: Callable[[], None] = lambda: None) -> None:
        """`poll` is called between the long steps, and may raise."""
        delta = _DELTA_PER_GAP * gap
        edges = spanning_edges(points, poll)
        poll()
        lengths = edge_lengths(points, edges)
        is_short = lengths <= delta
        self._points = points
        self._links = edges[is_short]  # they join each site's own terminal to the others that it stands for
        stand_in = component_labels(len(points), self._links)
        self._terminals = np.unique(stand_in)

        nearest = np.full(len(points), np.inf)
        np.minimum.at(nearest, stand_in[edges[~is_short]], lengths[~is_short, None])
        exact = points[self._terminals] @ np.array([1, 1j])
        self.places = _shaken(exact, np.minimum(delta, _MOST_OF_NEAREST * nearest[self._terminals]))
        self.moved = float(np.abs(self.places - exact).sum())
        self.spanning = spanning_edges(_as_rows(self.places), poll)

    def tree(self, trees: FullTrees, chosen: np.ndarray) -> SteinerTree:
        """The tree on all the terminals that a choice of the sites' full trees gives."""
        n = len(self._points)
        steiner, edges = trees.drawing(len(self.places), chosen)
        numbers = np.concatenate([self._terminals, n + np.arange(len(steiner))])
        return SteinerTree(np.vstack([self._points, _as_rows(steiner)]), np.vstack([numbers[edges], self._links]), n)


def _shaken(places: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Move each place at random by up to its entry of `most`, the same way in every run."""
    random = np.random.default_rng(0)
    distances = most * random.random(len(places))
    directions = np.exp(2j * np.pi * random.random(len(places)))
    return places + distances * directions


def _as_rows(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places.real, places.imag])
