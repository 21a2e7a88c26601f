"""The clusters that Kruskal's algorithm forms in a hypergraph, as candidates for subtour constraints.

Such nested sets are the dual solution of a minimum spanning tree. On hundreds of vertices they save most of the
rounds that the worst sets alone would take.
"""

import numpy as np

from bounds.cut_pool import VIOLATION, Cut
from bounds.subtours import Hypergraph, subtour_cut
from geometry.jit import allocating_kernel, inline, new_records, record_type

_CUT_WORK = 20_000_000  # clusters times members, which keeps `cluster_cuts` to a fraction of a second
_TIE_DIGITS = 6
# A cluster is a linked list of vertices, and is named by the first. `last`, `count` and `used` are kept there.
_VERTEX = record_type(cluster=np.int64, following=np.int64, last=np.int64, count=np.int64, used=np.float64)


def kruskal_order(point: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """The edges that the point uses most come first, and then the cheap ones."""
    return np.lexsort((costs, -point.round(_TIE_DIGITS)))


def violated_clusters(
    graph: Hypergraph, incidence: Hypergraph, point: np.ndarray, order: np.ndarray
) -> list[np.ndarray]:
    """The vertices of each violated cluster, in the order in which they form."""
    n = graph.n_vertices
    vertices, found = new_records(_VERTEX, n), np.empty((n, 2), np.int64)
    vertices["cluster"] = vertices["last"] = np.arange(n)
    vertices["following"], vertices["count"] = -1, 1
    count = _merge_all(graph, incidence, point, order, vertices, found)
    listed, place = _list_vertices(vertices)
    return [listed[place[first] : place[first] + size] for first, size in found[:count].tolist()]


def cluster_cuts(graph: Hypergraph, point: np.ndarray, costs: np.ndarray) -> list[Cut]:
    clusters = violated_clusters(graph, graph.transposed(), point, kruskal_order(point, costs))
    inside = (
        np.bincount(cluster, minlength=graph.n_vertices) > 0 for cluster in clusters[: _CUT_WORK // len(graph.members)]
    )
    return [subtour_cut(graph, mask) for mask in inside]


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
    seen_from, count = np.full(len(point), -1), 0
    for edge in order:
        merged = -1
        for index in range(graph.starts[edge] + 1, graph.starts[edge + 1]):
            a, b = vertices[graph.members[index - 1]].cluster, vertices[graph.members[index]].cluster
            if a != b:
                merged, smaller = (a, b) if vertices[a].count >= vertices[b].count else (b, a)
                between = _weight_between(graph, incidence, point, vertices, merged, smaller, seen_from)
                _append(vertices, merged, smaller, between)
        if merged >= 0 and vertices[merged].used > vertices[merged].count - 1 + VIOLATION:
            found[count, 0], found[count, 1] = merged, vertices[merged].count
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
    weight, vertex = 0.0, smaller
    while vertex >= 0:
        for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
            edge = incidence.members[at]
            if point[edge] > 0 and seen_from[edge] != smaller:
                seen_from[edge], touches = smaller, False
                for index in range(graph.starts[edge], graph.starts[edge + 1]):
                    touches |= vertices[graph.members[index]].cluster == larger
                weight += touches * point[edge]
        vertex = vertices[vertex].following
    return weight


@inline
def _append(vertices: np.ndarray, larger: int, smaller: int, weight_between: float) -> None:
    kept, added, vertex = vertices[larger], vertices[smaller], smaller
    vertices[kept.last].following, kept.last = smaller, added.last
    kept.count += added.count
    kept.used += added.used + weight_between
    while vertex >= 0:
        vertices[vertex].cluster = larger
        vertex = vertices[vertex].following


@allocating_kernel
def _list_vertices(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order in which every cluster that ever formed is a stretch, and each vertex's place in it."""
    listed, place, count = np.empty(len(vertices), np.int64), np.empty(len(vertices), np.int64), 0
    for first in range(len(vertices)):
        vertex = first if vertices[first].cluster == first else -1
        while vertex >= 0:
            listed[count], place[vertex] = vertex, count
            vertex, count = vertices[vertex].following, count + 1
    return listed, place
