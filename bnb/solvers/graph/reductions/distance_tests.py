"""Reductions by distance. Each keeps at least one shortest tree, given that all costs are positive.

A tree can swap an edge for a stretch of any other walk between its ends: see `special_distance`.
"""

import numpy as np

from bnb.solvers.graph.heap import clear, new_heap, pop, push
from bnb.solvers.graph.network import DROPPED, FIXED, Edits, Network, Paths
from bnb.solvers.graph.reductions.special_distance import TerminalBottlenecks, through_terminals
from geometry.jit import allocating_kernel, kernel
from geometry.jit.primitives import as_int


@kernel
def drop_by_terminal_walks(network: Network, bottlenecks: TerminalBottlenecks, fate: np.ndarray) -> int:
    """Drop each edge with s(u, v) < c(u, v), and those that no terminal reaches. Returns their number.

    The walk goes from each end to its nearest terminal, and between those along the terminals' spanning tree. The
    inequality is strict, so no shortest tree has such an edge, and it does not matter that the walk uses dropped ones.
    """
    distance, _, nearest = bottlenecks.regions
    dropped = 0
    for u in range(len(nearest)):
        for arc in range(network.first[u], network.first[u + 1]):
            v = network.head[arc]
            if u > v:
                continue
            cost = network.cost[arc]
            at_ends = max(distance[u], distance[v])
            if nearest[u] < 0 or through_terminals(bottlenecks, nearest[u], nearest[v], at_ends, cost) < cost:
                fate[network.edge[arc]] = DROPPED
                dropped += 1
    return dropped


@allocating_kernel
def drop_by_near_walks(network: Network, fate: np.ndarray, start: int, stop: int, effort: int) -> int:
    """Drop each edge (origin, v) for which a walk without it has no stretch above c(origin, v). Returns their number.

    A tree with the edge can swap it for one of those stretches, and gets no dearer. Since ties count, a walk uses only
    edges that still stand, so that two edges never replace each other. The origins are start to stop - 1. From each, a
    search like Dijkstra's, by the longest stretch so far, scans about `effort` arcs.
    """
    first, head, _, edge, cost, is_terminal = network
    n = len(is_terminal)
    # By vertex, of the best walk to it from the origin:
    longest = np.empty(n)  # its longest stretch
    stretch = np.empty(n)  # its last stretch
    seen_from = np.zeros(n, np.int64)  # 1 + the origin that those two are of
    arc_to = np.zeros(n, np.int64)  # the arc from the origin, unless it is left from an earlier one
    heap = new_heap(n)
    dropped = 0
    for origin in range(start, stop):
        mark = origin + 1
        size = as_int(0)
        dearest = 0.0  # of the origin's edges: no walk with a longer stretch is of use
        for arc in range(first[origin], first[origin + 1]):
            if fate[edge[arc]] != DROPPED:
                v = head[arc]
                seen_from[v] = mark
                arc_to[v] = arc
                longest[v] = stretch[v] = cost[arc]
                dearest = max(dearest, cost[arc])
                size = push(heap, size, v, cost[arc])

        effort_left = effort
        while size and effort_left > 0:
            u, size = pop(heap, size)
            effort_left -= first[u + 1] - first[u]
            so_far = 0.0 if is_terminal[u] else stretch[u]
            for arc in range(first[u], first[u + 1]):
                v = head[arc]
                new_stretch = so_far + cost[arc]
                new_longest = max(longest[u], new_stretch)
                if new_longest > dearest or v == origin or fate[edge[arc]] == DROPPED:
                    continue
                # A vertex that has left the heap may lie on the walk to u, so it stays as it is.
                if seen_from[v] == mark and (heap.place[v] == 0 or new_longest > longest[v]):
                    continue
                # While a neighbour's edge stands, longest[v] is that edge's cost, which this walk has just matched.
                direct = arc_to[v]
                if first[origin] <= direct < first[origin + 1] and head[direct] == v and fate[edge[direct]] != DROPPED:
                    fate[edge[direct]] = DROPPED
                    dropped += 1
                elif seen_from[v] == mark and new_longest == longest[v] and new_stretch >= stretch[v]:
                    continue
                seen_from[v] = mark
                longest[v] = new_longest
                stretch[v] = new_stretch
                size = push(heap, size, v, new_longest)
        clear(heap, size)
    return dropped


@allocating_kernel
def fix_nearest(network: Network, regions: Paths, edits: Edits) -> int:
    """The short-link and nearest-vertex tests. Returns the number of edges that they fix.

    Let P be the shortest path from a terminal t to another, and take a cut between the two that P crosses by one edge
    e. If c(f) ≥ c(P) for every other edge f of the cut, some shortest tree has e: a tree without it has some f on its
    way between the two terminals, and can swap f for P. The short-link test cuts round t's Voronoi region, and the
    nearest-vertex test round t alone.
    """
    first, head, twin, edge, cost, is_terminal = network
    distance, back, nearest = regions
    n = len(is_terminal)

    # By terminal, over the arcs that leave its region:
    path_cost = np.empty(n)  # c(P)
    exit_arc = np.empty(n, np.int64)  # the one that P takes
    cheapest = np.empty(n)  # the least cost
    second = np.empty(n)  # the second least cost
    path_cost[:] = np.inf
    cheapest[:] = np.inf
    second[:] = np.inf
    for u in range(n):
        t = nearest[u]
        for arc in range(first[u], first[u + 1]):
            v = head[arc]
            if t != nearest[v]:
                through = distance[u] + cost[arc] + distance[v]
                if through < path_cost[t]:
                    path_cost[t] = through
                    exit_arc[t] = arc
                second[t] = min(second[t], max(cheapest[t], cost[arc]))
                cheapest[t] = min(cheapest[t], cost[arc])

    # A later test must not swap out a fixed edge, so terminals whose regions touch one are passed over.
    is_touched = np.zeros(n, np.bool_)
    fixed = 0
    for t in range(n):
        if path_cost[t] == np.inf or is_touched[t]:
            continue
        chosen = exit_arc[t]
        is_short_link = cost[chosen] <= cheapest[t] and second[t] >= path_cost[t]
        if not is_short_link:
            while head[twin[chosen]] != t:  # back along P to its first arc
                chosen = twin[back[head[twin[chosen]]]]
            cheaper_than_path = 0
            for arc in range(first[t], first[t + 1]):
                cheaper_than_path += arc != chosen and cost[arc] < path_cost[t]
            if cheaper_than_path:
                continue
        edits.fate[edge[chosen]] = FIXED
        edits.is_terminal[head[chosen]] = True
        is_touched[t] = is_touched[nearest[head[chosen]]] = True
        fixed += 1
    return fixed
