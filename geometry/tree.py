"""A tree drawn in space, and the cleaning that merges degenerate Steiner points away."""

import math
from dataclasses import dataclass

import numpy as np

from geometry.spanning import edge_lengths

# Both relative to the mean edge, so that cleaning changes the length by far less than the default gap.
_NEGLIGIBLE_EDGE = 2e-10
_NEGLIGIBLE_LOSS = 1e-11
_SCRAMBLE = 2654435761  # odd, so that multiplying permutes the 32-bit numbers


@dataclass(frozen=True, eq=False)
class SteinerTree:
    """`points` holds the terminals and then the Steiner points; `edges` holds pairs of indices into it."""

    points: np.ndarray
    edges: np.ndarray
    n_terminals: int

    @property
    def steiner_points(self) -> np.ndarray:
        return self.points[self.n_terminals :]

    @property
    def length(self) -> float:
        return math.fsum(edge_lengths(self.points, self.edges).tolist())


def clean(tree: SteinerTree) -> SteinerTree:
    """Merge each Steiner point into a neighbour wherever that costs next to nothing."""
    if not len(tree.steiner_points):
        return tree
    points, edges, kept = tree.points, tree.edges, np.ones(len(tree.points), np.bool_)
    mean_edge = tree.length / len(edges)
    changed = kept.copy()
    while True:
        host = _hosts(points, edges, changed & (np.arange(len(points)) >= tree.n_terminals), mean_edge)
        merging = host >= 0
        if not merging.any():
            return SteinerTree(points[kept], np.sort((np.cumsum(kept) - 1)[edges], axis=1), tree.n_terminals)
        changed = merging.copy()
        changed[edges[merging[edges].any(axis=1)]] = True
        # Neighbours take turns, since each one's cost assumes that the other stays. A scrambled order halves chains.
        rivals = edges[merging[edges].all(axis=1)]
        merging[rivals[np.arange(len(rivals)), (rivals * _SCRAMBLE % 2**32).argmin(axis=1)]] = False
        kept &= ~merging
        edges = np.where(merging[edges], host[edges], edges)
        edges = edges[edges[:, 0] != edges[:, 1]]


def _hosts(points: np.ndarray, edges: np.ndarray, asking: np.ndarray, mean_edge: float) -> np.ndarray:
    """For each asking point, its nearest neighbour if it can merge into that; -1 for all others."""
    arcs = np.vstack([edges, edges[:, ::-1]])
    tails, heads = arcs[asking[arcs[:, 0]]].T
    lengths = np.linalg.norm(points[tails] - points[heads], axis=1)
    nearest, host = np.full(len(points), np.inf), np.full(len(points), -1)
    np.minimum.at(nearest, tails, lengths)
    shortest = lengths == nearest[tails]
    host[tails[shortest]] = heads[shortest]
    loss = np.bincount(tails, np.linalg.norm(points[host[tails]] - points[heads], axis=1) - lengths, len(points))
    return np.where((nearest <= _NEGLIGIBLE_EDGE * mean_edge) | (loss <= _NEGLIGIBLE_LOSS * mean_edge), host, -1)
