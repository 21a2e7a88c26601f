"""The state of one subproblem while it is worked on: its graph, its bound, and its recent trees."""

from collections.abc import Callable, Sequence

import numpy as np

from bnb.base.options import DEFAULT_GAP
from bnb.engine.run import Budget, Run
from bnb.engine.side_by_side import Answer, side_by_side
from bnb.engine.stopping import heed_stop
from bnb.solvers.graph.context import Context
from bnb.solvers.graph.duals.dual import Dual, detours
from bnb.solvers.graph.heuristics.construction import RootedTree, arcs_of, shortest_path_tree, span, tmv
from bnb.solvers.graph.heuristics.local_search import improved
from bnb.solvers.graph.memory import REDUCING_BYTES, STEP_BYTES
from bnb.solvers.graph.reductions.basic import reduced
from bnb.solvers.graph.subproblem import Subproblem

_BUDGETED_COUNTS = ("nodes", "side_nodes", "cut_rounds", "lps")  # these add up to the work of a sub-search

# Tuning: chosen, not measured.
_GAP_SHARE = 0.2  # of a run's gap that a sub-search may leave; `decomposition` checks the sum of what sides leave
_LARGEST_SIDE = 500  # vertices of a side that is worth a search on a budget
_WORTH_THREADS = 2000  # edges; with fewer, a step takes less time than starting threads
RECENT_TREES = 6  # that are kept for recombination


class NodeClosed(Exception):
    """The node has no tree left that costs less than the cutoff."""


class Node:
    """A subproblem that is being worked on. The steps replace its `problem` by smaller ones, and raise its `bound`.

    Each step keeps this true: if a shortest tree of the node costs less than the cutoff, `problem` still has one.

    There are two kinds of cost. `bound` and the context's `cutoff` are of whole trees. `limit`, `network_cutoff`, the
    duals and the arguments called `bound` are of trees in the network, without the subproblem's fixed edges.
    """

    def __init__(
        self, context: Context, problem: Subproblem, bound: float, random: np.random.Generator, is_root: bool = True
    ) -> None:
        self.context = context
        self.run = context.run
        self.strategy = context.strategy
        self.problem = problem
        self.bound = bound
        self.random = random
        self.is_root = is_root  # of its run, so that its bound is the run's
        self.trees: list[np.ndarray] = []  # the latest first, each as the user's edges
        self.largest_side = _LARGEST_SIDE  # it falls when a side proves too hard
        self.volume_pays = False  # whether the children should run the volume algorithm too

    @property
    def limit(self) -> float:
        """L: the greatest cost of a tree in the network that is still of interest."""
        return self.context.cutoff - self.context.step - self.problem.fixed_bound

    @property
    def network_cutoff(self) -> float:
        """The least cost of a tree in the network that is of no interest."""
        return self.limit + self.context.step

    def step_threads(self) -> int:
        """For the jobs of one step. Raises MemoryError if there is no room for one job."""
        if self.problem.edge_count < _WORTH_THREADS:
            return 1
        return self.context.threads_with_room(STEP_BYTES * self.problem.size)

    def require_room(self) -> None:
        """Raise MemoryError unless one more step on the graph fits."""
        self.context.require_room(STEP_BYTES * self.problem.size)

    def gap(self, dual: Dual) -> float:
        """What a dual's bound lacks to the cutoff."""
        return self.network_cutoff - dual.bound

    def memory_left(self) -> int:
        """Bytes for one thread."""
        return self.run.memory_left() // self.run.threads

    def random_terminal(self) -> int:
        return int(self.problem.terminals[self.random.integers(len(self.problem.terminals))])

    def announce(self, method: str, stage: str) -> None:
        """Tell the user of a step. `auto` is named after the last method that started on the whole graph."""
        if self.is_root:
            self.run.stage = stage
            if self.run.options.method == "auto":
                self.run.method = method

    def side_by_side(self, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        return side_by_side(self.run, jobs, self.step_threads())

    def child_run(self, cutoff: float, most_work: float, hint: np.ndarray | None = None) -> Run:
        """The run of a sub-search for trees below a cutoff. `hint` is a tree of that cost, if one is known."""
        gap = _GAP_SHARE * min(self.run.search_gap, DEFAULT_GAP)
        return self.run.child(gap, cutoff, hint, budget=Budget(most_work, _BUDGETED_COUNTS), nodes_as="side_nodes")

    def note_bound(self, bound: float) -> None:
        """Take a bound on the network's trees.

        It counts only up to the cutoff, since the trees that the reductions have lost may cost as little as that.
        """
        whole = self.context.round_up(self.problem.fixed_bound + bound)
        self.bound = max(self.bound, min(whole, self.context.cutoff))
        if self.is_root:
            self.run.incumbent.raise_bound(self.bound)

    def raise_bound(self, bound: float = 0.0) -> None:
        """Take a bound on the network's trees, and raise NodeClosed or RunStopped if there is no more to do.

        Steps call it without a bound after they have offered trees, which may have lowered the cutoff.
        """
        self.note_bound(bound)
        if self.bound >= self.context.cutoff:
            raise NodeClosed
        heed_stop(self.run)

    def reduce(self) -> None:
        """Apply the basic reductions, if they fit. If this returns, there are two terminals and a non-terminal."""
        if self.context.has_room(REDUCING_BYTES * self.problem.size):
            self.problem = reduced(self.problem, self.strategy.reductions, self.run.should_stop)
        terminals = self.problem.terminals
        if len(terminals) in (1, self.problem.vertex_count):  # then a spanning tree of the terminals is shortest
            network = self.problem.network
            self.context.offer(self.problem, span(network, network.is_terminal, network.cost, int(terminals[0])))
            raise NodeClosed
        self.raise_bound()

    def keep(self, tree: RootedTree, polish: bool = True) -> RootedTree:
        """Polish a tree by local search, offer it to the incumbent, and remember it. Returns the polished tree."""
        may_shrink = self.problem.fixed_cost + tree.cost > self.bound
        if polish and self.strategy.local_search and may_shrink:
            tree = improved(self.problem.network, tree, self.run.should_stop)
        if tree.cost < np.inf:
            self.context.offer(self.problem, tree)
            self.trees = [self.problem.user_edges(arcs_of(tree)), *self.trees[: RECENT_TREES - 1]]
        return tree

    def best_tree(self, root: int) -> RootedTree:
        """The incumbent as far as the graph still has it, completed by shortest paths."""
        network = self.problem.network
        solution = self.run.incumbent.solution
        if solution is None:
            return shortest_path_tree(network, network.cost, root)
        return tmv(network, self.problem.usage(solution) / 2, root)  # it adds up both arcs of an edge

    def usable(self, duals: list[Dual]) -> list[Dual]:
        """The duals whose reduced costs the strategy lets rule anything out: all, or none."""
        return duals if "reduced-cost" in self.strategy.reductions else []

    def dead_arcs(self, dual: Dual) -> np.ndarray:
        """The reduced-cost test: a mask of both arcs of each edge with B + detour > L.

        Every tree with that edge and only terminals as leaves costs more than the limit; see `detours`.
        """
        network = self.problem.network
        if "reduced-cost" not in self.strategy.reductions:
            return np.zeros(len(network.head), np.bool_)
        room = self.limit - dual.bound
        return detours(network, dual, room) > room
