"""A branch whose root edge ends in a terminal is a full tree. Those near their worth are located exactly."""

import functools
import math
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import SLOPE_STEP
from bnb.solvers.euclidean.components.locating import lay_out
from bnb.solvers.euclidean.components.sets import begin_set, centre_set, is_member
from bnb.solvers.euclidean.components.store import Grown, Index
from bnb.solvers.euclidean.components.workspace import Workspace
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import level_to
from bounds.newton import FIRST_SMOOTHING, TIGHT, locate, workspace_type
from geometry.jit import Record, inline, kernel, new_records, record_type
from geometry.jit.primitives import as_int, insert_sorted
from geometry.rooted import MAX_NODES, squared_distance, tree_type

_END_TYPE = record_type(
    branch=np.int64,
    terminal=np.int64,
    longest=np.float64,  # a longer tree is of no interest
)
_FIRST_ENDS = 1024
_ROUNDING = 1e-13  # relative; covers moving and scaling the terminals


class Closed(NamedTuple):
    trees: FullTrees
    lower_bounds: np.ndarray

    @classmethod
    def with_room(cls, sizes: np.ndarray, dimension: int) -> "Closed":
        count, members = len(sizes), int(sizes.sum())
        drawing = np.zeros((members - 2 * count, dimension)), np.zeros((2 * members - 3 * count, 2), np.int64)
        trees = FullTrees(sizes, np.zeros(count), sizes - 1.0, np.zeros(members, np.int64), *drawing)
        return cls(trees, np.zeros(count))

    @classmethod
    def of_all(cls, parts: "list[Closed]") -> "Closed":
        trees = FullTrees(*map(np.concatenate, zip(*(part.trees for part in parts), strict=True)))
        return cls(trees, np.concatenate([part.lower_bounds for part in parts]))

    def only(self, mask: np.ndarray) -> "Closed":
        return Closed(self.trees.only(mask), self.lower_bounds[mask])


@functools.cache
def locator_type(dimension: int) -> np.dtype:
    return record_type(tree=tree_type(dimension), work=workspace_type(dimension), names=(np.int64, MAX_NODES))


def close_branches(
    work: Workspace, grown: Grown, index: Index, locator: Record, first: int, end: int, slack: float
) -> Closed:
    """The trees of a range of branches that may exceed their worth by no more than the margin and a share `slack`."""
    ends = new_records(_END_TYPE, _FIRST_ENDS)
    while (count := _find_ends(work, grown, index, first, end, slack, ends)) > len(ends):
        ends = new_records(_END_TYPE, count)
    ends = ends[:count]
    closed = Closed.with_room(grown.branches["leaves"][ends["branch"]] + 1, len(work.state.origin))
    _locate_ends(work, grown, index, locator, ends, closed)
    return closed.only(~(closed.lower_bounds > ends["longest"]))


@kernel
def _find_ends(work: Workspace, grown: Grown, index: Index, first: int, end: int, slack: float, out: np.ndarray) -> int:
    """Where whole cells are tested, a tree survives whichever terminal is its root, so the last one will do."""
    state, cells, count = work.state, work.cells, 0
    for number in range(first, end):
        branch, last = grown.branches[number], 0
        begin_set(work, grown, index, number, number)
        for k in range(state.leaves):
            last = max(last, state.members[k])
        for at in range(branch.first_spot, branch.end_spot):
            block, model = cells.blocks[grown.spots[at].block], grown.models[at]
            for terminal in cells.residents[block.first_home : block.end_home]:
                lane = cells.terminals[terminal].lane
                if is_member(work, terminal):
                    continue
                if block.radius and (terminal < last or not grown.spots[at].cells >> lane & 1):
                    continue
                length = model.value[0, lane] + 0.0
                for i in range(len(block.half)):
                    offset = cells.terminals[terminal].point[i] - block.middle[i] - block.offset[i, lane]
                    length += model.slope[i, lane] * SLOPE_STEP * offset
                level = level_to(index.levels, state.places, state.leaves, terminal)
                longest = ((1 + slack) * (state.worth + level) + work.settings.margin) * (1 + _ROUNDING)
                if not length > longest:
                    if count < len(out):
                        out[count].branch, out[count].terminal, out[count].longest = number, terminal, longest
                    count += 1
    return count


