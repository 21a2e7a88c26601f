"""Splits a clustered input into scales, by a ball around each cluster.

The bound needs only that any two balls are apart, or one holds the other. Which clusters get one is tuning.
"""

from collections.abc import Iterator

import numpy as np

from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.components.balls import Balls, Scale
from bnb.solvers.euclidean.components.fitting import fitted_balls, smallest_ball
from bnb.solvers.euclidean.components.thinning import thinned
from geometry.kruskal import isolated_stretches, single_linkage
from geometry.spanning import edge_lengths, spanning_edges

# Tuning: chosen, not measured. A ball costs the bound about one of its cluster's edges.
_LEAST_MEMBERS = 4
_LEAST_JUMP = 1.3  # the spanning edges that leave a cluster are so many times as long as the longest in it
_ISOLATION = 3.0  # and as its mean edge
_MOST_RADIUS = 0.18  # over the sum of its edges and one that leaves it; nested clusters did worse with 0.1 or with none
_WITH_STRAGGLERS = 2.0  # a cluster takes the place of one inside it, if its radius is at most so many times as large
_TINY = 3e-4  # in mean spanning edges; of a cluster with a smaller radius, one terminal is kept and the rest left out
_MOST_KEPT = 0.8  # of the terminals; where thinning keeps more, they do not lie on curves
_MOST_SCALES = 12
_MOST_GROWTH = 3.0  # times its radius, by which a ball may grow when it is fitted

_SHARE_OF_GAP = 0.49  # Validity: between two balls, that each may grow into. Below a half, so that they stay apart.


def clustered_share(points: np.ndarray, edges: np.ndarray) -> float:
    """Of the terminals that lie in clusters or along curves. One outlier does not make a cluster of the rest."""
    in_cluster = np.ones(len(points), np.bool_)
    in_cluster[thinned(points, edges)] = False
    for members in _isolated_clusters(points, edges):
        if 2 * len(members) <= len(points):
            in_cluster[members] = True
    return float(in_cluster.mean())


def split_into_scales(points: np.ndarray, edges: np.ndarray, run: Run) -> list[Scale]:
    """From the finest to the outermost, given the spanning edges. There are none if the points have no cluster."""
    scales = []
    terminals = Balls.of_points(points)
    kept = thinned(points, edges)
    if len(kept) <= _MOST_KEPT * len(points):
        terminals = terminals.only(kept)
        edges = spanning_edges(terminals.centres)
    for _ in range(_MOST_SCALES):
        heed_stop(run)
        clusters, balls = _finest_clusters(terminals, edges)
        if not clusters:
            break
        # Leaving terminals out never lengthens the optimum.
        is_tiny = balls.radii < _TINY
        is_left = np.ones(len(terminals.radii), np.bool_)
        for members, keeps_first in zip(clusters, is_tiny.tolist(), strict=True):
            is_left[members] = False
            is_left[members[0]] = keeps_first
        outer = terminals.only(is_left)
        if large := [clusters[number] for number in np.flatnonzero(~is_tiny)]:
            scale = _scale_of(terminals, large, balls.only(~is_tiny), outer, run)
            assert scale.enclosures
            scales.append(scale)
            outer = outer.followed_by(scale.enclosures)
        terminals = outer
        edges = spanning_edges(terminals.centres)
    return [*scales, Scale(terminals)] if len(terminals.radii) < len(points) else []


def _scale_of(terminals: Balls, clusters: list[np.ndarray], smallest: Balls, outer: Balls, run: Run) -> Scale:
    enclosure_of = np.repeat(np.arange(len(clusters)), list(map(len, clusters)))
    scale = Scale(terminals.only(np.concatenate(clusters)), smallest, enclosure_of)
    return scale._replace(enclosures=fitted_balls(scale, _room_to_grow(smallest, outer), run))


def _finest_clusters(terminals: Balls, edges: np.ndarray) -> tuple[list[np.ndarray], Balls]:
    """Clusters that hold no smaller one, and their smallest balls. These meet no other terminal, nor each other."""
    clusters = list(_isolated_clusters(terminals.centres, edges))
    if not clusters:
        return [], terminals.only(np.empty(0, np.int64))
    centres, radii = zip(*(smallest_ball(terminals.only(members)) for members in clusters), strict=True)
    balls = Balls(np.array(centres), np.array(radii))
    holders, _ = balls.overlaps(terminals)
    meets_only_members = np.bincount(holders, minlength=len(clusters)) == list(map(len, clusters))

    cluster_of = np.full(len(terminals.radii), -1)
    for number in np.flatnonzero(meets_only_members):
        inner = np.setdiff1d(cluster_of[clusters[number]], -1)
        adds_stragglers = len(inner) == 1 and balls.radii[number] < _WITH_STRAGGLERS * balls.radii[inner[0]]
        if not len(inner) or adds_stragglers:
            cluster_of[clusters[number]] = number
    finest = np.setdiff1d(cluster_of, -1)

    first, second = balls.only(finest).overlaps(balls.only(finest))
    apart = np.delete(finest, first[first > second])
    return [clusters[number] for number in apart], balls.only(apart)


def _isolated_clusters(points: np.ndarray, edges: np.ndarray) -> Iterator[np.ndarray]:
    """Those clusters of Kruskal's algorithm that are far from the rest. Inner ones come first."""
    lengths = edge_lengths(points, edges)
    order, joining = single_linkage(len(points), edges, np.argsort(lengths, kind="stable"))
    heights = lengths[joining]
    for stretch, distance in isolated_stretches(heights.tolist(), _LEAST_JUMP):
        members = order[stretch]
        own_edges = heights[stretch.start : stretch.stop - 1]
        if len(members) < _LEAST_MEMBERS or distance < _ISOLATION * own_edges.mean():
            continue
        radius = np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1).max()
        holds_most = 2 * len(members) > len(points)  # its branches meet those of no cluster as large
        if radius < _MOST_RADIUS * (distance if holds_most else distance + own_edges.sum()):
            yield members


def _room_to_grow(balls: Balls, others: Balls) -> np.ndarray:
    """By how much each ball may grow, and still be apart from the rest and from the others."""
    everything = balls.followed_by(others)
    sought = 2 * _MOST_GROWTH * balls.radii  # a wider gap to a neighbour is not looked at
    growing, near = Balls(balls.centres, balls.radii + sought).overlaps(everything)
    growing, near = growing[growing != near], near[growing != near]
    distances = np.linalg.norm(balls.centres[growing] - everything.centres[near], axis=1)
    gaps = sought.copy()
    np.minimum.at(gaps, growing, distances - balls.radii[growing] - everything.radii[near])
    return _SHARE_OF_GAP * gaps
