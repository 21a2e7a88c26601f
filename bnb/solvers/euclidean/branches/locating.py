"""Solves the loaded branch in the cells of one block, and tests it there against the rivals of its set."""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, blend, set_flat
from bnb.solvers.euclidean.bottom_up.topology import lay_out_topology
from bnb.solvers.euclidean.branches.rivals import add_rival, beaten_by_lowest, unbeaten
from bounds.lane_newton import LOWER, UPPER, find_upper_plane, newton_step, start_forces
from geometry.jit import Record, inline, subroutine
from geometry.jit.lanes import below, lanes, where

# Tuning: chosen, not measured. Both planes hold whether or not a solve converges. In units of a cell's radius:
_FIRST_TOLERANCE = 0.04  # between the lower plane and the length, at which a cell counts as solved
_FIRST_SMOOTHING = 0.25
_LAST_SMOOTHING = 0.01
# From one step to the next:
_SMOOTHING_FALL = 0.2
_TOLERANCE_GROWTH = 1.4  # a slow cell is not worth holding up the other fifteen
_MAX_ITERATIONS = 12


@subroutine
def load_branch(loaded: Record, points: np.ndarray, branches: np.ndarray, branch: Record, leaves: int) -> None:
    """Set up a branch on so many terminals, with its Steiner points at their guesses."""
    tree = loaded.tree
    lay_out_topology(tree, loaded.branch_of_node, branches, branch, leaves)
    top = 2 * leaves - 2
    for v in range(top + 1):
        part = branch if v == top else branches[loaded.branch_of_node[v]]
        tree.longest[v] = part.longest
        for i in range(tree.position.shape[1]):
            lanes(tree.position)[v, i] = points[part.right, i] if v < leaves else part.junction[i]


@subroutine
def living_cells(loaded: Record, block: Record, rivals: Record, allowance: float, cold: bool) -> int:
    """The cells where the loaded branch may live. Its lower planes are left in its tree.

    It is dead in a cell if, at every x there, some rival is below plane(x) ≤ ℓ(x) by the allowance. If it lives in any,
    it becomes a rival itself. A `cold` solve starts from the branch's guesses, and any other from the last solve.
    """
    tree = loaded.tree
    d = len(block.half)
    lower = lanes(tree.planes)[LOWER]
    anchor = 2 * tree.leaves - 1
    for i in range(d):
        lanes(tree.position)[anchor, i] = lanes(block.centre)[i]
    if cold:
        start_forces(tree, _FIRST_SMOOTHING * block.radius)
    set_flat(lower, 0.0, d)
    loaded.located += 1

    # Raise the lower planes until each cell is beaten or solved.
    cells = block.inside
    smoothing = _FIRST_SMOOTHING * block.radius
    tolerance = _FIRST_TOLERANCE * block.radius
    for _ in range(_MAX_ITERATIONS):
        gap = newton_step(tree, smoothing)
        cells &= ~beaten_by_lowest(rivals, block, lower, allowance)
        unsolved = cells & ~below(gap, tolerance)
        if not unsolved:
            break
        tolerance *= _TOLERANCE_GROWTH
        smoothing = max(_SMOOTHING_FALL * smoothing, _LAST_SMOOTHING * block.radius)

    cells = unbeaten(rivals, block, lower, cells, allowance)
    if cells:
        _add_as_rival(tree, block, rivals)
    return cells


@inline
def _add_as_rival(tree: Record, block: Record, rivals: Record) -> None:
    """ℓ(x) is at most the length of any tree on S and x. So the upper plane holds in dead cells too."""
    d = len(block.half)
    upper = lanes(tree.planes)[UPPER]
    own = lanes(rivals.own)
    find_upper_plane(tree, block.radius)
    sound = below(upper[d], FAR)  # a failed solve leaves infinity or NaN, and gets a plane above every length
    for i in range(d + 1):
        upper[i] = where(sound, upper[i], FAR if i == d else 0.0)
    blend(below(upper[d], own[d]), upper, own, d)
    add_rival(rivals, block, upper)
