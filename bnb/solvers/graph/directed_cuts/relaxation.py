"""Raises a node's bound towards that of the directed cut relaxation, by a first-order method and separation."""

from functools import partial

import numpy as np

from bnb.solvers.graph.directed_cuts.formulation import CutFormulation
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend, ascent_cuts
from bnb.solvers.graph.duals.dual import Dual, best_of
from bnb.solvers.graph.heuristics.construction import tmv
from bnb.solvers.graph.heuristics.subgraphs import round_point
from bnb.solvers.graph.network import shortest_paths
from bnb.solvers.graph.node import Node
from bnb.solvers.graph.reductions.extended_tests import EFFORTS, ExtendedTests, extended_tests
from bounds.cut_pool import Rows
from bounds.primal_dual import PrimalDual

# Tuning: every bound is certified, so all of these trade only time against its height. Chosen, not measured.
# Size
_BYTES_PER_EDGE = 10_000  # at the peak
_FEW_EDGES = 1000  # so few that asking for the free memory would cost more
_MOST_EDGES = 200_000  # beyond, the rounds take too long to be of use
# The first-order method
_FIRST_ENTRIES_PER_EDGE = 60  # in the dual ascent's cuts, at most
_FIRST_WEIGHT = 0.3  # of the median cost
_LEAST_STEPS, _MOST_STEPS = 80, 300  # in a round
_ENTRIES_PER_ARC = 4  # a round's steps pass so many entries for each arc that the last separation scanned
# Separation
_TOLERANCE = 0.02  # at a coarseness of 1
_CREEP = 0.004  # the same
_FINEST = 1e-3  # the least coarseness
_FINE = 1 / 8  # above this coarseness, long cuts may stay hidden
_SCARCE = 1 / 4  # new cuts for each target; with fewer, the coarseness is halved
_SHUFFLING = 4  # every so many rounds, the targets take turns in a random order
_UNUSED = 1.01  # less an arc's x, this is its length for ordering the targets, in units of its cost
# The other steps
_STALL = 0.015  # the bound is slow when the last rounds have closed less than this share of the gap each
_POLISHING = 3  # every so many rounds, the tree gets a local search
_FIRST_ROUNDING = 8  # the round in which the point is first rounded; then whenever the rounds have doubled,
_LAST_ROUNDING = 1.5  # and at a stall if they have grown by this factor
_WORTH_TESTING = 0.5  # edges are tested again once the gap has shrunk to this share


