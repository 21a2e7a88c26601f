"""Closes branches: one whose root edge ends in a terminal is a full tree. Those near their worth are located."""

import functools
import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import SLOPE_STEP
from bnb.solvers.euclidean.bottom_up.topology import lay_out_topology
from bnb.solvers.euclidean.components.models import plane_value
from bnb.solvers.euclidean.components.sets import begin_set, centre_set, is_member
from bnb.solvers.euclidean.components.store import LivingBranches
from bnb.solvers.euclidean.components.workspace import PricingWorkspace
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels, level_to
from bounds.newton import FIRST_SMOOTHING, TIGHT, locate, workspace_type
from geometry.jit import Record, inline, kernel, new_records, record_type
from geometry.jit.primitives import as_int, insert_sorted
from geometry.rooted import MAX_NODES, squared_distance, tree_type

# Validity: relative. It covers moving and scaling up to 63 terminals for the locator, the sum that makes a worth, and
# the quotient of a bound.
_ROUNDING = 1e-13

_END_TYPE = record_type(
    branch=np.int64,
    terminal=np.int64,  # in which its root edge may end
    longest=np.float64,  # a longer tree is of no interest
)
_FIRST_ENDS = 1024


class FoundTrees(NamedTuple):
    """Full trees from a pass. The best tree with the topology of each lies between its lower bound and its length."""

    trees: FullTrees
    lower_bounds: np.ndarray

    @classmethod
    def with_room(cls, sizes: np.ndarray, dimension: int) -> "FoundTrees":
        count = len(sizes)
        members = int(sizes.sum())
        trees = FullTrees(
            sizes=sizes,
            lengths=np.zeros(count),
            replaced=sizes - 1.0,
            members=np.zeros(members, np.int64),
            steiner_points=np.zeros((members - 2 * count, dimension)),
            edges=np.zeros((2 * members - 3 * count, 2), np.int64),
        )
        return cls(trees, np.zeros(count))

    @classmethod
    def none(cls, dimension: int) -> "FoundTrees":
        return cls.with_room(np.empty(0, np.int64), dimension)

    @classmethod
    def of_all(cls, parts: "list[FoundTrees]") -> "FoundTrees":
        trees = FullTrees(*map(np.concatenate, zip(*(part.trees for part in parts), strict=True)))
        return cls(trees, np.concatenate([part.lower_bounds for part in parts]))

    def only(self, mask: np.ndarray) -> "FoundTrees":
        return FoundTrees(self.trees.only(mask), self.lower_bounds[mask])

    def one_for_each_set(self) -> "FoundTrees":
        """Of trees of one size, the shortest on each set of terminals, with the least lower bound on that set."""
        count = len(self.lower_bounds)
        if not count:
            return self
        _, set_of_tree = np.unique(self.trees.members.reshape(count, -1), axis=0, return_inverse=True)
        order = np.lexsort((self.trees.lengths, set_of_tree.ravel()))
        firsts = np.flatnonzero(np.diff(set_of_tree.ravel()[order], prepend=-1))
        lower_bounds = self.lower_bounds.copy()
        lower_bounds[order[firsts]] = np.minimum.reduceat(self.lower_bounds[order], firsts)  # NaN prevails
        is_kept = np.zeros(count, np.bool_)
        is_kept[order[firsts]] = True
        return FoundTrees(self.trees, lower_bounds).only(is_kept)

    def among(self, terminals: np.ndarray, n: int) -> "FoundTrees":
        """Trees on some of n terminals, with those numbered as in the whole. The list of them must rise."""
        trees = self.trees
        node_of = np.concatenate([terminals, n + np.arange(trees.sizes.max(initial=0))])
        return self._replace(trees=trees._replace(members=terminals[trees.members], edges=node_of[trees.edges]))

    def feasible_total(self, levels: Levels) -> float:
        """w(all) / ρ, with ρ from these trees."""
        worths = levels.worths(self.trees.hypergraph(len(levels.order)))
        lower_bounds = np.fmax(self.lower_bounds, 0)  # NaN counts as 0
        short = lower_bounds < worths
        least_ratio = (lower_bounds[short] / worths[short]).min(initial=1)
        return levels.total * least_ratio * (1 - _ROUNDING)


