"""The full Steiner trees that a search has come across: the parts into which its trees split at their terminals."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.heuristic.editable_tree import EditableTree
from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.ranges import joined_ranges
from geometry.union_find import component_labels

# Tuning, chosen and not measured: a Steiner point this near to its terminal, in mean spanning edges, lies on it.
_ON_TERMINAL = 1e-9

_MIXERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # SplitMix64's odd constants


class Pool(NamedTuple):
    """Full trees, each with a key by which others on the same terminals are known."""

    trees: FullTrees
    keys: np.ndarray  # a hash of each tree's set of terminals, in 64 bits

    @classmethod
    def of(cls, trees: FullTrees) -> "Pool":
        first_members = np.cumsum(trees.sizes) - trees.sizes
        return cls(trees, np.add.reduceat(_scrambled(trees.members), first_members))

    def only(self, mask: np.ndarray) -> "Pool":
        return Pool(self.trees.only(mask), self.keys[mask])

    def merged_with(self, other: "Pool") -> "Pool":
        """Of the trees on the same terminals, the shortest stays."""
        both = Pool(self.trees.followed_by(other.trees), np.concatenate([self.keys, other.keys]))
        order = np.lexsort((both.trees.lengths, both.keys))
        kept = np.ones(len(order), np.bool_)
        kept[order[1:]] = both.keys[order[1:]] != both.keys[order[:-1]]
        return both.only(kept)


def pool_of(tree: EditableTree) -> Pool:
    """Split a tree at the terminals on which a Steiner point lies. Each spanning edge that is replaced counts as 1."""
    position = tree.position
    n = tree.n_terminals
    host = _hosts(tree)
    edges = np.sort(host[tree.edges()], axis=1)
    edges = edges[edges[:, 0] != edges[:, 1]]

    # An edge belongs to the full tree of its Steiner points. One between terminals is a full tree of its own.
    leader = component_labels(len(position), edges[edges[:, 0] >= n])
    label = np.where(edges[:, 1] >= n, leader[edges[:, 1]], len(position) + np.arange(len(edges)))
    _, owner = np.unique(label, return_inverse=True)
    order = np.argsort(owner, kind="stable")
    edges, owner = edges[order], owner[order]
    lengths = np.bincount(owner, np.linalg.norm(position[edges[:, 0]] - position[edges[:, 1]], axis=1))

    # A terminal is at one edge of each full tree that it is in.
    members = edges[edges < n]
    owner_of_member = np.repeat(owner, 2)[edges.ravel() < n]
    members = members[np.lexsort((members, owner_of_member))]
    sizes = np.bincount(owner_of_member)

    # Each full tree numbers its own Steiner points from n on.
    steiner = np.flatnonzero(host >= n)
    steiner = steiner[np.argsort(leader[steiner], kind="stable")]
    own_number = np.arange(len(position))
    own_number[steiner] = joined_ranges(np.full(len(sizes), n), sizes - 2)
    return Pool.of(FullTrees(sizes, lengths, sizes - 1.0, members, position[steiner], own_number[edges]))


def _hosts(tree: EditableTree) -> np.ndarray:
    """Each node itself, but for a Steiner point that lies on the terminal next to it: there, that terminal."""
    n = tree.n_terminals
    next_to = tree.adjacent[:n, 0]
    covered = np.flatnonzero(np.linalg.norm(tree.position[:n] - tree.position[next_to], axis=1) <= _ON_TERMINAL)
    host = np.arange(len(tree.position))
    host[next_to[covered]] = covered
    return host


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """A hash of each number, so that sums over different sets all but surely differ."""
    bits = numbers.astype(np.uint64) + np.uint64(1)
    for mixer in _MIXERS:
        bits *= mixer
        bits ^= bits >> np.uint64(31)
    return bits
