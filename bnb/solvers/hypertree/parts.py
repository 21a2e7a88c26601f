"""Splits the choice among full trees at the terminals whose removal would cut the hypergraph.

No cycle passes through such a terminal, so a minimum spanning tree is made of one for each biconnected part.
"""

from typing import NamedTuple

import numpy as np

from bounds.subtours import Hypergraph
from geometry.union_find import component_labels


class Part(NamedTuple):
    """A biconnected part, with its terminals numbered anew. Its first edges are the spanning edges that lie in it."""

    trees: np.ndarray  # the number of each of its edges in the whole list
    graph: Hypergraph
    lengths: np.ndarray

    @property
    def spanning_length(self) -> float:
        return self.lengths[: self.graph.n_vertices - 1].sum()


def biconnected_parts(graph: Hypergraph, lengths: np.ndarray) -> list[Part]:
    """The parts that leave a choice, the smallest first. The first n - 1 edges of the graph must span it."""
    labels = part_labels(graph)
    order = np.argsort(labels, kind="stable")
    parts = []
    for trees in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if len(trees) > 1:
            edges = graph.only(trees)
            terminals, members = np.unique(edges.members, return_inverse=True)
            parts.append(Part(trees, Hypergraph(len(terminals), edges.starts, members), lengths[trees]))
    return sorted(parts, key=lambda part: len(part.trees))


def part_labels(graph: Hypergraph) -> np.ndarray:
    """A label for each edge. An edge closes cycles with the spanning edges between its terminals, and shares theirs."""
    starts, members = graph.starts.tolist(), graph.members.tolist()
    n_edges = len(starts) - 1
    above, edge_above, depth = _hang_spanning_tree(graph.n_vertices, members)
    on_one_cycle = []
    for edge in range(graph.n_vertices - 1, n_edges):
        ends = set(members[starts[edge] : starts[edge + 1]])
        while len(ends) > 1:  # climb until they have all met
            deepest = max(ends, key=depth.__getitem__)
            on_one_cycle.append((edge, edge_above[deepest]))
            ends.remove(deepest)
            ends.add(above[deepest])
    return component_labels(n_edges, np.array(on_one_cycle, np.int64).reshape(-1, 2))


def _hang_spanning_tree(n: int, members: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Hang the first n - 1 edges from vertex 0. Returns each vertex's parent, the edge to that, and its depth."""
    around: list[list[tuple[int, int]]] = [[] for _ in range(n)]
    for edge in range(n - 1):
        a, b = members[2 * edge : 2 * edge + 2]
        around[a].append((b, edge))
        around[b].append((a, edge))
    above = [0] * n
    edge_above = [-1] * n
    depth = [0] * n
    queue = [0]
    for vertex in queue:
        for child, edge in around[vertex]:
            if edge != edge_above[vertex]:
                above[child] = vertex
                edge_above[child] = edge
                depth[child] = depth[vertex] + 1
                queue.append(child)
    return above, edge_above, depth
