"""The locator: best Steiner points for a fixed topology, with a lower bound that is valid at every step.

Forces u with |u| <= 1 that balance at every Steiner point prove the bound sum(u . edge). A primal-dual
Newton method on the smoothed lengths sqrt(|edge|^2 + mu^2) finds them, solved along the tree in O(n d^3).
"""

import functools
import math

import numpy as np

from bounds.located import Located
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

FIRST_SMOOTHING = 1e-2  # suits a mean edge near 1 and a start from the parent's tree
TIGHT = 2e-11  # the relative gap at which a tree counts as located exactly
_LEAST_SMOOTHING = 1e-14
_MAX_ITERATIONS = 200
_ROUNDING = 1e-13  # relative; covers the rounding of a sum over at most MAX_NODES edges, in any order


@functools.cache
def workspace_type(dimension: int) -> np.dtype:
    d = stored_dimension(dimension)
    vectors, matrices = (np.float64, MAX_NODES, d), (np.float64, MAX_NODES, d, d)
    return record_type(
        solves=np.int64,
        iterations=np.int64,
        edge=vectors,
        pull=vectors,  # an edge's new force is pull + stiffness @ (its parent's move)
        stiffness=matrices,
        move=vectors,  # a Steiner point's move is first its own part, then gains follow @ (its parent's move)
        follow=matrices,
    )


@inline
def _linearise(tree: Record, work: Record, mu: float) -> float:
    """Set each edge's pull and stiffness as if its lower end were fixed. Returns the smoothed length."""
    d, smoothed = dimension_of(tree), 0.0
    unit, force = local_like(work.edge), local_like(work.edge)
    for v in range(1, tree.nodes):
        parent, squared = tree.up[v], mu * mu
        for i in range(d):
            unit[i], force[i] = tree.position[parent, i] - tree.position[v, i], 0.5 * tree.force[v, i]
            squared += unit[i] * unit[i]
        omega = math.sqrt(squared)
        smoothed += omega
        inverse = 1 / omega
        for i in range(d):
            work.edge[v, i] = unit[i]
            unit[i] *= inverse
            work.pull[v, i] = unit[i]
        for i in range(d):
            for j in range(i + 1):
                entry = ((i == j) - force[i] * unit[j] - unit[i] * force[j]) * inverse
                work.stiffness[v, i, j] = work.stiffness[v, j, i] = entry
    return smoothed


@inline
def _eliminate(tree: Record, work: Record) -> None:
    """From the leaves to the root, fold each Steiner point's two children into its own edge."""
    d = dimension_of(tree)
    below, total, follow = local_like(work.follow), local_like(work.follow), local_like(work.follow)
    pull, shift, pivots = local_like(work.edge), local_like(work.edge), local_like(work.edge)
    for slot in range(steiner_count(tree)):
        s = tree.order[slot]
        left, right = tree.left[s], tree.right[s]
        for i in range(d):
            pull[i] = work.pull[left, i] + work.pull[right, i]
            shift[i] = work.pull[s, i] - pull[i]
            for j in range(d):
                below[i, j] = work.stiffness[left, i, j] + work.stiffness[right, i, j]
                follow[i, j] = work.stiffness[s, i, j]
                total[i, j] = below[i, j] + follow[i, j]
        # Solve total @ [follow, shift] in place. It is positive definite, so no pivoting is needed.
        for k in range(d):
            pivots[k] = 1 / total[k, k]
            for i in range(d):
                if i > k:
                    factor = total[k, i] * pivots[k]
                    shift[i] -= factor * shift[k]
                    for j in range(d):
                        total[i, j] -= factor * total[k, j]
                        follow[i, j] -= factor * follow[k, j]
        for back in range(d):
            k = d - 1 - back
            for i in range(d):
                if i > k:
                    shift[k] -= total[k, i] * shift[i]
                    for j in range(d):
                        follow[k, j] -= total[k, i] * follow[i, j]
            shift[k] *= pivots[k]
            for j in range(d):
                follow[k, j] *= pivots[k]
        # As a product, the new stiffness does not cancel when the edge is degenerate.
        for i in range(d):
            for j in range(d):
                pull[i] += below[i, j] * shift[j]
                work.follow[s, i, j] = follow[i, j]
                if j <= i:
                    entry = 0.0
                    for k in range(d):
                        entry += below[i, k] * follow[k, j]
                    work.stiffness[s, i, j] = work.stiffness[s, j, i] = entry
            work.pull[s, i], work.move[s, i] = pull[i], shift[i]


