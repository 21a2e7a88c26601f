"""The Newton locator: the best Steiner points for a fixed topology, with a lower bound that is valid at every step.

Forces u with |u| <= 1 that balance at every Steiner point prove the bound sum(u . v) over the edges' vectors v. A
primal-dual Newton method on the smoothed lengths sqrt(|v|^2 + mu^2) finds them. Start at `locate`. The linear algebra
of a step is in `bounds.newton_system`, and the tree's layout in `geometry.rooted`.
"""

import functools
import math

import numpy as np

from bounds.located import Located
from bounds.newton_system import eliminate, linearise, substitute
from geometry.jit import Record, inline, kernel, new_record, record_type, subroutine
from geometry.jit.primitives import local_like
from geometry.rooted import (
    MAX_NODES,
    dimension_of,
    from_topology,
    steiner_count,
    stored_dimension,
    to_steiner_tree,
)

# Validity: the share of a bound that is given up for rounding, about 900 times the unit roundoff. The bound is a sum
# of d terms an edge, whose sizes add up to at most the tree's length. Where it is near that length, this covers the
# worst case of some 900 terms in any order, as for 32 terminals in 14-D. Longer sums rely on errors that partly cancel.
_ALLOWANCE = 1e-13

# Tuning: these decide how soon the gap closes, and never whether a bound holds. All are chosen, not measured.
FIRST_SMOOTHING = 1e-2  # mu, for a mean edge near 1 and a start from the parent's tree
TIGHT = 2e-11  # the relative gap at which a tree counts as located exactly
_SMOOTHING_PER_GAP = 0.3  # smoothing adds up to mu to each edge, so mu aims at this share of the gap per edge
_FASTEST_SHRINKING = 0.1  # mu keeps this share in a step, so that the tree stays near the new smoothed optimum
_LEAST_SMOOTHING = 1e-14
_MAX_ITERATIONS = 200
_LEAST_STEP = 1e-9  # as a share of the Newton step
_LENGTH_NOISE = 2e-15  # relative; near the optimum, rounding alone can make a good step look so much longer


@functools.cache
def workspace_type(dimension: int) -> np.dtype:
    """The record in which one thread locates trees. Each array has a row for each node of the tree."""
    d = stored_dimension(dimension)
    vectors = (np.float64, MAX_NODES, d)
    matrices = (np.float64, MAX_NODES, d, d)
    return record_type(
        solves=np.int64,  # calls of `locate`, counted for the caller
        iterations=np.int64,  # Newton steps, likewise
        edge=vectors,  # from the node to its parent
        pull=vectors,  # the edge's new force is pull + stiffness @ (the parent's move); in the end, that force
        stiffness=matrices,
        move=vectors,  # of a Steiner point: first its own part, which then gains follow @ (the parent's move)
        follow=matrices,
    )


def locate_newton(points: np.ndarray, edges: np.ndarray) -> Located:
    """Locate a full topology on prepared terminals."""
    tree = from_topology(points, edges)
    locate_exactly(tree, new_record(workspace_type(points.shape[1])))
    return Located(float(tree.lower), to_steiner_tree(tree))


@kernel
def locate_exactly(tree: Record, work: Record) -> None:
    """Locate `tree` to a relative gap of about TIGHT. On prepared points its length is near its Steiner count."""
    locate(tree, work, np.inf, TIGHT * steiner_count(tree), FIRST_SMOOTHING)


