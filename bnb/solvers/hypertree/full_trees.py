"""A list of full Steiner trees: a hypergraph on the terminals, with lengths and drawings."""

from typing import Any, NamedTuple

import numpy as np

from bounds.subtours import Hypergraph
from geometry.spanning import edge_lengths
from geometry.tree import SteinerTree


class FullTrees(NamedTuple):
    """A tree of k terminals has the next k members, k - 2 Steiner points and 2k - 3 edges."""

    sizes: np.ndarray
    lengths: np.ndarray
    replaced: np.ndarray  # the length of the spanning edges that each would make needless
    members: np.ndarray  # rising within a tree
    steiner_points: np.ndarray  # complex numbers in the planar method, and rows elsewhere
    edges: np.ndarray  # among n terminals, n + i is the tree's own Steiner point i

    @classmethod
    def of_edges(cls, places: np.ndarray, edges: np.ndarray) -> "FullTrees":
        """The places are complex numbers or rows, as the Steiner points are."""
        in_rows = places.ndim == 2
        lengths = edge_lengths(places, edges) if in_rows else np.abs(places[edges[:, 0]] - places[edges[:, 1]])
        return cls(np.full(len(edges), 2), lengths, lengths, np.sort(edges).ravel(), places[:0], edges)

    def followed_by(self, others: "FullTrees") -> "FullTrees":
        return FullTrees(*(np.concatenate(parts) for parts in zip(self, others, strict=True)))

    def only(self, mask: np.ndarray) -> "FullTrees":
        rows: tuple[Any, ...] = (1, 1, 1, self.sizes, self.sizes - 2, 2 * self.sizes - 3)
        return FullTrees(*(part[np.repeat(mask, each)] for part, each in zip(self, rows, strict=True)))

    def hypergraph(self, n: int) -> Hypergraph:
        return Hypergraph(n, np.concatenate([[0], np.cumsum(self.sizes)]), self.members)

    def drawing(self, n: int, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Steiner points and the edges of the trees in a mask, numbered throughout."""
        trees = self.only(chosen)
        counts = trees.sizes - 2
        offsets = np.repeat(np.cumsum(counts) - counts, 2 * trees.sizes - 3)
        return trees.steiner_points, trees.edges + (trees.edges >= n) * offsets[:, None]

    def network(self, points: np.ndarray, chosen: np.ndarray) -> SteinerTree:
        """Made of the trees in a mask. The Steiner points must be rows."""
        steiner, edges = self.drawing(len(points), chosen)
        return SteinerTree(np.vstack([points, steiner]), edges, len(points))

    def shortest_edges(self, points: np.ndarray) -> np.ndarray:
        """Of each tree, as a share of its mean edge. The Steiner points must be rows."""
        drawn = self.network(points, np.ones(len(self.sizes), np.bool_))
        lengths, counts = edge_lengths(drawn.points, drawn.edges), 2 * self.sizes - 3
        return np.minimum.reduceat(lengths, np.cumsum(counts) - counts) * counts / self.lengths
