"""The choice among full trees, as a minimum spanning tree in a hypergraph.

The problem is Warme's ("Spanning trees in hypergraphs with applications to Steiner trees"). The first columns choose
edges. The others, one for each member of each edge, direct the tree away from a root: they say at which member an
edge is entered. That leaves the bound as it is, but takes far fewer and sparser subtour constraints to reach it.
"""

import math

import numpy as np

from bnb.engine.cutting_planes import CutModel
from bnb.engine.run import Run
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.clusters import kruskal_order, violated_clusters
from bounds.cut_pool import Cut, Rows
from bounds.subtours import Hypergraph, each_violated_set
from geometry.jit import allocating_kernel

_CUTS_PER_TERMINAL, _LEAST_CUTS = 0.25, 200  # in one round
_FEW_CLUSTERS = 0.02  # per terminal; only when fewer are violated do the flows earn their time


class HypertreeFormulation:
    """The rows of the linear program, and the sets of terminals that its subtour constraints stand for."""

    def __init__(self, graph: Hypergraph, lengths: np.ndarray) -> None:
        self._graph, self._incidence = graph, graph.transposed()
        self._length_per_link = lengths / (np.diff(graph.starts) - 1)
        self.root = int(np.argmax(np.diff(self._incidence.starts)))
        self.costs = np.concatenate([lengths, np.zeros(len(graph.members))])
        self.pairs, pair_rows = _pair_rows(graph)
        self.rows = _direction_rows(graph, self.root).followed_by(pair_rows)  # of edges, of terminals, of pairs
        self.cuts_per_round = max(int(_CUTS_PER_TERMINAL * graph.n_vertices), _LEAST_CUTS)

    def violated_sets(self, point: np.ndarray, run: Run) -> list[np.ndarray]:
        graph, shares = self._graph, point[: len(self._length_per_link)]
        sets = violated_clusters(graph, self._incidence, shares, kruskal_order(shares, self._length_per_link))
        if len(sets) < _FEW_CLUSTERS * graph.n_vertices:
            for inside in each_violated_set(graph, shares):
                sets.append(np.flatnonzero(inside))
                if run.should_stop():
                    break
        # The directions imply the constraint of a set with the root, so only rounding can make one seem violated.
        distinct = {np.sort(vertices).tobytes(): vertices for vertices in sets if self.root not in vertices}
        return sorted(distinct.values(), key=len)[: self.cuts_per_round]

    def cut(self, vertices: np.ndarray) -> Cut:
        return Cut(*_subtour_row(self._graph, self._incidence, vertices))


def hypertree_model(graph: Hypergraph, lengths: np.ndarray, ratios: np.ndarray, run: Run) -> CutModel:
    """Solutions are masks of the edges. Low `ratios` mark edges that are worth trying first."""
    formulation, ranks, m = HypertreeFormulation(graph, lengths), np.diff(graph.starts) - 1, len(lengths)

    def separate(point: np.ndarray) -> list[Cut]:
        return [formulation.cut(vertices) for vertices in formulation.violated_sets(point, run)]

    def offer_near(point: np.ndarray) -> None:
        settle(greedy_forest(graph, kruskal_order(point[:m], ratios)))

    def settle(chosen: np.ndarray) -> float:
        acyclic = (greedy_forest(graph, np.flatnonzero(chosen)) == chosen).all()
        if not acyclic or ranks[chosen].sum() != graph.n_vertices - 1:
            return math.inf
        length = math.fsum(lengths[chosen])
        run.incumbent.offer(length, chosen)
        return length

    costs, rows, per_round = formulation.costs, formulation.rows, formulation.cuts_per_round
    return CutModel(costs, rows, m, separate, offer_near, settle, cuts_per_round=per_round)


def _direction_rows(graph: Hypergraph, root: int) -> Rows:
    """A chosen edge is entered at one member. It leads to its other members, and one leads to each but the root."""
    m, entries = len(graph.starts) - 1, len(graph.members)
    edge, entry = graph.edge_of_members(), m + np.arange(entries)
    row = np.concatenate([np.arange(m), edge, m + graph.members, m + graph.members])
    columns = np.concatenate([np.arange(m), entry, edge, entry])
    values = np.repeat([1.0, -1.0, 1.0, -1.0], [m, entries, entries, entries])
    sides = np.concatenate([np.zeros(m), np.arange(graph.n_vertices) != root])
    return Rows.of_entries(row, columns, values, sides, sides)


def _pair_rows(graph: Hypergraph) -> tuple[np.ndarray, Rows]:
    """Pairs of terminals and their subtour constraints, which nearly all are needed."""
    edge = graph.edge_of_members()
    later = graph.starts[edge + 1] - np.arange(len(edge)) - 1
    firsts = np.repeat(np.arange(len(edge)), later)
    seconds = firsts + 1 + np.arange(len(firsts)) - np.repeat(np.cumsum(later) - later, later)
    pairs, row = np.unique(graph.members[firsts] * graph.n_vertices + graph.members[seconds], return_inverse=True)
    rows = Rows.of_entries(row, edge[firsts], np.ones(len(row)), np.full(len(pairs), -np.inf), np.ones(len(pairs)))
    return np.column_stack(np.divmod(pairs[rows.sizes > 1], graph.n_vertices)), rows.only(rows.sizes > 1)


@allocating_kernel
def _subtour_row(
    graph: Hypergraph, incidence: Hypergraph, vertices: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The constraint of a set without the root: some edge leads into it from outside."""
    m, inside = len(graph.starts) - 1, np.zeros(graph.n_vertices, np.bool_)
    seen, columns, count = np.zeros(m, np.bool_), np.empty(len(graph.members), np.int64), 0
    for vertex in vertices:
        inside[vertex] = True
    for vertex in vertices:
        for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
            edge = incidence.members[at]
            for index in range(graph.starts[edge], graph.starts[edge + 1]):
                if not seen[edge] and not inside[graph.members[index]]:
                    columns[count] = m + index
                    count += 1
            seen[edge] = True
    return columns[:count].copy(), np.full(count, -1.0), -1.0