@inline
def _node(v: int, leaves: int) -> int:
    """The number in a rooted tree of a branch's node."""
    return max(2 * v, 1) if v < leaves else (2 * (v - leaves) + 3) % (2 * leaves + 1)


@inline
def _hang_from(work: Workspace, grown: Grown, branch: Record, terminal: int, scale: float, locator: Record) -> None:
    """Give the locator the branch with its root edge ending in the terminal, and the name of each leaf."""
    state, shape, leaves, d = work.state, work.state.tree, branch.leaves, len(work.state.origin)
    lay_out(state, grown, branch)
    tree, terminals = locator.tree, locator.names
    tree.nodes, tree.dimension = 2 * leaves, d
    terminals[0] = terminal
    for i in range(d):
        tree.position[0, i] = (work.cells.terminals[terminal].point[i] - state.origin[i]) / scale
    for v in range(2 * leaves - 2, -1, -1):
        part = branch if v == 2 * leaves - 2 else grown.branches[state.branch_of_node[v]]
        node, parent = _node(v, leaves), _node(shape.up[v], leaves)
        tree.up[node], terminals[node] = parent, part.right
        if v >= leaves:
            tree.left[node], tree.right[node] = _node(shape.left[v], leaves), _node(shape.right[v], leaves)
            tree.order[v - leaves] = node
        for i in range(d):
            tree.position[node, i] = (part.junction[i] - state.origin[i]) / scale
        length = math.sqrt(squared_distance(tree.position[parent], tree.position[node], d)) + FIRST_SMOOTHING
        for i in range(d):
            tree.force[node, i] = (tree.position[parent, i] - tree.position[node, i]) / length


@kernel
def _locate_ends(work: Workspace, grown: Grown, index: Index, locator: Record, ends: np.ndarray, out: Closed) -> None:
    state, tree, trees, n, d = work.state, locator.tree, out.trees, len(work.member_turn), len(work.state.origin)
    first_member, terminals = 0, locator.names
    for number in range(len(ends)):
        end = ends[number]
        branch, point = grown.branches[end.branch], work.cells.terminals[end.terminal].point
        begin_set(work, grown, index, end.branch, end.branch)
        centre_set(work)
        scale = (state.extent + math.sqrt(squared_distance(point, state.origin, d))) / math.sqrt(state.leaves)
        _hang_from(work, grown, branch, end.terminal, scale, locator)
        locate(tree, locator.work, end.longest * (1 + 2 * _ROUNDING) / scale, TIGHT * state.leaves, FIRST_SMOOTHING)

        first_steiner, first_edge = first_member - 2 * number, 2 * first_member - 3 * number
        members, length = trees.members[first_member:], 0.0
        for v in range(tree.nodes):
            if v < 2 or not v & 1:
                insert_sorted(members, (v >> 1) + (v > 0), terminals[v])
            else:
                terminals[v] = n + (v >> 1) - 1
                steiner_point = trees.steiner_points[first_steiner + (v >> 1) - 1]
                for i in range(d):
                    steiner_point[i] = state.origin[i] + scale * tree.position[v, i]
        for v in range(1, tree.nodes):
            parent = as_int(tree.up[v])
            trees.edges[first_edge + v - 1, 0], trees.edges[first_edge + v - 1, 1] = terminals[v], terminals[parent]
            length += math.sqrt(squared_distance(tree.position[parent], tree.position[v], d))
        trees.lengths[number], out.lower_bounds[number] = length * scale, tree.lower * scale * (1 - _ROUNDING)
        first_member += state.leaves + 1
