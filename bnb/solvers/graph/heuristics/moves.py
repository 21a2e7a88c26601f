"""The moves of `local_search`, which explains the terms. A tree's edge is known by its lower end."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.heap import Heap, clear, pop, push
from bnb.solvers.graph.heuristics.construction import RootedTree
from bnb.solvers.graph.network import Network
from geometry.jit import inline, record_type, subroutine
from geometry.jit.primitives import as_int

# Tuning: these trade the time of a move against the moves that are missed. Chosen, not measured.
SMALL = 100  # vertices: such a graph is searched whole, and again after each pass
MOST_NEIGHBOURS = 6  # that an insertion looks at
_SEEDS = 30  # new paths start at so many vertices of a piece, and at two more for each edge that was taken out
_STEPS_PER_NEIGHBOUR = 30  # that an insertion counts as its work

VERTEX = record_type(
    place=np.int64,  # in the preorder
    subtree_size=np.int64,  # its subtree fills so many places from there on
    is_key=np.bool_,
    is_pinned=np.bool_,
    is_reached=np.bool_,  # by the search of the present move, which sets the next two
    distance=np.float64,  # from the pieces that are joined
    previous=np.int64,
)


class MoveState(NamedTuple):
    """The arrays of one pass. Those from `heap` on are scratch for one move."""

    vertices: np.ndarray  # of VERTEX
    vertex_at: np.ndarray  # the preorder
    allowed: np.ndarray  # by vertex: the next tree may have it
    is_settled: np.ndarray  # by vertex: no move helps here, and nothing near has changed since
    heap: Heap
    touched: np.ndarray  # the vertices that the search has reached
    taken_out: np.ndarray  # the edges that the move takes out
    tops: np.ndarray  # piece 0 is all outside the subtree of tops[0]; piece i > 0 is the subtree of tops[i]
    joints: np.ndarray  # the ends of the new paths
    is_joined: np.ndarray  # by piece


@inline
def _is_below(vertices: np.ndarray, v: int, top: int) -> bool:
    return 0 <= vertices[v].place - vertices[top].place < vertices[top].subtree_size


@subroutine
def _walk(network: Network, tree: RootedTree, vertices: np.ndarray, u: int, v: int, pinning: bool) -> float:
    """The cost of the dearest edge that is not pinned on the tree's path from u to v. It may also pin that path."""
    dearest = 0.0
    for _ in range(2):  # from each end up to the common ancestor
        while not _is_below(vertices, v, u):
            if not vertices[u].is_pinned:
                dearest = max(dearest, network.cost[tree.up[u]])
            vertices[u].is_pinned |= pinning
            u = network.head[tree.up[u]]
        u, v = v, u
    vertices[u].is_pinned |= pinning
    return dearest


@subroutine
def insert(network: Network, tree: RootedTree, state: MoveState, v: int) -> int:
    """Allow a vertex outside the tree, if that gains. Returns the number of steps.

    Its cheapest edge to the tree joins it. Each further one can replace an edge on the way to an earlier one.
    """
    head = network.head
    cost = network.cost
    arcs = state.tops  # as scratch: the cheapest arcs from v to the tree, in order
    count = 0
    for arc in range(network.first[v], network.first[v + 1]):
        if tree.inside[head[arc]] and state.allowed[head[arc]]:
            at = count
            count = min(count + 1, MOST_NEIGHBOURS)
            while at and cost[arcs[at - 1]] > cost[arc]:
                arcs[at] = arcs[at - 1]
                at -= 1
            arcs[at] = arc
    if count < 3 or state.allowed[v]:  # with two edges it is a path, which an exchange finds
        return 1

    gain = -cost[arcs[0]]
    used = 1
    for index in range(1, count):
        arc = arcs[index]
        saving = np.inf
        earlier = 0
        while earlier < used and saving > cost[arc]:
            saving = min(saving, _walk(network, tree, state.vertices, head[arc], head[arcs[earlier]], False))
            earlier += 1
        if saving > cost[arc]:
            gain = gain + saving - cost[arc]
            arcs[used] = arc
            used += 1
    if gain > 0:
        state.allowed[v] = True
        for index in range(1, used):
            _walk(network, tree, state.vertices, head[arcs[0]], head[arcs[index]], True)
    return _STEPS_PER_NEIGHBOUR * count


