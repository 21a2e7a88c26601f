"""Solves small connected pieces of a tree exactly, with the top-down search."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, is_steiner, replace_neighbour
from bnb.solvers.euclidean.heuristic.relaxation import distance
from bnb.solvers.euclidean.smith.subproblem import root_subproblem
from bnb.solvers.euclidean.smith.workspace import SmithWorkspace
from geometry.jit import Record, kernel

# Tuning, chosen and not measured. Larger pieces find more, and their time grows exponentially.
_LEAVES = 8
_LEAST_GAIN = 1e-6  # relative to the piece
_BUDGET = 20_000  # Newton iterations for one piece, after which the best tree so far is taken


class _Piece(NamedTuple):
    """Some connected Steiner points of a tree, and the nodes around them."""

    steiner: np.ndarray
    leaf: np.ndarray  # the nodes around them, which stay where they are
    inner: np.ndarray  # each leaf's neighbour in the piece


class PieceSolver:
    """The memory in which one thread solves pieces."""

    def __init__(self, dimension: int) -> None:
        self._piece = _Piece(*np.zeros((3, _LEAVES), np.int64))
        self._smith = SmithWorkspace(_LEAVES, dimension, _LEAST_GAIN)

    def improve(self, tree: EditableTree, centre: int) -> None:
        """Replace the piece round a Steiner point by the shortest tree on its leaves."""
        n_leaves, length = _gather(tree, centre, self._piece)
        if n_leaves <= 3 or length <= 0:
            return
        # The search wants points near the origin, whose spanning edges are about 1 long.
        origin = tree.position[centre].copy()
        scale = length / (n_leaves - 1)
        points = (tree.position[self._piece.leaf[:n_leaves]] - origin) / scale
        to_beat = (n_leaves - 1) * (1 - _LEAST_GAIN)
        self._smith.state.incumbent = to_beat
        self._smith.explore(points, root_subproblem(points), _BUDGET)
        if self._smith.state.incumbent < to_beat:
            _install(tree, self._piece, self._smith.state.best, origin, scale)


@kernel
def _gather(tree: EditableTree, centre: int, piece: _Piece) -> tuple[int, float]:
    """Grow a piece from a Steiner point, always by the nearest one. Returns its number of leaves, and its length."""
    position, adjacent = tree
    piece.steiner[0] = centre
    for slot in range(3):
        piece.leaf[slot] = adjacent[centre, slot]
        piece.inner[slot] = centre
    n_leaves = 3
    length = 0.0
    while n_leaves < len(piece.leaf):
        nearest = -1
        least = np.inf
        for k in range(n_leaves):
            if is_steiner(adjacent, piece.leaf[k]) and distance(position, centre, piece.leaf[k]) < least:
                nearest = k
                least = distance(position, centre, piece.leaf[k])
        if nearest < 0:
            break
        node, inner = piece.leaf[nearest], piece.inner[nearest]
        piece.steiner[n_leaves - 2] = node
        length += distance(position, node, inner)
        entry = nearest  # of the node's two other neighbours, the first takes its entry, and the second a new one
        for slot in range(3):
            if adjacent[node, slot] != inner:
                piece.leaf[entry] = adjacent[node, slot]
                piece.inner[entry] = node
                entry = n_leaves
        n_leaves += 1
    for k in range(n_leaves):
        length += distance(position, piece.leaf[k], piece.inner[k])
    return n_leaves, length


def _install(tree: EditableTree, piece: _Piece, found: Record, origin: np.ndarray, scale: float) -> None:
    """Give the piece the topology and the positions of a tree on its leaves, whose nodes are as in geometry.rooted."""

    def is_leaf(v: int) -> bool:
        return v == 1 or v % 2 == 0

    def node_of(v: int) -> int:
        return piece.leaf[found.terminal[v]] if is_leaf(v) else piece.steiner[v // 2 - 1]

    for steiner in range(3, found.nodes, 2):
        around = [int(found.up[steiner]), int(found.left[steiner]), int(found.right[steiner])]
        tree.adjacent[node_of(steiner)] = [node_of(v) for v in around]
        tree.position[node_of(steiner)] = origin + scale * found.position[steiner]
        for leaf in filter(is_leaf, around):
            replace_neighbour(tree.adjacent, node_of(leaf), piece.inner[found.terminal[leaf]], node_of(steiner))
