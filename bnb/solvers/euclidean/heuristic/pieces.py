"""Solves small connected pieces of a network exactly, with the top-down search."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.euclidean.heuristic.relaxation import distance, is_steiner, replace_neighbour
from bnb.solvers.euclidean.smith.subproblem import root_subproblem
from bnb.solvers.euclidean.smith.workspace import SmithWorkspace
from geometry.jit import Record, kernel

_LEAVES = 8
_LEAST_GAIN = 1e-6  # relative to the piece
_BUDGET = 20_000  # Newton iterations


class _Piece(NamedTuple):
    steiner: np.ndarray
    leaf: np.ndarray  # the nodes around it, which stay where they are
    inner: np.ndarray  # each leaf's neighbour in the piece


@kernel
def _gather(network: EditableTree, centre: int, piece: _Piece) -> tuple[int, float]:
    """Grow a piece from a Steiner point, always by the nearest one. Returns its leaves' number and its length."""
    piece.steiner[0], leaves, length = centre, 3, 0.0
    for slot in range(3):
        piece.leaf[slot], piece.inner[slot] = network.adjacent[centre, slot], centre
    while leaves < len(piece.leaf):
        chosen, nearest = -1, np.inf
        for k in range(leaves):
            if (
                is_steiner(network.adjacent, piece.leaf[k])
                and distance(network.position, centre, piece.leaf[k]) < nearest
            ):
                chosen, nearest = k, distance(network.position, centre, piece.leaf[k])
        if chosen < 0:
            break
        node, inner = piece.leaf[chosen], piece.inner[chosen]
        piece.steiner[leaves - 2] = node
        length += distance(network.position, node, inner)
        for slot in range(3):
            if network.adjacent[node, slot] != inner:
                piece.leaf[chosen], piece.inner[chosen] = network.adjacent[node, slot], node
                chosen = leaves
        leaves += 1
    for k in range(leaves):
        length += distance(network.position, piece.leaf[k], piece.inner[k])
    return leaves, length


def _install(network: EditableTree, piece: _Piece, tree: Record, origin: np.ndarray, scale: float) -> None:
    def node_of(v: int) -> int:
        return piece.steiner[v // 2 - 1] if v > 1 and v % 2 else piece.leaf[tree.terminal[v]]

    for s in range(3, tree.nodes, 2):
        around = [int(tree.up[s]), int(tree.left[s]), int(tree.right[s])]
        network.adjacent[node_of(s)] = [node_of(v) for v in around]
        network.position[node_of(s)] = origin + scale * tree.position[s]
        for v in around:
            if v < 2 or v % 2 == 0:
                replace_neighbour(network.adjacent, node_of(v), piece.inner[tree.terminal[v]], node_of(s))


class PieceSolver:
    """One thread's workspace."""

    def __init__(self, dimension: int) -> None:
        self._piece = _Piece(*np.zeros((3, _LEAVES), np.int64))
        self._smith = SmithWorkspace(_LEAVES, dimension, _LEAST_GAIN)

    def improve(self, network: EditableTree, centre: int) -> None:
        """Replace the piece round a Steiner point by the shortest tree on its leaves."""
        leaves, length = _gather(network, centre, self._piece)
        if leaves > 3 and length > 0:
            origin, scale = network.position[centre].copy(), length / (leaves - 1)
            points = (network.position[self._piece.leaf[:leaves]] - origin) / scale
            self._smith.state.incumbent = known = (leaves - 1) * (1 - _LEAST_GAIN)
            self._smith.explore(points, root_subproblem(points), _BUDGET)
            if self._smith.state.incumbent < known:
                _install(network, self._piece, self._smith.state.best, origin, scale)
