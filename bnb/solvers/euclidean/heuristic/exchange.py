"""Annealing by exchanges: link two nearby edges, and drop the edge of the new cycle that saves most.

The link needs a Steiner point in each of the two edges, and dropping an edge frees the two at its ends. So an
exchange moves those two. Most proposals are turned down by an estimate. The others are tried, and undone unless they
add less than a random *threshold*, which is Metropolis's rule.
"""

import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import NO_NODE, EditableTree, is_steiner, replace_neighbour
from bnb.solvers.euclidean.heuristic.relaxation import distance, relax
from bnb.solvers.euclidean.heuristic.rooting import Rooting, find_path, point_down_from
from geometry.jit import inline, kernel, subroutine
from geometry.rooted import fermat_point, squared_distance

DRAWS = 4  # the random numbers of a proposal, which pick these:
_NEIGHBOUR_DRAW, _FIRST_EDGE_DRAW, _SECOND_EDGE_DRAW, _THRESHOLD_DRAW = range(DRAWS)

_MOST_TOUCHED = 40  # nodes in a journal: ten whose edges change, and three neighbours of each

# Tuning, chosen and not measured. With larger values fewer good exchanges are missed, and each proposal takes longer.
OPTIMISM = 0.12  # of the local scale: what relaxing the surroundings is taken to gain on an estimate, at most
MOST_SAVING = 1.05  # of the bottleneck distance: what dropping an edge is taken to save, at most
_LINK_TURNS = 4  # in which one end or the other of a link is moved to its Fermat point
_SWEEPS = 4  # of relaxation after an exchange

Edge = tuple[int, int]


class Proposals(NamedTuple):
    """What the proposals in one tile are made from."""

    terminals: np.ndarray  # of the tile
    neighbours: np.ndarray  # (all terminals, k): the nearest others
    bottleneck: np.ndarray  # the longest edge on the first tree's path to each of them
    scale: np.ndarray  # for each terminal its local scale: a typical distance to the very nearest
    tile_of: np.ndarray  # for each node


class Journal(NamedTuple):
    """The nodes that a trial has touched, as they were before, so that it can be undone."""

    node: np.ndarray
    adjacent: np.ndarray
    position: np.ndarray
    link: np.ndarray  # (2, d): the ends of the proposed link


def new_journal(dimension: int) -> Journal:
    return Journal(
        node=np.zeros(_MOST_TOUCHED, np.int64),
        adjacent=np.zeros((_MOST_TOUCHED, 3), np.int64),
        position=np.zeros((_MOST_TOUCHED, dimension)),
        link=np.zeros((2, dimension)),
    )


@kernel
def anneal(
    tree: EditableTree, rooting: Rooting, journal: Journal, proposals: Proposals, draws: np.ndarray, temperature: float
) -> None:
    """Make one proposal per row of `draws`, going round the tile's terminals. `temperature` is in local scales."""
    up = rooting.up
    first = int(draws[0, 0] * len(proposals.terminals))
    for row in range(len(draws)):
        # Pick two edges, near a terminal and near one of its neighbours.
        terminal = proposals.terminals[(first + row) % len(proposals.terminals)]
        rank = int(draws[row, _NEIGHBOUR_DRAW] ** 2 * proposals.neighbours.shape[1])  # mostly a near one
        neighbour = proposals.neighbours[terminal, rank]
        if proposals.tile_of[neighbour] != proposals.tile_of[terminal]:
            continue
        a = _edge_near(tree.adjacent, up, terminal, draws[row, _FIRST_EDGE_DRAW])
        b = _edge_near(tree.adjacent, up, neighbour, draws[row, _SECOND_EDGE_DRAW])
        if are_touching(up, a, b):
            continue

        # Estimate what dropping an edge must save. The bottleneck spares most walks along a long path.
        scale = proposals.scale[terminal]
        threshold = -temperature * scale * math.log(1 - draws[row, _THRESHOLD_DRAW])
        needed = link_cost(tree.position, (a, up[a]), (b, up[b]), journal.link) - threshold - OPTIMISM * scale
        if needed <= MOST_SAVING * proposals.bottleneck[terminal, rank]:
            close_cycle(tree, rooting, journal, a, b, needed, threshold)


@inline
def are_touching(up: np.ndarray, a: int, b: int) -> bool:
    """Whether the edges above two nodes share an end."""
    return a == b or up[a] in (b, up[b]) or up[b] == a


@inline
def close_cycle(
    tree: EditableTree, rooting: Rooting, journal: Journal, a: int, b: int, needed: float, threshold: float
) -> None:
    """Try the journal's link between the edges above a and b, if dropping an edge of its cycle saves `needed`."""
    edges = (a, rooting.up[a]), (b, rooting.up[b])
    count, top = find_path(rooting, a, b)
    if count < 3:  # there is no path, or the link would only replace its one edge
        return
    place = _best_edge_to_drop(tree, rooting.path, count, needed)
    if place < 0:
        return
    dropped = rooting.path[place], rooting.path[place + 1]
    is_kept = _try_exchange(tree, journal, dropped, edges, threshold)
    if is_kept:
        point_down_from(tree.adjacent, rooting, top)


