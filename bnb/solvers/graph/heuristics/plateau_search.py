"""Moves among trees of equal cost, by a local search on costs with a little noise. It helps where weights tie."""

import numpy as np

from bnb.solvers.graph.heuristics.construction import RootedTree, span
from bnb.solvers.graph.heuristics.local_search import improved
from bnb.solvers.graph.node import Node

# Tuning: these trade time against the chance of a better tree. Chosen, not measured.
_NOISE = (0.01, 0.1)  # a step draws from this range the share of a cost that each end of the edge may add
_PATIENCE = 60  # steps without a better tree
_STANDING_STILL = 15  # a step that finds no other tree of equal cost counts as so many


class PlateauSearch:
    """A walk from the best tree, on the graph that the node has at the start.

    Threads may share it, since a race only loses a move.
    """

    def __init__(self, node: Node) -> None:
        self._context = node.context
        self._problem = node.problem
        self._is_on = bool(node.strategy.restarts) and node.strategy.local_search
        self._tree = node.best_tree(node.random_terminal())

    def adopt(self, tree: RootedTree) -> None:
        """Go on from this tree, unless it is dearer."""
        if tree.cost <= self._tree.cost:
            self._tree = tree
            self._context.offer(self._problem, tree)

    def step(self, random: np.random.Generator) -> None:
        if not self._is_on:
            return
        problem = self._problem
        network = problem.network
        root = int(random.choice(problem.terminals))
        noise = random.uniform(*_NOISE) * random.random(problem.vertex_count)
        noisy = network._replace(cost=network.cost * (1 + noise[network.head] + noise[problem.tail]))
        start = span(noisy, self._tree.inside, noisy.cost, root)
        moved = improved(noisy, start, self._context.run.should_stop)
        self.adopt(span(network, moved.inside, network.cost, root))

    def walk(self, random: np.random.Generator) -> None:
        """Take steps for as long as they get somewhere."""
        patience = _PATIENCE if self._is_on else 0
        while patience > 0 and not self._context.run.should_stop():
            before = self._tree
            self.step(random)
            if self._tree.cost < before.cost:
                patience = _PATIENCE
            elif (self._tree.inside != before.inside).any():
                patience -= 1
            else:
                patience -= _STANDING_STILL