def cuts_fit(node: Node) -> bool:
    """Whether there is time and memory for the relaxation of a node's graph."""
    edges = node.problem.edge_count
    return edges < _FEW_EDGES or edges <= min(_MOST_EDGES, node.memory_left() // _BYTES_PER_EDGE)


class CutRelaxation:
    """The directed cut relaxation of a node, started from the best tree and a dual ascent's cuts and prices.

    `formulation` and the best `dual` are of the node's graph as `tighten` leaves it.
    """

    def __init__(self, node: Node, dual: Dual) -> None:
        problem = node.problem
        self._node = node
        self.dual = dual
        self.formulation = CutFormulation(problem, dual.root)

        start = self.formulation.point_of(node.best_tree(dual.root))
        weight = _FIRST_WEIGHT * float(np.median(problem.network.cost))
        self._program = PrimalDual(self.formulation.costs, self.formulation.degree_rows(), start, weight)
        most_entries = _FIRST_ENTRIES_PER_EDGE * problem.edge_count
        cuts = ascent_cuts(problem, AscentOptions(dual.root), most_entries, node.run.should_stop)
        self._program.add(self.formulation.rows_of(cuts), -cuts.prices)

        self._steps = _LEAST_STEPS  # of the next round
        self._coarseness = 1.0  # the factor of the separation's tolerance and creep
        self._bounds: list[float] = []  # one for each round
        self._rounded_at = _FIRST_ROUNDING // 2  # the round in which the point was last rounded

    @property
    def gap(self) -> float:
        """What the dual's bound lacks to the cutoff. It stays right when the node goes on to another graph."""
        return self._node.context.cutoff - self.formulation.problem.fixed_bound - self.dual.bound

    def binding_cuts(self) -> Rows:
        return self._program.binding_cuts()

    def tighten(self, few_edges: float) -> None:
        """Take rounds until the bound stalls, or until so few edges are left that a fresh start is better."""
        node = self._node
        gap_at_last_test = self.gap
        while node.problem.edge_count > few_edges and not self._has_stalled():
            self._program.iterate(self._steps, node.run.should_stop)
            node.run.count(cut_rounds=1)
            self._bound_and_separate()
            self._round_if_due()
            if self._has_stalled() or self.gap < _WORTH_TESTING * gap_at_last_test:
                gap_at_last_test = self.gap
                self._drop_edges()

    def _has_stalled(self) -> bool:
        return self._is_slow() and self._coarseness <= _FINE

    def _is_slow(self) -> bool:
        """Judged by about the last quarter of the rounds, since the bounds of a first-order method go up and down."""
        bounds = self._bounds
        window = 2 + len(bounds) // 4
        return len(bounds) > window + 2 and max(bounds) - max(bounds[:-window]) < _STALL * window * self.gap

    def _bound_and_separate(self) -> None:
        """The two may run at once, so each gets as arguments what the other changes."""
        program = self._program
        bounding = partial(self._bound, program.point, program.rows, program.multipliers, self._node.random_terminal())
        separating = partial(self._separate, len(self._bounds) + 1, self._is_slow())
        self._node.side_by_side([bounding, separating])

    def _bound(self, point: np.ndarray, rows: Rows, multipliers: np.ndarray, tree_root: int) -> None:
        """Make a dual of the multipliers, completed by an ascent, and a tree near the point."""
        node = self._node
        certified = self.formulation.certify(rows, multipliers)
        dual = ascend(node.problem, AscentOptions(certified.root, node.limit, start=certified), node.run.should_stop)
        self._bounds.append(dual.bound)
        self.dual = best_of(dual, self.dual)
        node.raise_bound(dual.bound)

        tree = tmv(node.problem.network, self.formulation.arc_values(point), tree_root)
        node.keep(tree, polish=len(self._bounds) % _POLISHING == 0)
        node.raise_bound()

    def _separate(self, round_number: int, is_slow: bool) -> None:
        """Swap slack cuts for violated ones, and choose the next round's coarseness and steps."""
        program = self._program
        targets = self._targets_in_order(round_number)
        program.drop_slack_cuts()
        tolerance = _TOLERANCE * self._coarseness
        creep = _CREEP * self._coarseness
        cuts, work = self.formulation.separate(program.point, tolerance, creep, targets, self._node.run.should_stop)
        added = program.add(cuts)

        if added < _SCARCE * len(targets) or is_slow:
            self._coarseness = max(self._coarseness / 2, _FINEST)
        steps = _ENTRIES_PER_ARC * work // len(program.rows.columns)
        self._steps = min(max(steps, _LEAST_STEPS), _MOST_STEPS)

    def _targets_in_order(self, round_number: int) -> np.ndarray:
        """Mostly outward from the root along the arcs in use, so that each flow is short."""
        random = self._node.random
        formulation = self.formulation
        targets = random.permutation(formulation.targets)
        if round_number % _SHUFFLING == 0:
            return targets
        network = formulation.problem.network
        x = formulation.arc_values(self._program.point)
        length = network.cost * (_UNUSED - x) * random.random(len(x))
        distance = shortest_paths(network, length, np.array([formulation.root]), np.inf).distance
        return targets[np.argsort(distance[targets])]

    def _round_if_due(self) -> None:
        growth = _LAST_ROUNDING if self._has_stalled() else 2
        if len(self._bounds) >= growth * self._rounded_at:
            self._rounded_at = len(self._bounds)
            round_point(self._node, self.formulation.arc_values(self._program.point))

    def _drop_edges(self) -> None:
        """Drop the edges that the dual rules out. None is contracted, so all rows and multipliers stay as good."""
        node = self._node
        dead = node.dead_arcs(self.dual)
        if "extension" in node.strategy.reductions:
            tests = ExtendedTests(EFFORTS[1], of_vertices=False, duals=node.usable([self.dual]), limit=node.limit)
            dead |= extended_tests(node.problem, tests, node.context, node.random).dropped
        node.problem = node.problem.without(dead)
        node.raise_bound(np.inf if node.problem.has_isolated_terminal else self.dual.bound)
        self._follow_graph(~dead)

    def _follow_graph(self, is_arc_kept: np.ndarray) -> None:
        """Carry the program and the dual over to the node's new graph, whose vertices and arcs are in the old order."""
        problem = self._node.problem
        is_vertex_kept = problem.vertex_number >= 0
        self._program.keep_columns(np.append(is_vertex_kept[self.formulation.non_terminals], is_arc_kept))
        self.formulation = CutFormulation(problem, int(problem.vertex_number[self.dual.root]))
        self.dual = Dual(
            self.formulation.root,
            self.formulation.targets,
            self.dual.bound,
            reduced=self.dual.reduced[is_arc_kept],
            potentials=np.zeros((problem.vertex_count, 0)),
            offset=self.dual.offset[is_vertex_kept],
        )
