"""Small full Steiner trees that beat the spanning tree's edges. They make attach() shorter."""

import numpy as np

from bounds.newton import FIRST_SMOOTHING, locate, workspace_type
from geometry.jit import Record, inline, kernel, new_record, new_records, record_type
from geometry.jit.primitives import as_int, bit, lowest_member
from geometry.kruskal import bottleneck_distances
from geometry.rooted import copy_tree, insert, start, tree_type

_MAX_TERMINALS = 5  # larger ones prune next to nothing more
_MAX_PER_SIZE = 600
MAX_COMPONENTS = _MAX_PER_SIZE * (_MAX_TERMINALS - 2)
_PAIR_STRETCH = 1.5  # a pair is extended if it is at most this much longer than its bottleneck
_PRECISION = 1e-4  # relative

_COMPONENT_TYPE = record_type(
    terminals=np.int64,
    length=np.float64,
    gain=np.float64,
    order=(np.int64, _MAX_TERMINALS),  # of insertion
    edge=(np.int64, _MAX_TERMINALS),  # the edge that each split
)


@inline
def replaced_length(members: int, bottleneck: np.ndarray) -> float:
    """What a spanning tree saves when `members` are joined for free: their own, under bottleneck distances."""
    total, later = 0.0, members & members - 1
    while later:
        member, nearest = lowest_member(later), np.inf
        earlier = members & bit(member) - 1
        while earlier:
            nearest = min(nearest, bottleneck[member, lowest_member(earlier)])
            earlier &= earlier - 1
        total += nearest
        later &= later - 1
    return total


@kernel
def _extend(
    parents: np.ndarray, size: int, points: np.ndarray, bottleneck: np.ndarray, state: Record, out: np.ndarray
) -> None:
    """Add each other terminal to each parent on its best edge, and note the gain where there is one."""
    tree, child = state.tree, state.child
    for index in range(len(parents)):
        parent = parents[index]
        start(tree, points, parent.order[0], parent.order[1])
        for step in range(2, size):
            insert(tree, points, parent.order[step], parent.edge[step])
        for terminal in range(len(points)):
            if parent.terminals >> terminal & 1:
                continue
            out[index * len(points) + terminal] = parent
            found = out[index * len(points) + terminal]
            found.terminals, found.order[size], found.gain = parent.terminals | bit(terminal), terminal, 0.0
            replaced = replaced_length(found.terminals, bottleneck)
            for edge in range(1, tree.nodes):
                copy_tree(tree, child)
                insert(child, points, terminal, edge)
                locate(
                    child, state.work, replaced - found.gain, _PRECISION * replaced, FIRST_SMOOTHING * replaced / size
                )
                if replaced - child.upper > found.gain:
                    found.length, found.gain, found.edge[size] = child.upper, replaced - child.upper, as_int(edge)


def useful_components(points: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their sets of terminals and their lengths, each the length of a real tree."""
    bottleneck, tree = bottleneck_distances(distances), tree_type(points.shape[1])
    state = new_record(record_type(tree=tree, child=tree, work=workspace_type(points.shape[1])))
    pairs = np.argwhere(np.triu(distances <= _PAIR_STRETCH * bottleneck, 1))
    level = new_records(_COMPONENT_TYPE, len(pairs))
    level["order"][:, :2], level["terminals"] = pairs, (1 << pairs).sum(axis=1)
    sets, lengths = [], []
    for size in range(2, _MAX_TERMINALS):
        children = new_records(_COMPONENT_TYPE, len(level) * len(points))
        _extend(level, size, points, bottleneck, state, children)
        ranked = np.flatnonzero(children["gain"] > 0)
        ranked = ranked[np.argsort(-children["gain"][ranked] / children["length"][ranked])]
        best_of_set = np.unique(children["terminals"][ranked], return_index=True)[1]
        level = children[ranked[np.sort(best_of_set)[:_MAX_PER_SIZE]]]
        sets.append(level["terminals"])
        lengths.append(level["length"])
    return np.concatenate(sets), np.concatenate(lengths)
