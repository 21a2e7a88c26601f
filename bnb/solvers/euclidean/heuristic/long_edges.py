"""Exchanges among the long edges of a tree, which run between clusters, and which near terminals know nothing of.

An edge is *long* if it exceeds the *reach* of the terminal nearest to one of its ends. A link is proposed from such an
end to another one, or to a terminal on the near side of what lies there. The temperature is relative to the link, so
all scales anneal at once.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree, is_steiner
from bnb.solvers.euclidean.heuristic.exchange import (
    MOST_SAVING,
    OPTIMISM,
    Journal,
    are_touching,
    close_cycle,
    link_cost,
    new_journal,
)
from bnb.solvers.euclidean.heuristic.relaxation import settle
from bnb.solvers.euclidean.heuristic.rooting import Rooting, new_rooting, root_tile
from geometry.jit import inline, kernel
from geometry.kruskal import KruskalTree
from geometry.spanning import edge_lengths
from geometry.tree import SteinerTree

# Tuning, chosen and not measured: which edges are long, and which inputs have enough of them.
_REACH = 2.5  # local scales, but no further than a terminal's neighbours
_CLEARLY_LONG = 4  # local scales; random points have hardly any such spanning edge
_LEAST_SHARE = 0.01  # of the spanning tree; on less, a tree that is 10% too long there loses under 0.1%

# Tuning, chosen and not measured. They trade the time of a round against the exchanges that it misses.
_NEAR_ENDS = 12  # the other ends toward which an end is linked
_OWN_SHARE = 1 / 3  # of the pairs aim at the edge's own other end
_TERMINAL_SHARE = 1 / 2  # of the other pairs go to a terminal, and not to the end itself
_MOST_EFFORT = 8  # an end gets at most so many times the proposals of a terminal
_PROPOSALS_PER_PAIR = 4
_PROPOSALS_PER_CALL = 5000  # between polls for a stop, up to 4-D; there are fewer in proportion beyond
_SWEEPS_AFTER_ROUND = 2

_DRAWS = 3  # the random numbers of a proposal, which pick these:
_FIRST_EDGE_DRAW, _SECOND_EDGE_DRAW, _THRESHOLD_DRAW = range(_DRAWS)


def has_long_edges(spanning_tree: SteinerTree, scale: np.ndarray, farthest: np.ndarray) -> bool:
    """Whether a notable share of the tree is far longer than the local scale, or beyond the farthest neighbours."""
    edges = spanning_tree.edges
    lengths = edge_lengths(spanning_tree.points, edges)
    is_long = (lengths > _CLEARLY_LONG * scale[edges].min(axis=1)) | (lengths > farthest[edges].max(axis=1))
    return bool(lengths[is_long].sum() > _LEAST_SHARE * lengths.sum())


class LongEdgeAnnealer:
    """Anneals the long edges of trees on one set of terminals. Threads may use it at once."""

    def __init__(self, terminals: KDTree, scale: np.ndarray, farthest: np.ndarray, run: Run) -> None:
        self._terminals = terminals
        self._reach = np.minimum(_REACH * scale, farthest)
        self._run = run

    def anneal(self, tree: EditableTree, effort: float, temperature: float, random: Generator) -> None:
        """One round, in place and without tiles, which would cut those edges. `effort` is in proposals per terminal."""
        edges = tree.edges()
        lengths = edge_lengths(tree.position, edges)
        reach = self._reach[_nearest_terminals(edges, lengths, tree.n_terminals)]
        long_edges = edges[lengths > reach[edges].min(axis=1)]
        left = int(effort * min(tree.n_terminals, _MOST_EFFORT * long_edges.size))
        if not left:
            return
        pairing = _Pairing(tree.position, long_edges, self._terminals)
        bottlenecks = _Bottlenecks(edges, lengths)
        n_nodes, dimension = tree.position.shape
        journal = new_journal(dimension)
        rooting = new_rooting(n_nodes, n_nodes)
        root_tile(tree.adjacent, rooting, np.arange(n_nodes))
        per_call = _PROPOSALS_PER_CALL * 4 // max(dimension, 4)
        while left > 0 and not self._run.should_stop():
            pairs = pairing.draw(min(left, per_call) // _PROPOSALS_PER_PAIR + 1, random)
            pairs = np.tile(pairs, (_PROPOSALS_PER_PAIR, 1))
            draws = random.random((len(pairs), _DRAWS))
            _anneal_pairs(tree, rooting, journal, pairs, bottlenecks.near(pairs), draws, temperature)
            left -= len(pairs)
        settle(tree, pairing.ends, _SWEEPS_AFTER_ROUND)


def _nearest_terminals(edges: np.ndarray, lengths: np.ndarray, n_terminals: int) -> np.ndarray:
    """For each node, the terminal that is nearest along the tree."""
    n_nodes = len(edges) + 1
    graph = csr_matrix((lengths, edges.T), shape=(n_nodes, n_nodes))  # a stored 0 counts as an edge
    return dijkstra(graph, directed=False, indices=np.arange(n_terminals), return_predecessors=True, min_only=True)[2]


class _Pairing:
    """The source of the pairs of nodes to link, of which the first is an end of a long edge.

    It serves for a round, since an exchange gives the link the two nodes of the edge that it drops.
    """

    def __init__(self, position: np.ndarray, long_edges: np.ndarray, terminals: KDTree) -> None:
        self._position = position
        self._terminals = terminals
        self._arcs = np.vstack([long_edges, long_edges[:, ::-1]])
        self.ends = np.unique(long_edges)
        starts = position[self._arcs[:, 0]]
        _, nearest = KDTree(position[self.ends]).query(starts, min(_NEAR_ENDS + 1, len(self.ends)))
        self._near_ends = self.ends[nearest[:, 1:]]  # for each arc; the first is its start

    def draw(self, count: int, random: Generator) -> np.ndarray:
        """Some aim at the edge's own other end, which lets that end move, and the rest at other ends nearby."""
        arcs = random.integers(len(self._arcs), size=count)
        starts, own_ends = self._arcs[arcs].T
        other_ends = self._near_ends[arcs, random.integers(self._near_ends.shape[1], size=count)]
        is_own = random.random(count) < _OWN_SHARE
        aims = np.where(is_own, own_ends, other_ends)

        # The terminal nearest to a place less than half way back lies on the side of a cluster that faces the start.
        to_terminal = is_own | (random.random(count) < _TERMINAL_SHARE)
        aimed_at = self._position[aims[to_terminal]]
        way_back = self._position[starts[to_terminal]] - aimed_at
        places = aimed_at + way_back * random.random((len(way_back), 1)) ** 2 / 2
        aims[to_terminal] = self._terminals.query(places)[1]
        return np.column_stack([starts, aims])