@subroutine
def rejoin(network: Network, tree: RootedTree, state: MoveState, v: int, eliminating: bool) -> int:
    """Take key paths out, and join the pieces by shortest paths if that is cheaper. Returns the number of steps.

    An exchange takes out the key path above v, and an elimination also those below it.
    """
    vertices = state.vertices
    pieces, saving, edges_out = _take_out(network, tree, state, v, eliminating)
    if saving <= 0:  # an edge is pinned, so the next pass must try again
        state.is_settled[v] = False
        return edges_out

    # Start in the smallest subtree, or above them if that holds most of the tree.
    start = state.tops[1]
    for piece in range(pieces):
        state.is_joined[piece] = False
        if piece and vertices[state.tops[piece]].subtree_size < vertices[start].subtree_size:
            start = state.tops[piece]
    if 2 * vertices[start].subtree_size > len(tree.order):
        start = network.head[tree.up[state.tops[0]]]

    seeds = SMALL if len(state.allowed) <= SMALL else _SEEDS + 2 * edges_out
    joined, reached, steps = _join_pieces(network, tree, state, pieces, start, saving, seeds)

    is_cheaper = joined == pieces
    if is_cheaper:
        for index in range(2 * joined):
            if tree.inside[state.joints[index]]:
                _walk(network, tree, vertices, start, state.joints[index], True)
        for index in range(edges_out):
            u = state.taken_out[index]
            state.allowed[u] = _piece_of(tree, state, pieces, u) >= 0
            vertices[u].is_pinned = True
    for index in range(reached):
        u = state.touched[index]
        state.allowed[u] |= is_cheaper and vertices[u].distance == 0
        vertices[u].is_reached = False
    return edges_out + steps


@subroutine
def _take_out(
    network: Network, tree: RootedTree, state: MoveState, v: int, eliminating: bool
) -> tuple[int, float, int]:
    """List the edges that a move at v takes out, and the tops of the pieces that are left.

    Returns the number of pieces, the cost of those edges, and their number. The cost is -inf if one is pinned.
    """
    vertices = state.vertices
    taken_out = state.taken_out
    top = v
    taken_out[0] = v
    count = 1
    while not vertices[network.head[tree.up[top]]].is_key:
        top = network.head[tree.up[top]]
        taken_out[count] = top
        count += 1
    state.tops[0] = top
    state.tops[1] = v
    pieces = 1 if eliminating else 2

    at = vertices[v].place + 1
    while eliminating and at < vertices[v].place + vertices[v].subtree_size:
        u = state.vertex_at[at]
        taken_out[count] = u
        count += 1
        if vertices[u].is_key:
            state.tops[pieces] = u
            pieces += 1
        at += vertices[u].subtree_size if vertices[u].is_key else 1

    saving = 0.0
    for index in range(count):
        saving += -np.inf if vertices[taken_out[index]].is_pinned else network.cost[tree.up[taken_out[index]]]
    return pieces, saving, count


@subroutine
def _piece_of(tree: RootedTree, state: MoveState, pieces: int, v: int) -> int:
    """-1 for a vertex outside the tree, or one that this move or an earlier one takes out."""
    if tree.inside[v] and state.allowed[v]:
        for piece in range(pieces):
            if _is_below(state.vertices, v, state.tops[piece]) == (piece > 0):
                return piece
    return -1


@inline
def _join_pieces(
    network: Network, tree: RootedTree, state: MoveState, pieces: int, start: int, saving: float, most_seeds: int
) -> tuple[int, int, int]:
    """The shortest-path heuristic on the pieces, for as long as its paths together cost less than the saving.

    The vertices of those paths get the distance 0. So do the *seeds*: the vertices of a joined piece that are nearest
    to where it was reached. Returns the numbers of joined pieces, of touched vertices, and of steps.
    """
    vertices = state.vertices
    heap = state.heap
    state.touched[0] = start
    vertices[start].is_reached = True
    vertices[start].distance = 0.0
    vertices[start].previous = start
    waiting = push(heap, as_int(0), start, 0.0)
    reached = 1
    joined = steps = seeds = 0
    while waiting and joined < pieces:
        u, waiting = pop(heap, waiting)
        piece = _piece_of(tree, state, pieces, u)
        if vertices[u].distance >= saving:
            break
        if piece >= 0 and not state.is_joined[piece]:
            state.is_joined[piece] = True
            saving -= vertices[u].distance
            seeds = most_seeds
            w = u
            while vertices[w].distance > 0:
                vertices[w].distance = 0.0
                waiting = push(heap, waiting, w, 0.0)
                w = vertices[w].previous
            state.joints[2 * joined], state.joints[2 * joined + 1] = u, w
            joined += 1

        steps += network.first[u + 1] - network.first[u]
        for arc in range(network.first[u], network.first[u + 1]):
            w = network.head[arc]
            further = vertices[u].distance + network.cost[arc]
            key = further
            is_new = not vertices[w].is_reached
            if tree.inside[w] and (is_new or vertices[w].distance > 0):
                other = _piece_of(tree, state, pieces, w)
                if other >= 0 and state.is_joined[other]:
                    if not seeds:
                        continue
                    further = 0.0
                    key = -float(seeds)  # so that seeds are found breadth first
                    seeds -= 1
            if further < saving and (is_new or further < vertices[w].distance):
                state.touched[reached] = w
                reached += is_new
                vertices[w].is_reached = True
                vertices[w].distance = further
                vertices[w].previous = u
                waiting = push(heap, waiting, w, key)
    clear(heap, waiting)
    return joined, reached, steps