@subroutine
def locate(tree: Record, work: Record, cutoff: float, tolerance: float, mu: float) -> None:
    """Improve `tree` until its bound reaches `cutoff`, or is within `tolerance` of its length.

    `mu` is the first smoothing. Even if the iterations run out, `tree.lower` is then a valid bound for the topology.
    `tree.upper` is the length of the tree as it stands, or infinity if it has not moved.
    """
    work.solves += 1
    tree.lower = 0.0
    tree.upper = np.inf
    for _ in range(_MAX_ITERATIONS):
        work.iterations += 1
        smoothed_length = linearise(tree, work, mu)
        eliminate(tree, work)
        substitute(tree, work)
        _balance_forces(tree, work)
        bound = _bound_from_forces(tree, work)
        if bound > tree.lower:
            tree.lower = bound
            if bound >= cutoff:
                return
        _take_forces(tree, work)
        _move_points(tree, work, mu, smoothed_length)
        gap = tree.upper - tree.lower
        if gap <= tolerance:
            return
        mu = max(min(mu, _SMOOTHING_PER_GAP * gap / tree.nodes), _FASTEST_SHRINKING * mu, _LEAST_SMOOTHING)


@inline
def _balance_forces(tree: Record, work: Record) -> None:
    """Write the new forces to `work.pull`.

    Only the leaves take theirs from the Newton step. The others are summed from those, so they balance however badly
    the system was solved.
    """
    d = dimension_of(tree)
    force = local_like(work.edge)
    for count in range(tree.nodes >> 1):
        leaf = max(2 * count, 1)  # 1, 2, 4, 6, ...
        parent = tree.up[leaf]
        for i in range(d):
            force[i] = work.pull[leaf, i]
            for j in range(d):
                force[i] += work.stiffness[leaf, i, j] * work.move[parent, j]
        for i in range(d):
            work.pull[leaf, i] = force[i]
    for slot in range(steiner_count(tree)):
        s = tree.order[slot]
        left, right = tree.left[s], tree.right[s]
        for i in range(d):
            work.pull[s, i] = work.pull[left, i] + work.pull[right, i]


@inline
def _bound_from_forces(tree: Record, work: Record) -> float:
    """The bound sum(u . v) / max(1, max |u|), for the balanced forces u in `work.pull`.

    The divided forces have |u| <= 1, so |v| >= u . v on each edge. They balance, so the sum is the same wherever the
    Steiner points lie. It therefore bounds every tree with this topology.
    """
    d = dimension_of(tree)
    total = 0.0
    largest_squared = 1.0
    for v in range(1, tree.nodes):
        squared = 0.0
        for i in range(d):
            squared += work.pull[v, i] * work.pull[v, i]
            total += work.pull[v, i] * work.edge[v, i]
        largest_squared = max(largest_squared, squared)
    return total * (1 - _ALLOWANCE) / math.sqrt(largest_squared)


@inline
def _take_forces(tree: Record, work: Record) -> None:
    """Keep the new forces for the next step, each scaled into the unit ball so that its stiffness stays positive."""
    d = dimension_of(tree)
    for v in range(1, tree.nodes):
        squared = 0.0
        for i in range(d):
            squared += work.pull[v, i] * work.pull[v, i]
        scale = 1 / math.sqrt(max(squared, 1.0))
        for i in range(d):
            tree.force[v, i] = scale * work.pull[v, i]


@inline
def _move_points(tree: Record, work: Record, mu: float, smoothed_length: float) -> None:
    """Halve the moves until they do not lengthen the smoothed tree. Then make them, and set `tree.upper`."""
    d = dimension_of(tree)
    step = 1.0
    while step > _LEAST_STEP:
        new_smoothed_length = 0.0
        new_length = 0.0
        for v in range(1, tree.nodes):
            parent = tree.up[v]
            squared = 0.0
            for i in range(d):
                component = work.edge[v, i] + step * (work.move[parent, i] - work.move[v, i])
                squared += component * component
            new_smoothed_length += math.sqrt(squared + mu * mu)
            new_length += math.sqrt(squared)
        if new_smoothed_length <= smoothed_length * (1 + _LENGTH_NOISE):
            for s in range(3, tree.nodes, 2):
                for i in range(d):
                    tree.position[s, i] += step * work.move[s, i]
            tree.upper = new_length
            return
        step *= 0.5
