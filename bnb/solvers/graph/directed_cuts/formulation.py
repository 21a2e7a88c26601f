"""The directed cut formulation. A tree is directed away from the root, and has only terminals as leaves."""

import math
from collections.abc import Callable

import numpy as np

from bnb.solvers.graph.directed_cuts.separation import violated_cuts
from bnb.solvers.graph.duals.ascent import AscentCuts
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.heuristics.construction import RootedTree, arcs_of
from bnb.solvers.graph.subproblem import Subproblem
from bounds.cut_pool import Rows

# Validity: a row has coefficients of ±1, so an arc's and its head's columns together get at most twice the sum P of
# the prices. On the grid of the floats near 8P, or of whole numbers if that is finer, all multiples up to 2**53 grid
# steps are exact, and that is more than 8P. So a cost of at most 2**52 steps plus those 2P is exact.
_GRID_HEADROOM = 8
_MOST_GRID_STEPS = 2.0**52


class CutFormulation:
    """The linear program of one subproblem and root.

    Its columns are a y for each non-terminal, which says whether the tree has it, and then an x for each arc.
    """

    def __init__(self, problem: Subproblem, root: int) -> None:
        self.problem = problem
        self.root = root
        self.targets = problem.terminals[problem.terminals != root]
        is_non_terminal = ~problem.network.is_terminal
        self.non_terminals = np.flatnonzero(is_non_terminal)
        self._first_x = len(self.non_terminals)  # the column of arc 0
        self._y_of = np.cumsum(is_non_terminal) - 1  # by non-terminal vertex: its column
        self._onward = np.flatnonzero(is_non_terminal[problem.tail])  # the arcs out of non-terminals
        self.costs = np.append(np.zeros(self._first_x), problem.network.cost)

    def arc_values(self, point: np.ndarray) -> np.ndarray:
        return point[self._first_x :]

    def point_of(self, tree: RootedTree) -> np.ndarray:
        """The columns' values for a tree whose root is this formulation's."""
        x = np.bincount(self.problem.network.twin[arcs_of(tree)], minlength=2 * self.problem.edge_count)
        return np.append(tree.inside[self.non_terminals], x).astype(np.float64)

    def degree_rows(self) -> Rows:
        """The rows that are always in the program."""
        return self._entering_rows().followed_by(self._balance_rows())

    def _entering_rows(self) -> Rows:
        """x(arcs into v) is y(v) at a non-terminal, 1 at a target, and 0 at the root."""
        head = self.problem.network.head
        right_side = np.zeros(self.problem.vertex_count)
        right_side[self.targets] = 1.0
        return Rows.of_entries(
            row=np.append(head, self.non_terminals),
            columns=np.append(self._first_x + np.arange(len(head)), self._y_of[self.non_terminals]),
            values=np.repeat([1.0, -1.0], [len(head), len(self.non_terminals)]),
            lower=right_side,
            upper=right_side,
        )

    def _balance_rows(self) -> Rows:
        """y(v) - x(arcs out of v) ≤ 0, since a non-terminal is no leaf."""
        y = self._y_of[self.non_terminals]
        return Rows.of_entries(
            row=np.append(y, self._y_of[self.problem.tail[self._onward]]),
            columns=np.append(y, self._first_x + self._onward),
            values=np.repeat([1.0, -1.0], [len(y), len(self._onward)]),
            lower=np.full(len(y), -np.inf),
            upper=np.zeros(len(y)),
        )

    def _edge_rows(self, arcs: np.ndarray) -> Rows:
        """x(v, w) + x(w, v) - y(v) ≤ 0 for arcs (v, w), since an edge is used in one direction and needs its ends."""
        twins = self.problem.network.twin[arcs]
        columns = np.column_stack([self._first_x + arcs, self._first_x + twins, self._y_of[self.problem.tail[arcs]]])
        count = len(arcs)
        values = np.tile([1.0, 1.0, -1.0], count)
        return Rows(np.full(count, 3), columns.ravel(), values, np.full(count, -np.inf), np.zeros(count))

    def _cut_rows(self, sizes: np.ndarray, arcs: np.ndarray) -> Rows:
        """-x(cut) ≤ -1, since the path from the root to a target crosses each of its cuts."""
        count = len(sizes)
        return Rows(sizes, self._first_x + arcs, -np.ones(len(arcs)), np.full(count, -np.inf), -np.ones(count))

    def rows_of(self, cuts: AscentCuts) -> Rows:
        sizes = np.bincount(cuts.cut, minlength=len(cuts.prices))
        return self._cut_rows(sizes, cuts.arc[np.argsort(cuts.cut, kind="stable")])

    def separate(
        self, point: np.ndarray, tolerance: float, creep: float, targets: np.ndarray, should_stop: Callable[[], bool]
    ) -> tuple[Rows, int]:
        """Rows that are violated by more than the tolerance, and the number of arcs that were scanned for them.

        Every arc gets `creep` more capacity, which favours cuts of few arcs. The targets take turns in this order.
        """
        network = self.problem.network
        x = self.arc_values(point)
        capacity = (np.rint(x * (1 + tolerance) / creep) + 1) * creep  # in whole units, a flow needs fewer paths
        cuts = violated_cuts(network, self.root, targets, capacity, should_stop)

        arcs = self._onward
        y_at_tail = point[self._y_of[self.problem.tail[arcs]]]
        is_violated = x[arcs] + x[network.twin[arcs]] > y_at_tail + tolerance
        return self._edge_rows(arcs[is_violated]).followed_by(self._cut_rows(cuts.sizes, cuts.arcs)), cuts.work

    def certify(self, rows: Rows, multipliers: np.ndarray) -> Dual:
        """The dual of any multipliers, rounded to where all arithmetic is exact, so that it needs no allowance.

        With prices p ≥ 0 on the rows A z ≤ b, a tree's point z has c(T) ≥ c·z + p·(A z - b). It has y(v) = x(arcs into
        v), so each y's coefficient can go to those arcs, and c(T) ≥ -p·b + Σ slack(a). The equations' multipliers are
        replaced by the best ones: each vertex pays for the least slack that enters it, and a non-terminal only if that
        is negative. That leaves r(a) = slack(a) - offset(head) ≥ 0.
        """
        network = self.problem.network
        n = self.problem.vertex_count
        has_price = (rows.lower == -np.inf) & (multipliers < 0) & np.isfinite(multipliers)
        prices = np.where(has_price, -multipliers, 0.0)
        grid = max(1.0, float(np.spacing(_GRID_HEADROOM * prices.sum())))
        prices = np.rint(prices / grid) * grid
        cost = np.floor(np.minimum(network.cost, _MOST_GRID_STEPS * grid) / grid) * grid  # lower costs are safe

        by_column = np.bincount(rows.columns, rows.values * np.repeat(prices, rows.sizes), len(self.costs))
        by_vertex = np.zeros(n)
        by_vertex[self.non_terminals] = by_column[: self._first_x]
        slack = cost + (self.arc_values(by_column) + by_vertex[network.head])
        slack[network.head == self.root] = np.inf

        offset = np.where(network.is_terminal, np.inf, 0.0)
        np.minimum.at(offset, network.head, slack)
        offset[self.root] = 0.0
        no_potentials = np.zeros((n, 0))
        if not np.isfinite(offset).all():  # no arc enters some target
            return Dual(self.root, self.targets, np.inf, slack, no_potentials, offset)
        bound = math.fsum([*offset[offset != 0].tolist(), -float(prices @ rows.upper)])
        return Dual(self.root, self.targets, bound, slack - offset[network.head], no_potentials, offset)
