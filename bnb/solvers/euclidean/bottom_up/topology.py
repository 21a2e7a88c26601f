"""Lays out a stored branch for the lane locator.

A stored branch names its two parts, `left` and `right`, which are smaller stored branches. A single terminal has
`left` at -1, and is the terminal `right`.
"""

import numpy as np

from geometry.jit import Record, inline
from geometry.jit.primitives import as_int


@inline
def lay_out_topology(
    tree: Record, branch_of_node: np.ndarray, branches: np.ndarray, branch: Record, leaves: int
) -> None:
    """Give `tree` the branch's edges, numbered as `bounds.lane_newton` wants them.

    Each node below the top one gets in `branch_of_node` the stored branch that hangs from it.
    """
    top = 2 * leaves - 2
    tree.leaves = leaves
    tree.up[top] = top + 1
    next_leaf = 0
    next_steiner = top - 1
    for v in range(top, leaves - 1, -1):
        part = branch if v == top else branches[branch_of_node[v]]
        for side in range(2):
            child = as_int(part.right if side else part.left)
            if branches[child].left < 0:
                node = next_leaf
                next_leaf += 1
            else:
                node = next_steiner
                next_steiner -= 1
            branch_of_node[node] = child
            tree.up[node] = v
            children = tree.right if side else tree.left
            children[v] = node
