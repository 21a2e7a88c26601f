"""Small full trees that are shorter than the spanning tree's edges that they replace. They make attach() shorter.

They are found greedily, a terminal at a time. Missing one only makes some rivals longer.
"""

from typing import NamedTuple

import numpy as np

from bounds.newton import FIRST_SMOOTHING, locate, workspace_type
from geometry.jit import Record, inline, kernel, new_record, new_records, record_type
from geometry.jit.primitives import as_int, bit, lowest_member
from geometry.kruskal import bottleneck_distances
from geometry.rooted import copy_tree, insert, start, tree_type

# Tuning: more trees make attach() shorter and slower. On three uniform sets of 18 points in 3-D, with seeds 0 to 2,
# 35,055 branches live without any, and 25,203, 24,054 and 23,938 with those of up to 3, 4 and 5 terminals.
_LARGEST = 5  # terminals
# These are chosen, not measured.
_MOST_PER_SIZE = 600
_PAIR_STRETCH = 1.5  # a pair is extended if it is at most this many times as long as its bottleneck distance
_PRECISION = 1e-4  # relative, to which a tree is located

MAX_USEFUL_TREES = _MOST_PER_SIZE * (_LARGEST - 2)

_FULL_TREE_TYPE = record_type(
    terminals=np.int64,
    length=np.float64,
    gain=np.float64,  # what it replaces, less its length
    order=(np.int64, _LARGEST),  # its terminals, as they are inserted
    edge=(np.int64, _LARGEST),  # the edge into which each is inserted
)


class UsefulTrees(NamedTuple):
    """Full trees that gain on the spanning tree, at most one on each set of terminals."""

    sets: np.ndarray  # as bit masks
    lengths: np.ndarray  # each is that of a real tree


def useful_trees(points: np.ndarray, distances: np.ndarray) -> UsefulTrees:
    bottleneck = bottleneck_distances(distances)
    tree = tree_type(points.shape[1])
    scratch = new_record(record_type(parent=tree, child=tree, locator=workspace_type(points.shape[1])))
    sets = []
    lengths = []
    trees = _close_pairs(distances, bottleneck)
    for size in range(2, _LARGEST):
        children = new_records(_FULL_TREE_TYPE, len(trees) * len(points))
        _extend(trees, size, points, bottleneck, scratch, children)
        trees = _most_gainful(children)
        sets.append(trees["terminals"])
        lengths.append(trees["length"])
    return UsefulTrees(np.concatenate(sets), np.concatenate(lengths))


def _close_pairs(distances: np.ndarray, bottleneck: np.ndarray) -> np.ndarray:
    """The single edges from which the trees grow."""
    pairs = np.argwhere(np.triu(distances <= _PAIR_STRETCH * bottleneck, 1))
    trees = new_records(_FULL_TREE_TYPE, len(pairs))
    trees["terminals"] = (1 << pairs).sum(axis=1)
    trees["order"][:, :2] = pairs
    return trees


def _most_gainful(trees: np.ndarray) -> np.ndarray:
    """Those with the greatest gain for their length, one on each set."""
    gaining = np.flatnonzero(trees["gain"] > 0)
    ranked = gaining[np.argsort(-trees["gain"][gaining] / trees["length"][gaining])]
    _, best_of_set = np.unique(trees["terminals"][ranked], return_index=True)
    return trees[ranked[np.sort(best_of_set)[:_MOST_PER_SIZE]]]


@kernel
def _extend(
    parents: np.ndarray, size: int, points: np.ndarray, bottleneck: np.ndarray, scratch: Record, out: np.ndarray
) -> None:
    """Insert each other terminal into the best edge of each parent, and note the gain where there is one.

    The parents have `size` terminals. `out` has a zeroed row for each parent and terminal.
    """
    for parent_id in range(len(parents)):
        parent = parents[parent_id]
        start(scratch.parent, points, parent.order[0], parent.order[1])
        for step in range(2, size):
            insert(scratch.parent, points, parent.order[step], parent.edge[step])
        for terminal in range(len(points)):
            if parent.terminals >> terminal & 1:
                continue
            row = parent_id * len(points) + terminal
            out[row] = parent
            child = out[row]
            child.terminals = parent.terminals | bit(terminal)
            child.order[size] = terminal
            child.gain = 0.0
            replaced = replaced_length(child.terminals, bottleneck)
            tolerance = _PRECISION * replaced
            smoothing = FIRST_SMOOTHING * replaced / size
            for edge in range(1, scratch.parent.nodes):
                copy_tree(scratch.parent, scratch.child)
                insert(scratch.child, points, terminal, edge)
                locate(scratch.child, scratch.locator, replaced - child.gain, tolerance, smoothing)
                length = scratch.child.upper
                if replaced - length > child.gain:
                    child.length = length
                    child.gain = replaced - length
                    child.edge[size] = as_int(edge)


@inline
def replaced_length(members: int, bottleneck: np.ndarray) -> float:
    """What a minimum spanning tree saves when `members` are joined for free.

    That is their own spanning tree under the bottleneck distances. These are an ultrametric, so it is enough to tie
    each member to the nearest of those before it.
    """
    total = 0.0
    later = members & (members - 1)
    while later:
        member = lowest_member(later)
        earlier = members & (bit(member) - 1)
        nearest = np.inf
        while earlier:
            nearest = min(nearest, bottleneck[member, lowest_member(earlier)])
            earlier &= earlier - 1
        total += nearest
        later &= later - 1
    return total
