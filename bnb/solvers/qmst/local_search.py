"""Tabu search over edge exchanges: add an edge, and drop another from the cycle that it closes."""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.qmst.prepared import PreparedQmst
from geometry.jit import allocating_kernel, subroutine

_EDGES_PER_CALL = 400_000  # moves times edges, which keeps a call to a fraction of a second
_MOVES_PER_VERTEX = 20  # in one walk
_TENURES = (2, 10)  # the range of moves for which a dropped edge stays out; an added one stays in a third as long
_MAX_WALKS = 30
_TIME_SHARE = 0.5  # of a time limit; the rest is for the bound
_KEPT_SHARE = 0.6  # of the best tree's edges, when a walk starts near it


class _Graph(NamedTuple):
    ends: np.ndarray
    linear: np.ndarray
    starts: np.ndarray  # these three are the symmetric pair costs, in compressed rows
    partners: np.ndarray
    pair_costs: np.ndarray
    dearest_pair: np.ndarray  # of each edge, and at least 0


class _Walk(NamedTuple):
    tree: np.ndarray
    best_tree: np.ndarray
    marginal: np.ndarray  # each edge's own cost plus its pair costs with the tree
    tabu_until: np.ndarray
    parent_slot: np.ndarray  # where in `tree` each vertex has its edge towards vertex 0
    parent: np.ndarray
    depth: np.ndarray


def local_search(prepared: PreparedQmst, run: Run) -> None:
    """Offer the incumbent the best trees of a few walks. The same seed gives the same walks."""
    n, m, random = prepared.n, prepared.m, np.random.default_rng(run.options.seed)
    linear, pairs = prepared.capped()
    rows = pairs.indptr.astype(np.int64), pairs.indices.astype(np.int64), pairs.data
    graph = _Graph(prepared.ends, linear, *rows, pairs.max(axis=1).toarray().ravel())
    # With few cycles or products the searches find good trees at once, and walks would cost more than the proof.
    walks = min((m - n) // 5, _MAX_WALKS, pairs.nnz // m) + 1
    moves, per_call = min(_MOVES_PER_VERTEX * n, pairs.nnz + 1), max(_EDGES_PER_CALL // m, 1)
    tree = run.incumbent.solution
    with run.clock.paused():  # numba imports more of itself at the first call
        exchange_edges(graph, tree, np.empty(0, np.int64))
    for index in range(walks):
        for done in range(0, moves, per_call):
            if run.should_stop() or run.proved or run.clock.seconds > _TIME_SHARE * run.options.time_limit:
                return
            tree = exchange_edges(graph, tree, random.integers(*_TENURES, min(per_call, moves - done)))
            prepared.offer(tree)
        weights = random.random(m)
        if index % 2:
            weights[run.incumbent.solution] -= random.random(n - 1) < _KEPT_SHARE
        tree = prepared.minimum_tree(weights)


def exchange_edges(graph: _Graph, tree: np.ndarray, tenures: np.ndarray) -> np.ndarray:
    """The best tree seen in one move per tenure."""
    tree, rooting = tree.astype(np.int64), np.zeros((3, len(tree) + 1), np.int64)
    walk = _Walk(tree, tree.copy(), graph.linear.copy(), np.zeros(len(graph.linear), np.int64), *rooting)
    _walk(graph, walk, tenures, np.empty((3, len(tree) + 1), np.int64))
    return walk.best_tree


@allocating_kernel
def _walk(graph: _Graph, walk: _Walk, tenures: np.ndarray, scratch: np.ndarray) -> None:
    for edge in walk.tree:
        _charge(graph, walk, edge, 1.0)
    above_best = 0.0
    for move in range(len(tenures)):
        _root(graph, walk, scratch)
        change, added, slot = _best_exchange(graph, walk, move, above_best)
        if added < 0:
            continue
        dropped, walk.tree[slot] = walk.tree[slot], added
        _charge(graph, walk, dropped, -1.0)
        _charge(graph, walk, added, 1.0)
        walk.tabu_until[dropped], walk.tabu_until[added] = move + 1 + tenures[move], move + 1 + tenures[move] // 3
        above_best += change
        if above_best < 0:
            above_best = 0.0
            for index in range(len(walk.tree)):
                walk.best_tree[index] = walk.tree[index]


@subroutine
def _charge(graph: _Graph, walk: _Walk, edge: int, sign: float) -> None:
    for entry in range(graph.starts[edge], graph.starts[edge + 1]):
        walk.marginal[graph.partners[entry]] += sign * graph.pair_costs[entry]


@subroutine
def _root(graph: _Graph, walk: _Walk, scratch: np.ndarray) -> None:
    """Peel leaves towards vertex 0. A leaf's one remaining edge is the XOR of the slots that were at it."""
    degree, peeled, n = scratch[0], scratch[1], len(walk.parent)
    for vertex in range(n):
        degree[vertex] = walk.parent_slot[vertex] = walk.parent[vertex] = 0
    for slot in range(n - 1):
        for side in range(2):
            vertex = graph.ends[walk.tree[slot], side]
            degree[vertex] += 1
            walk.parent_slot[vertex] ^= slot
            walk.parent[vertex] ^= graph.ends[walk.tree[slot], 1 - side]
    count = 0
    for start in range(1, n):
        leaf = start
        while leaf != 0 and degree[leaf] == 1:
            above = walk.parent[leaf]
            degree[leaf], peeled[count] = 0, leaf
            count += 1
            degree[above] -= 1
            walk.parent_slot[above] ^= walk.parent_slot[leaf]
            walk.parent[above] ^= leaf
            leaf = above
    for index in range(count - 1, -1, -1):
        walk.depth[peeled[index]] = walk.depth[walk.parent[peeled[index]]] + 1


@subroutine
def _best_exchange(graph: _Graph, walk: _Walk, move: int, above_best: float) -> tuple[float, int, int]:
    """The change in cost, the edge to add and the slot to drop. A tabu move is allowed if it sets a record."""
    best, best_edge, best_slot = np.inf, -1, -1
    for edge in range(len(graph.linear)):
        a, b = graph.ends[edge, 0], graph.ends[edge, 1]
        while a != b:
            if walk.depth[a] < walk.depth[b]:
                a, b = b, a
            slot, a = walk.parent_slot[a], walk.parent[a]
            dropped = walk.tree[slot]
            change = walk.marginal[edge] - walk.marginal[dropped]
            if dropped != edge and change - graph.dearest_pair[edge] < best:
                change -= _pair_cost(graph, edge, dropped)
                allowed = max(walk.tabu_until[edge], walk.tabu_until[dropped]) <= move or above_best + change < 0
                if change < best and allowed:
                    best, best_edge, best_slot = change, edge, slot
    return best, best_edge, best_slot


@subroutine
def _pair_cost(graph: _Graph, edge: int, other: int) -> float:
    low, high = graph.starts[edge], graph.starts[edge + 1]
    while low < high:
        middle = (low + high) // 2
        if graph.partners[middle] == other:
            return graph.pair_costs[middle]
        low, high = (middle + 1, high) if graph.partners[middle] < other else (low, middle)
    return 0.0
