"""Tabu search over edge exchanges: add an edge, and drop another from the cycle that it closes.

A *walk* makes the best exchange that is not tabu, move after move, even where that makes the tree dearer. An edge that
has moved is tabu for some moves, its *tenure*.
"""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.qmst.prepared import PreparedQmst
from geometry.jit import allocating_kernel, subroutine

# Tuning: more and longer walks find better trees, and delay the proof. All are chosen, not measured.
_MAX_WALKS = 30  # after the first
_CYCLES_PER_WALK = 5  # edges beyond a spanning tree's, for each further walk
_MOVES_PER_VERTEX = 20  # in one walk
_TENURES = (2, 10)  # the range of moves for which a dropped edge stays out
_TENURE_RATIO = 3  # an added edge stays in for a tenure divided by this
_KEPT_SHARE = 0.6  # of the best tree's edges, when a walk starts near it
_TIME_SHARE = 0.5  # of a time limit; the rest is for the bound
_EDGES_PER_CALL = 400_000  # moves times edges, which keeps a call of the kernel to a fraction of a second

_NO_EDGE = -1


class _CostedGraph(NamedTuple):
    """The graph and its costs, as arrays for the kernel."""

    ends: np.ndarray
    linear: np.ndarray
    starts: np.ndarray  # these three are the symmetric pair costs, in compressed rows with sorted partners
    partners: np.ndarray
    pair_costs: np.ndarray
    dearest_pair: np.ndarray  # of each edge, and at least 0


class _TabuWalk(NamedTuple):
    """The state of a walk during one call of the kernel. A *slot* is a place in `tree`."""

    tree: np.ndarray
    best_tree: np.ndarray
    marginal: np.ndarray  # each edge's own cost plus its pair costs with the tree
    tabu_until: np.ndarray  # the first move in which each edge may enter or leave again
    # The tree, hung from vertex 0.
    parent_slot: np.ndarray  # of each vertex's edge to its parent
    parent: np.ndarray
    depth: np.ndarray


