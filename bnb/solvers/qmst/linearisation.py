"""The linearised model: a column x for each edge, then a column y for each pair of edges that has a cost."""

import math

import numpy as np
from scipy import sparse

from bnb.engine.cutting_planes import CutModel
from bnb.engine.run import Run
from bnb.solvers.qmst.prepared import PreparedQmst
from bnb.solvers.qmst.separation import corners_of, quadratic_cut, violated_products
from bounds.clusters import cluster_cuts
from bounds.cut_pool import VIOLATION, Cut, Rows
from bounds.subtours import Hypergraph, subtour_cuts, support_of

_BYTES_PER_COLUMN = 2_500  # with its rows, in HiGHS and in our copy
_VERTICES_PER_CALL = 50_000  # products times vertices, which keeps a call to a fraction of a second
_ENOUGH_CUTS = 1_000
_CLUSTERS_FROM = 30  # vertices; with fewer, the worst sets alone converge in a few rounds


def program_bytes(prepared: PreparedQmst) -> int:
    return _BYTES_PER_COLUMN * (prepared.m + prepared.pairs.nnz // 2)


def linearised(
    prepared: PreparedQmst, costs: tuple[np.ndarray, sparse.csr_array], run: Run, quadratic_cuts: bool
) -> CutModel:
    m, pairs = prepared.m, sparse.triu(costs[1], 1, "coo")
    graph = Hypergraph.from_pairs(prepared.n, prepared.ends)
    corners = corners_of(prepared.ends, pairs.row, pairs.col)
    # A product with a positive cost sinks to max(x_e + x_f - 1, 0), where (6) and (7) follow from the subtours.
    negative, meeting = (pairs.data < 0) & quadratic_cuts, corners[:, 1] == corners[:, 3]
    disjoint = negative & ~meeting & run.options.disjoint_pairs

    def separate(point: np.ndarray) -> list[Cut]:
        cuts = subtour_cuts(graph, point[:m])
        if cuts and prepared.n >= _CLUSTERS_FROM:
            cuts += cluster_cuts(graph, point[:m], costs[0])
        wanted = negative & meeting if cuts else (negative & meeting) | disjoint
        return cuts + _quadratic_cuts(graph, corners, point, np.flatnonzero(wanted & (point[m:] > VIOLATION)), run)

    def offer_near(point: np.ndarray) -> None:
        prepared.offer(prepared.minimum_tree(-point[:m]))

    def settle(chosen: np.ndarray) -> float:
        edges = np.flatnonzero(chosen)
        return prepared.offer(edges) if prepared.is_tree(edges) else math.inf

    columns, rows = np.concatenate([costs[0], pairs.data]), _rows(prepared.n, m, pairs)
    return CutModel(columns, rows, m, separate, offer_near, settle, prepared.objective)


def _quadratic_cuts(
    graph: Hypergraph, corners: np.ndarray, point: np.ndarray, tried: np.ndarray, run: Run
) -> list[Cut]:
    if not len(tried):
        return []
    m, per_call = len(graph.starts) - 1, max(_VERTICES_PER_CALL // graph.n_vertices, 1)
    support = support_of(graph, point[:m])
    cuts: list[Cut] = []
    for start in range(0, len(tried), per_call):
        products = tried[start : start + per_call]
        violated, sets = violated_products(support, corners[products], point[m + products])
        cuts += [quadratic_cut(graph, both, m + index) for index, both in zip(products[violated], sets, strict=True)]
        if len(cuts) >= _ENOUGH_CUTS or run.should_stop():
            break
    return cuts


def _rows(n: int, m: int, pairs: sparse.coo_array) -> Rows:
    """The edge count (2), and of (4) and (5) the side that each product's cost pushes against."""
    rows = Rows(np.array([m]), np.arange(m), np.ones(m), np.array([n - 1.0]), np.array([n - 1.0]))
    triples = np.column_stack([m + np.arange(pairs.nnz), pairs.row, pairs.col])
    gains, losses = triples[pairs.data < 0], triples[pairs.data > 0]
    for columns, values, upper in (
        (gains[:, [0, 1]], (1.0, -1.0), 0.0),
        (gains[:, [0, 2]], (1.0, -1.0), 0.0),
        (losses, (-1.0, 1.0, 1.0), 1.0),
    ):
        count = len(columns)
        sides = np.full(count, -np.inf), np.full(count, upper)
        rows = rows.followed_by(Rows(np.full(count, len(values)), columns.ravel(), np.tile(values, count), *sides))
    return rows
