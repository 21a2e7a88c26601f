"""A full topology on any number of terminals, with places for its Steiner points, that can be edited in place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geometry.jit import inline
from geometry.tree import SteinerTree

NO_NODE = -1
_EDGES_PER_POLL = 20_000  # Tuning: chosen, not measured.


class EditableTree(NamedTuple):
    """A tree in which every terminal is a leaf, and every Steiner point has three neighbours. Edges may have length 0.

    Its nodes are the n terminals, and then the n - 2 Steiner points. A tree that is cut into tiles is a forest, with
    further leaves after those.
    """

    position: np.ndarray  # (nodes, d)
    adjacent: np.ndarray  # (nodes, 3); a leaf has its neighbour first, and then NO_NODE twice

    @property
    def n_terminals(self) -> int:
        """Of a whole tree."""
        return len(self.position) // 2 + 1

    def edges(self) -> np.ndarray:
        nodes, slots = np.nonzero(self.adjacent > np.arange(len(self.adjacent))[:, None])
        return np.column_stack([nodes, self.adjacent[nodes, slots]])

    def to_tree(self) -> SteinerTree:
        return SteinerTree(self.position.copy(), self.edges(), self.n_terminals)


def editable_copy(tree: SteinerTree, poll: Callable[[], None] = lambda: None) -> EditableTree:
    """Of a tree whose Steiner points have degree 3. A terminal of degree k gets k - 1 Steiner points on it.

    On a large tree, `poll` is called now and then, and may end the work by raising.
    """
    lies_on = list(range(len(tree.points)))  # for each node, a point of the given tree
    adjacent: list[list[int]] = [[] for _ in lies_on]

    def free_end(node: int) -> int:
        """Where a further edge can end. If a terminal has its edge already, a new Steiner point goes into that."""
        if node >= tree.n_terminals or not adjacent[node]:
            return node
        (neighbour,) = adjacent[node]
        steiner = len(lies_on)
        lies_on.append(node)
        adjacent.append([node, neighbour])
        adjacent[node] = [steiner]
        adjacent[neighbour][adjacent[neighbour].index(node)] = steiner
        return steiner

    edges = tree.edges[np.argsort(tree.edges.min(axis=1), kind="stable")]  # near nodes get near numbers
    for count, (a, b) in enumerate(edges.tolist(), start=1):
        if count % _EDGES_PER_POLL == 0:
            poll()
        a, b = free_end(a), free_end(b)
        adjacent[a].append(b)
        adjacent[b].append(a)
    padded = [[*neighbours, NO_NODE, NO_NODE][:3] for neighbours in adjacent]
    return EditableTree(tree.points[lies_on], np.array(padded, np.int64))


@inline
def is_steiner(adjacent: np.ndarray, node: int) -> bool:
    return adjacent[node, 1] != NO_NODE


@inline
def replace_neighbour(adjacent: np.ndarray, node: int, old: int, new: int) -> None:
    if adjacent[node, 0] == old:
        adjacent[node, 0] = new
    elif adjacent[node, 1] == old:
        adjacent[node, 1] = new
    else:
        adjacent[node, 2] = new
