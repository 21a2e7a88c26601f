"""A list of full Steiner trees: a hypergraph on the terminals, with lengths and drawings."""

from typing import NamedTuple

import numpy as np

from bounds.subtours import Hypergraph
from geometry.spanning import edge_lengths
from geometry.tree import SteinerTree


class FullTrees(NamedTuple):
    """Full trees in turn. One on k terminals has the next k members, k - 2 Steiner points and 2k - 3 edges.

    The last two fields are the drawing. It has no say in the choice among the trees.
    """

    sizes: np.ndarray  # the number of terminals of each
    lengths: np.ndarray
    replaced: np.ndarray  # the length of the spanning edges that each would make needless
    members: np.ndarray  # the terminals, rising within a tree
    steiner_points: np.ndarray  # in the form of the terminals' places: rows, or complex numbers
    edges: np.ndarray  # among n terminals, n + i is the tree's own Steiner point i

    @classmethod
    def of_edges(cls, places: np.ndarray, edges: np.ndarray, lengths: np.ndarray | None = None) -> "FullTrees":
        """A tree for each spanning edge. Without `lengths`, the places must be rows, and edges are as long as drawn."""
        if lengths is None:
            lengths = edge_lengths(places, edges)
        return cls(np.full(len(edges), 2), lengths, lengths, np.sort(edges).ravel(), places[:0], edges)

    @property
    def ratios(self) -> np.ndarray:
        """Each tree's length over what it replaces. Those with the lowest are the most promising."""
        return self.lengths / self.replaced

    @property
    def _steiner_counts(self) -> np.ndarray:
        return self.sizes - 2

    @property
    def _edge_counts(self) -> np.ndarray:
        return 2 * self.sizes - 3

    def followed_by(self, others: "FullTrees") -> "FullTrees":
        return FullTrees(*(np.concatenate(fields) for fields in zip(self, others, strict=True)))

    def only(self, mask: np.ndarray) -> "FullTrees":
        return FullTrees(
            self.sizes[mask],
            self.lengths[mask],
            self.replaced[mask],
            self.members[np.repeat(mask, self.sizes)],
            self.steiner_points[np.repeat(mask, self._steiner_counts)],
            self.edges[np.repeat(mask, self._edge_counts)],
        )

    def hypergraph(self, n: int) -> Hypergraph:
        return Hypergraph(n, np.concatenate([[0], np.cumsum(self.sizes)]), self.members)

    def drawing(self, n: int, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Steiner points and the edges of the trees in a mask, with those points numbered throughout."""
        trees = self.only(chosen)
        earlier_points = np.cumsum(trees._steiner_counts) - trees._steiner_counts
        offsets = np.repeat(earlier_points, trees._edge_counts)
        return trees.steiner_points, trees.edges + (trees.edges >= n) * offsets[:, None]

    def network(self, points: np.ndarray, chosen: np.ndarray) -> SteinerTree:
        """The trees in a mask, drawn together. The Steiner points must be rows."""
        steiner, edges = self.drawing(len(points), chosen)
        return SteinerTree(np.vstack([points, steiner]), edges, len(points))

    def shortest_edges(self, points: np.ndarray) -> np.ndarray:
        """Each tree's shortest edge as it is drawn, as a share of its mean edge. The Steiner points must be rows."""
        drawn = self.network(points, np.ones(len(self.sizes), np.bool_))
        counts = self._edge_counts
        shortest = np.minimum.reduceat(edge_lengths(drawn.points, drawn.edges), np.cumsum(counts) - counts)
        return shortest * counts / self.lengths
