"""The linear system of one step of `bounds.newton`, solved along the tree in O(n d^3).

An edge's vector v runs from its node to the parent. With its smoothed length omega = sqrt(|v|^2 + mu^2), its
direction r = v / omega and its present force u, the step gives it the new force

    r + H (the parent's move - the node's move),  where  H = (I - (u r^T + r u^T) / 2) / omega.

The moves are those under which each Steiner point's force is the sum of its two children's. `work` is a record of
`bounds.newton.workspace_type`.
"""

import math

from geometry.jit import Record, inline
from geometry.jit.primitives import local_like
from geometry.rooted import dimension_of, steiner_count


@inline
def linearise(tree: Record, work: Record, mu: float) -> float:
    """Set each edge's pull to r and its stiffness to H, as if its node were fixed. Returns the smoothed length."""
    d = dimension_of(tree)
    direction = local_like(work.edge)
    half_force = local_like(work.edge)
    smoothed_length = 0.0
    for v in range(1, tree.nodes):
        parent = tree.up[v]
        squared = mu * mu
        for i in range(d):
            direction[i] = tree.position[parent, i] - tree.position[v, i]
            half_force[i] = 0.5 * tree.force[v, i]
            squared += direction[i] * direction[i]
        omega = math.sqrt(squared)
        smoothed_length += omega
        inverse = 1 / omega
        for i in range(d):
            work.edge[v, i] = direction[i]
            direction[i] *= inverse
            work.pull[v, i] = direction[i]
        for i in range(d):
            for j in range(i + 1):
                entry = ((i == j) - half_force[i] * direction[j] - direction[i] * half_force[j]) * inverse
                work.stiffness[v, i, j] = work.stiffness[v, j, i] = entry
    return smoothed_length


@inline
def eliminate(tree: Record, work: Record) -> None:
    """From the leaves to the root, fold each Steiner point's two children into its own edge.

    Let a be the sum of the children's pulls, and K that of their stiffnesses. The point is in balance if it moves by
    shift + follow (its parent's move), where (K + H) shift = r - a and (K + H) follow = H. Its edge then has the pull
    a + K shift and the stiffness K follow.
    """
    d = dimension_of(tree)
    below = local_like(work.follow)  # K
    total = local_like(work.follow)  # K + H
    follow = local_like(work.follow)
    pull = local_like(work.edge)
    shift = local_like(work.edge)
    inverse_pivots = local_like(work.edge)
    for slot in range(steiner_count(tree)):
        s = tree.order[slot]
        left, right = tree.left[s], tree.right[s]

        # `shift` and `follow` start as the right sides.
        for i in range(d):
            pull[i] = work.pull[left, i] + work.pull[right, i]
            shift[i] = work.pull[s, i] - pull[i]
            for j in range(d):
                below[i, j] = work.stiffness[left, i, j] + work.stiffness[right, i, j]
                follow[i, j] = work.stiffness[s, i, j]
                total[i, j] = below[i, j] + follow[i, j]

        # Gaussian elimination, without pivoting since K + H is positive definite. The loops run over all of
        # range(d) and test the index, so that their lengths are constants and they unroll.
        for k in range(d):
            inverse_pivots[k] = 1 / total[k, k]
            for i in range(d):
                if i > k:
                    factor = total[k, i] * inverse_pivots[k]
                    shift[i] -= factor * shift[k]
                    for j in range(d):
                        total[i, j] -= factor * total[k, j]
                        follow[i, j] -= factor * follow[k, j]

        # Back substitution.
        for from_last in range(d):
            k = d - 1 - from_last
            for i in range(d):
                if i > k:
                    shift[k] -= total[k, i] * shift[i]
                    for j in range(d):
                        follow[k, j] -= total[k, i] * follow[i, j]
            shift[k] *= inverse_pivots[k]
            for j in range(d):
                follow[k, j] *= inverse_pivots[k]

        # The new stiffness also equals H - H follow, but that difference cancels where the edge is degenerate.
        for i in range(d):
            for j in range(d):
                pull[i] += below[i, j] * shift[j]
                work.follow[s, i, j] = follow[i, j]
                if j <= i:
                    entry = 0.0
                    for k in range(d):
                        entry += below[i, k] * follow[k, j]
                    work.stiffness[s, i, j] = work.stiffness[s, j, i] = entry
            work.pull[s, i] = pull[i]
            work.move[s, i] = shift[i]


@inline
def substitute(tree: Record, work: Record) -> None:
    """From the root to the leaves, complete the moves. Terminals keep the zero move that they start with."""
    d = dimension_of(tree)
    parent_move = local_like(work.edge)
    for slot in range(steiner_count(tree) - 1, -1, -1):
        s = tree.order[slot]
        for j in range(d):
            parent_move[j] = work.move[tree.up[s], j]
        for i in range(d):
            move = work.move[s, i]
            for j in range(d):
                move += work.follow[s, i, j] * parent_move[j]
            work.move[s, i] = move
