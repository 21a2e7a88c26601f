"""Joins three branches at the Steiner point that splits the tree most evenly, and locates the trees that may be best.

The largest of the three is the *leader*.
"""

import functools

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import add_spot, lowest, unpack
from bnb.solvers.euclidean.branches.store import (
    GroupIndex,
    GroupRows,
    envelope_span,
    find_group,
    groups_avoiding,
    next_shared,
    share_a_block,
    spot_span,
)
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace
from bounds.newton import FIRST_SMOOTHING, TIGHT, locate, workspace_type
from geometry.jit import Record, inline, kernel, record_type, subroutine
from geometry.jit.lanes import below, local_lanes
from geometry.jit.primitives import as_int, bit, popcount
from geometry.rooted import MAX_NODES, copy_tree, insert, start, steiner_count, tree_type


@functools.cache
def joiner_type(dimension: int) -> np.dtype:
    """The record in which one thread locates whole trees, in double precision."""
    return record_type(
        tree=tree_type(dimension),  # the one being located
        best=tree_type(dimension),  # the one that last lowered `incumbent`
        locator=workspace_type(dimension),
        incumbent=np.float64,  # the length to beat
        gap=np.float64,  # relative; it sets the cutoff
        asymmetry=np.float64,  # ε, the most by which a symmetry can change a tree's length
        closed_bound=np.float64,  # the least bound of the trees that were located
        branch_of_leaf=(np.int64, MAX_NODES),  # while `tree` is built
    )