@inline
def _substitute(tree: Record, work: Record) -> None:
    """From the root to the leaves, find the moves. Terminals keep the zero move that they start with."""
    d, above = dimension_of(tree), local_like(work.edge)
    for slot in range(steiner_count(tree) - 1, -1, -1):
        s = tree.order[slot]
        for j in range(d):
            above[j] = work.move[tree.up[s], j]
        for i in range(d):
            move = work.move[s, i]
            for j in range(d):
                move += work.follow[s, i, j] * above[j]
            work.move[s, i] = move


@inline
def _certify(tree: Record, work: Record) -> float:
    """The bound from the leaves' new forces, summed upward so that they balance. Leaves them in `pull`."""
    d, force = dimension_of(tree), local_like(work.edge)
    for half in range(tree.nodes >> 1):
        leaf = max(2 * half, 1)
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
    energy, largest = 0.0, 1.0
    for v in range(1, tree.nodes):
        squared = 0.0
        for i in range(d):
            squared += work.pull[v, i] * work.pull[v, i]
            energy += work.pull[v, i] * work.edge[v, i]
        largest = max(largest, squared)
    return energy * (1 - _ROUNDING) / math.sqrt(largest)


@inline
def _step(tree: Record, work: Record, mu: float, smoothed: float) -> None:
    """Take the new forces, and as much of the move as shortens the smoothed tree. Sets `tree.upper`."""
    d, step = dimension_of(tree), 1.0
    for v in range(1, tree.nodes):
        squared = 0.0
        for i in range(d):
            squared += work.pull[v, i] * work.pull[v, i]
        scale = 1 / math.sqrt(max(squared, 1.0))
        for i in range(d):
            tree.force[v, i] = scale * work.pull[v, i]
    while step > 1e-9:
        trial = length = 0.0
        for v in range(1, tree.nodes):
            parent, squared = tree.up[v], 0.0
            for i in range(d):
                component = work.edge[v, i] + step * (work.move[parent, i] - work.move[v, i])
                squared += component * component
            trial += math.sqrt(squared + mu * mu)
            length += math.sqrt(squared)
        if trial <= smoothed * (1 + 2e-15):
            for s in range(3, tree.nodes, 2):
                for i in range(d):
                    tree.position[s, i] += step * work.move[s, i]
            tree.upper = length
            return
        step *= 0.5


@subroutine
def locate(tree: Record, work: Record, cutoff: float, tolerance: float, mu: float) -> None:
    """Improve `tree` until its bound reaches `cutoff` or its gap is at most `tolerance`.

    `tree.lower` is then a valid bound for the topology, and `tree.upper` the length of the tree as it
    stands, or infinity if it has not moved.
    """
    work.solves += 1
    tree.lower, tree.upper = 0.0, np.inf
    for _ in range(_MAX_ITERATIONS):
        work.iterations += 1
        smoothed = _linearise(tree, work, mu)
        _eliminate(tree, work)
        _substitute(tree, work)
        bound = _certify(tree, work)
        if bound > tree.lower:
            tree.lower = bound
            if bound >= cutoff:
                return
        _step(tree, work, mu, smoothed)
        gap = tree.upper - tree.lower
        if gap <= tolerance:
            return
        mu = max(min(mu, 0.3 * gap / tree.nodes), 0.1 * mu, _LEAST_SMOOTHING)


@kernel
def locate_exactly(tree: Record, work: Record) -> None:
    locate(tree, work, np.inf, TIGHT * steiner_count(tree), FIRST_SMOOTHING)


def locate_newton(points: np.ndarray, edges: np.ndarray) -> Located:
    """Locate a full topology on prepared terminals."""
    tree = from_topology(points, edges)
    locate_exactly(tree, new_record(workspace_type(points.shape[1])))
    return Located(float(tree.lower), to_steiner_tree(tree))
