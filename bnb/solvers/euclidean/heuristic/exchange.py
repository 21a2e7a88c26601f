"""Annealing by exchanges: link two nearby edges, and drop the edge of the new cycle that saves most."""

import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.cycles import Rooting, find_path, point_down_from
from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.euclidean.heuristic.relaxation import distance, is_steiner, relax, replace_neighbour
from geometry.jit import inline, kernel, subroutine
from geometry.rooted import fermat_point, squared_distance

DRAWS = 4  # random numbers per proposal
_OPTIMISM = 0.12  # of the local scale: about the most that relaxing the surroundings adds to an estimate
_MOST_SAVING = 1.05  # of the bottleneck: about the most that dropping an edge saves
_SWEEPS = 4
_MAX_TOUCHED = 40  # ten nodes that change, and three neighbours of each


class Proposals(NamedTuple):
    terminals: np.ndarray  # of the tile
    neighbours: np.ndarray  # (all terminals, k): the nearest others
    bottleneck: np.ndarray  # the longest edge on the first tree's path to each of them
    scale: np.ndarray  # per terminal: a typical distance to those
    tile: np.ndarray  # per node


class Journal(NamedTuple):
    """What a trial changed, so that it can be undone."""

    node: np.ndarray
    adjacent: np.ndarray
    position: np.ndarray
    link: np.ndarray  # (2, d): where the link meets its two edges


def new_journal(dimension: int) -> Journal:
    nodes, adjacent = np.zeros(_MAX_TOUCHED, np.int64), np.zeros((_MAX_TOUCHED, 3), np.int64)
    return Journal(nodes, adjacent, np.zeros((_MAX_TOUCHED, dimension)), np.zeros((2, dimension)))


