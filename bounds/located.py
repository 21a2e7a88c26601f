"""What every locator returns, and the certificate that makes an outside solver's forces a valid bound."""

from typing import NamedTuple

import numpy as np

from geometry.topology import parents
from geometry.tree import SteinerTree


class Located(NamedTuple):
    lower_bound: float  # on every tree with this topology
    tree: SteinerTree


def certified_bound(tree: SteinerTree, forces: np.ndarray) -> float:
    """A bound for the tree's full topology, valid for any `forces`.

    Row e pulls along edge e, from its second end toward its first. Only the terminals' edges are read: the
    other forces are summed from them, so that they balance, and all are scaled into the unit ball.
    """
    parent = parents(tree.edges)
    total = np.zeros_like(tree.points)
    for (a, b), force in zip(tree.edges.tolist(), forces, strict=True):
        if min(a, b) < tree.n_terminals:
            child = a if parent.get(a) == b else b
            total[child] = (force if child == a else -force) if child < tree.n_terminals else 0
    for v in reversed(parent):
        total[parent[v]] += total[v]
    children = list(parent)
    vectors = tree.points[children] - tree.points[list(parent.values())]
    largest = max(1.0, np.linalg.norm(total[children], axis=1).max())
    return float(np.sum(total[children] * vectors) / largest)
