"""Shortens a tree by inserting a vertex, exchanging a key path, or eliminating a key vertex.

Key vertices are the terminals and the branching points. A key path joins two of them through no other. A move only
says which vertices the next tree may have, and `span` then finds its edges. A pass makes many moves on one layout of
the tree: each *pins* the cycles that it closes, and later ones take out nothing pinned, so their gains add up.
"""

from collections.abc import Callable

import numpy as np

from bnb.solvers.graph.heap import new_heap
from bnb.solvers.graph.heuristics.construction import RootedTree, span
from bnb.solvers.graph.heuristics.moves import MOST_NEIGHBOURS, SMALL, VERTEX, MoveState, insert, rejoin
from bnb.solvers.graph.network import Network
from geometry.jit import kernel, new_records, subroutine

_STEPS_PER_CALL = 3_000_000  # Tuning: between two looks at the run's limits. Chosen, not measured.


def improved(network: Network, tree: RootedTree, should_stop: Callable[[], bool]) -> RootedTree:
    """Take passes until one gains nothing. In a large graph, later passes look only near the last one's moves."""
    n = len(tree.inside)
    state = _new_state(tree)
    while tree.cost < np.inf:
        v = 0
        while v < n and not should_stop():
            v = _sweep(network, tree, state, v)
        if (state.allowed == tree.inside).all():
            break
        next_tree = span(network, state.allowed, network.cost, int(tree.order[0]))
        if next_tree.cost >= tree.cost:
            break
        tree = next_tree
        _unsettle(network, state)
        state = state._replace(vertices=new_records(VERTEX, n), allowed=tree.inside.copy())
    return tree


def _new_state(tree: RootedTree) -> MoveState:
    n = len(tree.inside)
    vertex_at, touched, taken_out, tops, joints = np.empty((5, 2 * n + MOST_NEIGHBOURS), np.int64)
    return MoveState(
        vertices=new_records(VERTEX, n),
        vertex_at=vertex_at,
        allowed=tree.inside.copy(),
        is_settled=np.zeros(n, np.bool_),
        heap=new_heap(n),
        touched=touched,
        taken_out=taken_out,
        tops=tops,
        joints=joints,
        is_joined=np.empty(n + 1, np.bool_),
    )


def _unsettle(network: Network, state: MoveState) -> None:
    """Have the next pass try the neighbours of all that this one pinned, or in a small graph all vertices."""
    if len(state.is_settled) <= SMALL:
        state.is_settled[:] = False
    else:
        has_pinned_tail = state.vertices["is_pinned"][network.head[network.twin]]
        state.is_settled[network.head[has_pinned_tail]] = False


@kernel
def _sweep(network: Network, tree: RootedTree, state: MoveState, v: int) -> int:
    """Try the moves at v and the vertices after it for a while. Returns where to go on."""
    if not v:
        _lay_out(network, tree, state)
    work = 0
    while v < len(tree.inside) and work < _STEPS_PER_CALL:
        if not state.is_settled[v]:
            state.is_settled[v] = True
            if not tree.inside[v]:
                work += insert(network, tree, state, v)
            elif state.vertices[v].is_key and v != tree.order[0]:
                for move in range(1 if network.is_terminal[v] else 2):  # the exchange, and then the elimination
                    work += rejoin(network, tree, state, v, move == 1)
        v += 1
    return v


@subroutine
def _lay_out(network: Network, tree: RootedTree, state: MoveState) -> None:
    """Find the key vertices, the sizes of the subtrees, and a preorder."""
    vertices = state.vertices
    for index in range(len(tree.order) - 1, 0, -1):
        v = tree.order[index]
        vertex, parent = vertices[v], vertices[network.head[tree.up[v]]]
        vertex.subtree_size += 1
        vertex.is_key |= network.is_terminal[v]
        parent.is_key |= parent.subtree_size > 0  # this is its second child
        vertex.place = parent.subtree_size + 1  # counted from the parent, until the loop below
        parent.subtree_size += vertex.subtree_size
    root = tree.order[0]
    state.vertex_at[0] = root
    vertices[root].subtree_size = len(tree.order)
    vertices[root].is_key = True
    for index in range(1, len(tree.order)):
        v = tree.order[index]
        vertices[v].place += vertices[network.head[tree.up[v]]].place
        state.vertex_at[vertices[v].place] = v