@functools.cache
def locator_type(dimension: int) -> np.dtype:
    """The memory of the locator in double precision."""
    return record_type(
        tree=tree_type(dimension),
        work=workspace_type(dimension),
        names=(np.int64, MAX_NODES),  # of its nodes, as `FullTrees.edges` has them
    )


def close_branches(
    work: PricingWorkspace, living: LivingBranches, locator: Record, first: int, end: int, slack: float
) -> FoundTrees:
    """The full trees of a range of branches that may be no longer than (1 + slack)·worth + Δ."""
    ends = new_records(_END_TYPE, _FIRST_ENDS)
    count = _find_ends(work, living, first, end, slack, ends)
    if count > len(ends):
        ends = new_records(_END_TYPE, count)
        _find_ends(work, living, first, end, slack, ends)
    ends = ends[:count]
    found = FoundTrees.with_room(living.branches["leaves"][ends["branch"]] + 1, work.cells.dimension)
    _locate_ends(work, living, locator, ends, found)
    too_long = found.lower_bounds > ends["longest"]  # never so for NaN
    return _less_radii(found.only(~too_long), work.cells.radii)


def _less_radii(found: FoundTrees, radii: np.ndarray) -> FoundTrees:
    """A tree is located up to its terminals' centres, but what lies within their balls is free."""
    trees = found.trees
    free = trees.hypergraph(len(radii)).sums_of(radii)
    return FoundTrees(trees._replace(lengths=trees.lengths - free), found.lower_bounds - free * (1 + _ROUNDING))


@kernel
def _find_ends(
    work: PricingWorkspace, living: LivingBranches, first: int, end: int, slack: float, out: np.ndarray
) -> int:
    """List the terminals that may close a branch. Returns their number, which `out` may not hold.

    A terminal t is passed over if the branch is dead in its cell, or if plane(t) > (1 + slack)·w(S ∪ t) + Δ. All others
    are tried, since the levels that choose a tree's root may yet fall. A quick pass tries all in the block.

    Where the terminal is a ball, the branch need only live up to its sphere. So any spot in a block that meets the
    ball will do.
    """
    cells = work.cells
    count = 0
    for branch_id in range(first, end):
        branch = living.branches[branch_id]
        begin_set(work, living, branch_id, branch_id)
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = living.spots[spot_id]
            block = cells.blocks[spot.block]
            for terminal in cells.residents[block.first_home : block.end_home]:
                if is_member(work, terminal):
                    continue
                radius = cells.radii[terminal]
                lives = radius > 0 or spot.cells >> cells.terminals[terminal].lane & 1 == 1
                if block.radius and not lives:
                    continue
                worth = work.set.worth + level_to(living.levels, work.set.places, work.set.leaves, terminal) + radius
                longest = ((1 + slack) * worth + work.rules.margin) * (1 + _ROUNDING)
                if radius > 0:
                    work.member_turn[terminal] = work.set.turn  # so that its other blocks pass it over
                elif _plane_at(living.models[spot_id], block, cells.terminals[terminal]) > longest:
                    continue
                if count < len(out):
                    out[count].branch = branch_id
                    out[count].terminal = terminal
                    out[count].longest = longest
                count += 1
    return count


@inline
def _plane_at(model: Record, block: Record, terminal: Record) -> float:
    """The value of a stored plane at a terminal of its block."""
    lane = terminal.lane
    value = plane_value(model, lane)
    for i in range(len(block.half)):
        offset = terminal.point[i] - block.middle[i] - block.offset[i, lane]
        value += model.slope[i, lane] * SLOPE_STEP * offset
    return value


