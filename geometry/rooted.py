"""The tree that kernels work on: a full topology on some of the terminals, hung from one of them.

Node 0 is that terminal, and every other node v owns the edge to `up[v]`. Terminals are added in pairs with
their Steiner points, so the leaves are node 1 and the even nodes, and the Steiner points are 3, 5, 7, ...
"""

import functools
import math

import numpy as np

from geometry.jit import Record, inline, kernel, new_record, record_type, subroutine
from geometry.jit.primitives import as_int
from geometry.topology import insertions_from_edges
from geometry.tree import SteinerTree

MAX_TERMINALS = 63  # a set of terminals is one int64
MAX_NODES = 2 * MAX_TERMINALS
_UNROLLED_DIMENSIONS = 11  # each has its own compiled kernels; all higher ones share a version
_FORCE_DAMPING = 1e-3  # keeps the first force on a very short edge inside the unit ball


def stored_dimension(dimension: int) -> int:
    return dimension if dimension <= _UNROLLED_DIMENSIONS else MAX_TERMINALS


@functools.cache
def tree_type(dimension: int) -> np.dtype:
    d = stored_dimension(dimension)
    return record_type(
        nodes=np.int64,
        dimension=np.int64,
        lower=np.float64,
        upper=np.float64,
        up=(np.uint8, MAX_NODES),
        left=(np.uint8, MAX_NODES),
        right=(np.uint8, MAX_NODES),
        terminal=(np.uint8, MAX_NODES),  # of a leaf
        order=(np.uint8, MAX_TERMINALS),  # the Steiner points, children before parents
        position=(np.float64, MAX_NODES, d),
        force=(np.float64, MAX_NODES, d),  # the dual variable of the node's edge
    )


@inline
def dimension_of(tree: Record) -> int:
    """A compile-time constant, except in the version for high dimensions."""
    stored = tree.position.shape[1]
    return stored if stored <= _UNROLLED_DIMENSIONS else tree.dimension


@inline
def steiner_count(tree: Record) -> int:
    return (tree.nodes >> 1) - 1


@inline
def squared_distance(a: np.ndarray, b: np.ndarray, d: int) -> float:
    total = 0.0
    for i in range(d):
        total += (a[i] - b[i]) * (a[i] - b[i])
    return total


@inline
def fermat_point(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: int, out: np.ndarray) -> None:
    """Write the point with the least total distance to a, b and c."""
    aa, bb, cc = squared_distance(b, c, d), squared_distance(a, c, d), squared_distance(a, b, d)
    area = math.sqrt(max(0.0, 2 * (aa * bb + bb * cc + cc * aa) - aa * aa - bb * bb - cc * cc) / 3)
    # Each vanishes when the angle at its corner reaches 120 degrees, and that corner takes all the weight.
    ta, tb, tc = max(bb + cc - aa + area, 0.0), max(aa + cc - bb + area, 0.0), max(aa + bb - cc + area, 0.0)
    wa, wb, wc = tb * tc, ta * tc, ta * tb
    if wa + wb + wc < 1e-280:  # two corners coincide
        wa, wb, wc = (1.0, 0.0, 0.0) if min(bb, cc) <= aa else (0.0, 1.0, 0.0)
    share = 1 / (wa + wb + wc)
    for i in range(d):
        out[i] = (wa * a[i] + wb * b[i] + wc * c[i]) * share


@subroutine
def start(tree: Record, points: np.ndarray, a: int, b: int) -> None:
    """Make `tree` the single edge between terminals a and b."""
    tree.nodes, tree.dimension = 2, points.shape[1]
    tree.terminal[0], tree.terminal[1], tree.up[1] = a, b, 0
    for i in range(dimension_of(tree)):
        tree.position[0, i], tree.position[1, i], tree.force[1, i] = points[a, i], points[b, i], 0.0
    tree.lower = tree.upper = math.sqrt(squared_distance(points[a], points[b], dimension_of(tree)))


@subroutine
def copy_tree(source: Record, target: Record) -> None:
    target.nodes, target.dimension = source.nodes, source.dimension
    target.lower, target.upper = source.lower, source.upper
    for v in range(source.nodes):
        target.up[v], target.left[v], target.right[v] = source.up[v], source.left[v], source.right[v]
        target.terminal[v], target.order[v >> 1] = source.terminal[v], source.order[v >> 1]
        for i in range(dimension_of(source)):
            target.position[v, i], target.force[v, i] = source.position[v, i], source.force[v, i]


@subroutine
def insert(tree: Record, points: np.ndarray, terminal: int, v: int) -> None:
    """Split v's edge at the Fermat point and hang `terminal` from it."""
    d, slot = dimension_of(tree), steiner_count(tree)
    leaf, steiner, parent = tree.nodes, tree.nodes + 1, tree.up[v]
    tree.nodes += 2
    tree.terminal[leaf], tree.up[leaf], tree.up[v], tree.up[steiner] = terminal, steiner, steiner, parent
    tree.left[steiner], tree.right[steiner] = v, leaf
    if parent:
        if tree.left[parent] == v:
            tree.left[parent] = steiner
        else:
            tree.right[parent] = steiner
        while True:
            tree.order[slot] = tree.order[slot - 1]
            slot -= 1
            if tree.order[slot] == parent:
                break
    tree.order[slot] = steiner
    position = tree.position
    for i in range(d):
        position[leaf, i] = points[terminal, i]
    fermat_point(position[leaf], position[v], position[parent], d, position[steiner])
    for edge in (as_int(v), leaf, steiner):
        top = tree.up[edge]
        scale = 1 / (math.sqrt(squared_distance(position[top], position[edge], d)) + _FORCE_DAMPING)
        for i in range(d):
            tree.force[edge, i] = scale * (position[top, i] - position[edge, i])


@kernel
def _insert_all(tree: Record, points: np.ndarray, insertions: np.ndarray) -> None:
    start(tree, points, 0, 1)
    for k in range(len(insertions)):
        insert(tree, points, k + 2, insertions[k] + 1)


def from_topology(points: np.ndarray, edges: np.ndarray) -> Record:
    """A tree with the given full topology on all of `points`. Its Steiner points are numbered anew."""
    tree = new_record(tree_type(points.shape[1]))
    _insert_all(tree, np.ascontiguousarray(points), np.array(insertions_from_edges(edges), np.int64))
    return tree


def to_steiner_tree(tree: Record) -> SteinerTree:
    """A copy with the terminals first, in ascending order."""
    nodes = np.arange(tree.nodes)
    steiner = (nodes > 1) & (nodes % 2 == 1)
    order = np.lexsort((np.where(steiner, nodes, tree.terminal[nodes]), steiner))
    edges = np.argsort(order)[np.column_stack([nodes[1:], tree.up[nodes[1:]]])]
    return SteinerTree(tree.position[order, : tree.dimension], edges, int((~steiner).sum()))
