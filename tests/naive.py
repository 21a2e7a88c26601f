"""Slow, obviously right versions to compare with. Only the call to the cone solver is shared with the product."""

import itertools
import math

import numpy as np

from bounds.cone_solver import ConeProgram, solve_cone_program

GAMMA = 0.1411058  # D'Ambrosio et al., Theorem 1.6, rounded up: the cubic is at most GAMMA * lambda too low


def full_topologies(n):
    """Edge lists, with terminals 0 .. n-1 and Steiner points from n."""
    topologies = [[(0, 1)]]
    for terminal in range(2, n):
        steiner = n + terminal - 2
        topologies = [
            [edge for edge in edges if edge != (a, b)] + [(a, steiner), (b, steiner), (terminal, steiner)]
            for edges in topologies
            for a, b in edges
        ]
    return topologies


def located_length(points, edges):
    n, d = points.shape
    variables = len(edges) + (n - 2) * d
    rows, constants = np.zeros((len(edges), d + 1, variables)), np.zeros((len(edges), d + 1))
    for index, edge in enumerate(edges):
        rows[index, 0, index] = -1
        for end, sign in zip(edge, (1, -1), strict=True):
            if end < n:
                constants[index, 1:] += sign * points[end]
            else:
                first = len(edges) + (end - n) * d
                rows[index, 1:, first : first + d] = -sign * np.eye(d)
    cost = (np.arange(variables) < len(edges)).astype(float)
    program = ConeProgram(cost, rows.reshape(-1, variables), constants.ravel(), 0, [d + 1] * len(edges))
    everything = [*points, *solve_cone_program(program).x[len(edges) :].reshape(-1, d)]
    return sum(math.dist(everything[a], everything[b]) for a, b in edges)


def shortest_length(points):
    return min(located_length(points, edges) for edges in full_topologies(len(points)))


def spanning_length(points):
    distances = np.linalg.norm(points[:, None] - points[None], axis=2)
    reach, outside, total = distances[0], np.arange(len(points)) > 0, 0.0
    while outside.any():
        nearest = np.where(outside, reach, np.inf).argmin()
        total += reach[nearest]
        outside[nearest] = False
        reach = np.minimum(reach, distances[nearest])
    return total


def bottleneck(points, i, j):
    """The least, over all paths from i to j, of the longest step."""
    others = [k for k in range(len(points)) if k not in (i, j)]
    paths = ((i, *via, j) for size in range(len(others) + 1) for via in itertools.permutations(others, size))
    return min(max(math.dist(points[a], points[b]) for a, b in itertools.pairwise(path)) for path in paths)


def bottleneck_matrix(n, links, weights):
    """The same for all pairs of a graph, by Floyd and Warshall's method. It is infinite where there is no path."""
    matrix = np.where(np.eye(n), 0.0, np.inf)
    for (a, b), weight in zip(links, weights, strict=True):
        matrix[a, b] = matrix[b, a] = min(matrix[a, b], weight)
    for via in range(n):
        matrix = np.minimum(matrix, np.maximum.outer(matrix[:, via], matrix[via]))
    return matrix


def path_edges(edges, start, end):
    """The indices of the edges between two nodes of a tree."""
    routes = {start: []}
    while end not in routes:
        for index, edge in enumerate(edges):
            for a, b in (edge, edge[::-1]):
                if a in routes and b not in routes:
                    routes[b] = [*routes[a], index]
    return routes[end]


def level_matrix(levels):
    matrix = np.zeros((len(levels.order),) * 2)
    for first, last in itertools.combinations(range(len(matrix)), 2):
        matrix[levels.order[first], levels.order[last]] = levels.heights[first:last].max()
    return matrix + matrix.T


def worth(matrix, members):
    """Prim's algorithm, which under an ultrametric may take the members in any order."""
    members = list(members)
    return sum(matrix[member, members[:k]].min() for k, member in enumerate(members) if k)
