"""The top-down kernel with the memory that it works in."""

import numpy as np

from bnb.solvers.euclidean.smith.depth_first import explore
from bnb.solvers.euclidean.smith.state import MAX_EDGES, node_type, state_type
from bnb.solvers.euclidean.smith.subproblem import MAX_SMITH_TERMINALS, SUBPROBLEM_TYPE
from geometry.jit import new_record, new_records


class SmithWorkspace:
    """One thread's memory for top-down searches on 3 to `most_terminals` points, to a relative `gap`.

    Set `state.incumbent` to the length to beat before a search. If that has fallen after it, `state.best` is the tree.
    """

    def __init__(self, most_terminals: int, dimension: int, gap: float) -> None:
        self.state = new_record(state_type(dimension))
        self.state.gap = gap
        self.levels = new_records(node_type(dimension), most_terminals)  # the stack, with a node for each depth
        self.left = new_records(SUBPROBLEM_TYPE, MAX_SMITH_TERMINALS * MAX_EDGES)  # room for all their children

    def explore(self, points: np.ndarray, subproblems: np.ndarray, budget: int) -> tuple[int, np.ndarray]:
        """Spend `budget` Newton iterations. Returns how many subproblems were started, and what is left of those.

        The next call overwrites the returned array.
        """
        started, count = explore(self.state, self.levels, points, subproblems, budget, self.left)
        return started, self.left[:count]
