"""Cuts a tree into tiles, on which threads can work independently, and stitches them together again.

An edge between two tiles is cut at its middle, where each half ends in a leaf that stays fixed. So any change inside
a tile leaves the others valid, and the stitched tree is no longer than the tiles together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bnb.engine.memory import require_room
from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.editable_tree import NO_NODE, EditableTree
from bnb.solvers.euclidean.heuristic.memory import ROUND_BYTES, step_bytes

# Tuning, chosen and not measured: a cut leaves a share in this range on one side, so that borders move between rounds.
_CUT_SHARES = (0.4, 0.6)


class Tile(NamedTuple):
    """One thread's part of a tree that has been cut."""

    forest: EditableTree  # all tiles, of which only this one's nodes may be changed
    tile_of: np.ndarray  # for each node of the forest
    nodes: np.ndarray
    random: Generator  # its own, so that the threads have no say


TileWork = Callable[[Tile], None]


def on_tiles(tree: EditableTree, work: TileWork, size: int, random: Generator, run: Run) -> EditableTree:
    """A copy of the tree after `work` on each of its tiles, which have at most `size` Steiner points."""
    require_room(run, step_bytes(ROUND_BYTES, tree.n_terminals, tree.position.shape[1]))
    forest, tile_of = cut_into_tiles(tree, size, random)
    nodes_of = np.split(np.argsort(tile_of, kind="stable"), np.cumsum(np.bincount(tile_of))[:-1])
    generators = random.spawn(len(nodes_of))

    def work_on_some(_: int, first: int, end: int) -> None:
        for index in range(first, end):
            work(Tile(forest, tile_of, nodes_of[index], generators[index]))

    parallel_for(run, len(nodes_of), work_on_some)
    return stitch(forest, len(tree.position))


def tiles_of(points: np.ndarray, size: int, random: Generator) -> np.ndarray:
    """Each point's tile, from random cuts across the wider axes until none holds more than `size`."""
    tile_of = np.zeros(len(points), np.int64)
    pending = [np.arange(len(points))]
    count = 0
    while pending:
        some = pending.pop()
        if len(some) <= size:
            tile_of[some] = count
            count += 1
        else:
            spread = points[some].std(axis=0)
            direction = random.normal(size=len(spread)) * spread**2
            order = np.argsort(points[some] @ direction, kind="stable")
            pending += np.split(some[order], [int(len(some) * random.uniform(*_CUT_SHARES))])
    return tile_of


def cut_into_tiles(tree: EditableTree, size: int, random: Generator) -> tuple[EditableTree, np.ndarray]:
    """A forest in which no edge joins two tiles, and each node's tile. A terminal goes with its Steiner point."""
    position, adjacent = tree
    n = tree.n_terminals
    tile_of = np.concatenate([np.zeros(n, np.int64), tiles_of(position[n:], size, random)])
    tile_of[:n] = tile_of[adjacent[:n, 0]]

    edges = tree.edges()
    crossing = edges[tile_of[edges[:, 0]] != tile_of[edges[:, 1]]]
    ends, other_ends = crossing.ravel(), crossing[:, ::-1].ravel()
    new_leaves = len(position) + np.arange(len(ends))  # one for each end, so the two of an edge follow each other
    adjacent = np.vstack([adjacent, np.column_stack([ends, np.full((len(ends), 2), NO_NODE)])])
    slots = (adjacent[ends] == other_ends[:, None]).argmax(axis=1)
    adjacent[ends, slots] = new_leaves
    middles = (position[ends] + position[other_ends]) / 2
    forest = EditableTree(np.vstack([position, middles]), adjacent)
    return forest, np.append(tile_of, tile_of[ends])


def stitch(forest: EditableTree, n_nodes: int) -> EditableTree:
    """The tree on the first nodes of a forest, with the cut edges joined again."""
    adjacent = forest.adjacent[:n_nodes].copy()
    is_cut = adjacent >= n_nodes
    opposite_leaves = n_nodes + ((adjacent[is_cut] - n_nodes) ^ 1)
    adjacent[is_cut] = forest.adjacent[opposite_leaves, 0]
    return EditableTree(forest.position[:n_nodes], adjacent)
