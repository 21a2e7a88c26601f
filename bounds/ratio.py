"""Lower bounds from the minimum spanning tree, by the proved Steiner ratios."""

import math

# Validity: the shortest tree is at least this share of the minimum spanning tree, by the papers' proofs.
_ANY_DIMENSION = 1 / math.sqrt(3)  # Graham and Hwang, "A remark on Steiner minimal trees"
_PLANE = 0.824  # Chung and Graham, "A new bound for Euclidean Steiner minimal trees"


def ratio_bound(spanning_length: float, dimension: int) -> float:
    """A lower bound on the shortest tree. On a line, the spanning tree is the shortest."""
    ratio = {1: 1.0, 2: _PLANE}.get(dimension, _ANY_DIMENSION)
    return spanning_length * ratio
