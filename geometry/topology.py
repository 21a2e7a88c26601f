"""Full topologies in their three forms: edges, Smith's insertion vector, and the y matrix of the b-matching.

Terminals are 0 .. n-1 and Steiner points n .. 2n-3. The insertion vector starts from edge 0, between
terminals 0 and 1, and names for each of the terminals 2 .. n-1 the edge that it splits. When terminal k
splits an edge, the half further from terminal 0 keeps its number, the edge to k gets 2k-3, and the other
half 2k-2. So the vector's first entry is 0, and terminal k has 2k-3 choices.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np


def all_insertions(n: int) -> Iterator[tuple[int, ...]]:
    """The insertion vector of each of the (2n-5)!! full topologies."""
    return itertools.product(*(range(2 * k - 3) for k in range(2, n)))


def edges_from_insertions(insertions: Sequence[int]) -> np.ndarray:
    """The edges in their numbering, each as (end further from terminal 0, nearer end)."""
    n = len(insertions) + 2
    edges = [(1, 0)]
    for k, split in enumerate(insertions, start=2):
        if not 0 <= split < len(edges):
            raise ValueError(f"terminal {k} cannot split edge {split}: there are {len(edges)} edges")
        steiner = n + k - 2
        lower, upper = edges[split]
        edges[split] = lower, steiner
        edges += [(k, steiner), (steiner, upper)]
    return np.array(edges)


def insertions_from_edges(edges: np.ndarray) -> tuple[int, ...]:
    """The inverse of `edges_from_insertions`, for any order of the edges and labels of the Steiner points."""
    n = (len(edges) + 3) // 2
    parent = parents(edges)
    below = _terminals_below(parent, n)
    # The edges of the tree on the terminals before k, in their numbering. Each is known by the terminals below it.
    sides = [1 << 1]
    insertions = []
    for k in range(2, n):
        # Terminal k splits the edge where its path toward terminal 0 first meets the earlier terminals' tree.
        earlier = (1 << k) - 1
        meeting = parent[k]
        while not below[meeting] & earlier:
            meeting = parent[meeting]
        split_side = below[meeting] & earlier
        insertions.append(sides.index(split_side))
        for edge, side in enumerate(sides):
            is_above_split = side != split_side and side & split_side == split_side
            if is_above_split:
                sides[edge] |= 1 << k
        sides += [1 << k, split_side | 1 << k]
    return tuple(insertions)


def _terminals_below(parent: dict[int, int], n: int) -> dict[int, int]:
    """For each node but terminal 0, the bit mask of the terminals in its subtree."""
    below = {v: 1 << v if v < n else 0 for v in parent}
    for v in reversed(parent):
        if parent[v]:
            below[parent[v]] |= below[v]
    return below


def matching_from_edges(edges: np.ndarray) -> np.ndarray:
    """The upper triangular 0/1 matrix y that meets (6)-(8) of D'Ambrosio et al., for n >= 3.

    Steiner points are relabelled so that each but the first has exactly one earlier Steiner neighbour.
    """
    n = (len(edges) + 3) // 2
    label = np.arange(2 * n - 2)
    steiner_from_the_top = [v for v in parents(edges) if v >= n]
    label[steiner_from_the_top] = np.arange(n, 2 * n - 2)
    earlier_ends, later_ends = np.sort(label[edges], axis=1).T
    y = np.zeros((2 * n - 2, 2 * n - 2), np.int8)
    y[earlier_ends, later_ends] = 1
    return y


def edges_from_matching(y: np.ndarray) -> np.ndarray:
    """The edges that a y matrix selects; entries are rounded, as a solver's answer needs."""
    edges = np.argwhere(np.triu(y, 1) > 0.5)
    parents(edges)  # raises unless they are a full topology
    return edges


def parents(edges: np.ndarray) -> dict[int, int]:
    """Each node's neighbour toward terminal 0, parents before children. Checks that the topology is full."""
    n = (len(edges) + 3) // 2
    if not np.array_equal(np.bincount(np.ravel(edges)), [1] * n + [3] * (n - 2)):
        raise ValueError("not a full topology: terminals need degree 1 and Steiner points degree 3")
    neighbours: list[list[int]] = [[] for _ in range(2 * n - 2)]
    for a, b in np.asarray(edges).tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    parent: dict[int, int] = {}
    queue = [0]
    for v in queue:
        children = [other for other in neighbours[v] if other != 0 and other not in parent]
        parent.update(dict.fromkeys(children, v))
        queue += children
    if len(parent) != len(edges):
        raise ValueError("not a full topology: the edges are not connected")
    return parent
