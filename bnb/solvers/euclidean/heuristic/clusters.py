"""Finds tight clusters of terminals, and the coarse problem in which one terminal stands for each.

Only one level is contracted, the finest that removes many terminals. Clusters of clusters are found in the coarse
problem.
"""

import math
from typing import NamedTuple

import numpy as np

from geometry.kruskal import isolated_stretches, single_linkage
from geometry.spanning import edge_lengths, spanning_edges
from geometry.tree import SteinerTree

# Tuning, chosen and not measured. Looser clusters give a coarse problem more often, whose tree fits less well.
_LEAST_JUMP = 2  # the spanning edges that leave a tight cluster are so many times as long as those in it
_LEAST_ISOLATION = 3  # and so many times its radius, the root of the mean squared distance from its centroid
_MOST_LEFT = 0.6  # contracting is worth a level if it leaves at most this share of the terminals

_LEAST_COARSE = 4  # terminals, which annealing needs


class CoarseProblem(NamedTuple):
    """One terminal of each tight cluster and all terminals outside those, with what makes their tree a whole one."""

    points: np.ndarray  # all terminals
    kept: np.ndarray  # the terminals of the coarse problem
    inner_edges: np.ndarray  # the clusters' spanning trees
    spanning_tree: SteinerTree  # of the kept terminals, in a unit in which its mean edge is about 1
    unit: float  # a power of two, so that scaling is exact

    def whole_tree(self, coarse_tree: SteinerTree) -> SteinerTree:
        """A tree on the kept terminals, with each cluster's spanning tree hung from it."""
        n = len(self.points)
        steiner_points = self.unit * coarse_tree.steiner_points
        node_of = np.concatenate([self.kept, n + np.arange(len(steiner_points))])
        edges = np.vstack([node_of[coarse_tree.edges], self.inner_edges])
        return SteinerTree(np.vstack([self.points, steiner_points]), edges, n)


def spanning_tree_of(tree: SteinerTree) -> SteinerTree:
    """The tree itself if it has no Steiner points, and else the minimum spanning tree of its terminals."""
    if not len(tree.steiner_points):
        return tree
    points = tree.points[: tree.n_terminals]
    return SteinerTree(points, spanning_edges(points), len(points))


def coarse_problem(spanning_tree: SteinerTree) -> CoarseProblem | None:
    """None if tight clusters hold too few of the terminals, or leave too few."""
    points, edges = spanning_tree.points, spanning_tree.edges
    stand_in = _stand_ins(spanning_tree)
    kept = np.unique(stand_in)
    if not _LEAST_COARSE <= len(kept) <= _MOST_LEFT * len(points):
        return None
    is_inner = stand_in[edges[:, 0]] == stand_in[edges[:, 1]]
    inner_edges = edges[is_inner]
    coarse_edges = np.searchsorted(kept, stand_in[edges[~is_inner]])  # nearly a minimum spanning tree, at no cost
    unit = 2.0 ** round(math.log2(edge_lengths(points[kept], coarse_edges).mean()))
    return CoarseProblem(points, kept, inner_edges, SteinerTree(points[kept] / unit, coarse_edges, len(kept)), unit)


def _stand_ins(spanning_tree: SteinerTree) -> np.ndarray:
    """For each terminal the most central one of its tight cluster, or itself.

    A tight cluster is left for the next level if contracting those inside it has removed many of its terminals.
    """
    points, edges = spanning_tree.points, spanning_tree.edges
    lengths = edge_lengths(points, edges)
    order, joining = single_linkage(len(points), edges, np.argsort(lengths, kind="stable"))
    row = points[order]
    stand_in = order.copy()  # by place in the row
    for stretch, distance in isolated_stretches(lengths[joining].tolist(), _LEAST_JUMP):
        members = order[stretch]
        squared = np.square(row[stretch] - row[stretch].mean(axis=0)).sum(axis=1)
        is_tight = distance > _LEAST_ISOLATION * math.sqrt(squared.mean())
        if is_tight and np.count_nonzero(stand_in[stretch] == members) > _MOST_LEFT * len(members):
            stand_in[stretch] = members[squared.argmin()]
    return stand_in[np.argsort(order)]
