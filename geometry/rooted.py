"""The tree that kernels work on: a full topology on some of the terminals, hung from one of them.

Node 0 is that terminal. Every other node v owns the edge to its parent `up[v]`, so an edge is known by its node. The
tree starts as the edge from node 1 to node 0, and each further terminal comes with one Steiner point. So the leaves are
node 1 and the even nodes, and the Steiner points are 3, 5, 7, ...

Edge e of `geometry.topology` is the edge of node e + 1 here.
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
_NO_WEIGHT = 1e-280  # the weights of a Fermat point are too near underflow to divide by

# Tuning: both are chosen, not measured.
_UNROLLED_DIMENSIONS = 11  # each has its own compiled kernels; all higher ones share a slower version
_FORCE_DAMPING = 1e-3  # added to an edge's length for its first force, which so stays inside the unit ball


def stored_dimension(dimension: int) -> int:
    """The length of a vector in a record. Prepared points have fewer dimensions than there are terminals."""
    return dimension if dimension <= _UNROLLED_DIMENSIONS else MAX_TERMINALS


@functools.cache
def tree_type(dimension: int) -> np.dtype:
    """The record of one tree. All arrays but `order` have a row for each node."""
    d = stored_dimension(dimension)
    return record_type(
        nodes=np.int64,  # how many are in use
        dimension=np.int64,
        lower=np.float64,  # the locator's bound on every tree with this topology
        upper=np.float64,  # the length at which the locator left the tree
        up=(np.uint8, MAX_NODES),
        left=(np.uint8, MAX_NODES),  # the children of a Steiner point
        right=(np.uint8, MAX_NODES),
        terminal=(np.uint8, MAX_NODES),  # of a leaf
        order=(np.uint8, MAX_TERMINALS),  # the Steiner points, children before parents
        position=(np.float64, MAX_NODES, d),
        force=(np.float64, MAX_NODES, d),  # the dual variable of the node's edge, pointing toward the parent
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
    """Write the point with the least total distance to a, b and c.

    With aa, bb and cc the squared sides opposite the corners, its barycentric weight at a is the inverse of
    bb + cc - aa + 4 area / sqrt(3). That term vanishes when the angle at a reaches 120 degrees, and from there on the
    corner takes all the weight.
    """
    aa = squared_distance(b, c, d)
    bb = squared_distance(a, c, d)
    cc = squared_distance(a, b, d)
    area_term = math.sqrt(max(0.0, 2 * (aa * bb + bb * cc + cc * aa) - aa * aa - bb * bb - cc * cc) / 3)  # by Heron
    term_a = max(bb + cc - aa + area_term, 0.0)
    term_b = max(aa + cc - bb + area_term, 0.0)
    term_c = max(aa + bb - cc + area_term, 0.0)
    # The inverses, multiplied by all three terms.
    weight_a, weight_b, weight_c = term_b * term_c, term_a * term_c, term_a * term_b
    if weight_a + weight_b + weight_c < _NO_WEIGHT:  # two corners coincide, and the point is there
        weight_a, weight_b, weight_c = (1.0, 0.0, 0.0) if min(bb, cc) <= aa else (0.0, 1.0, 0.0)
    share = 1 / (weight_a + weight_b + weight_c)
    for i in range(d):
        out[i] = (weight_a * a[i] + weight_b * b[i] + weight_c * c[i]) * share


@subroutine
def start(tree: Record, points: np.ndarray, a: int, b: int) -> None:
    """Make `tree` the single edge between terminals a and b."""
    tree.nodes = 2
    tree.dimension = points.shape[1]
    tree.terminal[0], tree.terminal[1] = a, b
    tree.up[1] = 0
    for i in range(dimension_of(tree)):
        tree.position[0, i], tree.position[1, i] = points[a, i], points[b, i]
        tree.force[1, i] = 0.0
    tree.lower = tree.upper = math.sqrt(squared_distance(points[a], points[b], dimension_of(tree)))


@subroutine
def copy_tree(source: Record, target: Record) -> None:
    """Copy only the nodes in use, which are mostly a small part of the record."""
    target.nodes = source.nodes
    target.dimension = source.dimension
    target.lower, target.upper = source.lower, source.upper
    for v in range(source.nodes):
        target.up[v] = source.up[v]
        target.left[v], target.right[v] = source.left[v], source.right[v]
        target.terminal[v] = source.terminal[v]
        target.order[v >> 1] = source.order[v >> 1]
        for i in range(dimension_of(source)):
            target.position[v, i] = source.position[v, i]
            target.force[v, i] = source.force[v, i]


@subroutine
def insert(tree: Record, points: np.ndarray, terminal: int, v: int) -> None:
    """Split v's edge by a new Steiner point, and hang `terminal` from it.

    v keeps the lower half of its edge. All other nodes stay where they are, so the locator starts from the old tree.
    `tree.lower` and `tree.upper` are not updated.
    """
    d = dimension_of(tree)
    slot = steiner_count(tree)
    parent = tree.up[v]
    leaf = tree.nodes
    steiner = tree.nodes + 1

    # Link the two new nodes.
    tree.nodes += 2
    tree.terminal[leaf] = terminal
    tree.up[leaf] = steiner
    tree.up[v] = steiner
    tree.up[steiner] = parent
    tree.left[steiner], tree.right[steiner] = v, leaf
    if parent:
        if tree.left[parent] == v:
            tree.left[parent] = steiner
        else:
            tree.right[parent] = steiner
        # Make room in the order just before the parent. Under node 0, the new point comes last.
        while True:
            tree.order[slot] = tree.order[slot - 1]
            slot -= 1
            if tree.order[slot] == parent:
                break
    tree.order[slot] = steiner

    # Put the Steiner point at the Fermat point of its neighbours, and point its three forces along their edges.
    position = tree.position
    for i in range(d):
        position[leaf, i] = points[terminal, i]
    fermat_point(position[leaf], position[v], position[parent], d, position[steiner])
    for node in (as_int(v), leaf, steiner):
        above = tree.up[node]
        scale = 1 / (math.sqrt(squared_distance(position[above], position[node], d)) + _FORCE_DAMPING)
        for i in range(d):
            tree.force[node, i] = scale * (position[above, i] - position[node, i])


@kernel
def _insert_all(tree: Record, points: np.ndarray, insertions: np.ndarray) -> None:
    start(tree, points, 0, 1)
    for k in range(len(insertions)):
        insert(tree, points, k + 2, insertions[k] + 1)


def from_topology(points: np.ndarray, edges: np.ndarray) -> Record:
    """A tree with the given full topology on all of `points`. Its Steiner points are numbered anew."""
    tree = new_record(tree_type(points.shape[1]))
    insertions = np.array(insertions_from_edges(edges), np.int64)
    _insert_all(tree, np.ascontiguousarray(points), insertions)
    return tree


def to_steiner_tree(tree: Record) -> SteinerTree:
    """A copy with the terminals first, in ascending order."""
    nodes = np.arange(tree.nodes)
    is_steiner = (nodes > 1) & (nodes % 2 == 1)
    rank_in_kind = np.where(is_steiner, nodes, tree.terminal[nodes])
    order = np.lexsort((rank_in_kind, is_steiner))
    new_number = np.argsort(order)
    edges = new_number[np.column_stack([nodes[1:], tree.up[nodes[1:]]])]
    return SteinerTree(tree.position[order, : tree.dimension], edges, int((~is_steiner).sum()))
