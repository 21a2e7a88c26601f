"""A locator that minimises D'Ambrosio et al.'s smooth underestimates of the length: the shift h and the cubic c.

A smoothed value is a bound only at its exact global minimum, which no iteration reaches and which the non-convex c can
hide. So the gradients serve as forces, and `certified_bound` makes them a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from bounds.located import Located, certified_bound, incidence_matrix
from bounds.smoothing import MATCHING_WIDTH, Cubic, Shift, Smoothing
from geometry.tree import SteinerTree

# Tuning: these trade time against how tight the bound is, never whether it holds. All are chosen, not measured.
_WIDTHS = (0.3, 3e-2, 3e-3, 3e-4, 3e-5)  # lambda in each stage, for a mean edge near 1
_ACCEPTED_GAP = 1e-4  # relative; no further stage follows
_SETTLED = 1e-5  # the squared Newton decrement, as a share of lambda, at which a stage ends
_MAX_STEPS = 30  # in one stage
_LEAST_STEP = 1e-6  # as a share of the Newton step
_LEAST_CURVATURE = 1e-9  # along an edge, as a share of that across it

_TINY = 1e-300  # stands in for a squared length of 0 in a division


class _EdgeVectors(NamedTuple):
    """The edges' vectors as an affine function of the Steiner points."""

    moving: np.ndarray  # the Steiner points' columns of the incidence matrix
    fixed: np.ndarray  # what the terminals add

    def at(self, steiner: np.ndarray) -> np.ndarray:
        return self.fixed + self.moving @ steiner

    def shortest(self, steiner: np.ndarray) -> float:
        return np.linalg.norm(self.at(steiner), axis=1).min()


def locate_smooth(points: np.ndarray, edges: np.ndarray, cutoff: float = math.inf) -> Located:
    """Locate a full topology on prepared terminals, with ever less smoothing, until its bound reaches `cutoff`."""
    n = len(points)
    incidence = incidence_matrix(edges)
    moving = incidence[:, n:]
    fixed = incidence[:, :n] @ points
    edge_vectors = _EdgeVectors(moving, fixed)
    steiner = np.linalg.solve(moving.T @ moving, -moving.T @ fixed)  # the least sum of squared lengths
    bound = 0.0
    for width in _WIDTHS:
        steiner, forces = _minimise(Shift(MATCHING_WIDTH * width), width, edge_vectors, steiner)
        if edge_vectors.shortest(steiner) > width:  # then c is the length itself
            exact_steiner, exact_forces = _minimise(Cubic(width), width, edge_vectors, steiner)
            if edge_vectors.shortest(exact_steiner) > width:
                steiner, forces = exact_steiner, exact_forces
        tree = SteinerTree(np.vstack([points, steiner]), edges, n)
        bound = max(bound, certified_bound(tree, forces))
        if bound >= min(cutoff, tree.length * (1 - _ACCEPTED_GAP)):
            break
    return Located(bound, tree)


def _minimise(
    smoothing: Smoothing, width: float, edge_vectors: _EdgeVectors, steiner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method on the smoothed length, from `steiner`. Returns the Steiner points and the edges' forces."""
    moving = edge_vectors.moving
    couplings = (moving[:, :, None] * moving[:, None]).reshape(len(moving), -1).T  # of two Steiner points, by each edge
    vectors = edge_vectors.at(steiner)
    squared = (vectors * vectors).sum(axis=1)
    value = smoothing.value(squared).sum()
    for _ in range(_MAX_STEPS):
        forces, stiffness = _edge_derivatives(smoothing, vectors, squared)
        gradient = (moving.T @ forces).ravel()
        move = np.linalg.solve(_hessian(couplings, stiffness, len(steiner)), -gradient)
        stretch = moving @ move.reshape(steiner.shape)  # of each edge's vector
        if -gradient @ move <= _SETTLED * width:
            return steiner, forces + (stiffness @ stretch[:, :, None])[:, :, 0]  # after the step they balance

        # Halve the step until it lowers the value.
        step = 1.0
        while True:
            new_vectors = vectors + step * stretch
            squared = (new_vectors * new_vectors).sum(axis=1)
            new_value = smoothing.value(squared).sum()
            if new_value < value:
                break
            step /= 2
            if step < _LEAST_STEP:
                return steiner, forces
        steiner = steiner + step * move.reshape(steiner.shape)
        vectors = new_vectors
        value = new_value
    return steiner, forces


def _edge_derivatives(smoothing: Smoothing, vectors: np.ndarray, squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each edge's vector v, the gradient of f(|v|^2), and its Hessian made positive definite."""
    first, second = smoothing.derivatives(squared)
    # Along an edge the curvature 2 f' + 4 |v|^2 f'' is zero for the root, and can be negative for the cubic.
    second = np.maximum(second, -0.5 * (1 - _LEAST_CURVATURE) * first / np.maximum(squared, _TINY))
    forces = 2 * first[:, None] * vectors
    stiffness = 2 * first[:, None, None] * np.eye(vectors.shape[1])
    stiffness += 4 * second[:, None, None] * vectors[:, :, None] * vectors[:, None]
    return forces, stiffness


def _hessian(couplings: np.ndarray, stiffness: np.ndarray, n_steiner: int) -> np.ndarray:
    """The edges' Hessians, added up into one over all coordinates of the Steiner points."""
    m, d, _ = stiffness.shape
    blocks = (couplings @ stiffness.reshape(m, -1)).reshape(n_steiner, n_steiner, d, d)
    return blocks.transpose(0, 2, 1, 3).reshape(n_steiner * d, -1)
