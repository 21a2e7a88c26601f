"""Polzin and Vahdati Daneshmand's bound from the terminals' Voronoi regions."""

import numpy as np

from bnb.solvers.graph.subproblem import Subproblem


def voronoi_bounds(problem: Subproblem) -> np.ndarray:
    """For each arc (u, v), a bound on the trees that have its edge and only terminals as leaves.

    With d(v) the distance to the nearest terminal, and a terminal's radius that to the nearest vertex outside its
    region, such a tree costs at least

        d(u) + c(u, v) + d(v) + the sum of all radii but the two largest.

    Follow the tree from each terminal towards the edge, until it has left the terminal's region or reached the edge.
    Each step starts in the terminal's own region, so these paths share no edge. On either side of the edge, lead the
    path that comes nearest on to the edge's end, so that it costs at least d of that end. Among equals, take that of
    the end's own region. Every other path has left its region, and so costs at least its radius.
    """
    network = problem.network
    tail, head = problem.tail, network.head
    distance, _, nearest = problem.voronoi_regions()
    leaving = np.flatnonzero(nearest[tail] != nearest[head])
    radius = np.full(problem.vertex_count, np.inf)
    np.minimum.at(radius, nearest[tail[leaving]], distance[tail[leaving]] + network.cost[leaving])
    smaller_radii = np.sort(radius[problem.terminals])[:-2]
    return distance[tail] + network.cost + distance[head] + smaller_radii.sum()
