"""Spanning trees of a hypergraph, picked greedily in a given order."""

import numpy as np

from bounds.subtours import Hypergraph
from geometry.jit import allocating_kernel
from geometry.union_find import find


@allocating_kernel
def greedy_forest(graph: Hypergraph, order: np.ndarray) -> np.ndarray:
    """A mask of the listed edges that close no cycle with those taken before them, as in Kruskal's algorithm."""
    leaders = np.arange(graph.n_vertices)
    seen_by = np.full(graph.n_vertices, -1)  # for a leader, the last edge that had a member in its tree
    chosen = np.zeros(len(graph.starts) - 1, np.bool_)
    for edge in order:
        first, end = graph.starts[edge], graph.starts[edge + 1]
        closes_cycle = False
        for index in range(first, end):
            leader = find(leaders, graph.members[index])
            closes_cycle |= seen_by[leader] == edge
            seen_by[leader] = edge
        chosen[edge] = not closes_cycle
        if chosen[edge]:
            for index in range(first + 1, end):
                leaders[find(leaders, graph.members[index])] = find(leaders, graph.members[first])
    return chosen
