"""The clusters that Kruskal's algorithm forms in a hypergraph, as candidates for subtour constraints.

Such nested sets are the dual solution of a minimum spanning tree. On hundreds of vertices they save most of the
rounds that the worst sets alone would take.
"""

import numpy as np

from bounds.cut_pool import VIOLATION, Cut
from bounds.subtours import Hypergraph, subtour_cut
from geometry.jit import allocating_kernel, inline, new_records, record_type

# Tuning, chosen and not measured.
_CUT_WORK = 20_000_000  # clusters times members, which keeps `cluster_cuts` to a fraction of a second
_TIE_DIGITS = 6  # edges whose x agree to so many decimals are ordered by their costs

_END = -1  # follows the last vertex of a cluster
# A cluster is a linked list of vertices, and is named by the first. The last three fields are kept at that one.
_VERTEX = record_type(
    cluster=np.int64,
    following=np.int64,
    last=np.int64,
    count=np.int64,  # |S|
    used=np.float64,  # the left side of the subtour constraint of S
)


def kruskal_order(point: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The edges that the point uses most come first, and then the cheap ones."""
    return np.lexsort((costs, -point.round(_TIE_DIGITS)))


def violated_clusters(
    graph: Hypergraph, incidence: Hypergraph, point: np.ndarray, order: np.ndarray
) -> list[np.ndarray]:
    """Merge along the edges in `order`, and list the vertices of each cluster whose subtour constraint is violated.

    `incidence` is the transposed graph. The clusters come in the order in which they form.
    """
    n = graph.n_vertices
    vertices = new_records(_VERTEX, n)
    vertices["cluster"] = vertices["last"] = np.arange(n)
    vertices["following"] = _END
    vertices["count"] = 1
    found = np.empty((n, 2), np.int64)
    count = _merge_all(graph, incidence, point, order, vertices, found)
    row, place = _list_vertices(vertices)
    return [row[place[first] : place[first] + size] for first, size in found[:count].tolist()]


def cluster_cuts(graph: Hypergraph, point: np.ndarray, costs: np.ndarray) -> list[Cut]:
    """The subtour constraints of the first violated clusters. Edge e is column e."""
    clusters = violated_clusters(graph, graph.transposed(), point, kruskal_order(point, costs))
    affordable = clusters[: _CUT_WORK // len(graph.members)]
    return [subtour_cut(graph, np.bincount(cluster, minlength=graph.n_vertices) > 0) for cluster in affordable]


@allocating_kernel
def _merge_all(
    graph: Hypergraph,
    incidence: Hypergraph,
    point: np.ndarray,
    order: np.ndarray,
    vertices: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write the first vertex and the size of each violated cluster to `found`, and count them."""
    seen_from = np.full(len(point), -1)  # for each edge, the last cluster that looked at it
    count = 0
    for edge in order:
        merged = -1
        for index in range(graph.starts[edge] + 1, graph.starts[edge + 1]):
            a = vertices[graph.members[index - 1]].cluster
            b = vertices[graph.members[index]].cluster
            if a != b:
                merged, smaller = (a, b) if vertices[a].count >= vertices[b].count else (b, a)
                between = _weight_between(graph, incidence, point, vertices, merged, smaller, seen_from)
                _append(vertices, merged, smaller, between)
        if merged >= 0 and vertices[merged].used > vertices[merged].count - 1 + VIOLATION:
            found[count, 0] = merged
            found[count, 1] = vertices[merged].count
            count += 1
    return count


@inline
def _weight_between(
    graph: Hypergraph,
    incidence: Hypergraph,
    point: np.ndarray,
    vertices: np.ndarray,
    larger: int,
    smaller: int,
    seen_from: np.ndarray,
) -> float:
    """The sum of x over the edges that touch both clusters, which is what their union uses beyond what they do.

    A cluster is the smaller one only once, so its name marks the edges that have been counted.
    """
    weight = 0.0
    vertex = smaller
    while vertex != _END:
        for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
            edge = incidence.members[at]
            if point[edge] > 0 and seen_from[edge] != smaller:
                seen_from[edge] = smaller
                touches = False
                for index in range(graph.starts[edge], graph.starts[edge + 1]):
                    touches |= vertices[graph.members[index]].cluster == larger
                weight += touches * point[edge]
        vertex = vertices[vertex].following
    return weight


@inline
def _append(vertices: np.ndarray, larger: int, smaller: int, weight_between: float) -> None:
    """Make the smaller cluster the end of the larger one."""
    kept, added = vertices[larger], vertices[smaller]
    vertices[kept.last].following = smaller
    kept.last = added.last
    kept.count += added.count
    kept.used += added.used + weight_between
    vertex = smaller
    while vertex != _END:
        vertices[vertex].cluster = larger
        vertex = vertices[vertex].following


@allocating_kernel
def _list_vertices(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row in which every cluster that ever formed is a stretch, and each vertex's place in it."""
    row = np.empty(len(vertices), np.int64)
    place = np.empty(len(vertices), np.int64)
    count = 0
    for first in range(len(vertices)):
        vertex = first if vertices[first].cluster == first else _END
        while vertex != _END:
            row[count] = vertex
            place[vertex] = count
            count += 1
            vertex = vertices[vertex].following
    return row, place
