"""The locating problem as a second-order cone program: slow, and independent of the Newton locator."""

import numpy as np

from bounds.cone_solver import ConeProgram, solve_cone_program
from bounds.located import Located, certified_bound, incidence_matrix
from geometry.tree import SteinerTree

# Tuning: on nearly duplicate terminals ECOS can stall short of its tolerance, and in other units it takes another path.
# These factors are tried in turn until the relative gap is accepted. Both are chosen, not measured.
_UNITS = (1.0, 1e3, 30.0, 1e5)
_ACCEPTED_GAP = 2e-9


def locate_socp(points: np.ndarray, edges: np.ndarray) -> Located:
    """Locate a full topology. The bound is certified from the solver's multipliers, and not taken on trust."""
    n, d = points.shape
    m = len(edges)
    program = _locating_program(points, edges)
    bound = 0.0
    best = SteinerTree(np.vstack([points, np.zeros((n - 2, d))]), edges, n)
    for unit in _UNITS:
        solution = solve_cone_program(program._replace(h=unit * program.h))
        steiner_points = solution.x[m:].reshape(n - 2, d) / unit
        forces = -solution.z.reshape(m, d + 1)[:, 1:]
        tree = SteinerTree(np.vstack([points, steiner_points]), edges, n)
        bound = max(bound, certified_bound(tree, forces))
        best = min(best, tree, key=lambda candidate: candidate.length)
        if bound >= best.length * (1 - _ACCEPTED_GAP):
            break
    return Located(bound, best)


def _locating_program(points: np.ndarray, edges: np.ndarray) -> ConeProgram:
    """Minimise the sum of the lengths, with each edge's (length, vector) in a second-order cone.

    The variables are the edges' lengths, and then the coordinates of the Steiner points.
    """
    n, d = points.shape
    m = len(edges)
    incidence = incidence_matrix(edges)
    cost = np.concatenate([np.ones(m), np.zeros((n - 2) * d)])
    rows = np.zeros((m, d + 1, len(cost)))
    rows[:, 0, :m] = -np.eye(m)
    rows[:, 1:, m:] = -np.kron(incidence[:, n:], np.eye(d)).reshape(m, d, -1)
    constants = np.zeros((m, d + 1))
    constants[:, 1:] = incidence[:, :n] @ points
    return ConeProgram(cost, rows.reshape(m * (d + 1), -1), constants.ravel(), linear=0, cones=[d + 1] * m)
