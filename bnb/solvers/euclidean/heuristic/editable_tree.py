"""A full topology on any number of terminals that can be edited in place, and cut into independent tiles."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from geometry.tree import SteinerTree


class EditableTree(NamedTuple):
    """The terminals, then the Steiner points, then any ends of cut edges. A leaf's other neighbours are -1."""

    position: np.ndarray
    adjacent: np.ndarray  # (nodes, 3)

    def edges(self) -> np.ndarray:
        nodes, slots = np.nonzero(self.adjacent > np.arange(len(self.adjacent))[:, None])
        return np.column_stack([nodes, self.adjacent[nodes, slots]])

    def to_tree(self) -> SteinerTree:
        return SteinerTree(self.position.copy(), self.edges(), len(self.position) // 2 + 1)


def editable_copy(tree: SteinerTree) -> EditableTree:
    """From a tree whose Steiner points have degree 3. A terminal of degree k gets k - 1 Steiner points on it."""
    source = list(range(len(tree.points)))
    adjacent: list[list[int]] = [[] for _ in source]

    def free_end(node: int) -> int:
        if node >= tree.n_terminals or not adjacent[node]:
            return node
        steiner, (neighbour,) = len(source), adjacent[node]
        source.append(node)
        adjacent.append([node, neighbour])
        adjacent[node], adjacent[neighbour][adjacent[neighbour].index(node)] = [steiner], steiner
        return steiner

    for a, b in tree.edges[np.argsort(tree.edges.min(axis=1), kind="stable")].tolist():  # near nodes get near numbers
        a, b = free_end(a), free_end(b)
        adjacent[a].append(b)
        adjacent[b].append(a)
    return EditableTree(tree.points[source], np.array([[*row, -1, -1][:3] for row in adjacent], np.int64))


def tiles_of(points: np.ndarray, size: int, random: Generator) -> np.ndarray:
    """Each point's tile, from random cuts across the wider axes until none holds more than `size`."""
    tile, pending, count = np.zeros(len(points), np.int64), [np.arange(len(points))], 0
    while pending:
        some = pending.pop()
        if len(some) <= size:
            tile[some], count = count, count + 1
        else:
            spread = points[some].std(axis=0)
            order = np.argsort(points[some] @ (random.normal(size=len(spread)) * spread**2), kind="stable")
            pending += np.split(some[order], [int(len(some) * random.uniform(0.4, 0.6))])
    return tile


def cut_into_tiles(network: EditableTree, size: int, random: Generator) -> tuple[EditableTree, np.ndarray]:
    """A forest in which no edge joins two tiles, and each node's tile, of at most `size` Steiner points.

    A cut edge ends in a leaf at its middle. So any change inside a tile leaves the others valid, and
    `stitch` never makes the sum longer.
    """
    position, adjacent = network
    n = len(position) // 2 + 1
    tile = np.concatenate([np.zeros(n, np.int64), tiles_of(position[n:], size, random)])
    tile[:n] = tile[adjacent[:n, 0]]

    edges = network.edges()
    crossing = edges[tile[edges[:, 0]] != tile[edges[:, 1]]]
    ends, others = crossing.ravel(), crossing[:, ::-1].ravel()
    adjacent = np.vstack([adjacent, np.column_stack([ends, np.full((len(ends), 2), -1)])])
    adjacent[ends, (adjacent[ends] == others[:, None]).argmax(axis=1)] = len(position) + np.arange(len(ends))
    return EditableTree(np.vstack([position, (position[ends] + position[others]) / 2]), adjacent), np.append(
        tile, tile[ends]
    )


def stitch(forest: EditableTree, nodes: int) -> EditableTree:
    """Join the cut edges again. Their two leaves are neighbours in the numbering."""
    adjacent = forest.adjacent[:nodes].copy()
    cut = adjacent >= nodes
    adjacent[cut] = forest.adjacent[nodes + (adjacent[cut] - nodes ^ 1), 0]
    return EditableTree(forest.position[:nodes], adjacent)
