"""Reductions by degree: leaves go or are fixed, and a non-terminal with two edges becomes one edge."""

import numpy as np

from bnb.solvers.graph.network import DROPPED, FIXED, Edits, Network
from geometry.jit import allocating_kernel


@allocating_kernel
def reduce_degrees(network: Network, edits: Edits, may_fix: bool) -> int:
    """Apply the tests until none is left, and return how often they applied. Some edges may be dropped already.

    A non-terminal is no leaf of a shortest tree. So if it has one neighbour, its edges are dropped. If it has two
    edges to different neighbours, the tree has both or neither, and they are merged. A terminal with one edge needs
    that edge as long as there is another terminal. With `may_fix` it is fixed, and its other end becomes a terminal.
    """
    ends, cost, fate, is_terminal = edits
    first = network.first
    # Merging two edges redirects arcs, so these are copies.
    head = network.head.copy()
    twin = network.twin.copy()
    edge = network.edge.copy()

    n = len(is_terminal)
    degree = np.zeros(n, np.int64)
    stack = np.empty(n + len(head), np.int64)  # of the vertices to look at
    terminals = 0
    for v in range(n):
        stack[v] = v
        terminals += is_terminal[v]
        for arc in range(first[v], first[v + 1]):
            degree[v] += fate[edge[arc]] == edge[arc]

    size = n
    changes = 0
    while size:
        size -= 1
        v = stack[size]
        if not 1 <= degree[v] <= 2 or (is_terminal[v] and (degree[v] == 2 or terminals < 2 or not may_fix)):
            continue
        one = other = -1  # v's arcs
        for arc in range(first[v], first[v + 1]):
            if fate[edge[arc]] == edge[arc]:
                other = one
                one = arc
        u = head[one]
        if other >= 0 and head[other] != u:  # merge u-v and v-w into u-w
            w = head[other]
            merged = edge[one]
            cost[merged] += cost[edge[other]]
            fate[edge[other]] = merged
            ends[merged, 0], ends[merged, 1] = u, w
            from_u, from_w = twin[one], twin[other]
            head[from_u], head[from_w] = w, u
            twin[from_u], twin[from_w] = from_w, from_u
            edge[from_w] = merged
            edge[one] = edge[other]  # which does not stand, so that v has no edge left
        else:  # u is the only neighbour
            fate[edge[one]] = FIXED if is_terminal[v] else DROPPED
            if other >= 0:
                fate[edge[other]] = DROPPED
            if is_terminal[v]:
                terminals -= is_terminal[u]
                is_terminal[u] = True
            degree[u] -= degree[v]
            stack[size] = u
            size += 1
        degree[v] = 0
        changes += 1
    return changes
