"""A full topology on any number of terminals that can be edited in place, and cut into independent tiles."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from geometry.tree import SteinerTree


class Network(NamedTuple):
    """The terminals, then the Steiner points, then any ends of cut edges. A leaf's other neighbours are -1."""

    position: np.ndarray
    adjacent: np.ndarray  # (nodes, 3)

    def edges(self) -> np.ndarray:
        nodes, slots = np.nonzero(self.adjacent > np.arange(len(self.adjacent))[:, None])
        return np.column_stack([nodes, self.adjacent[nodes, slots]])

    def to_tree(self) -> SteinerTree:
        return SteinerTree(self.position.copy(), self.edges(), len(self.position) // 2 + 1)


def network_from_tree(tree: SteinerTree) -> Network:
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

    for a, b in tree.edges.tolist():
        a, b = free_end(a), free_end(b)
        adjacent[a].append(b)
        adjacent[b].append(a)
    return Network(tree.points[source], np.array([[*row, -1, -1][:3] for row in adjacent], np.int64))


def cut_into_tiles(network: Network, size: int, random: Generator) -> tuple[Network, np.ndarray]:
    """A forest in which no edge joins two tiles, and each node's tile, of at most `size` Steiner points.

    A cut edge ends in a leaf at its middle. So any change inside a tile leaves the others valid, and
    `stitch` never makes the sum longer.
    """
    position, adjacent = network
    n = len(position) // 2 + 1
    tile, pending, count = np.zeros(len(position), np.int64), [np.arange(n, len(position))], 0
    while pending:
        nodes = pending.pop()
        if len(nodes) <= size:
            tile[nodes], count = count, count + 1
        else:
            spread = position[nodes].std(axis=0)
            order = np.argsort(position[nodes] @ (random.normal(size=len(spread)) * spread**2), kind="stable")
            pending += np.split(nodes[order], [int(len(nodes) * random.uniform(0.4, 0.6))])
    tile[:n] = tile[adjacent[:n, 0]]

    edges = network.edges()
    crossing = edges[tile[edges[:, 0]] != tile[edges[:, 1]]]
    ends, others = crossing.ravel(), crossing[:, ::-1].ravel()
    adjacent = np.vstack([adjacent, np.column_stack([ends, np.full((len(ends), 2), -1)])])
    adjacent[ends, (adjacent[ends] == others[:, None]).argmax(axis=1)] = len(position) + np.arange(len(ends))
    return Network(np.vstack([position, (position[ends] + position[others]) / 2]), adjacent), np.append(
        tile, tile[ends]
    )


def stitch(forest: Network, nodes: int) -> Network:
    """Join the cut edges again. Their two leaves are neighbours in the numbering."""
    adjacent = forest.adjacent[:nodes].copy()
    cut = adjacent >= nodes
    adjacent[cut] = forest.adjacent[nodes + (adjacent[cut] - nodes ^ 1), 0]
    return Network(forest.position[:nodes], adjacent)