@kernel
def _locate_ends(
    work: PricingWorkspace, living: LivingBranches, locator: Record, ends: np.ndarray, out: FoundTrees
) -> None:
    """Write the tree of each end. The locator stops early on one that it proves longer than is of interest."""
    d = len(work.set.origin)
    first_member = 0
    for number in range(len(ends)):
        end = ends[number]
        begin_set(work, living, end.branch, end.branch)
        centre_set(work)
        root_distance = math.sqrt(squared_distance(work.cells.terminals[end.terminal].point, work.set.origin, d))
        scale = (work.set.extent + root_distance) / math.sqrt(work.set.leaves)  # about an edge
        _hang_from(work, living, living.branches[end.branch], end.terminal, scale, locator)
        cutoff = end.longest * (1 + 2 * _ROUNDING) / scale
        locate(locator.tree, locator.work, cutoff, TIGHT * work.set.leaves, FIRST_SMOOTHING)
        _write_tree(work, locator, scale, number, first_member, out.trees)
        out.lower_bounds[number] = locator.tree.lower * scale * (1 - _ROUNDING)
        first_member += work.set.leaves + 1


@inline
def _rooted_node(v: int, leaves: int) -> int:
    """A node of a lane tree, as `geometry.rooted` numbers it.

    The leaves 0, 1, 2, ... become 1, 2, 4, ..., the Steiner points 3, 5, 7, ..., and the anchor the root, 0.
    """
    if v < leaves:
        return max(2 * v, 1)
    if v == 2 * leaves - 1:
        return 0
    return 2 * (v - leaves) + 3


@inline
def _hang_from(
    work: PricingWorkspace, living: LivingBranches, branch: Record, terminal: int, scale: float, locator: Record
) -> None:
    """Give the locator the branch with its root edge ending in the terminal, and the name of each leaf."""
    origin = work.set.origin
    d = len(origin)
    leaves = branch.leaves
    shape = work.loaded.tree
    lay_out_topology(shape, work.loaded.branch_of_node, living.branches, branch, leaves)

    tree = locator.tree
    tree.nodes = 2 * leaves
    tree.dimension = d
    locator.names[0] = terminal
    for i in range(d):
        tree.position[0, i] = (work.cells.terminals[terminal].point[i] - origin[i]) / scale
    top = 2 * leaves - 2
    for v in range(top, -1, -1):
        part = branch if v == top else living.branches[work.loaded.branch_of_node[v]]
        node = _rooted_node(v, leaves)
        parent = _rooted_node(shape.up[v], leaves)
        tree.up[node] = parent
        if v < leaves:
            locator.names[node] = part.right
        else:
            tree.left[node] = _rooted_node(shape.left[v], leaves)
            tree.right[node] = _rooted_node(shape.right[v], leaves)
            tree.order[v - leaves] = node
        for i in range(d):
            tree.position[node, i] = (part.junction[i] - origin[i]) / scale
        length = math.sqrt(squared_distance(tree.position[parent], tree.position[node], d)) + FIRST_SMOOTHING
        for i in range(d):
            tree.force[node, i] = (tree.position[parent, i] - tree.position[node, i]) / length


@inline
def _write_tree(
    work: PricingWorkspace, locator: Record, scale: float, number: int, first_member: int, trees: FullTrees
) -> None:
    """Make the located tree the one with this number, after trees with `first_member` members in all."""
    d = len(work.set.origin)
    tree = locator.tree
    names = locator.names
    members = trees.members[first_member:]
    first_steiner = first_member - 2 * number
    first_edge = 2 * first_member - 3 * number
    for v in range(tree.nodes):
        is_terminal = v < 2 or v % 2 == 0
        if is_terminal:
            earlier_terminals = v if v < 2 else v // 2 + 1
            insert_sorted(members, earlier_terminals, names[v])
        else:
            steiner = v // 2 - 1  # among this tree's own
            names[v] = len(work.cells.terminals) + steiner
            for i in range(d):
                trees.steiner_points[first_steiner + steiner, i] = work.set.origin[i] + scale * tree.position[v, i]
    length = 0.0
    for v in range(1, tree.nodes):
        parent = as_int(tree.up[v])
        trees.edges[first_edge + v - 1, 0] = names[v]
        trees.edges[first_edge + v - 1, 1] = names[parent]
        length += math.sqrt(squared_distance(tree.position[parent], tree.position[v], d))
    trees.lengths[number] = length * scale
