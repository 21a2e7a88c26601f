"""A tree drawn in space, and the cleaning that merges degenerate Steiner points away."""

import math
from dataclasses import dataclass

import numpy as np

from geometry.spanning import edge_lengths

# Both relative to the mean edge, so that cleaning changes the length by far less than the default gap.
_NEGLIGIBLE_EDGE = 2e-10
_NEGLIGIBLE_LOSS = 1e-11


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
        return math.fsum(edge_lengths(self.points, self.edges))


def clean(tree: SteinerTree) -> SteinerTree:
    """Merge each Steiner point into a neighbour wherever that costs next to nothing."""
    if not len(tree.steiner_points):
        return tree
    points = tree.points.tolist()
    mean_edge = tree.length / len(tree.edges)
    neighbours: list[set[int]] = [set() for _ in points]
    for a, b in tree.edges.tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)

    def star(centre: int, ends: set[int]) -> float:
        return sum(math.dist(points[centre], points[end]) for end in ends)

    pending = list(range(tree.n_terminals, len(points)))
    while pending:
        steiner = pending.pop()
        around = neighbours[steiner]
        if not around:
            continue
        host = min(around, key=lambda other: math.dist(points[steiner], points[other]))
        touching = math.dist(points[steiner], points[host]) <= _NEGLIGIBLE_EDGE * mean_edge
        if touching or star(host, around) - star(steiner, around) <= _NEGLIGIBLE_LOSS * mean_edge:
            neighbours[steiner] = set()
            for other in around:
                neighbours[other].remove(steiner)
                if other != host:
                    neighbours[other].add(host)
                    neighbours[host].add(other)
            pending += [other for other in around if other >= tree.n_terminals]

    kept = np.array([v < tree.n_terminals or bool(around) for v, around in enumerate(neighbours)])
    edges = np.array([(a, b) for a, around in enumerate(neighbours) for b in sorted(around) if a < b])
    return SteinerTree(tree.points[kept], (np.cumsum(kept) - 1)[edges], tree.n_terminals)