@inline
def _edge_near(adjacent: np.ndarray, up: np.ndarray, terminal: int, draw: float) -> int:
    """The lower end of a random edge at the terminal's Steiner point, or one time in four a step further."""
    choice = int(draw * (4 * 3 * 3))  # its three digits say whether to step on, and pick a slot for each step
    a = adjacent[terminal, 0]
    b = adjacent[a, choice % 3]
    if choice // 9 == 3 and is_steiner(adjacent, b):
        a = adjacent[b, choice // 3 % 3]
    return a if up[a] == b else b


@subroutine
def link_cost(position: np.ndarray, first: Edge, second: Edge, link: np.ndarray) -> float:
    """Place a link between two edges, which bend towards it while their ends stay fixed. Returns the added length."""
    d = position.shape[1]
    for i in range(d):
        link[1, i] = 0.5 * (position[second[0], i] + position[second[1], i])
    for turn in range(_LINK_TURNS):
        side = turn & 1
        a, b = second if side else first
        fermat_point(position[a], position[b], link[1 - side], d, link[side])
    cost = 0.0
    for side in range(2):
        a, b = second if side else first
        cost += math.sqrt(squared_distance(link[side], position[a], d)) - distance(position, a, b)
        cost += math.sqrt(squared_distance(link[side], position[b], d))
    return cost + distance(link, 0, 1)


@inline
def _best_edge_to_drop(tree: EditableTree, path: np.ndarray, count: int, needed: float) -> int:
    """The place in the path of the edge that saves most with its ends straightened; -1 if none saves `needed`."""
    best = -1
    for place in range(count - 1):
        u, v = path[place], path[place + 1]
        saving = distance(tree.position, u, v)
        if 2 * saving > needed:  # straightening is taken to save no more than the edge itself
            for end, other_end in ((u, v), (v, u)):
                a, b = _other_two(tree.adjacent, end, other_end)
                saving += _bend(tree, a, end, b)
            if saving > needed:
                best = place
                needed = saving
    return best


@subroutine
def _try_exchange(
    tree: EditableTree, journal: Journal, dropped: Edge, edges: tuple[Edge, Edge], threshold: float
) -> bool:
    """Make the dropped edge the link between two edges, and relax. Undone unless it adds less than `threshold`."""
    position, adjacent = tree
    u, v = dropped
    count = 0  # of the journal's entries
    added = 0.0
    for side in range(2):
        count, change = _move_into_edge(tree, journal, count, dropped[side], dropped[1 - side], edges[side])
        added += change

    # Put the two Steiner points at the ends of the link.
    added -= _star_length(tree, u) + _star_length(tree, v) - distance(position, u, v)
    for i in range(position.shape[1]):
        position[u, i], position[v, i] = journal.link[0, i], journal.link[1, i]
    added += _star_length(tree, u) + _star_length(tree, v) - distance(position, u, v)

    # Relax the Steiner points that were touched, and those next to them.
    for entry in range(count):
        for slot in range(3):
            node = adjacent[journal.node[entry], slot]
            if node != NO_NODE and is_steiner(adjacent, node):
                count = _note(tree, journal, count, node)
    for sweep in range(_SWEEPS):
        gain = 0.0
        for entry in range(count):
            if is_steiner(adjacent, journal.node[entry]):
                gain += relax(tree, journal.node[entry])
        added -= gain
        if added < threshold:
            return True
        if sweep and added - gain > threshold:  # even another sweep as good would not do
            break

    _undo(tree, journal, count)
    return False


@subroutine
def _move_into_edge(
    tree: EditableTree, journal: Journal, count: int, steiner: int, partner: int, edge: Edge
) -> tuple[int, float]:
    """Take a Steiner point from between its other two neighbours, and put it into an edge. It keeps its partner.

    It also keeps its position. Returns the new number of entries in the journal, and the added length.
    """
    adjacent = tree.adjacent
    a, b = edge
    p, q = _other_two(adjacent, steiner, partner)
    for node in (steiner, p, q, a, b):
        count = _note(tree, journal, count, node)
    if steiner in (a, b):  # it is in place already
        return count, 0.0
    replace_neighbour(adjacent, p, steiner, q)
    replace_neighbour(adjacent, q, steiner, p)
    replace_neighbour(adjacent, a, b, steiner)
    replace_neighbour(adjacent, b, a, steiner)
    adjacent[steiner, 0], adjacent[steiner, 1], adjacent[steiner, 2] = partner, a, b
    return count, _bend(tree, a, steiner, b) - _bend(tree, p, steiner, q)


@subroutine
def _note(tree: EditableTree, journal: Journal, count: int, node: int) -> int:
    """Record a node before it first changes, and return the new number of entries."""
    for entry in range(count):
        if journal.node[entry] == node:
            return count
    journal.node[count] = node
    for slot in range(3):
        journal.adjacent[count, slot] = tree.adjacent[node, slot]
    for i in range(tree.position.shape[1]):
        journal.position[count, i] = tree.position[node, i]
    return count + 1


@inline
def _undo(tree: EditableTree, journal: Journal, count: int) -> None:
    for entry in range(count):
        node = journal.node[entry]
        for slot in range(3):
            tree.adjacent[node, slot] = journal.adjacent[entry, slot]
        for i in range(tree.position.shape[1]):
            tree.position[node, i] = journal.position[entry, i]


@inline
def _other_two(adjacent: np.ndarray, steiner: int, neighbour: int) -> tuple[int, int]:
    a, b, c = adjacent[steiner, 0], adjacent[steiner, 1], adjacent[steiner, 2]
    if a == neighbour:
        return b, c
    if b == neighbour:
        return a, c
    return a, b


@subroutine
def _bend(tree: EditableTree, a: int, middle: int, b: int) -> float:
    """What straightening a - middle - b saves."""
    position = tree.position
    return distance(position, a, middle) + distance(position, middle, b) - distance(position, a, b)


@subroutine
def _star_length(tree: EditableTree, steiner: int) -> float:
    """Of the three edges at a Steiner point."""
    total = 0.0
    for slot in range(3):
        total += distance(tree.position, steiner, tree.adjacent[steiner, slot])
    return total
