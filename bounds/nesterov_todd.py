"""A primal-dual path-following method for cone programs in standard form, with Nesterov and Todd's scaling.

Fampa and Maculan propose such a method for their relaxation, from the interior points that `bounds.conic` builds. The
capital letters are theirs. A second-order cone holds the vectors (t, v) with t >= |v|.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

# Tuning: bolder steps close the gap sooner, but end nearer the boundary. All are chosen, not measured.
_MAX_STEPS = 100
_TO_BOUNDARY = 0.98  # the share of the longest feasible step that is taken
_LEAST_CENTRING = 0.01  # a step aims at no less than this share of the duality gap


class StandardProgram(NamedTuple):
    """A cone program in standard form: minimise cost @ X with A @ X = b and X in K.

    Its dual maximises b @ Y with S = cost - A.T @ Y in K. K is a product of half-lines and second-order cones.
    """

    cost: np.ndarray
    A: Any  # sparse
    b: np.ndarray
    linear: np.ndarray  # the indices in X of the half-lines
    cones: np.ndarray  # a row of indices for each second-order cone, with its t first

    def slack(self, multipliers: np.ndarray) -> np.ndarray:
        """S for this Y."""
        return self.cost - self.A.T @ multipliers

    def depth(self, point: np.ndarray) -> float:
        """Positive in the interior of K, and negative outside K."""
        cones = point[self.cones]
        cone_depths = cones[:, 0] - np.linalg.norm(cones[:, 1:], axis=1)
        return float(min(point[self.linear].min(), cone_depths.min()))


class Pair(NamedTuple):
    """A primal and a dual point of a `StandardProgram`."""

    primal: np.ndarray  # X
    multipliers: np.ndarray  # Y


def follow_path(program: StandardProgram, start: Pair, tolerance: float = 1e-9) -> tuple[Pair, int]:
    """From a strictly feasible pair to one whose duality gap is at most `tolerance`, and the steps that it took.

    Where rounding ends the progress earlier, the last interior pair is returned.
    """
    x, y = start
    s = program.slack(y)
    if min(program.depth(x), program.depth(s)) <= 0:
        raise ValueError("the starting pair is not strictly interior")
    rank = len(program.linear) + len(program.cones)  # on the central path, the duality gap is rank * mu
    steps = 0
    while x @ s > tolerance and steps < _MAX_STEPS:
        newton = _NewtonSystem(program, x, s)
        # The better a pure Newton step would do, the less centring is needed.
        dx, _, ds = newton.direction(0.0)
        pure_step = min(1.0, _longest_step(program, x, dx), _longest_step(program, s, ds))
        centring = max((1 - pure_step) ** 2, _LEAST_CENTRING)
        dx, dy, ds = newton.direction(centring * (x @ s) / rank)
        step = min(1.0, _TO_BOUNDARY * min(_longest_step(program, x, dx), _longest_step(program, s, ds)))
        stays_interior = program.depth(x + step * dx) > 0 and program.depth(s + step * ds) > 0
        if not stays_interior:
            break
        x, y, s = x + step * dx, y + step * dy, s + step * ds
        steps += 1
    return Pair(x, y), steps


class _NewtonSystem:
    """The equations of one step, factored once for any mu.

    They are A dx = b - A x, ds = -A.T dy, and dx + W^2 ds = mu / s - x, where W is the scaling with W^2 s = x.
    """

    def __init__(self, program: StandardProgram, x: np.ndarray, s: np.ndarray) -> None:
        self._program = program
        self._x = x
        self._scaling = _scaling(program, x, s)
        self._s_inverse = np.empty_like(s)
        self._s_inverse[program.linear] = 1 / s[program.linear]
        self._s_inverse[program.cones] = _reflected(s[program.cones]) / _determinants(s[program.cones])[:, None]
        # Solved for W^-1 dx in this larger form, since the normal equations square the condition number.
        scaled = program.A @ self._scaling
        self._matrix = sparse.bmat([[sparse.identity(len(x)), scaled.T], [scaled, None]], "csc")
        self._factors = splu(self._matrix)

    def direction(self, mu: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """dx, dy and ds toward the central path's point for `mu`."""
        program = self._program
        size = len(self._x)
        target = mu * self._s_inverse - self._x
        right_side = np.concatenate([np.zeros(size), program.b - program.A @ (self._x + target)])
        solution = self._factors.solve(right_side)
        solution += self._factors.solve(right_side - self._matrix @ solution)  # one round of iterative refinement
        dx = target + self._scaling @ solution[:size]
        dy = -solution[size:]
        ds = -(program.A.T @ dy)
        return dx, dy, ds


def _scaling(program: StandardProgram, x: np.ndarray, s: np.ndarray) -> Any:
    """The symmetric, block-diagonal W that maps K onto itself and has W^2 s = x."""
    linear, cones = program.linear, program.cones
    blocks = _cone_scalings(x[cones], s[cones])
    rows, columns = np.broadcast_arrays(cones[:, :, None], cones[:, None])
    entries = np.concatenate([np.sqrt(x[linear] / s[linear]), blocks.ravel()])
    return sparse.csc_matrix((entries, (np.append(linear, rows), np.append(linear, columns))))


def _cone_scalings(x: np.ndarray, s: np.ndarray) -> np.ndarray:
    """W's block for each second-order cone, from its rows of x and s."""
    size_x = np.sqrt(_determinants(x))[:, None]
    size_s = np.sqrt(_determinants(s))[:, None]
    unit_x, unit_s = x / size_x, s / size_s
    # The scaling point of the two unit vectors, and then its square root in the cone's algebra.
    point = (unit_x + _reflected(unit_s)) / np.sqrt(2 + 2 * np.sum(unit_x * unit_s, axis=1, keepdims=True))
    point[:, 0] += 1
    root = point / np.sqrt(2 * point[:, :1])
    blocks = 2 * root[:, :, None] * root[:, None] - _reflected(np.eye(x.shape[1]))
    return blocks * np.sqrt(size_x / size_s)[:, None]


def _longest_step(program: StandardProgram, point: np.ndarray, move: np.ndarray) -> float:
    """How far an interior point can go along `move` and stay in K."""
    # After a step t, a cone's determinant is c + 2 b t + a t^2. It first vanishes where the rate 1 / t is the larger
    # root of the reversed polynomial.
    a = _determinants(move[program.cones])
    b = np.sum(point[program.cones] * _reflected(move[program.cones]), axis=1)
    c = _determinants(point[program.cones])
    cone_rates = (np.sqrt(np.maximum(b * b - a * c, 0)) - b) / c
    linear_rates = -move[program.linear] / point[program.linear]
    rate = max(cone_rates.max(), linear_rates.max())
    return float(1 / rate) if rate > 0 else np.inf


def _reflected(cones: np.ndarray) -> np.ndarray:
    """(t, -v) for each row (t, v)."""
    return np.column_stack([cones[:, 0], -cones[:, 1:]])


def _determinants(cones: np.ndarray) -> np.ndarray:
    """t^2 - |v|^2 for each row (t, v), as a product, which is more exact near the boundary."""
    norms = np.linalg.norm(cones[:, 1:], axis=1)
    return (cones[:, 0] - norms) * (cones[:, 0] + norms)