def local_search(prepared: PreparedQmst, run: Run) -> None:
    """Offer the incumbent the best trees of a few walks. The same seed gives the same walks."""
    n, m = prepared.n, prepared.m
    random = np.random.default_rng(run.options.seed)
    graph = _costed_graph(prepared)
    # With few cycles or products the searches find good trees at once, and walks would cost more than the proof.
    n_partners = len(graph.partners)
    walks = 1 + min((m - n) // _CYCLES_PER_WALK, _MAX_WALKS, n_partners // m)
    moves = min(_MOVES_PER_VERTEX * n, n_partners + 1)
    moves_per_call = max(_EDGES_PER_CALL // m, 1)

    tree = run.incumbent.solution
    with run.clock.paused():  # numba imports more of itself at the first call
        _exchange_edges(graph, tree, np.empty(0, np.int64))
    for walk in range(walks):
        for done in range(0, moves, moves_per_call):
            if run.should_stop() or run.proved or run.clock.seconds > _TIME_SHARE * run.options.time_limit:
                return
            tenures = random.integers(*_TENURES, min(moves_per_call, moves - done))
            tree = _exchange_edges(graph, tree, tenures)
            prepared.offer(tree)
        # The next walk starts from a random tree, and every other one from a tree near the best.
        weights = random.random(m)
        if walk % 2:
            is_kept = random.random(n - 1) < _KEPT_SHARE
            weights[run.incumbent.solution] -= is_kept
        tree = prepared.minimum_tree(weights)


def _costed_graph(prepared: PreparedQmst) -> _CostedGraph:
    linear, pairs = prepared.capped()
    return _CostedGraph(
        ends=prepared.ends,
        linear=linear,
        starts=pairs.indptr.astype(np.int64),
        partners=pairs.indices.astype(np.int64),
        pair_costs=pairs.data,
        dearest_pair=pairs.max(axis=1).toarray().ravel(),
    )


def _exchange_edges(graph: _CostedGraph, tree: np.ndarray, tenures: np.ndarray) -> np.ndarray:
    """Make one move for each tenure, from `tree`. Returns the best tree seen."""
    n = len(tree) + 1
    walk = _TabuWalk(
        tree=tree.astype(np.int64),
        best_tree=tree.astype(np.int64),
        marginal=graph.linear.copy(),
        tabu_until=np.zeros(len(graph.linear), np.int64),
        parent_slot=np.zeros(n, np.int64),
        parent=np.zeros(n, np.int64),
        depth=np.zeros(n, np.int64),
    )
    _make_moves(graph, walk, tenures, np.empty((2, n), np.int64))
    return walk.best_tree


@allocating_kernel
def _make_moves(graph: _CostedGraph, walk: _TabuWalk, tenures: np.ndarray, scratch: np.ndarray) -> None:
    for edge in walk.tree:
        _charge_pairs(graph, walk, edge, 1.0)
    above_best = 0.0  # the tree's cost less the best tree's
    for move in range(len(tenures)):
        _hang_tree(graph, walk, scratch)
        change, added, slot = _best_exchange(graph, walk, move, above_best)
        if added == _NO_EDGE:
            continue
        dropped = walk.tree[slot]
        walk.tree[slot] = added
        _charge_pairs(graph, walk, dropped, -1.0)
        _charge_pairs(graph, walk, added, 1.0)
        walk.tabu_until[dropped] = move + 1 + tenures[move]
        walk.tabu_until[added] = move + 1 + tenures[move] // _TENURE_RATIO
        above_best += change
        if above_best < 0:
            above_best = 0.0
            for index in range(len(walk.tree)):
                walk.best_tree[index] = walk.tree[index]


@subroutine
def _charge_pairs(graph: _CostedGraph, walk: _TabuWalk, edge: int, sign: float) -> None:
    """Update the marginal costs for an edge that enters the tree (+1) or leaves it (-1)."""
    for entry in range(graph.starts[edge], graph.starts[edge + 1]):
        walk.marginal[graph.partners[entry]] += sign * graph.pair_costs[entry]


@subroutine
def _hang_tree(graph: _CostedGraph, walk: _TabuWalk, scratch: np.ndarray) -> None:
    """Find each vertex's parent and depth, by peeling leaves toward vertex 0.

    A vertex keeps the XOR of its remaining neighbours, and of their slots. Once it is a leaf, that is its parent.
    """
    n = len(walk.parent)
    degree = scratch[0]
    peeled = scratch[1]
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
            degree[leaf] = 0
            peeled[count] = leaf
            count += 1
            degree[above] -= 1
            walk.parent_slot[above] ^= walk.parent_slot[leaf]
            walk.parent[above] ^= leaf
            leaf = above
    for index in range(count - 1, -1, -1):
        walk.depth[peeled[index]] = walk.depth[walk.parent[peeled[index]]] + 1


@subroutine
def _best_exchange(graph: _CostedGraph, walk: _TabuWalk, move: int, above_best: float) -> tuple[float, int, int]:
    """The change in cost, the edge to add or _NO_EDGE, and the slot to drop.

    The change is the difference of the two marginal costs, less the two edges' own pair, which the new tree lacks. A
    tabu move is allowed only if it gives a new best tree.
    """
    best_change = np.inf
    best_edge = _NO_EDGE
    best_slot = -1
    for edge in range(len(graph.linear)):
        # Climb the edge's cycle from both its ends, always at the deeper one.
        a, b = graph.ends[edge, 0], graph.ends[edge, 1]
        while a != b:
            if walk.depth[a] < walk.depth[b]:
                a, b = b, a
            slot = walk.parent_slot[a]
            a = walk.parent[a]
            dropped = walk.tree[slot]
            change = walk.marginal[edge] - walk.marginal[dropped]
            # The pair is looked up only if even the dearest could make this move the best.
            if dropped != edge and change - graph.dearest_pair[edge] < best_change:
                change -= _pair_cost(graph, edge, dropped)
                allowed = max(walk.tabu_until[edge], walk.tabu_until[dropped]) <= move or above_best + change < 0
                if change < best_change and allowed:
                    best_change = change
                    best_edge = edge
                    best_slot = slot
    return best_change, best_edge, best_slot


@subroutine
def _pair_cost(graph: _CostedGraph, edge: int, other: int) -> float:
    """By binary search among the edge's partners."""
    low, high = graph.starts[edge], graph.starts[edge + 1]
    while low < high:
        middle = (low + high) // 2
        if graph.partners[middle] == other:
            return graph.pair_costs[middle]
        if graph.partners[middle] < other:
            low = middle + 1
        else:
            high = middle
    return 0.0
