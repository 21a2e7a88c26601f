"""Exact separation of Buchheim and Klein's quadratic subtour constraints.

The *room* of a vertex set S is |S| less the sum of x over the edges within it, as in `bounds.subtours`. In a tree, that
is the number of pieces into which S falls. With y the product of two edges e and f:

    (6) for edges uv and vw:         room(S) >= 1 + y,             where S holds u and w but not v;
    (7) for edges that do not meet:  room(S1) + room(S2) >= 2 + y, where both edges run between disjoint S1 and S2.

Both hold because a tree with e and f would have a cycle if each set were in one piece.

In (7) the two sets are minimised apart. If they overlap, their rooms add up to at least 2 + x_e + x_f at a point
that meets the subtour constraints. So at such a point violated sets are disjoint, and the separation is exact.
"""

import numpy as np

from bounds.cut_pool import VIOLATION, Cut
from bounds.subtours import Hypergraph, Support, least_room, pin, subtour_cut
from geometry.jit import allocating_kernel, subroutine


def corners_of(ends: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A row (u, v, w, z) for each pair of edges uv and wz, with v = z where they meet."""
    one, other = ends[first], ends[second]
    u_is_shared = (one[:, :1] == other).any(axis=1, keepdims=True)
    one = np.where(u_is_shared, one[:, ::-1], one)
    w_is_shared = other[:, :1] == one[:, 1:]
    other = np.where(w_is_shared, other[:, ::-1], other)
    return np.hstack([one, other])


def violated_products(support: Support, corners: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of these products have a violated constraint, and for each the two sets of its worst.

    A set is a mask over the vertices. For (6) the second is empty.
    """
    sets = np.zeros((len(y), 2, support.n_vertices), np.bool_)
    limits = np.empty(len(y))
    trial_sets = np.empty(sets.shape[1:], np.bool_)
    _worst_sets(support, corners, sets, limits, trial_sets)
    violated = np.flatnonzero(limits < y - VIOLATION)
    return violated, sets[violated]


def quadratic_cut(graph: Hypergraph, sets: np.ndarray, product_column: int) -> Cut:
    """(6) or (7) as a row: the sum of the sets' subtour constraints, with y added on the left."""
    parts = [subtour_cut(graph, inside) for inside in sets if inside.any()]
    entries = np.concatenate([*(part.columns for part in parts), [product_column]])
    columns, counts = np.unique(entries, return_counts=True)
    return Cut(columns, counts.astype(np.float64), sum(part.upper for part in parts))


@allocating_kernel
def _worst_sets(support: Support, corners: np.ndarray, sets: np.ndarray, limits: np.ndarray, trial: np.ndarray) -> None:
    """Write the greatest value that each product may have, and the sets that allow no more. `trial` is scratch."""
    for index in range(len(corners)):
        u, v, w, z = corners[index, 0], corners[index, 1], corners[index, 2], corners[index, 3]
        limits[index] = _room_between(support, (u, w), (v, z), sets[index, 0]) - 1
        if v != z:
            # Two edges that do not meet can run between the sets in two ways: with u beside w, or beside z.
            limits[index] += _room_between(support, (v, z), (u, w), sets[index, 1]) - 1
            crossed = _room_between(support, (u, z), (v, w), trial[0]) - 1
            crossed += _room_between(support, (v, w), (u, z), trial[1]) - 1
            if crossed < limits[index]:
                limits[index] = crossed
                for vertex in range(support.n_vertices):
                    sets[index, 0, vertex], sets[index, 1, vertex] = trial[0, vertex], trial[1, vertex]


@subroutine
def _room_between(support: Support, held: tuple[int, int], barred: tuple[int, int], inside: np.ndarray) -> float:
    """The least room of a set with both `held` vertices and neither `barred` one. That set is written to `inside`."""
    for side in range(2):
        pin(support, held[side], 1.0)
        pin(support, barred[side], -1.0)
    room = least_room(support, inside)
    for side in range(2):  # the opposite pins free the vertices again
        pin(support, held[side], -1.0)
        pin(support, barred[side], 1.0)
    return room
