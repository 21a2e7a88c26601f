"""The points that the search works on in place of the terminals, chosen so that ties are rare.

Every test keeps ties, and a lattice or a knot of near-duplicates has exponentially many. So of terminals that all
but touch, one stands for all, and each site is shaken by a tiny amount. Leaving a terminal out never lengthens the
shortest tree, and moving one changes it by no more than the distance moved, so bounds carry over.
"""

import numpy as np

from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.spanning import edge_lengths, spanning_edges
from geometry.tree import SteinerTree
from geometry.union_find import component_labels

# Steps of this share of the allowed gap, in mean spanning edges, cost under 0.7 of it: one for each terminal on the
# bound, and on the tree one for each link and each end of an edge.
_STEP = 1 / 8
_MOST_OF_NEAREST = 1e-3  # a site moves by no more than this share of the way to its nearest neighbour


class Sites:
    def __init__(self, points: np.ndarray, gap: float) -> None:
        """For prepared points. The tree and the bound lose less than `gap` between them."""
        spanning, step = spanning_edges(points), _STEP * gap
        lengths = edge_lengths(points, spanning)
        self._points, self._links = points, spanning[lengths <= step]
        labels = component_labels(len(points), self._links)
        nearest = np.full(len(points), np.inf)
        np.minimum.at(nearest, labels[spanning[lengths > step]], lengths[lengths > step, None])
        self._terminals = np.unique(labels)
        exact, random = points[self._terminals] @ np.array([1, 1j]), np.random.default_rng(0)
        distances = np.minimum(step, _MOST_OF_NEAREST * nearest[self._terminals]) * random.random(len(exact))
        self.places = exact + distances * np.exp(2j * np.pi * random.random(len(exact)))
        self.moved = float(np.abs(self.places - exact).sum())
        self.spanning = spanning_edges(_as_rows(self.places))

    def tree(self, trees: FullTrees, chosen: np.ndarray) -> SteinerTree:
        """The tree on all the terminals that a choice of the sites' full trees gives."""
        n = len(self._points)
        steiner, edges = trees.drawing(len(self.places), chosen)
        numbers = np.concatenate([self._terminals, n + np.arange(len(steiner))])
        return SteinerTree(np.vstack([self._points, _as_rows(steiner)]), np.vstack([numbers[edges], self._links]), n)


def _as_rows(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places.real, places.imag])
