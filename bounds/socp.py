"""The locating problem as a second-order cone program: slow, and independent of the Newton locator."""

import numpy as np

from bounds.cone_solver import ConeProgram, solve_cone_program
from bounds.located import Located, certified_bound
from geometry.tree import SteinerTree

# On nearly duplicate terminals ECOS can stall short of its tolerance. In other units it takes another path.
_UNITS = (1.0, 1e3, 30.0, 1e5)
_ACCEPTED_GAP = 2e-9


def locate_socp(points: np.ndarray, edges: np.ndarray) -> Located:
    """Locate a full topology. The variables are the edges' lengths and then the Steiner points."""
    (n, d), m = points.shape, len(edges)
    incidence = np.zeros((m, 2 * n - 2))
    incidence[np.arange(m), edges[:, 0]], incidence[np.arange(m), edges[:, 1]] = 1, -1
    rows, constants = np.zeros((m, d + 1, m + (n - 2) * d)), np.zeros((m, d + 1))
    rows[:, 0, :m] = -np.eye(m)
    rows[:, 1:, m:] = -np.kron(incidence[:, n:], np.eye(d)).reshape(m, d, -1)
    constants[:, 1:] = incidence[:, :n] @ points
    cost = np.concatenate([np.ones(m), np.zeros((n - 2) * d)])

    bound, best = 0.0, SteinerTree(np.vstack([points, np.zeros((n - 2, d))]), edges, n)
    for unit in _UNITS:
        program = ConeProgram(cost, rows.reshape(m * (d + 1), -1), unit * constants.ravel(), 0, [d + 1] * m)
        solution = solve_cone_program(program)
        tree = SteinerTree(np.vstack([points, solution.x[m:].reshape(n - 2, d) / unit]), edges, n)
        bound = max(bound, certified_bound(tree, -solution.z.reshape(m, d + 1)[:, 1:]))
        best = min(best, tree, key=lambda candidate: candidate.length)
        if bound >= best.length * (1 - _ACCEPTED_GAP):
            break
    return Located(bound, best)
