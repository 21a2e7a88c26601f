"""The main loop of the top-down search: depth-first, for a budget of work."""

import numpy as np

from bnb.solvers.euclidean.smith.branching import NODE_GAP, branch, close_by_bound, try_child
from bnb.solvers.euclidean.smith.subproblem import build_tree, descend
from bounds.newton import FIRST_SMOOTHING, locate
from geometry.jit import Record, inline, kernel


@kernel
def explore(
    state: Record,
    stack: np.ndarray,
    points: np.ndarray,
    subproblems: np.ndarray,
    budget: int,
    left: np.ndarray,
) -> tuple[int, int]:
    """Work through `subproblems` for about `budget` Newton iterations. `stack` has room for a node at each depth.

    Returns how many were started, and how many unfinished parts of the last one were written to `left`. All else of
    the started ones is closed: `state.closed_bound` holds for it, or a cut has ruled it out.
    """
    state.work.iterations = state.work.solves = 0
    for index in range(len(subproblems)):
        if close_by_bound(state, subproblems[index].bound):
            continue
        _load(state, points, subproblems[index], stack[0])
        branch(state, points, stack[0], stack[1])
        depth = 0
        while depth >= 0 and state.work.iterations < budget:
            node, child = stack[depth], stack[depth + 1]
            # The last child has the least bound, so its siblings close with it.
            is_done = not node.children or close_by_bound(state, node.bound[node.children - 1])
            if is_done:
                depth -= 1
                continue
            node.children -= 1
            lives = try_child(state, points, node, node.terminal, node.edge[node.children], child, NODE_GAP)
            if lives:
                depth += 1
                branch(state, points, child, stack[depth + 1])
        if state.work.iterations >= budget:
            return index + 1, _hand_back(stack, depth, left)
    return len(subproblems), 0


@inline
def _load(state: Record, points: np.ndarray, subproblem: Record, node: Record) -> None:
    """Make `node` the subproblem, and locate its tree for the children to start from."""
    node.subproblem = subproblem
    node.out = build_tree(node.subproblem, points, node.tree)
    locate(node.tree, state.work, np.inf, NODE_GAP, FIRST_SMOOTHING)


@inline
def _hand_back(stack: np.ndarray, depth: int, left: np.ndarray) -> int:
    """Write the unvisited children of the nodes down to `depth` as subproblems, and return their number."""
    count = 0
    for node_depth in range(depth + 1):
        node = stack[node_depth]
        for slot in range(node.children):
            descend(node.subproblem, node.terminal, node.edge[slot], node.bound[slot], left[count])
            count += 1
    return count
