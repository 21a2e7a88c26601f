"""Parent pointers in a tile, to find the path that a new link would close into a cycle.

Each tree of the tile hangs from a leaf, and every other node stands for the edge to its parent.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import NO_NODE, is_steiner
from geometry.jit import kernel, subroutine

# Tuning, chosen and not measured: the steps toward the root from each end. Longer paths are not looked for.
_MOST_CLIMB = 4000

_ROOT, _UNSEEN = -1, -2  # in place of a parent


class Rooting(NamedTuple):
    """The parent pointers of one tile, with room for a search. Only the entries of the tile's nodes are touched."""

    up: np.ndarray  # each node's parent
    mark: np.ndarray  # for each node, the last climb that came by
    last_mark: np.ndarray  # one entry; each search takes two new marks, one for the climb from each end
    climbed: np.ndarray  # (2, _MOST_CLIMB): the nodes of the two climbs
    path: np.ndarray  # the answer of `find_path`
    stack: np.ndarray


def new_rooting(n_nodes: int, tile_size: int) -> Rooting:
    return Rooting(
        up=np.zeros(n_nodes, np.int64),
        mark=np.zeros(n_nodes, np.int64),
        last_mark=np.zeros(1, np.int64),
        climbed=np.zeros((2, _MOST_CLIMB), np.int64),
        path=np.zeros(2 * _MOST_CLIMB, np.int64),
        stack=np.zeros(tile_size, np.int64),
    )


@kernel
def root_tile(adjacent: np.ndarray, rooting: Rooting, nodes: np.ndarray) -> None:
    """Hang each tree of the tile from one of its leaves."""
    rooting.last_mark[0] = 0
    for node in nodes:
        rooting.up[node] = _UNSEEN
        rooting.mark[node] = 0
    for node in nodes:
        if rooting.up[node] == _UNSEEN and not is_steiner(adjacent, node):
            rooting.up[node] = _ROOT
            point_down_from(adjacent, rooting, node)


@subroutine
def point_down_from(adjacent: np.ndarray, rooting: Rooting, top: int) -> None:
    """Set the parent pointers below `top`.

    It goes on only through the nodes that the last search marked, since an exchange turns no others round. Before the
    first search it goes through all.
    """
    least_mark = rooting.last_mark[0] - 1
    rooting.stack[0] = top
    depth = 1
    while depth:
        depth -= 1
        node = rooting.stack[depth]
        for slot in range(3):
            child = adjacent[node, slot]
            if child != NO_NODE and child != rooting.up[node]:
                rooting.up[child] = node
                if rooting.mark[child] >= least_mark:
                    rooting.stack[depth] = child
                    depth += 1


@subroutine
def find_path(rooting: Rooting, a: int, b: int) -> tuple[int, int]:
    """Fill `path` with the nodes from the nearer end of a's edge to that of b's.

    Returns their number, or 0 if there is no such path nearby, and the node above all of them and both edges. That one
    and the nodes on the way are marked for `point_down_from`.
    """
    up, mark, climbed = rooting.up, rooting.mark, rooting.climbed
    rooting.last_mark[0] += 2
    first_mark = rooting.last_mark[0] - 1  # the climb from a leaves this, and the one from b the next

    # Climb from both ends by turns, until one climb meets the other's mark.
    meeting = NO_NODE
    here, there = a, b
    for step in range(2 * _MOST_CLIMB):
        side = step & 1
        if here != _ROOT:
            climbed[side, step >> 1] = here
            if mark[here] == first_mark + 1 - side:
                meeting = here
                break
            mark[here] = first_mark + side
            here = up[here]
        elif there == _ROOT:
            break
        here, there = there, here
    if meeting == NO_NODE:
        return 0, 0

    # The path goes up from a's parent to the meeting, and down to b's parent. If a or b is the meeting, it ends there.
    count = 0
    while climbed[0, count] != meeting:
        count += 1
        rooting.path[count - 1] = climbed[0, count]
    if meeting == a:
        rooting.path[0] = a
        count = 1
    from_b = 0
    while climbed[1, from_b] != meeting:
        from_b += 1
    for step in range(from_b - 1, 0, -1):
        rooting.path[count] = climbed[1, step]
        count += 1
    mark[up[meeting]] = first_mark
    return count, up[meeting]
