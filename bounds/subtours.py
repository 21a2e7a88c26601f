"""Exact separation of subtour constraints, in a graph or a hypergraph.

For a vertex set S that is not empty, the constraint is  sum_e max(|e & S| - 1, 0) x_e <= |S| - 1.  We call
|S| minus the left side the *room* of S, so S is violated when its room is below 1. The room equals
sum_{v in S} (1 - degree_x(v)) + x(edges that touch S), which is a cut function (Padberg and Wolsey; Warme).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bounds.cut_pool import VIOLATION, Cut
from bounds.flow import FlowNetwork, minimum_cut, new_network
from geometry.jit import allocating_kernel, subroutine
from geometry.ranges import joined_ranges

# Tuning, chosen and not measured: edges of less weight are left out of the network. That can only hide a violation,
# and by no more than this for each of their members.
_ZERO = 1e-10


class Hypergraph(NamedTuple):
    """A graph whose edges hold two or more different vertices. Edge e has `members[starts[e]:starts[e + 1]]`."""

    n_vertices: int
    starts: np.ndarray
    members: np.ndarray

    @classmethod
    def from_pairs(cls, n_vertices: int, pairs: np.ndarray) -> "Hypergraph":
        return cls(n_vertices, 2 * np.arange(len(pairs) + 1), pairs.ravel())

    def only(self, edges: np.ndarray) -> "Hypergraph":
        """The listed edges, in that order."""
        sizes = self.starts[edges + 1] - self.starts[edges]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        return Hypergraph(self.n_vertices, starts, self.members[joined_ranges(self.starts[edges], sizes)])

    def edge_of_members(self) -> np.ndarray:
        """For each entry of `members`, the edge that it belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def sums_of(self, values: np.ndarray) -> np.ndarray:
        """For each edge, the sum of its vertices' values."""
        return np.add.reduceat(values[self.members], self.starts[:-1])

    def member_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each two entries of `members` that belong to one edge: the earlier, and the later."""
        indices = np.arange(len(self.members))
        later_in_edge = self.starts[self.edge_of_members() + 1] - indices - 1
        return np.repeat(indices, later_in_edge), joined_ranges(indices + 1, later_in_edge)

    def transposed(self) -> "Hypergraph":
        """The incidence: it lists the edges at each vertex, of which there may be any number."""
        starts = np.concatenate([[0], np.cumsum(np.bincount(self.members, minlength=self.n_vertices))])
        return Hypergraph(len(self.starts) - 1, starts, self.edge_of_members()[np.argsort(self.members, kind="stable")])


class Support(NamedTuple):
    """The edges that a point uses, laid out as in a hypergraph, and the flow network whose cuts measure room."""

    n_vertices: int
    starts: np.ndarray
    members: np.ndarray
    weights: np.ndarray  # x of each edge
    network: FlowNetwork  # its first nodes are the vertices
    pull: float  # a supply so great that no minimum cut goes against it


def support_of(graph: Hypergraph, point: np.ndarray) -> Support:
    """Build the network in which capacity(arcs leaving S) - supply(S) is the room of S, at the best place for hubs.

    Each edge has a *hub* with the supply -x_e, to which its other members have arcs of capacity x_e. So a set that
    touches the edge pays x_e, for the hub or for one arc. Each vertex has the supply degree_x(v) - 1.
    """
    n = graph.n_vertices
    used = point > _ZERO
    weights = point[used]
    all_sizes = np.diff(graph.starts)
    sizes = all_sizes[used]
    members = graph.members[np.repeat(used, all_sizes)].astype(np.int64)
    starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    edge = np.repeat(np.arange(len(sizes)), sizes)

    large = sizes > 2  # these need a node of their own for a hub, and the others use their first vertex
    hubs = np.where(large, n + np.cumsum(large) - 1, members[starts[:-1]])
    nodes = n + int(large.sum())
    degrees = np.bincount(members, weights[edge], nodes)
    supply = (degrees - np.bincount(hubs, weights, nodes)).astype(np.float64)
    supply[:n] -= 1
    spokes = members != hubs[edge]
    network = new_network(members[spokes], hubs[edge[spokes]], weights[edge[spokes]], supply)
    # Moving a vertex across a cut changes it by at most its degree for the arcs, and its degree + 1 for the supply.
    pull = 2.0 * (float(degrees.max()) + 1)
    return Support(n, starts, members, weights, network, pull)


@subroutine
def pin(support: Support, vertex: int, direction: float) -> None:
    """Force a vertex into the next sets (+1) or out of them (-1). The opposite direction frees it again."""
    support.network.supply[vertex] += direction * support.pull


@subroutine
def least_room(support: Support, inside: np.ndarray) -> float:
    """The least room of a set that respects the pins. That set is written to `inside`."""
    minimum_cut(support.network)
    for vertex in range(support.n_vertices):
        inside[vertex] = support.network.source_side[vertex]
    return _room(support, inside)


@subroutine
def _room(support: Support, inside: np.ndarray) -> float:
    """Computed from its definition, so that it does not rest on the flow."""
    room = 0.0
    for vertex in range(support.n_vertices):
        room += inside[vertex]
    for edge in range(len(support.weights)):
        shared = 0
        for index in range(support.starts[edge], support.starts[edge + 1]):
            shared += inside[support.members[index]]
        room -= max(shared - 1, 0) * support.weights[edge]
    return room


def violated_sets(graph: Hypergraph, point: np.ndarray) -> np.ndarray:
    """All the masks of `each_violated_set`, as rows."""
    return np.array(list(each_violated_set(graph, point)), np.bool_).reshape(-1, graph.n_vertices)


def each_violated_set(graph: Hypergraph, point: np.ndarray) -> Iterator[np.ndarray]:
    """Masks of violated sets: there are none exactly when no set is violated by more than VIOLATION.

    Each vertex gives the worst set whose first vertex it is, cut down to its own connected part. Unions of parts
    make dense, weak cuts, and the other parts are found from their own first vertices.
    """
    support = support_of(graph, point)
    inside = np.empty(graph.n_vertices, np.bool_)
    vertex = _next_violated(support, 0, inside)
    while vertex >= 0:
        yield inside.copy()
        vertex = _next_violated(support, vertex, inside)


@allocating_kernel
def _next_violated(support: Support, start: int, inside: np.ndarray) -> int:
    """Find a violated set and return the vertex at which to go on, or -1. Earlier vertices stay pinned outside."""
    for vertex in range(start, support.n_vertices):
        pin(support, vertex, 1.0)
        room = least_room(support, inside)
        pin(support, vertex, -2.0)  # from inside to outside
        if room < 1 - VIOLATION:
            _keep_part_of(support, vertex, inside)
            if _room(support, inside) < 1 - VIOLATION:
                return vertex + 1
    return -1


@subroutine
def _keep_part_of(support: Support, vertex: int, inside: np.ndarray) -> None:
    """After a minimum cut, keep in `inside` only what is joined to the vertex within the source side.

    A breadth-first search takes what it reaches off `source_side`, so that what stays there is to be dropped.
    """
    network = support.network
    network.queue[0] = vertex
    network.source_side[vertex] = False
    done = 0
    reached = 1
    while done < reached:
        arc = network.first_arc[network.queue[done]]
        done += 1
        while arc >= 0:
            node = network.head[arc]
            if network.source_side[node]:
                network.source_side[node] = False
                network.queue[reached] = node
                reached += 1
            arc = network.next_arc[arc]
    for other in range(support.n_vertices):
        inside[other] = inside[other] and not network.source_side[other]


def subtour_cut(graph: Hypergraph, inside: np.ndarray) -> Cut:
    """The constraint of the set in a mask. Edge e is column e."""
    shared = np.add.reduceat(inside[graph.members], graph.starts[:-1], dtype=np.int64)
    columns = np.flatnonzero(shared > 1)
    return Cut(columns, shared[columns] - 1.0, float(inside.sum() - 1))


def subtour_cuts(graph: Hypergraph, point: np.ndarray) -> list[Cut]:
    """Violated subtour constraints, of which there are some if any is violated."""
    return [subtour_cut(graph, inside) for inside in violated_sets(graph, point)]
