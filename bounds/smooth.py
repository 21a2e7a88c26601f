"""A locator that minimises D'Ambrosio et al.'s smooth underestimates of the length.

A smoothed value is a bound only at its exact global minimum, which no iteration reaches and which the
non-convex cubic c can hide. So the gradients serve as forces, and `certified_bound` makes them a valid bound.
"""

import math

import numpy as np

from bounds.located import Located, certified_bound
from bounds.smoothing import MATCHING_WIDTH, Cubic, Shift, Smoothing
from geometry.tree import SteinerTree

_WIDTHS = (0.3, 3e-2, 3e-3, 3e-4, 3e-5)  # the values of lambda, for a mean edge near 1
_ACCEPTED_GAP = 1e-4
_MAX_STEPS = 30
_LEAST_STEP = 1e-6
_SETTLED = 1e-5  # the Newton decrement, as a share of the smoothing's width, at which a stage ends
_LEAST_CURVATURE = 1e-9


def locate_smooth(points: np.ndarray, edges: np.ndarray, cutoff: float = math.inf) -> Located:
    """Locate a full topology on prepared terminals, with ever less smoothing, until its bound reaches `cutoff`."""
    n = len(points)
    incidence = np.zeros((len(edges), 2 * n - 2))
    incidence[np.arange(len(edges))[:, None], edges] = 1, -1
    moving, fixed = incidence[:, n:], incidence[:, :n] @ points
    steiner = np.linalg.solve(moving.T @ moving, -moving.T @ fixed)  # least squared lengths
    bound = 0.0
    for width in _WIDTHS:
        steiner, forces = _minimise(Shift(MATCHING_WIDTH * width), width, moving, fixed, steiner)
        if np.linalg.norm(fixed + moving @ steiner, axis=1).min() > width:  # here c is the length itself
            exact, exact_forces = _minimise(Cubic(width), width, moving, fixed, steiner)
            if np.linalg.norm(fixed + moving @ exact, axis=1).min() > width:
                steiner, forces = exact, exact_forces
        tree = SteinerTree(np.vstack([points, steiner]), edges, n)
        bound = max(bound, certified_bound(tree, forces))
        if bound >= min(cutoff, tree.length * (1 - _ACCEPTED_GAP)):
            break
    return Located(bound, tree)


def _minimise(
    smoothing: Smoothing, width: float, moving: np.ndarray, fixed: np.ndarray, steiner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method on the edge vectors `fixed + moving @ steiner`. Returns the points and the forces."""
    identity = np.eye(fixed.shape[1])
    couplings = (moving[:, :, None] * moving[:, None]).reshape(len(moving), -1).T
    vectors = fixed + moving @ steiner
    squared = (vectors * vectors).sum(axis=1)
    value = smoothing.value(squared).sum()
    for _ in range(_MAX_STEPS):
        first, second = smoothing.derivatives(squared)
        # Along an edge the curvature 2 f' + 4 w f'' is zero for the root, and can be negative for the cubic.
        second = np.maximum(second, -0.5 * (1 - _LEAST_CURVATURE) * first / np.maximum(squared, 1e-300))
        forces = 2 * first[:, None] * vectors
        stiffness = 2 * first[:, None, None] * identity
        stiffness += 4 * second[:, None, None] * vectors[:, :, None] * vectors[:, None]
        blocks = (couplings @ stiffness.reshape(len(moving), -1)).reshape(2 * (len(steiner),) + identity.shape)
        gradient = (moving.T @ forces).ravel()
        move = np.linalg.solve(blocks.transpose(0, 2, 1, 3).reshape(steiner.size, -1), -gradient)
        stretch = moving @ move.reshape(steiner.shape)
        if -gradient @ move <= _SETTLED * width:
            return steiner, forces + (stiffness @ stretch[:, :, None])[:, :, 0]  # after the step they balance
        step = 1.0
        while True:
            trial = vectors + step * stretch
            squared = (trial * trial).sum(axis=1)
            if (trial_value := smoothing.value(squared).sum()) < value:
                break
            step /= 2
            if step < _LEAST_STEP:
                return steiner, forces
        steiner, vectors, value = steiner + step * move.reshape(steiner.shape), trial, trial_value
    return steiner, forces