class _Bottlenecks:
    """The longest edges that a link could replace, in the tree as it was when the round began."""

    def __init__(self, edges: np.ndarray, lengths: np.ndarray) -> None:
        n_nodes = len(edges) + 1
        self._kruskal = KruskalTree.of_links(n_nodes, edges, lengths)
        self._longest_at = np.zeros(n_nodes)
        np.maximum.at(self._longest_at, edges.ravel(), np.repeat(lengths, 2))

    def near(self, pairs: np.ndarray) -> np.ndarray:
        """For each pair of nodes, the longest edge on their path or at one of them."""
        return np.maximum(self._kruskal.bottlenecks(pairs[:, 0], pairs[:, 1]), self._longest_at[pairs].max(axis=1))


@kernel
def _anneal_pairs(
    tree: EditableTree,
    rooting: Rooting,
    journal: Journal,
    pairs: np.ndarray,
    bottlenecks: np.ndarray,
    draws: np.ndarray,
    temperature: float,
) -> None:
    """Propose a link between edges at each pair of nodes. `temperature` is relative to what the link adds."""
    up = rooting.up
    for row in range(len(pairs)):
        a = _edge_at(tree.adjacent, up, pairs[row, 0], draws[row, _FIRST_EDGE_DRAW])
        b = _edge_at(tree.adjacent, up, pairs[row, 1], draws[row, _SECOND_EDGE_DRAW])
        if are_touching(up, a, b):
            continue
        cost = link_cost(tree.position, (a, up[a]), (b, up[b]), journal.link)
        threshold = -temperature * cost * math.log(1 - draws[row, _THRESHOLD_DRAW])
        needed = cost - threshold - OPTIMISM * cost
        if needed <= MOST_SAVING * bottlenecks[row]:
            close_cycle(tree, rooting, journal, a, b, needed, threshold)


@inline
def _edge_at(adjacent: np.ndarray, up: np.ndarray, node: int, draw: float) -> int:
    """The lower end of a random edge at a Steiner point, or at the one that a terminal hangs from."""
    steiner = node if is_steiner(adjacent, node) else adjacent[node, 0]
    neighbour = adjacent[steiner, int(draw * 3)]
    return steiner if up[steiner] == neighbour else neighbour
