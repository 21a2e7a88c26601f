"""Small instances on which a method calls all its kernels. `bnb compile` solves them."""

import math

import numpy as np

from bnb.problems.euclidean.generate import random_points
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.protocols import Instance
from bnb.problems.qmst.generate import random_qmst

_FEWEST_TERMINALS, _MOST_TERMINALS = 7, 70  # with fewer, searches and heuristics skip some of their steps
_CLUSTER_SIZE, _CLUSTER_WIDTH = 5, 1e-5
_IN_KNOTS = 40  # terminals; only a method that reaches so far bounds clusters apart
_KNOTS, _KNOT_WIDTH = 8, 0.01
_LADDER, _LADDER_NOISE = (2, 4), 1e-3
_CUBE_DIMENSION = 6


def point_samples(dimension: int, reach: float = 0) -> list[Instance]:
    """Random points well within a method's reach, a cluster too tight for single precision, ties, and knots."""
    n = int(np.clip(reach / 2, _FEWEST_TERMINALS, _MOST_TERMINALS))
    spread = random_points(max(n, dimension + 1), dimension, seed=0)  # fewer would span fewer dimensions
    points = spread.points.copy()
    points[:_CLUSTER_SIZE] = points[0] + _CLUSTER_WIDTH * (points[:_CLUSTER_SIZE] - points[0])
    ladder = _LADDER_NOISE * random_points(max(math.prod(_LADDER), dimension + 1), dimension, seed=0).points
    ladder[: math.prod(_LADDER), :2] += np.indices(_LADDER).reshape(2, -1).T[:, :dimension]
    samples: list[Instance] = [spread, PointSet("clustered", points), PointSet("ladder", ladder)]
    if n >= _IN_KNOTS:
        knots = spread.points[np.arange(n) % _KNOTS] + _KNOT_WIDTH * spread.points
        samples.append(PointSet("knots", knots))
    return samples


def graph_samples() -> list[Instance]:
    """A hypercube with every other corner a terminal, whose weak bounds leave work for every step."""
    corners, axes = range(2**_CUBE_DIMENSION), range(_CUBE_DIMENSION)
    edges = [(corner ^ 1 << axis, corner, 1.0) for corner in corners for axis in axes if corner >> axis & 1]
    return [GraphInstance.from_edges("hypercube", edges, [corner for corner in corners if corner.bit_count() % 2])]


def qmst_samples() -> list[Instance]:
    return [random_qmst(7), random_qmst(30, density=8)]
