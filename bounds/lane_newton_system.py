"""The linear system of one step of `bounds.lane_newton`, solved along the branch in all lanes at once.

The equations and their symbols are those of `bounds.newton_system`. `tree` is a record of `lane_tree_type`.

A symmetric matrix is kept in its lower triangle, so its entry (i, j) is read as [max(i, j), min(i, j)]. The loops over
d unroll, and those tests on indices then cost nothing. Lanes have no negation, hence `0 - x`.
"""

from geometry.jit import Record, inline
from geometry.jit.lanes import Lanes, greatest, lanes, least, local_lanes, root


@inline
def squared_separation(points: Lanes, a: int, b: int, d: int) -> Lanes:
    """The squared distance between `points[a]` and `points[b]`."""
    difference = points[a, 0] - points[b, 0]
    total = difference * difference
    for i in range(1, d):
        difference = points[a, i] - points[b, i]
        total = total + difference * difference
    return total


@inline
def clamped(coordinate: Lanes, limit: float) -> Lanes:
    """Within -limit .. limit. NaN becomes -limit, so that a lane whose step failed can recover."""
    return least(greatest(coordinate, -limit), limit)


@inline
def linearise(tree: Record, mu: float) -> None:
    """Set each edge's pull to r and its stiffness to H, as if its node were fixed."""
    d = tree.position.shape[1]
    position = lanes(tree.position)
    force = lanes(tree.force)
    pull = lanes(tree.pull)
    stiffness = lanes(tree.stiffness)
    direction = local_lanes(tree.pull)  # r
    scaled_force = local_lanes(tree.pull)  # -u / (2 omega)
    for v in range(2 * tree.leaves - 1):
        parent = tree.up[v]
        inverse = 1 / root(squared_separation(position, parent, v, d) + mu * mu)
        for i in range(d):
            direction[i] = (position[parent, i] - position[v, i]) * inverse
            scaled_force[i] = force[v, i] * (inverse * -0.5)
        for i in range(d):
            pull[v, i] = direction[i]
            for j in range(d):
                if j <= i:
                    entry = scaled_force[i] * direction[j] + direction[i] * scaled_force[j]
                    stiffness[v, i, j] = entry + inverse if i == j else entry


@inline
def eliminate(tree: Record) -> None:
    """From the leaves to the root, fold each Steiner point's two children into its own edge."""
    d = tree.position.shape[1]
    pull = lanes(tree.pull)
    move = lanes(tree.move)
    stiffness = lanes(tree.stiffness)
    follow = lanes(tree.follow)
    below = local_lanes(tree.follow)  # K, the children's stiffness
    inverse = local_lanes(tree.follow)  # K + H, and then the negative of its inverse
    pivot_row = local_lanes(tree.pull)
    shift = local_lanes(tree.pull)
    children_pull = local_lanes(tree.pull)  # a
    imbalance = local_lanes(tree.pull)  # r - a
    for s in range(tree.leaves, 2 * tree.leaves - 1):
        left, right = tree.left[s], tree.right[s]
        for i in range(d):
            children_pull[i] = pull[left, i] + pull[right, i]
            imbalance[i] = pull[s, i] - children_pull[i]
            for j in range(d):
                if j <= i:
                    below[i, j] = stiffness[left, i, j] + stiffness[right, i, j]
                    inverse[i, j] = below[i, j] + stiffness[s, i, j]

        # The sweep operator inverts a symmetric matrix within its lower triangle, and leaves it negated.
        for k in range(d):
            inverse_pivot = 1 / inverse[k, k]
            for i in range(d):
                pivot_row[i] = inverse[max(i, k), min(i, k)]
            for i in range(d):
                scaled = pivot_row[i] * inverse_pivot
                for j in range(d):
                    if j <= i and i != k and j != k:
                        inverse[i, j] = inverse[i, j] - scaled * pivot_row[j]
                inverse[max(i, k), min(i, k)] = scaled
            inverse[k, k] = 0 - inverse_pivot

        # shift = (K + H)^-1 (r - a), and follow = (K + H)^-1 H.
        for i in range(d):
            entry = 0 - inverse[i, 0] * imbalance[0]
            for k in range(1, d):
                entry = entry - inverse[max(i, k), min(i, k)] * imbalance[k]
            move[s, i] = shift[i] = entry
            for j in range(d):
                entry = 0 - inverse[i, 0] * stiffness[s, j, 0]
                for k in range(1, d):
                    entry = entry - inverse[max(i, k), min(i, k)] * stiffness[s, max(j, k), min(j, k)]
                follow[s, i, j] = entry

        # The edge's pull becomes a + K shift, and its stiffness K follow.
        for i in range(d):
            new_pull = children_pull[i]
            for j in range(d):
                new_pull = new_pull + below[max(i, j), min(i, j)] * shift[j]
                if j <= i:
                    entry = below[i, 0] * follow[s, 0, j]
                    for k in range(1, d):
                        entry = entry + below[max(i, k), min(i, k)] * follow[s, k, j]
                    stiffness[s, i, j] = entry
            pull[s, i] = new_pull


@inline
def substitute(tree: Record) -> None:
    """Move the Steiner points, from the root down, and then write the leaves' new forces to `tree.pull`."""
    d = tree.position.shape[1]
    anchor = 2 * tree.leaves - 1
    position = lanes(tree.position)
    move = lanes(tree.move)
    pull = lanes(tree.pull)
    stiffness = lanes(tree.stiffness)
    follow = lanes(tree.follow)
    parent_move = local_lanes(tree.pull)
    for i in range(d):
        move[anchor, i] = 0
    for s in range(anchor - 1, tree.leaves - 1, -1):
        for j in range(d):
            parent_move[j] = move[tree.up[s], j]
        for i in range(d):
            step = move[s, i]
            for j in range(d):
                step = step + follow[s, i, j] * parent_move[j]
            move[s, i] = step
            position[s, i] = clamped(position[s, i] + step, tree.reach)
    for leaf in range(tree.leaves):
        for j in range(d):
            parent_move[j] = move[tree.up[leaf], j]
        for i in range(d):
            force = pull[leaf, i]
            for j in range(d):
                force = force + stiffness[leaf, max(i, j), min(i, j)] * parent_move[j]
            pull[leaf, i] = force
