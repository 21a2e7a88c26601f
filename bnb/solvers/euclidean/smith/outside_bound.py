"""The top-down search one node at a time, for the locators that run outside kernels: `socp` and `smooth`."""

import math

import numpy as np

from bnb.engine.branch_and_bound import Outcome
from bnb.engine.run import Run
from bnb.solvers.euclidean.node_bounds import locate_topology
from bnb.solvers.euclidean.smith.subproblem import SUBPROBLEM_TYPE, build_tree, descend
from geometry.cuts import CUT_NAMES, CUTS_TYPE, NO_CUT, fill_cuts, violated_cut
from geometry.jit import Record, kernel, new_record, new_records
from geometry.rooted import to_steiner_tree, tree_type
from geometry.spanning import distance_matrix


class OutsideExplorer:
    """One thread's explorer, which replaces the first subproblem that it is given by its children.

    It branches on the farthest terminal, since trying several rows would cost too many solves. The frontier drops the
    children whose bounds reach the cutoff.
    """

    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._points = points
        self._run = run
        self._distances = distance_matrix(points)
        self._tree = new_record(tree_type(points.shape[1]))
        self._cuts = new_record(CUTS_TYPE)
        fill_cuts(self._cuts, points, run.options.cuts)

    def __call__(self, taken: list[tuple[float, bytes]]) -> Outcome:
        (_, packed_parent), *left = taken
        children = new_records(SUBPROBLEM_TYPE, 1)
        child = children[0]
        (parent,) = np.frombuffer(bytearray(packed_parent), children.dtype)
        terminal = self._farthest_terminal(parent)
        closed_bound = math.inf
        for edge in range(1, 2 * parent.placed - 2):
            if self._run.should_stop():
                return Outcome(taken, math.inf)
            descend(parent, terminal, edge, 0.0, child)
            cut = _build_and_test(child, self._points, self._tree, self._cuts)
            if cut != NO_CUT:
                self._run.count(0, **{f"pruned_by_{CUT_NAMES[cut]}": 1})
                continue
            complete = child.placed == len(self._points)
            child.bound = max(child.bound, self._locate_tree(complete))
            if complete:
                closed_bound = min(closed_bound, float(child.bound))
            else:
                left.append((float(child.bound), child.tobytes()))
        self._run.count(1)
        return Outcome(left, closed_bound)

    def _farthest_terminal(self, subproblem: Record) -> int:
        """Of those still out, the one whose nearest placed terminal is farthest."""
        placed = subproblem.terminal[: subproblem.placed]
        remoteness = self._distances[placed].min(axis=0)
        remoteness[placed] = -1
        return int(remoteness.argmax())

    def _locate_tree(self, complete: bool) -> float:
        """The bound of the topology that was last built."""
        tree = to_steiner_tree(self._tree)
        return locate_topology(tree.points[: tree.n_terminals], tree.edges, self._run, complete)


@kernel
def _build_and_test(subproblem: Record, points: np.ndarray, tree: Record, cuts: Record) -> int:
    """Make `tree` the subproblem's topology, and return the cut that it violates, or NO_CUT."""
    out = build_tree(subproblem, points, tree)
    return violated_cut(cuts, tree, out, subproblem.allowed)
