"""Splits the choice among full trees at the terminals whose removal would cut the hypergraph."""

from typing import NamedTuple

import numpy as np

from bounds.subtours import Hypergraph
from geometry.union_find import component_labels


class Part(NamedTuple):
    """A biconnected part. Its first edges are its own minimum spanning tree."""

    trees: np.ndarray  # the number of each edge in the whole list
    graph: Hypergraph
    lengths: np.ndarray


def biconnected_parts(graph: Hypergraph, lengths: np.ndarray) -> list[Part]:
    """The parts that leave a choice, the smallest first. The first n - 1 edges of the graph must span it."""
    labels = _part_labels(graph)
    order = np.argsort(labels, kind="stable")
    parts = []
    for trees in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(trees) > 1:
            edges = graph.only(trees)
            terminals, members = np.unique(edges.members, return_inverse=True)
            parts.append(Part(trees, Hypergraph(len(terminals), edges.starts, members), lengths[trees]))
    return sorted(parts, key=lambda part: len(part.trees))


def _part_labels(graph: Hypergraph) -> np.ndarray:
    """Each edge closes cycles with the spanning edges between its terminals, and so shares their part."""
    n, starts, members = graph.n_vertices, graph.starts.tolist(), graph.members.tolist()
    around: list[list[tuple[int, int]]] = [[] for _ in range(n)]
    for edge in range(n - 1):
        a, b = members[2 * edge : 2 * edge + 2]
        around[a].append((b, edge))
        around[b].append((a, edge))
    above, edge_above, depth, queue = [0] * n, [-1] * n, [0] * n, [0]
    for vertex in queue:
        for other, edge in around[vertex]:
            if edge != edge_above[vertex]:
                above[other], edge_above[other], depth[other] = vertex, edge, depth[vertex] + 1
                queue.append(other)
    links = []
    for edge in range(n - 1, len(starts) - 1):
        ends = set(members[starts[edge] : starts[edge + 1]])
        while len(ends) > 1:
            deepest = max(ends, key=depth.__getitem__)
            links.append((edge, edge_above[deepest]))
            ends.remove(deepest)
            ends.add(above[deepest])
    return component_labels(len(starts) - 1, np.array(links, np.int64).reshape(-1, 2))
