"""Moves Steiner points to the Fermat points of their neighbours: quick in any dimension, and never uphill."""

import math

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, is_steiner
from geometry.jit import inline, kernel, subroutine
from geometry.rooted import fermat_point, squared_distance

# Tuning, chosen and not measured: sweeps end when one gains less than this for each node.
_SETTLED = 1e-11


@inline
def distance(position: np.ndarray, a: int, b: int) -> float:
    return math.sqrt(squared_distance(position[a], position[b], position.shape[1]))


@subroutine
def relax(tree: EditableTree, steiner: int) -> float:
    """Move one Steiner point, and return by how much the tree shrank."""
    position, adjacent = tree
    a, b, c = adjacent[steiner, 0], adjacent[steiner, 1], adjacent[steiner, 2]
    before = distance(position, steiner, a) + distance(position, steiner, b) + distance(position, steiner, c)
    fermat_point(position[a], position[b], position[c], position.shape[1], position[steiner])
    return before - distance(position, steiner, a) - distance(position, steiner, b) - distance(position, steiner, c)


@kernel
def settle(tree: EditableTree, nodes: np.ndarray, sweeps: int) -> None:
    """Relax the Steiner points among the nodes, so many times or until they hardly move."""
    for _ in range(sweeps):
        gain = 0.0
        for node in nodes:
            if is_steiner(tree.adjacent, node):
                gain += relax(tree, node)
        if gain < _SETTLED * len(nodes):
            return
