"""Buchheim and Klein's linearised model, whose constraints keep their numbers here.

It has a column x for each edge, and then a column y for each *product*: a pair of edges that has a cost.
"""

import math

import numpy as np
from scipy import sparse

from bnb.engine.cutting_planes import CutModel
from bnb.engine.run import Run
from bnb.solvers.qmst.prepared import PreparedQmst, QuadraticCosts
from bnb.solvers.qmst.separation import corners_of, quadratic_cut, violated_products
from bounds.clusters import cluster_cuts
from bounds.cut_pool import VIOLATION, Cut, Rows
from bounds.subtours import Hypergraph, subtour_cuts, support_of

# Tuning: all are chosen, not measured.
_BYTES_PER_COLUMN = 2_500  # an estimate, with its rows, in HiGHS and in our copy
_VERTICES_PER_CALL = 50_000  # products times vertices, which keeps a call of the kernel to a fraction of a second
_ENOUGH_CUTS = 1_000  # quadratic ones in a round; more take longer to find, and the program takes only the best
_CLUSTERS_FROM = 30  # vertices; with fewer, the worst sets alone converge in a few rounds


def program_bytes(prepared: PreparedQmst) -> int:
    """About the memory that one thread's linear program takes."""
    return _BYTES_PER_COLUMN * (prepared.m + prepared.n_products)


def linearised(prepared: PreparedQmst, costs: QuadraticCosts, run: Run, quadratic_cuts: bool) -> CutModel:
    """The model of `qsec` with `quadratic_cuts`, and that of `stdlin` without."""
    m = prepared.m
    products = sparse.triu(costs.pairs, 1, "coo")
    separator = _TreeSeparator(prepared, costs.linear, products, run, quadratic_cuts)

    def offer_near(point: np.ndarray) -> None:
        prepared.offer(prepared.minimum_tree(-point[:m]))

    def settle(chosen: np.ndarray) -> float:
        edges = np.flatnonzero(chosen)
        return prepared.offer(edges) if prepared.is_tree(edges) else math.inf

    column_costs = np.concatenate([costs.linear, products.data])
    rows = _fixed_rows(prepared.n, m, products)
    return CutModel(column_costs, rows, m, separator.separate, offer_near, settle, prepared.objective)


def _fixed_rows(n: int, m: int, products: sparse.coo_array) -> Rows:
    """The edge count (2), and of (4) and (5) the side that each product's cost pushes against.

    A negative cost raises y, so it needs y <= x_e and y <= x_f. A positive one lowers y, and needs x_e + x_f - y <= 1.
    """
    edge_count = np.array([n - 1.0])
    rows = Rows(np.array([m]), np.arange(m), np.ones(m), edge_count, edge_count.copy())
    y_e_f = np.column_stack([m + np.arange(products.nnz), products.row, products.col])
    negative, positive = y_e_f[products.data < 0], y_e_f[products.data > 0]
    rows = rows.followed_by(_rows_at_most(negative[:, [0, 1]], (1.0, -1.0), 0.0))
    rows = rows.followed_by(_rows_at_most(negative[:, [0, 2]], (1.0, -1.0), 0.0))
    return rows.followed_by(_rows_at_most(positive, (-1.0, 1.0, 1.0), 1.0))


def _rows_at_most(columns: np.ndarray, coefficients: tuple[float, ...], upper: float) -> Rows:
    """For each row of `columns`, the constraint that their sum with these coefficients is at most `upper`."""
    count = len(columns)
    sizes = np.full(count, len(coefficients))
    return Rows(sizes, columns.ravel(), np.tile(coefficients, count), np.full(count, -np.inf), np.full(count, upper))


class _TreeSeparator:
    """The separation routine of the model: subtour constraints, and the quadratic ones (6) and (7) if asked for."""

    def __init__(
        self, prepared: PreparedQmst, linear: np.ndarray, products: sparse.coo_array, run: Run, quadratic_cuts: bool
    ) -> None:
        self._m = prepared.m
        self._linear = linear
        self._run = run
        self._graph = Hypergraph.from_pairs(prepared.n, prepared.ends)
        self._corners = corners_of(prepared.ends, products.row, products.col)
        # A product with a positive cost sinks to max(x_e + x_f - 1, 0), where (6) and (7) follow from the subtours.
        gets_cuts = (products.data < 0) & quadratic_cuts
        edges_meet = self._corners[:, 1] == self._corners[:, 3]
        self._meeting = gets_cuts & edges_meet  # the products for (6)
        self._disjoint = gets_cuts & ~edges_meet & run.options.disjoint_pairs  # and for (7)

    def separate(self, point: np.ndarray) -> Rows:
        x, y = point[: self._m], point[self._m :]
        cuts = subtour_cuts(self._graph, x)
        if cuts and self._graph.n_vertices >= _CLUSTERS_FROM:
            cuts += cluster_cuts(self._graph, x, self._linear)
        # The separation of (7) is right only where the subtour constraints hold.
        wanted = self._meeting if cuts else self._meeting | self._disjoint
        cuts += self._quadratic_cuts(x, y, np.flatnonzero(wanted & (y > VIOLATION)))
        return Rows.of(cuts)

    def _quadratic_cuts(self, x: np.ndarray, y: np.ndarray, products: np.ndarray) -> list[Cut]:
        """The most violated constraint of each of these products, until there are enough."""
        if not len(products):
            return []
        support = support_of(self._graph, x)
        per_call = max(_VERTICES_PER_CALL // self._graph.n_vertices, 1)
        cuts: list[Cut] = []
        for start in range(0, len(products), per_call):
            batch = products[start : start + per_call]
            violated, worst_sets = violated_products(support, self._corners[batch], y[batch])
            for product, sets in zip(batch[violated], worst_sets, strict=True):
                cuts.append(quadratic_cut(self._graph, sets, self._m + product))
            if len(cuts) >= _ENOUGH_CUTS or self._run.should_stop():
                break
        return cuts