@kernel
def join(
    work: BranchesWorkspace,
    stored: GroupRows,
    index: GroupIndex,
    joiner: Record,
    leaders: np.ndarray,
    images: np.ndarray,
) -> None:
    """Try every tree whose leader belongs to one of the groups in `leaders`. `images` are the symmetries."""
    n = len(work.points)
    for leader_id in leaders:
        leader = stored.groups[leader_id]
        size = popcount(leader.terminals)
        others = (bit(n) - 1) & ~leader.terminals
        # The second has at least half of the others, is no larger than the leader, and leaves some for the third.
        first = index.first_of_size[(n - size + 1) // 2]
        end = index.first_of_size[min(size, n - size - 1) + 1]
        listed = groups_avoiding(index.holding, leader.terminals, first, end, work.hits, work.listed)
        for position in range(listed):
            second_id = work.listed[position]
            second = stored.groups[second_id]
            third_id = find_group(stored.groups, index.first_of_size, others & ~second.terminals)
            if 0 <= third_id < second_id and share_a_block(index.living_blocks, leader_id, second_id):
                _join_groups(work, stored, joiner, (leader, second, stored.groups[third_id]), images)


@inline
def _join_groups(work: BranchesWorkspace, stored: GroupRows, joiner: Record, groups: tuple, images: np.ndarray) -> None:
    """Replace the groups' envelopes by branches one at a time, for as long as the three can still be short enough."""
    leader, second, third = groups
    loaded = work.loaded
    blocks = work.blocks
    spots = stored.spots
    any_second = envelope_span(second)
    any_third = envelope_span(third)
    limit = _cutoff(joiner) + work.allowance
    if not _may_meet(loaded, blocks, spots, (envelope_span(leader), any_second, any_third), limit):
        return
    for a in range(leader.first_branch, leader.end_branch):
        of_a = spot_span(stored.branches[a])
        if not _may_meet(loaded, blocks, spots, (of_a, any_second, any_third), limit):
            continue
        for b in range(second.first_branch, second.end_branch):
            of_b = spot_span(stored.branches[b])
            if work.stop[0] or not _may_meet(loaded, blocks, spots, (of_a, of_b, any_third), limit):
                continue
            for c in range(third.first_branch, third.end_branch):
                of_c = spot_span(stored.branches[c])
                if _may_meet(loaded, blocks, spots, (of_a, of_b, of_c), limit):
                    _locate_joined(joiner, work.points, stored.branches, (a, b, c), images)
                    limit = _cutoff(joiner) + work.allowance


@inline
def _cutoff(joiner: Record) -> float:
    return joiner.incumbent * (1 - joiner.gap)


@subroutine
def _may_meet(loaded: Record, blocks: np.ndarray, spots: np.ndarray, spans: tuple, limit: float) -> bool:
    """Whether the lower planes of three spans of spots add up to at most `limit` somewhere in a cell where all live.

    An optimal tree has the length ℓ_a(x) + ℓ_b(x) + ℓ_c(x), at the point x where its three branches meet, and all three
    live there. So if not, they make no optimal tree within the limit. `loaded` only lends the shape of its planes.
    """
    (a, end_a), (b, end_b), (c, end_c) = spans
    total = local_lanes(loaded.tree.planes)
    a, b = next_shared(spots, a, end_a, b, end_b)
    while a < end_a:
        while c < end_c and spots[c].block < spots[a].block:
            c += 1
        if c < end_c and spots[c].block == spots[a].block:
            unpack(spots[a], total)
            add_spot(spots[b], total, total)
            add_spot(spots[c], total, total)
            cells = as_int(spots[a].cells & spots[b].cells & spots[c].cells)
            if cells & ~below(limit, lowest(total, blocks[spots[a].block])):
                return True
        a, b = next_shared(spots, a + 1, end_a, b + 1, end_b)
    return False


@subroutine
def _locate_joined(joiner: Record, points: np.ndarray, branches: np.ndarray, parts: tuple, images: np.ndarray) -> None:
    """Locate the tree of three branches, and then its images, since no other leader stands for those.

    An image is shorter than the tree by at most ε. So if the tree's bound reaches cutoff + ε, none need be located.
    """
    tree = joiner.tree
    for image in range(len(images)):
        is_identity = image == 0
        cutoff = _cutoff(joiner) + (joiner.asymmetry if is_identity else 0.0)
        _build_tree(joiner, points, branches, parts, images[image])
        locate(tree, joiner.locator, cutoff, TIGHT * joiner.incumbent, FIRST_SMOOTHING)
        joiner.closed_bound = min(joiner.closed_bound, tree.lower)
        if tree.upper < joiner.incumbent:
            joiner.incumbent = tree.upper
            copy_tree(tree, joiner.best)
        if is_identity and tree.lower >= cutoff:
            return


@subroutine
def _build_tree(joiner: Record, points: np.ndarray, branches: np.ndarray, parts: tuple, image: np.ndarray) -> None:
    """Make `joiner.tree` the three branches' topology, with each terminal k replaced by `image[k]`.

    Each leaf stands for a branch, by that branch's first terminal. The branch's right part is hung from the leaf's edge
    as a new leaf, until only the terminal is left. The leaves of a `geometry.rooted` tree are the nodes 0, 1, 2, 4, ...
    """
    tree = joiner.tree
    stands_for = joiner.branch_of_leaf
    start(tree, points, image[_first_terminal(branches, parts[0])], image[_first_terminal(branches, parts[1])])
    insert(tree, points, image[_first_terminal(branches, parts[2])], as_int(1))
    stands_for[0], stands_for[1], stands_for[2] = parts
    leaf = as_int(0)
    while leaf < tree.nodes:
        branch = branches[stands_for[leaf]]
        if branch.left < 0:
            leaf += 1 if leaf < 2 else 2
            continue
        new_leaf = tree.nodes
        stands_for[leaf] = branch.left
        stands_for[new_leaf] = branch.right
        edge = leaf if leaf else as_int(tree.order[steiner_count(tree) - 1])  # the top Steiner point owns node 0's
        insert(tree, points, image[_first_terminal(branches, as_int(branch.right))], edge)


@inline
def _first_terminal(branches: np.ndarray, branch_id: int) -> int:
    while branches[branch_id].left >= 0:
        branch_id = as_int(branches[branch_id].left)
    return as_int(branches[branch_id].right)
