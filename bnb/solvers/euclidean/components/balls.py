"""Balls around clusters, and the boxes that they meet."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bnb.solvers.euclidean.bottom_up.hull import HULL_ALLOWANCE
from geometry.spanning import edge_lengths, spanning_edges


class Balls(NamedTuple):
    """Closed balls that do not meet each other. A terminal is one with the radius 0."""

    centres: np.ndarray
    radii: np.ndarray

    @classmethod
    def of_points(cls, points: np.ndarray) -> "Balls":
        return cls(points, np.zeros(len(points)))

    def only(self, chosen: np.ndarray) -> "Balls":
        return Balls(self.centres[chosen], self.radii[chosen])

    def followed_by(self, others: "Balls") -> "Balls":
        return Balls(np.vstack([self.centres, others.centres]), np.concatenate([self.radii, others.radii]))

    @property
    def corners(self) -> np.ndarray:
        """Of a box that holds them all."""
        reach = self.radii[:, None] + HULL_ALLOWANCE
        return np.array([(self.centres - reach).min(axis=0), (self.centres + reach).max(axis=0)])

    def overlaps(self, others: "Balls") -> tuple[np.ndarray, np.ndarray]:
        """Which of these balls meet or nearly meet which of the others, pair by pair.

        The centres of two that meet are within twice the greater radius, so the larger one finds the pair.
        """
        found_by_own = _within(self.centres, 2 * self.radii + HULL_ALLOWANCE, others.centres)
        found_by_other = _within(others.centres, 2 * others.radii + HULL_ALLOWANCE, self.centres)[::-1]
        own, other = np.unique(np.hstack([found_by_own, found_by_other]), axis=1)
        distances = np.linalg.norm(self.centres[own] - others.centres[other], axis=1)
        meet = distances <= self.radii[own] + others.radii[other] + HULL_ALLOWANCE
        return own[meet], other[meet]

    def meet_any(self, centres: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """Which of these boxes, given by their centres and half sides, meet a ball."""
        _, boxes = self.meetings(centres, halves)
        return np.bincount(boxes, minlength=len(centres)) > 0

    def meetings(self, centres: np.ndarray, halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The balls and the boxes that meet, pair by pair. Boxes of one size are searched together."""
        reach = self.radii + HULL_ALLOWANCE
        box_radii = np.linalg.norm(halves, axis=1)
        near = [np.empty((2, 0), np.int64)]
        for box_radius in np.unique(box_radii):
            alike = np.flatnonzero(box_radii == box_radius)
            balls, boxes = _within(self.centres, reach + box_radius, centres[alike])
            near.append(np.array([balls, alike[boxes]]))
        balls, boxes = np.hstack(near)
        apart = np.maximum(np.abs(centres[boxes] - self.centres[balls]) - halves[boxes], 0)
        meet = np.linalg.norm(apart, axis=1) <= reach[balls]
        return balls[meet], boxes[meet]


def _within(centres: np.ndarray, distances: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Two rows: the numbers of centres, and of the points that lie within each one's distance."""
    near = KDTree(points, balanced_tree=False).query_ball_point(centres, distances)
    numbers = np.repeat(np.arange(len(near)), list(map(len, near)))
    return np.array([numbers, np.fromiter(itertools.chain.from_iterable(near), np.int64)])


class Scale(NamedTuple):
    """One scale of a clustered input, as a Steiner problem of its own.

    Its terminals are balls, within which a network costs nothing. At the outermost scale that is all. At any other, the
    terminals lie in `enclosures`. All space outside those is free too, and is one more terminal, the *outside*, whose
    number follows the others'.
    """

    terminals: Balls
    enclosures: Balls | None = None
    enclosure_of: np.ndarray = np.empty(0, np.int64)  # for each terminal

    @property
    def size(self) -> int:
        """The number of terminals, with the outside."""
        return len(self.terminals.radii) + (self.enclosures is not None)

    def links(self) -> tuple[np.ndarray, np.ndarray]:
        """Edges that join all terminals, and their costs: the spanning edges in each enclosure, and then the exits."""
        centres, radii = self.terminals
        edges = spanning_edges(centres)
        if self.enclosures:
            edges = edges[self.enclosure_of[edges[:, 0]] == self.enclosure_of[edges[:, 1]]]
        costs = edge_lengths(centres, edges) - radii[edges].sum(axis=1)
        if not self.enclosures:
            return edges, costs
        n = len(radii)
        exits = np.column_stack([np.arange(n), np.full(n, n)])
        return np.vstack([edges, exits]), np.concatenate([costs, self.exit_costs()])

    def exit_costs(self) -> np.ndarray:
        """From each terminal straight to the sphere around it."""
        assert self.enclosures
        around = self.enclosures.only(self.enclosure_of)
        return around.radii - np.linalg.norm(self.terminals.centres - around.centres, axis=1) - self.terminals.radii
