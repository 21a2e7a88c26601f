"""The graph that the kernels work on, and how it is rebuilt after edges are dropped, fixed or merged.

A network is never changed. A reduction writes to its `editable` copy, and `rebuild` makes the next network of that.
Costs are whole numbers held as floats, so every sum that matters is exact (see `prepare`).
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.heap import new_heap, pop, push
from geometry.jit import allocating_kernel, allocating_subroutine
from geometry.jit.primitives import as_int
from geometry.union_find import find

# The fate of an edge is one of these two, or the edge that it has become part of. An edge *stands* if that is itself.
DROPPED = -1  # it is deleted
FIXED = -2  # it is part of the tree, and is contracted


class Network(NamedTuple):
    """A simple graph with terminals. Each edge is two opposite arcs of the same cost."""

    first: np.ndarray  # by vertex: the arcs that leave v are first[v] to first[v + 1] - 1
    head: np.ndarray  # by arc: the vertex that it enters
    twin: np.ndarray  # by arc: the opposite arc, whose head is this one's tail
    edge: np.ndarray  # by arc
    cost: np.ndarray  # by arc
    is_terminal: np.ndarray  # by vertex


class Edits(NamedTuple):
    """A graph as a list of edges, for reductions to change."""

    ends: np.ndarray  # (edge, 2)
    cost: np.ndarray  # by edge
    fate: np.ndarray  # by edge
    is_terminal: np.ndarray  # by vertex


@allocating_kernel
def editable(network: Network) -> Edits:
    """A copy in which every edge stands."""
    count = len(network.head) // 2
    edits = Edits(np.empty((count, 2), np.int64), np.empty(count), np.arange(count), network.is_terminal.copy())
    for arc in range(2 * count):
        edge = network.edge[arc]
        edits.ends[edge, int(arc < network.twin[arc])] = network.head[arc]
        edits.cost[edge] = network.cost[arc]
    return edits


@allocating_kernel
def rebuild(edits: Edits) -> tuple[Network, np.ndarray, np.ndarray, float]:
    """Carry out the edits, using them up. Loops, isolated non-terminals and the dearer of parallel edges go.

    Returns the network, each old edge's new number or DROPPED or FIXED, each old vertex's new number or -1, and the
    cost of the fixed edges. If edges are only dropped, the vertices and arcs that are left keep their order.
    """
    fate = edits.fate
    vertex_number, is_terminal, fixed_cost = _contract(edits)
    network, edge_number = _link(edits, is_terminal)

    is_surplus = np.zeros(len(fate), np.bool_)  # by new edge: a parallel one costs no more
    has_surplus = False
    arc_to = np.zeros(len(is_terminal), np.int64)  # the cheapest from u so far, unless it is left from an earlier u
    for u in range(len(is_terminal)):
        for arc in range(network.first[u], network.first[u + 1]):
            v = network.head[arc]
            earlier = arc_to[v]
            arc_to[v] = arc
            if u < v and network.first[u] <= earlier < arc and network.head[earlier] == v:
                has_surplus = True
                if network.cost[earlier] <= network.cost[arc]:
                    arc_to[v] = earlier
                    is_surplus[network.edge[arc]] = True
                else:
                    is_surplus[network.edge[earlier]] = True
    if has_surplus:
        for edge in range(len(fate)):
            if fate[edge] == edge and is_surplus[edge_number[edge]]:
                fate[edge] = DROPPED
        network, edge_number = _link(edits, is_terminal)

    for edge in range(len(fate)):  # a merged edge shares the fate of the one that it is part of
        whole = find(fate, edge)
        edge_number[edge] = whole if whole < 0 else edge_number[whole]
    return network, edge_number, vertex_number, fixed_cost


@allocating_subroutine
def _contract(edits: Edits) -> tuple[np.ndarray, np.ndarray, float]:
    """Contract the fixed edges, drop loops, and renumber the ends of the edges that stand.

    Returns each vertex's new number or -1, the new mask of terminals, and the cost of the fixed edges.
    """
    ends, cost, fate, is_terminal = edits
    n = len(is_terminal)
    leader = np.arange(n)
    fixed_cost = 0.0
    for edge in range(len(fate)):
        if fate[edge] == FIXED:
            u, v = find(leader, ends[edge, 0]), find(leader, ends[edge, 1])
            if u == v:
                fate[edge] = DROPPED
            else:
                leader[v] = u
                is_terminal[u] |= is_terminal[v]
                fixed_cost += cost[edge]

    has_edge = np.zeros(n, np.bool_)
    for edge in range(len(fate)):
        if fate[edge] == edge:
            u, v = find(leader, ends[edge, 0]), find(leader, ends[edge, 1])
            ends[edge, 0], ends[edge, 1] = u, v
            if u == v:
                fate[edge] = DROPPED
            else:
                has_edge[u] = has_edge[v] = True

    number = np.empty(n, np.int64)
    is_new_terminal = np.zeros(n, np.bool_)
    count = 0
    for v in range(n):
        number[v] = -1
        if leader[v] == v and (has_edge[v] or is_terminal[v]):
            number[v] = count
            is_new_terminal[count] = is_terminal[v]
            count += 1
    for edge in range(len(fate)):
        if fate[edge] == edge:
            ends[edge, 0], ends[edge, 1] = number[ends[edge, 0]], number[ends[edge, 1]]
    for v in range(n):
        number[v] = number[find(leader, v)]
    return number, is_new_terminal[:count], fixed_cost


@allocating_subroutine
def _link(edits: Edits, is_terminal: np.ndarray) -> tuple[Network, np.ndarray]:
    """The network of the edges that stand, and the new number of each."""
    ends = edits.ends
    fate = edits.fate
    # A counting sort by tail. first[v + 1] is where v's next arc goes, so that it ends as the start of v + 1.
    first = np.zeros(len(is_terminal) + 2, np.int64)
    for edge in range(len(fate)):
        if fate[edge] == edge:
            first[ends[edge, 0] + 2] += 1
            first[ends[edge, 1] + 2] += 1
    for v in range(2, len(first)):
        first[v] += first[v - 1]

    arcs = first[-1]
    head = np.empty(arcs, np.int64)
    twin = np.empty(arcs, np.int64)
    edge_of = np.empty(arcs, np.int64)
    cost = np.empty(arcs)
    number = np.empty(len(fate), np.int64)
    count = 0
    for edge in range(len(fate)):
        if fate[edge] == edge:
            u, v = ends[edge, 0], ends[edge, 1]
            out, back = first[u + 1], first[v + 1]
            first[u + 1], first[v + 1] = out + 1, back + 1
            head[out], head[back] = v, u
            twin[out], twin[back] = back, out
            cost[out] = cost[back] = edits.cost[edge]
            edge_of[out] = edge_of[back] = count
            number[edge] = count
            count += 1
    return Network(first[:-1], head, twin, edge_of, cost, is_terminal), number


class Paths(NamedTuple):
    """Shortest paths from some sources, by vertex. From the terminals, `source` gives their Voronoi regions."""

    distance: np.ndarray
    back: np.ndarray  # the arc from a vertex towards its source, or -1
    source: np.ndarray  # the nearest one, or -1 if none is within reach


@allocating_kernel
def shortest_paths(network: Network, length: np.ndarray, sources: np.ndarray, reach: float) -> Paths:
    """Dijkstra's method on arcs of the given lengths. What is beyond `reach` is infinitely far."""
    n = len(network.is_terminal)
    distance = np.empty(n)
    back = np.empty(n, np.int64)
    source = np.empty(n, np.int64)
    distance[:] = np.inf
    back[:] = -1
    source[:] = -1
    heap = new_heap(n)
    size = as_int(0)
    for v in sources:
        distance[v] = 0.0
        source[v] = v
        size = push(heap, size, v, 0.0)
    while size:
        u, size = pop(heap, size)
        for arc in range(network.first[u], network.first[u + 1]):
            v = network.head[arc]
            further = distance[u] + length[arc]
            if further < distance[v] and further <= reach:
                distance[v] = further
                back[v] = network.twin[arc]
                source[v] = source[u]
                size = push(heap, size, v, further)
    return Paths(distance, back, source)
