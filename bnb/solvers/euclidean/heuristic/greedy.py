"""A strong first tree for small instances, by repeated greedy insertion."""

import functools
import math

import numpy as np
from numpy.random import default_rng

from bnb.engine.run import Run
from bounds.newton import FIRST_SMOOTHING, locate, locate_exactly, workspace_type
from geometry.jit import Record, inline, kernel, new_record, record_type, subroutine
from geometry.jit.primitives import as_int, local_like
from geometry.rooted import (
    MAX_NODES,
    copy_tree,
    dimension_of,
    fermat_point,
    insert,
    squared_distance,
    start,
    to_steiner_tree,
    tree_type,
)

# Tuning, chosen and not measured. They trade the time of the first tree against its chance to be the shortest.
_NOISE = 0.6  # distances in Prim's order are stretched at random by up to this share
_RELAXATION_GAIN = 0.25  # what moving the Steiner points is taken to win back after an insertion, at most
_ROUGH = 2e-3  # the gap to which a candidate is located
_FEW_TERMINALS = 9  # there is an attempt for each terminal, times the number of terminals beyond these
_MOST_ATTEMPTS_PER_TERMINAL = 8
_INSERTIONS_PER_CALL = 200  # between polls for a stop, below 8-D; there are fewer beyond

_PLACED = -1.0  # in place of a terminal's distance to the tree


def greedy_trees(points: np.ndarray, run: Run) -> None:
    """Offer the best of many greedy trees to the incumbent. For 3 to MAX_TERMINALS prepared points."""
    n, dimension = points.shape
    attempts = n * min(max(n - _FEW_TERMINALS, 1), _MOST_ATTEMPTS_PER_TERMINAL)
    insertion_cost = max(dimension // 4, 1) ** 2
    per_call = max(_INSERTIONS_PER_CALL // (n * insertion_cost), 1)
    state = new_record(_state_type(dimension))
    state.best.upper = run.incumbent.length
    random = default_rng(run.options.seed)
    for _ in range(0, attempts, per_call):
        if run.should_stop():
            return
        noise = random.random((min(per_call, attempts), n, n))
        _try_orders(state, points, noise, np.empty(n))
        if state.best.nodes and state.best.upper < run.incumbent.length:
            locate_exactly(state.best, state.work)
            run.incumbent.offer(state.best.upper, to_steiner_tree(state.best))


@functools.cache
def _state_type(dimension: int) -> np.dtype:
    tree = tree_type(dimension)
    return record_type(
        tree=tree,  # the one that is being built
        candidate=tree,  # that with the next terminal on some edge
        chosen=tree,  # the shortest of those candidates
        best=tree,  # the shortest finished tree
        work=workspace_type(dimension),
        detour=(np.float64, MAX_NODES),  # for each edge, what the next terminal adds there if no other point moves
    )


@kernel
def _try_orders(state: Record, points: np.ndarray, noise: np.ndarray, reach: np.ndarray) -> None:
    """Build one tree per slice of `noise`, in a noisy Prim order, and keep the shortest in `state.best`.

    `reach` is room for each terminal's distance to the nearest one in the tree.
    """
    n = len(points)
    tree = state.tree
    for attempt in range(len(noise)):
        reach[:] = np.inf
        newest = as_int(noise[attempt, 0, 0] * n)
        for placed in range(1, n):
            following = _next_terminal(points, newest, reach, noise[attempt, placed])
            if placed == 1:
                start(tree, points, newest, following)
            else:
                _insert_greedily(state, points, following)
            newest = following
        if tree.lower < state.best.upper:
            locate(tree, state.work, state.best.upper, _ROUGH * _ROUGH, _ROUGH * FIRST_SMOOTHING)
            if tree.upper < state.best.upper:
                copy_tree(tree, state.best)


@inline
def _next_terminal(points: np.ndarray, newest: int, reach: np.ndarray, noise: np.ndarray) -> int:
    """A step of Prim's method: update `reach` for the newest terminal, and pick the nearest by stretched distances."""
    reach[newest] = _PLACED
    nearest = 0
    least = np.inf
    for k in range(len(points)):
        if reach[k] != _PLACED:
            distance = math.sqrt(squared_distance(points[k], points[newest], points.shape[1]))
            reach[k] = min(reach[k], distance)
            stretched = reach[k] * (1 + _NOISE * noise[k])
            if stretched < least:
                nearest = k
                least = stretched
    return nearest


@subroutine
def _insert_greedily(state: Record, points: np.ndarray, terminal: int) -> None:
    """Add a terminal to `state.tree` on the edge where it costs least.

    The edges are tried by rising detour, for as long as one has a chance to beat the best so far.
    """
    tree, candidate, chosen = state.tree, state.candidate, state.chosen
    d = dimension_of(tree)
    junction = local_like(tree.position)
    for edge in range(1, tree.nodes):
        ends = tree.position[edge], tree.position[tree.up[edge]]
        fermat_point(points[terminal], ends[0], ends[1], d, junction)
        star_length = math.sqrt(squared_distance(junction, points[terminal], d))
        for end in ends:
            star_length += math.sqrt(squared_distance(junction, end, d))
        state.detour[edge] = star_length - math.sqrt(squared_distance(ends[0], ends[1], d))
    chosen.upper = np.inf
    while True:
        edge = 1
        for other in range(2, tree.nodes):
            if state.detour[other] < state.detour[edge]:
                edge = other
        if state.detour[edge] == np.inf or state.detour[edge] > chosen.upper - tree.upper + _RELAXATION_GAIN:
            break
        state.detour[edge] = np.inf  # it has been tried
        copy_tree(tree, candidate)
        insert(candidate, points, terminal, edge)
        locate(candidate, state.work, chosen.upper, _ROUGH, FIRST_SMOOTHING)
        if candidate.upper < chosen.upper or chosen.upper == np.inf:
            copy_tree(candidate, chosen)
    copy_tree(chosen, tree)
