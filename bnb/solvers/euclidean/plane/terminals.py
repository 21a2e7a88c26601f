"""The terminals as the generator wants them: complex numbers, with bottleneck distances in constant time."""

from typing import NamedTuple

import numpy as np

from geometry.boxes import ANY_MASK, curve_keys, hierarchy
from geometry.kruskal import KruskalTree


class Terminals(NamedTuple):
    """The points to be joined, with the two structures in which the tests look them up."""

    places: np.ndarray
    boxes: np.ndarray  # the hierarchy of the places, for finding those in a box
    kruskal: KruskalTree  # for their bottleneck distances
    longest_edge: float  # of the minimum spanning tree; no edge of a shortest tree is longer


def new_terminals(places: np.ndarray, spanning: np.ndarray) -> Terminals:
    """`spanning` holds the edges of a minimum spanning tree."""
    n = len(places)
    lengths = np.abs(places[spanning[:, 0]] - places[spanning[:, 1]])
    kruskal = KruskalTree.of_links(n, spanning, lengths, compiled=False)
    along = np.argsort(curve_keys(places), kind="stable")
    boxes = hierarchy(places[along], places[along], np.full(n, ANY_MASK), along)
    return Terminals(places, boxes, kruskal, float(lengths.max()))
