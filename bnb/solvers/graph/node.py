"""The state of one subproblem while it is worked on: its graph, its bound, and its recent trees."""

from collections.abc import Callable, Sequence

import numpy as np

from bnb.base.options import DEFAULT_GAP
from bnb.engine.run import Budget, Run
from bnb.engine.side_by_side import Answer, side_by_side
from bnb.solvers.graph.context import Context
from bnb.solvers.graph.dual import Dual, detours
from bnb.solvers.graph.heuristics import Tree, arcs_of, shortest_path_tree, span, tmv
from bnb.solvers.graph.local_search import improved
from bnb.solvers.graph.reductions.basic import reduced
from bnb.solvers.graph.subproblem import Subproblem

_GAP_SHARE = 0.2  # of a run's gap, that a search beside it may leave
_STEPS = ("nodes", "side_nodes", "cut_rounds", "lps")  # the counts that a side search's budget is spent on
_LARGEST_SIDE = 500  # vertices
_WORTH_THREADS = 2000  # edges
RECENT_TREES = 6  # that are kept for recombining


class Closed(Exception):
    """The node has no better tree than the incumbent."""


class Stopped(Exception):
    """The run has reached a limit."""


class Node:
    """Its graph may lose any tree that costs the cutoff or more, and any but one of the shortest."""

    def __init__(
        self, context: Context, problem: Subproblem, bound: float, random: np.random.Generator, is_root: bool = True
    ) -> None:
        """The bound of a root holds for its whole run."""
        self.context, self.problem, self.bound, self.random = context, problem, bound, random
        self.run, self.strategy, self.is_root = context.run, context.strategy, is_root
        self.trees: list[np.ndarray] = []  # the latest, as the user's edges
        self.largest_side = _LARGEST_SIDE  # that is worth a short search; it falls when one proves too hard
        self.volume_pays = False  # whether the children should run the volume algorithm too

    @property
    def limit(self) -> float:
        """The greatest cost of interest in the node's own network."""
        return self.context.cutoff - self.context.step - self.problem.fixed_bound

    @property
    def threads(self) -> int:
        """For the steps of one round, which on a small graph take less time than starting threads."""
        return self.context.threads if self.problem.edge_count >= _WORTH_THREADS else 1

    def gap(self, dual: Dual) -> float:
        """What a dual lacks to the cutoff."""
        return self.limit + self.context.step - dual.bound

    def memory_left(self) -> int:
        return self.run.memory_left() // self.run.threads

    def random_terminal(self) -> int:
        return int(self.problem.terminals[self.random.integers(len(self.problem.terminals))])

    def note_bound(self, bound: float) -> None:
        """The trees that the graph has lost may cost as little as the cutoff."""
        bound = min(self.context.round_up(self.problem.fixed_bound + bound), self.context.cutoff)
        self.bound = max(self.bound, bound)
        if self.is_root:
            self.run.incumbent.raise_bound(self.bound)

    def starts(self, method: str, stage: str) -> None:
        """Tell the user. `auto` is named after the last method that started on the whole graph."""
        if self.is_root:
            self.run.stage = stage
            if self.run.options.method == "auto":
                self.run.method = method

    def side_by_side(self, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        return side_by_side(self.run, jobs, self.threads)

    def side_run(self, cutoff: float, most_steps: float, hint: np.ndarray | None = None) -> Run:
        """For a search with an incumbent of its own, that looks for trees below the cutoff."""
        gap = _GAP_SHARE * min(self.run.search_gap, DEFAULT_GAP)
        return self.run.child(gap, cutoff, hint, budget=Budget(most_steps, _STEPS), nodes_as="side_nodes")

    def raise_bound(self, bound: float = 0.0) -> None:
        """Take a bound on the network's trees, and leave by an exception if there is nothing more to do."""
        self.note_bound(bound)
        if self.bound >= self.context.cutoff:
            raise Closed
        if self.run.should_stop():
            raise Stopped

    def reduce(self) -> None:
        """Afterwards there are two terminals or more, and a non-terminal."""
        self.problem = reduced(self.problem, self.strategy.reductions, self.run.should_stop)
        problem, network = self.problem, self.problem.network
        if len(problem.terminals) in (1, problem.vertex_count):
            self.context.offer(problem, span(network, network.is_terminal, network.cost, int(problem.terminals[0])))
            raise Closed
        self.raise_bound()

    def keep(self, tree: Tree, polish: bool = True) -> Tree:
        """Polish a tree, and offer it to the incumbent."""
        if polish and self.strategy.local_search and self.problem.fixed_cost + tree.cost > self.bound:
            tree = improved(self.problem.network, tree, self.run.should_stop)
        if tree.cost < np.inf:
            self.context.offer(self.problem, tree)
            self.trees = [self.problem.user_edges(arcs_of(tree)), *self.trees[: RECENT_TREES - 1]]
        return tree

    def best_tree(self, root: int) -> Tree:
        """The incumbent as far as the graph still has it, completed by shortest paths."""
        network, solution = self.problem.network, self.run.incumbent.solution
        if solution is None:
            return shortest_path_tree(network, network.cost, root)
        return tmv(network, self.problem.usage(solution) / 2, root)

    def usable(self, duals: list[Dual]) -> list[Dual]:
        """Those whose reduced costs may rule anything out."""
        return duals if "reduced-cost" in self.strategy.reductions else []

    def dead_arcs(self, dual: Dual) -> np.ndarray:
        """A mask of the arcs whose edge no tree of interest has."""
        network, room = self.problem.network, self.limit - dual.bound
        if "reduced-cost" not in self.strategy.reductions:
            return np.zeros(len(network.head), np.bool_)
        return detours(network, dual, room) > room
