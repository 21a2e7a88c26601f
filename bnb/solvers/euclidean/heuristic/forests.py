"""Anneals a forest of full trees, each with a fixed gain: put one in, and drop those that it makes cycles with."""

from typing import NamedTuple

import numpy as np

from bounds.subtours import Hypergraph
from geometry.jit import inline, kernel, subroutine

CHOSEN, BEST = 0, 1  # the entries of `totals`
_ROOT = -1  # in place of a parent
_NO_TREE = -1

# Tuning, chosen and not measured: a tree's gain is raised at random by up to this share when one must be dropped.
# Without that, a proposal would always drop the same of several equal trees.
_NOISE = 0.3
_NOISE_STRIDE = 1009.0  # spreads one random number over the nodes


class Forest(NamedTuple):
    """A choice of full trees that closes no cycle, held as parent pointers, with the best choice so far.

    Its nodes are the n terminals and then the trees, so tree t is node n + t. A chosen tree is linked to its terminals.
    """

    trees: Hypergraph
    gains: np.ndarray
    chosen: np.ndarray  # a mask of the trees
    best: np.ndarray  # the mask with the greatest total gain so far
    totals: np.ndarray  # the gains of those two
    up: np.ndarray  # each node's parent
    # The rest is room for one proposal.
    arrivals: np.ndarray  # for each node, the climbs from the new tree's terminals that reach it; else 0
    on_cycle: np.ndarray  # for each node, whether the link to its parent lies between two of those terminals
    visited: np.ndarray  # the nodes of those climbs, each after its parent
    dropped: np.ndarray  # the trees that have to go


def empty_forest(trees: Hypergraph, gains: np.ndarray) -> Forest:
    n_nodes = trees.n_vertices + len(gains)
    return Forest(
        trees,
        gains,
        chosen=np.zeros(len(gains), np.bool_),
        best=np.zeros(len(gains), np.bool_),
        totals=np.zeros(2),
        up=np.full(n_nodes, _ROOT, np.int64),
        arrivals=np.zeros(n_nodes, np.int64),
        on_cycle=np.zeros(n_nodes, np.bool_),
        visited=np.zeros(n_nodes, np.int64),
        dropped=np.zeros(n_nodes, np.int64),
    )


@kernel
def anneal_forest(forest: Forest, proposed: np.ndarray, thresholds: np.ndarray, draws: np.ndarray) -> None:
    """Put in each proposed tree, unless the total gain would fall by its threshold or more."""
    chosen = forest.chosen
    totals = forest.totals
    for turn in range(len(proposed)):
        new = proposed[turn]
        if chosen[new]:
            continue

        # Take trees out until the new one closes no cycle, or too much is lost. Their links stay for now.
        change = forest.gains[new]
        count = 0
        while change > -thresholds[turn]:
            old = _tree_to_drop(forest, new, draws[turn])
            if old == _NO_TREE:
                break
            chosen[old] = False
            change -= forest.gains[old]
            forest.dropped[count] = old
            count += 1
        if change <= -thresholds[turn]:
            for k in range(count):
                chosen[forest.dropped[k]] = True
            continue

        for k in range(count):
            _unlink(forest, forest.dropped[k])
        _link(forest, new)
        chosen[new] = True
        totals[CHOSEN] += change
        if totals[CHOSEN] > totals[BEST]:
            totals[BEST] = totals[CHOSEN]
            for tree in range(len(chosen)):
                forest.best[tree] = chosen[tree]


@subroutine
def _tree_to_drop(forest: Forest, new: int, draw: float) -> int:
    """The tree that loses least for each of the new one's cycles that it opens, or _NO_TREE if there is no cycle."""
    arrivals = forest.arrivals
    count = _climb_from_terminals(forest, new)
    cheapest = _NO_TREE
    least_loss = np.inf
    for k in range(count):
        node = forest.visited[k]
        parent = _parent(forest, node)
        forest.on_cycle[node] = parent != _ROOT and (forest.on_cycle[parent] or arrivals[parent] > 1)
        # Of the node's links that lead to the new tree's terminals, all but one close a cycle.
        cycles = arrivals[node] + forest.on_cycle[node] - 1
        tree = node - forest.trees.n_vertices
        if tree >= 0 and cycles:
            noise = draw * node * _NOISE_STRIDE
            loss = forest.gains[tree] * (1 + _NOISE * (noise - int(noise))) / cycles
            if loss < least_loss:
                cheapest = tree
                least_loss = loss
    for k in range(count):
        arrivals[forest.visited[k]] = 0
    return cheapest


@inline
def _climb_from_terminals(forest: Forest, new: int) -> int:
    """Climb from each of a tree's terminals to a root or an earlier climb. Returns the number of nodes visited."""
    trees = forest.trees
    visited = forest.visited
    count = 0
    for at in range(trees.starts[new + 1] - 1, trees.starts[new] - 1, -1):
        first = count
        node = trees.members[at]
        while node != _ROOT:
            forest.arrivals[node] += 1
            if forest.arrivals[node] > 1:
                break
            visited[count] = node
            count += 1
            node = _parent(forest, node)
        for k in range((count - first) // 2):  # reverse the climb, so that parents come first
            visited[first + k], visited[count - 1 - k] = visited[count - 1 - k], visited[first + k]
    return count


@inline
def _parent(forest: Forest, node: int) -> int:
    """A tree that is about to be dropped does not count as one."""
    parent = forest.up[node]
    tree = parent - forest.trees.n_vertices
    return _ROOT if tree >= 0 and not forest.chosen[tree] else parent


@inline
def _link(forest: Forest, new: int) -> None:
    """Hang the tree from its first terminal, and turn the parts at its other terminals to hang from it."""
    trees = forest.trees
    up = forest.up
    up[trees.n_vertices + new] = trees.members[trees.starts[new]]
    for at in range(trees.starts[new] + 1, trees.starts[new + 1]):
        new_parent = trees.n_vertices + new
        node = trees.members[at]
        while node != _ROOT:
            old_parent = up[node]
            up[node] = new_parent
            new_parent = node
            node = old_parent


@inline
def _unlink(forest: Forest, old: int) -> None:
    """Make roots of the terminals that hang from a tree."""
    trees = forest.trees
    for at in range(trees.starts[old], trees.starts[old + 1]):
        if forest.up[trees.members[at]] == trees.n_vertices + old:
            forest.up[trees.members[at]] = _ROOT
