"""The full Steiner trees that annealing has come across: the pieces of its trees between terminals."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.union_find import component_labels

_ON_TERMINAL = 1e-9  # in mean spanning edges
_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # SplitMix64's odd constants


class Pool(NamedTuple):
    trees: FullTrees
    keys: np.ndarray  # a hash of each tree's terminals

    @classmethod
    def of(cls, trees: FullTrees) -> "Pool":
        return cls(trees, np.add.reduceat(_scrambled(trees.members), np.cumsum(trees.sizes) - trees.sizes))

    def only(self, mask: np.ndarray) -> "Pool":
        return Pool(self.trees.only(mask), self.keys[mask])

    def merged_with(self, other: "Pool") -> "Pool":
        """Of the trees on the same terminals, the shortest stays."""
        both = Pool(self.trees.followed_by(other.trees), np.concatenate([self.keys, other.keys]))
        order = np.lexsort((both.trees.lengths, both.keys))
        kept = np.ones(len(order), np.bool_)
        kept[order[1:]] = both.keys[order[1:]] != both.keys[order[:-1]]
        return both.only(kept)


def pool_of(network: EditableTree) -> Pool:
    """Split a network at the terminals on which a Steiner point lies."""
    position, n = network.position, len(network.position) // 2 + 1
    host, next_to = np.arange(len(position)), network.adjacent[:n, 0]
    covered = np.flatnonzero(np.linalg.norm(position[:n] - position[next_to], axis=1) <= _ON_TERMINAL)
    host[next_to[covered]] = covered
    edges = np.sort(host[network.edges()], axis=1)
    edges = edges[edges[:, 0] != edges[:, 1]]

    # An edge belongs to the tree of its Steiner points; one between terminals is a tree of its own.
    leader = component_labels(len(position), edges[edges[:, 0] >= n])
    label = np.where(edges[:, 1] >= n, leader[edges[:, 1]], len(position) + np.arange(len(edges)))
    _, tree = np.unique(label, return_inverse=True)
    order = np.argsort(tree, kind="stable")
    edges, tree = edges[order], tree[order]
    lengths = np.bincount(tree, np.linalg.norm(position[edges[:, 0]] - position[edges[:, 1]], axis=1))

    members, owner = edges[edges < n], np.repeat(tree, 2)[edges.ravel() < n]
    members, sizes = members[np.lexsort((members, owner))], np.bincount(owner)
    steiner = np.flatnonzero(host >= n)
    steiner = steiner[np.argsort(leader[steiner], kind="stable")]
    own_number = np.arange(len(position))
    own_number[steiner] = n + np.arange(len(steiner)) - np.repeat(np.cumsum(sizes - 2) - (sizes - 2), sizes - 2)
    return Pool.of(FullTrees(sizes, lengths, sizes - 1.0, members, position[steiner], own_number[edges]))


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    bits = numbers.astype(np.uint64) + np.uint64(1)
    for mixer in _MIXERS:
        bits *= mixer
        bits ^= bits >> np.uint64(31)
    return bits
