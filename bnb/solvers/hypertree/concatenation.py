"""The choice among full trees, as a minimum spanning tree in a hypergraph.

The problem is Warme's ("Spanning trees in hypergraphs with applications to Steiner trees"). The first columns, x_e,
choose edges. The others, y_ev for each member v of each edge e, direct the tree away from a root: they say at which
member an edge is entered. That leaves the bound as it is, but takes far fewer and sparser subtour constraints to
reach it.

    x_e = sum of y_ev over v in e                       for each edge e: a chosen edge is entered once
    sum of x_e - y_ev over e that hold v = 1            for each vertex v, and 0 for the root: one edge leads to it
    sum of x_e over e that hold u and v <= 1            for each pair of vertices that several edges share
    sum of y_ev over e that meet S, v outside S >= 1    for each set S without the root: some edge leads into it

The last are the subtour constraints, which are added as cuts.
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

# Tuning, chosen and not measured. More cuts in a round save rounds, and make each linear program slower.
_CUTS_PER_TERMINAL = 0.25
_LEAST_CUTS = 200
_FEW_CLUSTERS = 0.02  # per terminal; only when fewer are violated do the flows earn their time


class HypertreeFormulation:
    """The linear program of a hypergraph, and the separation of its subtour constraints.

    `rows` holds the rows of the edges, then those of the vertices, and then one for each of the `pairs`.
    """

    def __init__(self, graph: Hypergraph, lengths: np.ndarray) -> None:
        self._graph = graph
        self._incidence = graph.transposed()
        self._length_per_link = lengths / (np.diff(graph.starts) - 1)
        self.root = int(np.argmax(np.diff(self._incidence.starts)))  # the vertex with the most edges
        self.costs = np.concatenate([lengths, np.zeros(len(graph.members))])
        self.pairs, pair_rows = _pair_rows(graph)
        self.rows = _direction_rows(graph, self.root).followed_by(pair_rows)
        self.cuts_per_round = max(int(_CUTS_PER_TERMINAL * graph.n_vertices), _LEAST_CUTS)

    def violated_sets(self, point: np.ndarray, run: Run) -> list[np.ndarray]:
        """Sets of vertices whose subtour constraints the point violates: one round's worth, the smallest first."""
        graph = self._graph
        x = point[: len(self._length_per_link)]
        sets = violated_clusters(graph, self._incidence, x, kruskal_order(x, self._length_per_link))
        if len(sets) < _FEW_CLUSTERS * graph.n_vertices:
            for inside in each_violated_set(graph, x):
                sets.append(np.flatnonzero(inside))
                if run.should_stop():
                    break
        # The directions imply the constraint of a set with the root, so only rounding can make one seem violated.
        distinct = {np.sort(vertices).tobytes(): vertices for vertices in sets if self.root not in vertices}
        return sorted(distinct.values(), key=len)[: self.cuts_per_round]

    def cut(self, vertices: np.ndarray) -> Cut:
        """The subtour constraint of a set without the root, negated so that it has an upper side."""
        columns = _entries_into(self._graph, self._incidence, vertices)
        return Cut(columns, np.full(len(columns), -1.0), -1.0)


def hypertree_model(graph: Hypergraph, lengths: np.ndarray, ratios: np.ndarray, run: Run) -> CutModel:
    """The model for branch-and-cut. Solutions are masks of the edges. Rounding tries edges of low `ratios` first."""
    formulation = HypertreeFormulation(graph, lengths)
    n_edges = len(lengths)
    links_of_edge = np.diff(graph.starts) - 1

    def separate(point: np.ndarray) -> Rows:
        return Rows.of([formulation.cut(vertices) for vertices in formulation.violated_sets(point, run)])

    def offer_near(point: np.ndarray) -> None:
        settle(greedy_forest(graph, kruskal_order(point[:n_edges], ratios)))

    def settle(chosen: np.ndarray) -> float:
        is_forest = (greedy_forest(graph, np.flatnonzero(chosen)) == chosen).all()
        if not is_forest or links_of_edge[chosen].sum() != graph.n_vertices - 1:
            return math.inf
        length = math.fsum(lengths[chosen])
        run.incumbent.offer(length, chosen)
        return length

    return CutModel(
        formulation.costs,
        formulation.rows,
        n_edges,
        separate,
        offer_near,
        settle,
        cuts_per_round=formulation.cuts_per_round,
    )


def _direction_rows(graph: Hypergraph, root: int) -> Rows:
    """The equations of the edges, and then those of the vertices."""
    n_edges = len(graph.starts) - 1
    edges = np.arange(n_edges)
    edge_of_member = graph.edge_of_members()
    y_of_member = n_edges + np.arange(len(graph.members))
    vertex_row = n_edges + graph.members
    # In turn: x and y in the rows of the edges, and x and y in the rows of the vertices.
    rows = [edges, edge_of_member, vertex_row, vertex_row]
    columns = [edges, y_of_member, edge_of_member, y_of_member]
    values = np.repeat([1.0, -1.0, 1.0, -1.0], [len(some) for some in rows])
    sides = np.concatenate([np.zeros(n_edges), np.arange(graph.n_vertices) != root])
    return Rows.of_entries(np.concatenate(rows), np.concatenate(columns), values, sides, sides)


def _pair_rows(graph: Hypergraph) -> tuple[np.ndarray, Rows]:
    """The pairs of vertices that several edges share, and their subtour constraints, which nearly all are needed."""
    edge_of_member = graph.edge_of_members()
    firsts, seconds = graph.member_pairs()
    keys, row = np.unique(graph.members[firsts] * graph.n_vertices + graph.members[seconds], return_inverse=True)
    lower, upper = np.full(len(keys), -np.inf), np.ones(len(keys))
    rows = Rows.of_entries(row, edge_of_member[firsts], np.ones(len(row)), lower, upper)
    shared = rows.sizes > 1
    return np.column_stack(np.divmod(keys[shared], graph.n_vertices)), rows.only(shared)


@allocating_kernel
def _entries_into(graph: Hypergraph, incidence: Hypergraph, vertices: np.ndarray) -> np.ndarray:
    """The columns y_ev of the edges e that meet a set, at their members v outside it."""
    n_edges = len(graph.starts) - 1
    inside = np.zeros(graph.n_vertices, np.bool_)
    for vertex in vertices:
        inside[vertex] = True
    seen = np.zeros(n_edges, np.bool_)
    columns = np.empty(len(graph.members), np.int64)
    count = 0
    for vertex in vertices:
        for at in range(incidence.starts[vertex], incidence.starts[vertex + 1]):
            edge = incidence.members[at]
            for index in range(graph.starts[edge], graph.starts[edge + 1]):
                if not seen[edge] and not inside[graph.members[index]]:
                    columns[count] = n_edges + index
                    count += 1
            seen[edge] = True
    return columns[:count].copy()
