"""A solution of the directed relaxation's dual, and the edges that it rules out."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.network import Network, shortest_paths


class Dual(NamedTuple):
    """A bound B and a reduced cost r(a) ≥ 0 for each arc. All values are whole numbers, or infinite.

    Every tree T that has only terminals as leaves, directed away from `root`, has

        c(T) ≥ B + Σ r(a) over its arcs a.

    A dual may come with potentials π. Commodity k flows from the root to targets[k]. An arc's *load* is the sum over
    k of max(π_k(head) - π_k(tail), 0). Then r(a) = c(a) - load(a) - offset(head), and B is the sum of all offsets and
    of all π_k(targets[k]) - π_k(root).
    """

    root: int
    targets: np.ndarray  # the other terminals
    bound: float
    reduced: np.ndarray  # by arc
    potentials: np.ndarray  # (vertex, commodity); it has no columns in a dual without potentials
    offset: np.ndarray  # by vertex: what it pays for the arc that enters it; at most 0, except at terminals


def best_of(*duals: Dual) -> Dual:
    """The first one with the highest bound."""
    return max(duals, key=lambda dual: dual.bound)


def reduced_distances(network: Network, dual: Dual, room: float) -> tuple[np.ndarray, np.ndarray]:
    """For each vertex, the least reduced cost of a path from the root, and of one on to a target.

    Beyond `room` they are infinite. So is the second at the root, which no path of a directed tree enters.
    """
    from_root = shortest_paths(network, dual.reduced, np.array([dual.root]), room).distance
    to_target = shortest_paths(network, dual.reduced[network.twin], dual.targets, room).distance
    to_target[dual.root] = np.inf
    return from_root, to_target


def detours(network: Network, dual: Dual, room: float) -> np.ndarray:
    """For each arc, the least by which a tree exceeds B if it has the arc's edge and only terminals as leaves.

    If the directed tree has the arc (u, v), it has a path from the root to u and one from v to a target, and these
    three share no arc. So c(T) ≥ B + from_root(u) + r(u, v) + to_target(v). The edge's detour is the lesser of its two
    directions. Values above `room` may be overstated.
    """
    from_root, to_target = reduced_distances(network, dual, room)
    tail = network.head[network.twin]
    through = from_root[tail] + dual.reduced + to_target[network.head]
    return np.minimum(through, through[network.twin])
