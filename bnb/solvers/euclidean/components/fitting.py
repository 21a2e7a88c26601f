"""Places the ball around each cluster so that the bound loses little.

The outer scale loses a radius on each edge that leaves a ball. The inner one wins back only the way from the terminals
nearest to the sphere. So the sphere should pass closest to those that the tree really leaves from, and yet be so far
out that it is no short cut between them. A spanning tree of each cluster and its sphere stands in for the inner bound.
That is concave in the centre and the radius, so subgradient steps find the best.
"""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.components.balls import Balls, Scale
from geometry.kruskal import single_linkage
from geometry.tree import SteinerTree

_SPARE = 1e-3  # Validity: of a radius, between a sphere and what it holds. It is far above any rounding.

# Tuning: measured on four sets of 200 points in 13 loose clusters, where the balls cost 6.0% of the length on average.
_SPLITTING_GAIN = 1.3  # times a spanning edge, that a second exit saves; 0.9 cost 8.8%, 1.1 cost 6.8% and 1.6 cost 6.6%
_EXTRA_EDGES = 0.1  # that the outer scale is taken to add at a ball, since its tree adapts; 0.3 did about as well
_STEPS = 100  # 400 did no better

# Tuning: chosen, not measured.
_FIRST_STEP = 0.3  # of the smallest ball's radius
_STEP_DECAY = 0.7
_CENTRING_STEPS = 12
_PROBE = 0.5  # of that radius: how far beyond it the tree's edges are counted


class _Leaving(NamedTuple):
    """The edges of a tree that leave each ball."""

    counts: np.ndarray
    directions: np.ndarray  # their sum


def smallest_ball(members: Balls) -> tuple[np.ndarray, float]:
    """The centre and the radius of a small ball that holds these, by steps from their mean toward the farthest."""
    centre = members.centres.mean(axis=0)
    for step in range(_CENTRING_STEPS):
        reach = np.linalg.norm(members.centres - centre, axis=1) + members.radii
        centre = centre + (members.centres[reach.argmax()] - centre) / (step + _CENTRING_STEPS)
    reach = np.linalg.norm(members.centres - centre, axis=1) + members.radii
    return centre, reach.max() * (1 + _SPARE)


def fitted_balls(scale: Scale, room: np.ndarray, run: Run) -> Balls:
    """Balls that hold the same terminals as the scale's enclosures, and reach beyond those by at most `room`."""
    smallest = scale.enclosures
    assert smallest
    probes = Balls(smallest.centres, smallest.radii + np.minimum(room, _PROBE * smallest.radii))
    model = _Model(scale, _leaving(probes, run.incumbent.solution))
    balls = smallest
    best = Balls(smallest.centres.copy(), smallest.radii.copy())
    best_values = np.full(len(room), -np.inf)
    for step in range(_STEPS):
        heed_stop(run)
        values, slopes = model.values_and_slopes(balls)
        shifts = balls.centres - smallest.centres
        fits = np.linalg.norm(shifts, axis=1) + balls.radii <= smallest.radii + room
        better = fits & (values > best_values)
        best_values[better] = values[better]
        best.centres[better] = balls.centres[better]
        best.radii[better] = balls.radii[better]

        slopes[~fits] = -np.column_stack([_unit(shifts), np.ones(len(room))])[~fits]
        lengths = smallest.radii * _FIRST_STEP / (1 + step) ** _STEP_DECAY
        moves = slopes * (lengths / np.maximum(np.linalg.norm(slopes, axis=1), 1))[:, None]
        balls = _holding(scale, balls.centres + moves[:, :-1], balls.radii + moves[:, -1])
    return best


class _Model:
    """What the inner scale wins by each ball, less what the outer one loses."""

    def __init__(self, scale: Scale, leaving: _Leaving) -> None:
        self._scale = scale
        self._leaving = leaving
        self._links, costs = scale.links()
        self._edge_costs = _SPLITTING_GAIN * costs[: -len(scale.enclosure_of)]

    def values_and_slopes(self, balls: Balls) -> tuple[np.ndarray, np.ndarray]:
        """The slopes are by the coordinates of the centre, and then by the radius."""
        scale = self._scale._replace(enclosures=balls)
        costs = np.concatenate([self._edge_costs, scale.exit_costs()])
        _, used = single_linkage(scale.size, self._links, np.argsort(costs))
        lost_per_radius = self._leaving.counts + _EXTRA_EDGES
        won = np.bincount(scale.enclosure_of[self._links[used, 0]], costs[used])
        lost = lost_per_radius * balls.radii + (self._leaving.directions * balls.centres).sum(axis=1)

        exits = self._links[used[used >= len(self._edge_costs)], 0]
        owners = scale.enclosure_of[exits]
        outward = _unit(scale.terminals.centres[exits] - balls.centres[owners])
        slopes = -np.column_stack([self._leaving.directions, lost_per_radius])
        np.add.at(slopes, owners, np.column_stack([outward, np.ones(len(exits))]))
        return won - lost, slopes


def _holding(scale: Scale, centres: np.ndarray, radii: np.ndarray) -> Balls:
    """These balls, widened until they hold their terminals."""
    terminals = scale.terminals
    reach = np.linalg.norm(terminals.centres - centres[scale.enclosure_of], axis=1) + terminals.radii
    np.maximum.at(radii, scale.enclosure_of, reach * (1 + _SPARE))
    return Balls(centres, radii)


def _leaving(balls: Balls, tree: SteinerTree) -> _Leaving:
    holders, held = balls.overlaps(Balls.of_points(tree.points))
    ball_of = np.full(len(tree.points), -1)
    ball_of[held] = holders
    tails, heads = np.vstack([tree.edges, tree.edges[:, ::-1]]).T
    leaves = (ball_of[tails] >= 0) & (ball_of[tails] != ball_of[heads])
    tails, heads = tails[leaves], heads[leaves]
    directions = np.zeros_like(balls.centres)
    np.add.at(directions, ball_of[tails], _unit(tree.points[heads] - tree.points[tails]))
    return _Leaving(np.bincount(ball_of[tails], minlength=len(directions)), directions)


def _unit(vectors: np.ndarray) -> np.ndarray:
    """Of length 1, or 0."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)