@inline
def _edge_near(adjacent: np.ndarray, up: np.ndarray, terminal: int, draw: float) -> int:
    """A random edge at the terminal's Steiner point or one step on, given by its lower end."""
    choice = int(draw * 36)
    a = adjacent[terminal, 0]
    b = adjacent[a, choice % 3]
    if choice >= 27 and is_steiner(adjacent, b):
        a = adjacent[b, choice // 3 % 3]
    return a if up[a] == b else b


@subroutine
def _link_cost(position: np.ndarray, first: tuple, second: tuple, link: np.ndarray) -> float:
    """Place a link between two edges whose ends stay fixed, and return what it adds."""
    d = position.shape[1]
    for i in range(d):
        link[1, i] = 0.5 * (position[second[0], i] + position[second[1], i])
    cost = 0.0
    for turn in range(4):
        a, b = second if turn & 1 else first
        fermat_point(position[a], position[b], link[1 - (turn & 1)], d, link[turn & 1])
    for side in range(2):
        a, b = second if side else first
        cost += math.sqrt(squared_distance(link[side], position[a], d)) - distance(position, a, b)
        cost += math.sqrt(squared_distance(link[side], position[b], d))
    return cost + distance(link, 0, 1)


@inline
def _other_two(adjacent: np.ndarray, steiner: int, neighbour: int) -> tuple[int, int]:
    a, b, c = adjacent[steiner, 0], adjacent[steiner, 1], adjacent[steiner, 2]
    return (b, c) if a == neighbour else (a, c) if b == neighbour else (a, b)


@subroutine
def _bend(network: EditableTree, a: int, middle: int, b: int) -> float:
    """What straightening a - middle - b saves."""
    position = network.position
    return distance(position, a, middle) + distance(position, middle, b) - distance(position, a, b)


@inline
def _best_edge_to_drop(network: EditableTree, path: np.ndarray, count: int, needed: float) -> int:
    """The place in the path of the edge that saves most with its ends straightened; -1 if none saves `needed`."""
    best = -1
    for place in range(count - 1):
        u, v = path[place], path[place + 1]
        saving = distance(network.position, u, v)
        if 2 * saving > needed:
            for end, other in ((u, v), (v, u)):
                a, b = _other_two(network.adjacent, end, other)
                saving += _bend(network, a, end, b)
            if saving > needed:
                best, needed = place, saving
    return best


@subroutine
def _note(network: EditableTree, journal: Journal, count: int, node: int) -> int:
    """Record a node before it first changes, and return the new number of entries."""
    for entry in range(count):
        if journal.node[entry] == node:
            return count
    journal.node[count] = node
    for slot in range(3):
        journal.adjacent[count, slot] = network.adjacent[node, slot]
    for i in range(network.position.shape[1]):
        journal.position[count, i] = network.position[node, i]
    return count + 1


@subroutine
def _shift(
    network: EditableTree, journal: Journal, count: int, steiner: int, partner: int, edge: tuple
) -> tuple[int, float]:
    """Move a Steiner point into an edge, for now where it stands. Returns the entries and the added length."""
    adjacent, (a, b) = network.adjacent, edge
    p, q = _other_two(adjacent, steiner, partner)
    for node in (steiner, p, q, a, b):
        count = _note(network, journal, count, node)
    if steiner in (a, b):
        return count, 0.0
    replace_neighbour(adjacent, p, steiner, q)
    replace_neighbour(adjacent, q, steiner, p)
    replace_neighbour(adjacent, a, b, steiner)
    replace_neighbour(adjacent, b, a, steiner)
    adjacent[steiner, 0], adjacent[steiner, 1], adjacent[steiner, 2] = partner, a, b
    return count, _bend(network, a, steiner, b) - _bend(network, p, steiner, q)


@subroutine
def _try_exchange(network: EditableTree, journal: Journal, dropped: tuple, edges: tuple, allowed: float) -> bool:
    """Move the dropped edge's ends into the two edges and relax. Undone unless it adds less than `allowed`."""
    position, adjacent = network
    (u, v), count, added = dropped, 0, 0.0
    for side in range(2):
        count, change = _shift(network, journal, count, dropped[side], dropped[1 - side], edges[side])
        added += change
    added -= _star(network, u) + _star(network, v) - distance(position, u, v)
    for i in range(position.shape[1]):
        position[u, i], position[v, i] = journal.link[0, i], journal.link[1, i]
    added += _star(network, u) + _star(network, v) - distance(position, u, v)
    for entry in range(count):
        for slot in range(3):
            node = adjacent[journal.node[entry], slot]
            if node >= 0 and is_steiner(adjacent, node):
                count = _note(network, journal, count, node)
    for sweep in range(_SWEEPS):
        gain = 0.0
        for entry in range(count):
            if is_steiner(adjacent, journal.node[entry]):
                gain += relax(network, journal.node[entry])
        added -= gain
        if added < allowed:
            return True
        if sweep and added - gain > allowed:
            break
    for entry in range(count):
        for slot in range(3):
            adjacent[journal.node[entry], slot] = journal.adjacent[entry, slot]
        for i in range(position.shape[1]):
            position[journal.node[entry], i] = journal.position[entry, i]
    return False


@subroutine
def _star(network: EditableTree, steiner: int) -> float:
    total = 0.0
    for slot in range(3):
        total += distance(network.position, steiner, network.adjacent[steiner, slot])
    return total


@kernel
def anneal(
    network: EditableTree,
    rooting: Rooting,
    journal: Journal,
    proposals: Proposals,
    draws: np.ndarray,
    temperature: float,
) -> None:
    """Make one proposal per row of `draws`, going round the tile's terminals. `temperature` is in local scales."""
    up, adjacent, neighbours = rooting.up, network.adjacent, proposals.neighbours
    first = int(draws[0, 0] * len(proposals.terminals))
    for row in range(len(draws)):
        terminal = proposals.terminals[(first + row) % len(proposals.terminals)]
        rank = int(draws[row, 0] ** 2 * neighbours.shape[1])  # mostly a near one
        other = neighbours[terminal, rank]
        if proposals.tile[other] != proposals.tile[terminal]:
            continue
        a, b = _edge_near(adjacent, up, terminal, draws[row, 1]), _edge_near(adjacent, up, other, draws[row, 2])
        if a == b or up[a] in (b, up[b]) or up[b] == a:
            continue
        edges, scale = ((a, up[a]), (b, up[b])), proposals.scale[terminal]
        allowed = -temperature * scale * math.log(1 - draws[row, 3])
        needed = _link_cost(network.position, edges[0], edges[1], journal.link) - allowed - _OPTIMISM * scale
        if needed > _MOST_SAVING * proposals.bottleneck[terminal, rank]:  # spares the walk along a long cycle
            continue
        count, top = find_path(rooting, a, b)
        if count < 3:
            continue
        place = _best_edge_to_drop(network, rooting.path, count, needed)
        if place >= 0 and _try_exchange(
            network, journal, (rooting.path[place], rooting.path[place + 1]), edges, allowed
        ):
            point_down_from(adjacent, rooting, top, rooting.clock[0] - 1)
