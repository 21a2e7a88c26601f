"""Proves that no shortest tree within the limit holds a given star, by ruling out every way in which it could go on.

A leaf of the subtree that is no terminal must go on along some non-empty set of its further edges. If each such set
gives a subtree that is ruled out, so is this one. The search is depth first, and always extends the leaf that has the
fewest edges left. `subtree` has its record and its inequalities.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.network import Network
from bnb.solvers.graph.reductions.special_distance import SpecialDistances, special_distance
from bnb.solvers.graph.reductions.subtree import (
    ReducedCosts,
    costs_at_most_spanning_tree,
    has_room_for,
    is_within_room,
    measure_key_paths,
)
from geometry.jit import Record, subroutine
from geometry.jit.primitives import as_int, bit, lowest_member, popcount

# Tuning: these trade time against the edges that are left. Chosen, not measured.
MOST_DEGREE = 40  # a leaf with more edges is not looked at; a set of its arcs must fit a mask of 63 bits
_MOST_OPTIONS = 5  # a leaf with more edges left is not extended

_NO_LEAF = -1


class Evidence(NamedTuple):
    """All that the search reads of the graph."""

    network: Network  # with ties broken
    distances: SpecialDistances
    reduced: ReducedCosts
    is_dead: np.ndarray  # by edge: it is ruled out


@subroutine
def is_ruled_out(evidence: Evidence, tree: Record, centre: int, first_arc: int, arcs: int) -> bool:
    """Whether the search proves, within its effort, that no shortest tree within the limit holds a star.

    The star has a set of `arcs` out of the centre, counted from `first_arc`. With one arc the centre is a leaf, which
    may have other edges. With more it is an inner vertex, which has just those.
    """
    tree.nodes = 1
    tree.vertex[0] = centre
    tree.degree[0] = 0
    level = as_int(0)
    _open_level(tree, level, as_int(0), first_arc, arcs)
    tree.chosen[level] = arcs  # which is its last subset, so level 0 tries no other
    last_step = tree.steps + tree.most_steps
    while tree.steps < last_step:
        tree.steps += 1
        stands = _attach(evidence, tree, level)
        if stands and is_within_room(evidence.reduced, tree) and costs_at_most_spanning_tree(tree):
            leaf = _narrowest_leaf(evidence, tree, level)
            if leaf == _NO_LEAF:
                return False
            options = tree.options[level, leaf]
            if options:
                if tree.nodes + popcount(options) > tree.most_nodes:
                    return False
                level += 1
                _open_level(tree, level, leaf, evidence.network.first[tree.vertex[leaf]], options)
                continue

        # This subtree is ruled out. Leave the levels that have tried all their subsets, and take the next subset.
        while tree.chosen[level] == tree.choices[level]:
            if not level:
                return True
            tree.degree[tree.leaf[level]] = 1
            level -= 1
        tree.nodes = tree.start[level]
        tree.degree[tree.leaf[level]] = 1
        tree.chosen[level] = (tree.chosen[level] - tree.choices[level]) & tree.choices[level]
    return False


@subroutine
def _open_level(tree: Record, level: int, leaf: int, first_arc: int, choices: int) -> None:
    """Begin to extend a leaf, with the lowest arc alone."""
    tree.start[level] = tree.nodes
    tree.leaf[level] = leaf
    tree.first_arc[level] = first_arc
    tree.choices[level] = choices
    tree.chosen[level] = choices & -choices


@subroutine
def _attach(evidence: Evidence, tree: Record, level: int) -> bool:
    """Add a level's chosen arcs. False as soon as a new node has s(node, other) < longest[other] for an earlier one.

    See `measure_key_paths` for why that rules the subtree out. It also catches a cycle, since s(v, v) is 0.
    """
    network = evidence.network
    reduced = evidence.reduced
    leaf = tree.leaf[level]
    arcs = tree.chosen[level]
    tree.degree[leaf] += popcount(arcs)
    while arcs:
        arc = tree.first_arc[level] + lowest_member(arcs)
        arcs &= arcs - 1
        node = tree.nodes
        tree.nodes += 1
        tree.vertex[node] = network.head[arc]
        tree.cost[node] = network.cost[arc]
        tree.parent[node] = leaf
        tree.degree[node] = 1
        for dual in range(len(reduced.room)):
            down, up = reduced.of_arc[arc, dual], reduced.of_arc[network.twin[arc], dual]
            tree.outward[node, dual] = tree.outward[node - 1, dual] + down
            tree.turning[node, dual] = tree.turning[leaf, dual] + up - down

        measure_key_paths(tree, node)
        for other in range(node):
            distance = special_distance(network, evidence.distances, tree.vertex[node], tree.vertex[other])
            tree.special[node, other] = distance
            if distance < tree.longest[other]:
                return False
    return True


@subroutine
def _narrowest_leaf(evidence: Evidence, tree: Record, level: int) -> int:
    """Strike out the arcs along which a leaf cannot go on, and return the leaf with the fewest left, or _NO_LEAF.

    An arc (v, w) is struck out if it is ruled out whatever other edges the leaf has: its edge is dead, or a dual has no
    room for it, or s(w, node) < max(c(v, w), longest[node]) for some node. The leaf may become a branching point, so
    the arc and the piece before it count as two pieces.
    """
    network = evidence.network
    narrowest = _NO_LEAF
    fewest = _MOST_OPTIONS
    for leaf in range(tree.nodes - 1, -1, -1):
        v = tree.vertex[leaf]
        first = network.first[v]
        degree = network.first[v + 1] - first
        if tree.degree[leaf] != 1 or network.is_terminal[v] or degree > MOST_DEGREE:
            continue
        # An older leaf starts with what the last level left it, and needs only the nodes that have come since.
        is_new = not level or leaf >= tree.start[level]
        options = bit(degree) - 1 if is_new else tree.options[level - 1, leaf]
        oldest = 0 if is_new else tree.start[level]
        came_from = tree.vertex[tree.parent[leaf] if leaf else 1]

        measure_key_paths(tree, leaf)
        untried = options
        while untried:
            index = lowest_member(untried)
            untried &= untried - 1
            arc = first + index
            w = network.head[arc]
            is_possible = not evidence.is_dead[network.edge[arc]] and w != came_from
            is_possible = is_possible and has_room_for(evidence.reduced, tree, leaf, arc, network.twin[arc], w)
            node = tree.nodes
            while is_possible and node > oldest:
                node -= 1
                replaced = max(network.cost[arc], tree.longest[node])
                is_possible = special_distance(network, evidence.distances, w, tree.vertex[node]) >= replaced
            if not is_possible:
                options ^= bit(index)

        tree.options[level, leaf] = options
        if not options:
            return leaf
        if popcount(options) <= fewest:
            narrowest = leaf
            fewest = popcount(options)
    return narrowest
