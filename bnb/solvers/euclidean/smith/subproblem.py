"""The unit of work of the top-down search: a node as one small, flat record.

It names the insertions that build the node's tree, and holds no positions. So it is the same for every thread, cluster
worker and checkpoint. Edges are numbered as in `geometry.rooted`, and sets of edges or terminals are bit masks.
"""

import math

import numpy as np

from geometry.cuts import MAX_CUT_TERMINALS
from geometry.jit import Record, kernel, new_records, record_type, subroutine
from geometry.jit.primitives import as_int, bit
from geometry.rooted import insert, squared_distance, start

MAX_SMITH_TERMINALS = MAX_CUT_TERMINALS

# Checkpoints store these records, so the layout must stay.
SUBPROBLEM_TYPE = record_type(
    bound=np.float64,  # on every tree below the node
    placed=np.int64,  # how many terminals its tree has
    terminal=(np.uint8, MAX_SMITH_TERMINALS),  # those, in the order of insertion
    edge=(np.uint8, MAX_SMITH_TERMINALS),  # the edge that each of them split, from the third on
    allowed=(np.int64, MAX_SMITH_TERMINALS),  # each terminal's row: the set of edges where it may yet go
)


def root_subproblem(points: np.ndarray) -> np.ndarray:
    """The root of the search, as an array of one."""
    roots = new_records(SUBPROBLEM_TYPE, 1)
    start_root(points, roots[0])
    return roots


@kernel
def start_root(points: np.ndarray, root: Record) -> None:
    """Make `root` the edge between the farthest pair of terminals. Every other terminal may go on it."""
    longest_squared = -1.0
    for a in range(len(points)):
        for b in range(a + 1, len(points)):
            squared = squared_distance(points[a], points[b], points.shape[1])
            if squared > longest_squared:
                longest_squared = squared
                root.terminal[0], root.terminal[1] = a, b
    root.bound = math.sqrt(longest_squared)
    root.placed = 2
    for terminal in range(MAX_SMITH_TERMINALS):
        root.allowed[terminal] = bit(1)


@subroutine
def build_tree(subproblem: Record, points: np.ndarray, tree: Record) -> int:
    """Make `tree` the subproblem's topology, and return the set of terminals still out."""
    start(tree, points, as_int(subproblem.terminal[0]), as_int(subproblem.terminal[1]))
    out = bit(len(points)) - 1
    for step in range(subproblem.placed):
        out ^= bit(subproblem.terminal[step])
        if step >= 2:
            insert(tree, points, as_int(subproblem.terminal[step]), as_int(subproblem.edge[step]))
    return out


@subroutine
def descend(parent: Record, terminal: int, edge: int, bound: float, child: Record) -> None:
    """Make `child` the subproblem in which `terminal` splits `edge`. Its bound is at least `bound` and the parent's.

    In each row, the two new edges take the entry of the edge that was split. That is safe: put a terminal k on any of
    the three, leave `terminal` out again, and k lies on the old edge. So if that entry was dead, all three are.
    """
    first_new_edge = 2 * parent.placed - 2
    new_edges = 0b11 * bit(first_new_edge)
    for k in range(MAX_SMITH_TERMINALS):
        child.terminal[k], child.edge[k] = parent.terminal[k], parent.edge[k]
        may_go_on_edge = parent.allowed[k] >> edge & 1
        child.allowed[k] = parent.allowed[k] | may_go_on_edge * new_edges
    child.terminal[parent.placed], child.edge[parent.placed] = terminal, edge
    child.placed = parent.placed + 1
    child.bound = max(bound, parent.bound)
