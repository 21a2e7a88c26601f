"""Lower bounds from the minimum spanning tree, by the proved Steiner ratios."""

import math

_ANY_DIMENSION = 1 / math.sqrt(3)  # Graham and Hwang, "A remark on Steiner minimal trees"
_PLANE = 0.824  # Chung and Graham, "A new bound for Euclidean Steiner minimal trees"


def ratio_bound(spanning_length: float, dimension: int) -> float:
    return spanning_length * {1: 1.0, 2: _PLANE}.get(dimension, _ANY_DIMENSION)
