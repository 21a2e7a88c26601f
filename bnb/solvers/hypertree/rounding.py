"""Spanning trees of a hypergraph, picked greedily in a given order."""

import numpy as np

from bounds.subtours import Hypergraph
from geometry.jit import allocating_kernel
from geometry.union_find import find


@allocating_kernel
def greedy_forest(graph: Hypergraph, order: np.ndarray) -> np.ndarray:
    """A mask of the listed edges that close no cycle with those taken before them."""
    leaders, seen_by = np.arange(graph.n_vertices), np.full(graph.n_vertices, -1)
    chosen = np.zeros(len(graph.starts) - 1, np.bool_)
    for edge in order:
        chosen[edge] = True
        for index in range(graph.starts[edge], graph.starts[edge + 1]):
            leader = find(leaders, graph.members[index])
            chosen[edge] &= seen_by[leader] != edge
            seen_by[leader] = edge
        if chosen[edge]:
            for index in range(graph.starts[edge] + 1, graph.starts[edge + 1]):
                leaders[find(leaders, graph.members[index])] = find(leaders, graph.members[graph.starts[edge]])
    return chosen
