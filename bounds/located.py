"""What every locator returns, and what those outside kernels share: the edges' matrix and the certificate."""

from typing import NamedTuple

import numpy as np

from geometry.topology import parents
from geometry.tree import SteinerTree


class Located(NamedTuple):
    """A locator's answer for one full topology."""

    lower_bound: float  # on every tree with this topology
    tree: SteinerTree  # the shortest that it found


def incidence_matrix(edges: np.ndarray) -> np.ndarray:
    """The matrix that maps a tree's points to its edges' vectors, each from its second end to its first."""
    incidence = np.zeros((len(edges), len(edges) + 1))
    incidence[np.arange(len(edges))[:, None], edges] = 1, -1
    return incidence


def certified_bound(tree: SteinerTree, forces: np.ndarray) -> float:
    """A lower bound for the tree's full topology, valid for any `forces`.

    Row e pulls along edge e, from its second end toward its first. With the tree hung from terminal 0, only the other
    terminals' forces are read. The rest are summed from them, so that all balance, and the bound is

        sum(u . v) / max(1, max |u|)

    over the edges' vectors v. The divided forces have |v| >= u . v, and balance makes the sum the same wherever the
    Steiner points lie.
    """
    parent = parents(tree.edges)
    balanced = np.zeros_like(tree.points)  # on each node's edge, pulling away from its parent
    for (first, second), force in zip(tree.edges.tolist(), forces, strict=True):
        if 0 < first < tree.n_terminals:
            balanced[first] = force
        if 0 < second < tree.n_terminals:
            balanced[second] = -force
    for v in reversed(parent):
        balanced[parent[v]] += balanced[v]
    children = list(parent)
    vectors = tree.points[children] - tree.points[list(parent.values())]
    largest = max(1.0, np.linalg.norm(balanced[children], axis=1).max())
    return float(np.sum(balanced[children] * vectors) / largest)
