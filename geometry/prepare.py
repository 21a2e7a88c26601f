"""Bringing terminals into the form that every search assumes, and taking a tree back to the user's units."""

from dataclasses import dataclass, replace

import numpy as np

from geometry.spanning import edge_lengths, spanning_edges
from geometry.tree import SteinerTree, clean

# An axis is dropped when no terminal lies further along it than this share of the mean edge. Projecting
# only shortens trees, so bounds stay valid, and the length lost is far below the default gap.
_FLAT = 1e-10
_TOUCHING = 1e-7  # in mean edges; terminals further apart are never merged
_ROUNDOFF = 2.0**-53


@dataclass(frozen=True, eq=False)
class PreparedPoints:
    """Distinct terminals, centred, in their affine hull, with a mean minimum spanning tree edge of 1."""

    points: np.ndarray
    spanning_edges: np.ndarray
    scale: float  # user's units per prepared unit
    original: np.ndarray
    centre: np.ndarray
    axes: np.ndarray | None  # one row per prepared axis; None where the user's own axes are kept
    first_copy: np.ndarray  # for each original terminal, itself, or the one at or next to its place that it hangs from
    own_spanning_edges: np.ndarray | None = None  # of the original terminals, if axes were dropped or points merged

    @property
    def spanning_tree(self) -> SteinerTree:
        return SteinerTree(self.points, self.spanning_edges, len(self.points))

    @property
    def rounding(self) -> float:
        """The most by which rounding has moved all terminals together, and so changed the length of any topology."""
        if len(self.points) <= 2:  # the tree is known, and its length is its bound
            return 0.0
        distances = np.linalg.norm(self.points, axis=1)
        # Each is rounded as it is shifted to the first, centred, scaled, turned, and as a length is scaled back.
        steps = 4 + (0 if self.axes is None else self.axes.shape[1] * len(self.axes) ** 0.5)
        return _ROUNDOFF * float(steps * distances.sum() + len(distances) * distances[0])

    def restore(self, tree: SteinerTree) -> SteinerTree:
        """The clean tree on the original terminals. Those that were merged hang from their `first_copy`."""
        tree = clean(tree)
        n = len(self.original)
        offsets = tree.steiner_points if self.axes is None else tree.steiner_points @ self.axes
        distinct = self.first_copy == np.arange(n)
        index = np.concatenate([np.flatnonzero(distinct), n + np.arange(len(offsets))])
        copies = np.column_stack([self.first_copy[~distinct], np.flatnonzero(~distinct)])
        points = np.vstack([self.original, self.centre + self.scale * offsets])
        return SteinerTree(points, np.vstack([index[tree.edges], copies]), n)


def prepare(terminals: np.ndarray, spare: float = 0.0) -> PreparedPoints:
    """Prepare finite terminals of shape (n, d), with n and d at least 1.

    Terminals that all but touch are merged too, while the edges between them add up to no more than the share `spare`
    of the spanning tree. Leaving a terminal out never lengthens the shortest tree, so bounds stay valid.
    """
    first_at: dict[bytes, int] = {}
    rows = terminals + 0.0  # turns -0.0 into 0.0
    first_copy = np.array([first_at.setdefault(row.tobytes(), index) for index, row in enumerate(rows)])
    whole = _prepared(terminals, first_copy)
    lengths = edge_lengths(whole.points, whole.spanning_edges)
    short = np.flatnonzero(lengths < (_TOUCHING if spare else 0))
    short = short[np.argsort(lengths[short], kind="stable")]
    short = short[np.cumsum(lengths[short]) <= spare * len(lengths)]
    if not len(short):
        return whole
    merged = _prepared(terminals, _hung(first_copy, np.unique(first_copy)[whole.spanning_edges[short]]))
    if merged.points.shape[1] > whole.points.shape[1]:  # fewer points can have an axis that is just not flat
        return whole
    own_edges = whole.own_spanning_edges
    return replace(
        merged, own_spanning_edges=whole.restore(whole.spanning_tree).edges if own_edges is None else own_edges
    )


def _hung(first_copy: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Hang each tree of links from its first terminal."""
    above, around = first_copy.copy(), dict[int, set[int]]()
    for a, b in links.tolist():
        around.setdefault(a, set()).add(b)
        around.setdefault(b, set()).add(a)
    for root in sorted(around):
        reached = [root]
        for terminal in reached:
            for other in around.pop(terminal, set()) & around.keys():
                above[other] = terminal
                reached.append(other)
    return above


def _prepared(terminals: np.ndarray, first_copy: np.ndarray) -> PreparedPoints:
    distinct = terminals[first_copy == np.arange(len(terminals))]
    if len(distinct) == 1:
        no_edges, no_axis = np.empty((0, 2), np.int64), np.zeros((1, terminals.shape[1]))
        return PreparedPoints(np.zeros((1, 1)), no_edges, 1.0, terminals, distinct[0], no_axis, first_copy)

    # Subtracting a terminal is exact for nearby points, however far they are from the origin.
    offsets = distinct - distinct[0]
    extent = np.ldexp(1.0, np.frexp(np.abs(offsets).max())[1])
    offsets /= extent
    middle = offsets.mean(axis=0)
    offsets -= middle
    edges = spanning_edges(offsets)
    mean_edge = edge_lengths(offsets, edges).mean()
    points = offsets / mean_edge

    axes = np.linalg.svd(points, full_matrices=False)[2]
    axes = axes[np.abs(points @ axes.T).max(axis=0) > _FLAT]
    flat = len(axes) < points.shape[1]
    unflattened_edges = edges
    if flat:
        points = points @ axes.T
        edges = spanning_edges(points)  # bounds rest on its being the shortest, and projecting can change which is
    prepared = PreparedPoints(
        points=points,
        spanning_edges=edges,
        scale=float(extent * mean_edge),
        original=terminals,
        centre=distinct[0] + extent * middle,
        axes=axes if flat else None,
        first_copy=first_copy,
    )
    if not flat:
        return prepared
    return replace(
        prepared, own_spanning_edges=prepared.restore(SteinerTree(points, unflattened_edges, len(points))).edges
    )
