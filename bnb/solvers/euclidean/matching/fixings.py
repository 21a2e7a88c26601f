"""Partial fixings of y, in the one labelling of the Steiner points that the search visits.

By (6) and (8), each terminal and each Steiner point but the first has a row of y with a single 1, whose column is its
parent. Terminal 0 hangs from Steiner point 0. Each later terminal hangs from a Steiner point of the tree so far, its
*attachment*, either directly or by a *chain* of the next unused Steiner points. So the labels follow from the topology,
and none is searched twice.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from bnb.solvers.euclidean.matching.flow import live_entries
from geometry.cuts import steiner_points_needed
from geometry.stable_sets import conflict_graph, disjoint_cliques


class Fixing(NamedTuple):
    """A node of the search: the rows of y that are fixed, each as the number of a Steiner point."""

    terminals: bytes  # the parents of the first few terminals
    steiner: bytes  # the parents of the Steiner points in use, from the second on

    def with_terminal(self, attachment: int, chain: int) -> "Fixing":
        """The next terminal hangs from `attachment` by a chain of so many new Steiner points."""
        first_unused = len(self.steiner) + 1
        parents = bytes([attachment, *range(first_unused, first_unused + chain)])
        return Fixing(self.terminals + parents[-1:], self.steiner + parents[:-1])

    def clades(self, attachment: int) -> frozenset[int]:
        """The topology on the terminals so far and the next one, which hangs from `attachment` by any chain.

        An edge's *clade* is the bit mask of the terminals below it, seen from terminal 0. The two edges at a Steiner
        point that still lacks its third have the same clade, so that point drops out and a full topology is left.
        """
        below = [0] * (len(self.steiner) + 1)
        leaves = [1 << terminal for terminal in range(1, len(self.terminals) + 1)]
        for leaf, parent in zip(leaves, (*self.terminals[1:], attachment), strict=True):
            below[parent] |= leaf
        for point in range(len(self.steiner), 0, -1):
            below[self.steiner[point - 1]] |= below[point]
        return frozenset(below + leaves)


ROOT = Fixing(b"\0", b"")


def edges_from_clades(clades: Collection[int]) -> np.ndarray:
    """The full topology, with its nodes numbered as in `geometry.topology`."""
    # Node k owns the k-th smallest clade, so the terminals come first and in order.
    by_size = sorted(clades, key=lambda clade: (clade.bit_count(), clade))
    numbered = list(enumerate(by_size, start=1))
    edges = []
    for node, clade in numbered:
        # The parent has the smallest clade that holds this one. The largest clade hangs from terminal 0.
        ancestors = (above for above, larger in numbered[node:] if larger & clade)
        edges.append((node, next(ancestors, 0)))
    return np.array(edges)


class Brancher:
    """The rule that gives a fixing its children: each way to hang the next terminal that the cuts and (6)-(8) allow.

    A fixed path never gains a Steiner point. So it is cut as soon as it has fewer than its two terminals need in an
    optimal tree, by `geometry.cuts`.
    """

    def __init__(self, points: np.ndarray, cuts: Collection[str]) -> None:
        n = len(points)
        self._n = n
        # too_few[t, i, k]: a cut forbids exactly k Steiner points on the path between terminals t and i.
        counts = np.arange(2 * n)
        enabled = np.where(counts == 1, "eta" in cuts, "bottleneck" in cuts)  # (17), and (19) at any length
        self._too_few = (counts < steiner_points_needed(points)[:, :, None]) & enabled
        # cliques[placed]: groups of the terminals still out, of which no two may share a Steiner point.
        conflicts = conflict_graph(points) & ("stable-set" in cuts)
        self._cliques = [disjoint_cliques(conflicts[placed:, placed:]) for placed in range(n)]

    def children(self, fixing: Fixing) -> Iterator[tuple[int, Fixing]]:
        """Each child, after its attachment."""
        terminal = len(fixing.terminals)
        earlier = np.arange(terminal)
        used = len(fixing.steiner) + 1
        capacity = self._capacity_left(fixing)
        on_path = _steiner_points_on_paths(fixing)
        terminal_row, steiner_rows = self._live_rows(fixing, capacity, on_path)
        for attachment in np.flatnonzero(capacity[:used]).tolist():
            if terminal_row[attachment]:
                yield attachment, fixing.with_terminal(attachment, 0)
            parent = attachment
            for chain, point in enumerate(range(used, self._n - 2), start=1):
                if not steiner_rows[point - used][parent]:
                    break
                if terminal_row[point] and not self._too_few[terminal, earlier, on_path[attachment] + chain].any():
                    yield attachment, fixing.with_terminal(attachment, chain)
                parent = point

    def _capacity_left(self, fixing: Fixing) -> np.ndarray:
        """How many more children each Steiner point must get. By (7), the first has three and the others two."""
        capacity = np.array([3] + [2] * (self._n - 3))
        return capacity - np.bincount(list(fixing.terminals + fixing.steiner), minlength=self._n - 2)

    def _live_rows(
        self, fixing: Fixing, capacity: np.ndarray, on_path: np.ndarray
    ) -> tuple[list[bool], list[list[bool]]]:
        """The parents that some completion of y gives the next terminal, and those of each unused Steiner point."""
        n_steiner = self._n - 2
        placed = len(fixing.terminals)
        out = self._n - placed
        used = len(fixing.steiner) + 1
        # The open rows are the terminals still out, and then the unused Steiner points, whose parents come before them.
        allowed = np.ones((out + n_steiner - used, n_steiner), np.bool_)
        allowed[:out, :used] = ~self._too_few[placed:, np.arange(placed), on_path].any(axis=2)
        allowed[out:] = np.tri(n_steiner, k=-1, dtype=np.bool_)[used:]
        live = live_entries(allowed, capacity, self._cliques[placed]).tolist()
        return live[0], live[out:]


def _steiner_points_on_paths(fixing: Fixing) -> np.ndarray:
    """Entry (q, i) counts the Steiner points from Steiner point q, itself included, to terminal i."""
    between = [[1]]  # for each two Steiner points so far, both included
    for parent in fixing.steiner:
        from_new_point = [count + 1 for count in between[parent]]
        for row, count in zip(between, from_new_point, strict=True):
            row.append(count)
        between.append([*from_new_point, 1])
    return np.array(between)[:, list(fixing.terminals)]
