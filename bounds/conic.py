"""The conic relaxation (4)-(7) of Fampa and Maculan, in standard form, with their strictly interior points.

The letters are the paper's: p terminals a in n dimensions, whose greatest distance is M. X is (x, (z, s), d, y, h). x
holds the Steiner points. Each possible edge has a vector s, a z >= |s|, a cost d = z - M (1 - y), a share y of being in
the tree, and the slack h = 1 - y.

As in their section 4, a y that the constraints force to 1 is left out with its h. That is y between the first two
Steiner points, and with three terminals every y.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bounds.cone_solver import ConeProgram, solve_cone_program
from bounds.nesterov_todd import Pair, StandardProgram
from geometry.spanning import distance_matrix

# Validity: given up for rounding, as a share of the sizes of the dual objective's terms. It is about 900 times the unit
# roundoff, and so covers the worst case of that many terms. Longer sums rely on errors that partly cancel.
_ALLOWANCE = 1e-13


class ConicRelaxation(NamedTuple):
    """The relaxation of one set of terminals."""

    program: StandardProgram
    interior: Pair  # Theorems 2 and 3
    ceiling: np.ndarray  # some optimal X lies below this, entry by entry

    def certified_bound(self, multipliers: np.ndarray) -> float:
        """A lower bound from any Y, also one whose slack S lies outside the cone.

        Every feasible X costs b . Y + S . X. On a half-line, S X is at least min(S, 0) times the ceiling of X. On a
        second-order cone with S = (t, v), S . X is at least min(t - |v|, 0) times the ceiling of z.
        """
        program = self.program
        slack = program.slack(multipliers)
        cones = slack[program.cones]
        cone_depths = cones[:, 0] - np.linalg.norm(cones[:, 1:], axis=1)
        correction = np.minimum(slack[program.linear], 0) @ self.ceiling[program.linear]
        correction += np.minimum(cone_depths, 0) @ self.ceiling[program.cones[:, 0]]
        bound = program.b @ multipliers + correction - _ALLOWANCE * np.abs(program.b * multipliers).sum()
        return float(bound) if bound > 0 else 0.0  # also for NaN


class _PossibleEdges(NamedTuple):
    """The paper's E: each terminal with each Steiner point, and then each two Steiner points."""

    incidence: Any  # maps the terminals and Steiner points to the vectors s
    has_terminal: np.ndarray  # whether an edge is in E1
    sums: Any  # a row for each set of free y that must add up to 1
    even_y: np.ndarray  # the y that shares each sum evenly
    is_free: np.ndarray  # False where y is alone in its sum, and so left out


def conic_relaxation(terminals: np.ndarray) -> ConicRelaxation:
    """For three or more terminals that are not all the same."""
    big_m = distance_matrix(terminals).max()
    a = terminals - terminals.min(axis=0) + big_m  # positive, so that their whole hull is inside the orthant
    edges = _possible_edges(len(a))
    program = _standard_program(a, big_m, edges)
    interior = Pair(_interior_primal(a, big_m, edges), _interior_multipliers(a.shape[1], edges))
    # With the Steiner points in the hull, x, z and d are at most 2M. No y or h exceeds 1.
    n_y_and_h = 2 * int(edges.is_free.sum())
    ceiling = np.concatenate([np.full(len(program.cost) - n_y_and_h, 2 * big_m), np.ones(n_y_and_h)])
    return ConicRelaxation(program, interior, ceiling)


def solve_standard_program(program: StandardProgram) -> Pair:
    """By the general cone solver, which takes the half-lines first and has the multipliers' other sign."""
    order = np.append(program.linear, program.cones)
    rows = -sparse.identity(len(order), format="csr")[order]
    sizes = [program.cones.shape[1]] * len(program.cones)
    solution = solve_cone_program(
        ConeProgram(program.cost, rows, np.zeros(len(order)), len(program.linear), sizes, program.A, program.b)
    )
    return Pair(solution.x, -solution.y)


def _possible_edges(p: int) -> _PossibleEdges:
    steiner = range(p, 2 * p - 2)
    ends = np.array([*itertools.product(range(p), steiner), *itertools.combinations(steiner, 2)])
    m = len(ends)
    incidence = sparse.csr_matrix((np.tile([1.0, -1.0], m), (np.repeat(np.arange(m), 2), ends.ravel())))
    has_terminal = ends[:, 0] < p
    # Each y stands in one sum: its terminal's, or its later Steiner point's.
    owner = np.where(has_terminal, ends[:, 0], ends[:, 1])
    _, sum_of, sum_sizes = np.unique(owner, return_inverse=True, return_counts=True)
    even_y = 1 / sum_sizes[sum_of]
    is_free = even_y < 1
    all_sums = sparse.csr_matrix((np.ones(m), (sum_of, np.arange(m))))
    return _PossibleEdges(incidence, has_terminal, all_sums[sum_sizes > 1][:, is_free], even_y, is_free)


def _standard_program(a: np.ndarray, big_m: float, edges: _PossibleEdges) -> StandardProgram:
    """The program (4), which minimises the sum of the d."""
    p, n = a.shape
    m = len(edges.is_free)
    n_free = int(edges.is_free.sum())
    each_edge = sparse.identity(m, format="csr")
    each_y = sparse.identity(n_free)
    pick_z = sparse.kron(each_edge, np.eye(n + 1)[:1])
    pick_s = sparse.kron(each_edge, np.eye(n + 1)[1:])
    steiner_ends = sparse.kron(edges.incidence[:, p:], np.eye(n))
    matrix = sparse.bmat(
        [
            [None, pick_z, -each_edge, big_m * each_edge[:, edges.is_free], None],  # z - d + M y = M
            [-steiner_ends, pick_s, None, None, None],  # s is the difference of the edge's ends
            [None, None, None, edges.sums, None],  # each sum of y is 1
            [None, None, None, each_y, each_y],  # y + h = 1
        ],
        "csr",
    )
    matrix.eliminate_zeros()
    terminal_ends = (edges.incidence[:, :p] @ a).ravel()
    b = np.concatenate([big_m * edges.is_free, terminal_ends, np.ones(edges.sums.shape[0] + n_free)])

    x_size = (p - 2) * n
    cones = x_size + np.arange(m * (n + 1)).reshape(m, n + 1)
    cost = np.concatenate([np.zeros(x_size + cones.size), np.ones(m), np.zeros(2 * n_free)])
    linear = np.delete(np.arange(len(cost)), cones.ravel())
    return StandardProgram(cost, matrix, b, linear, cones)


def _interior_primal(a: np.ndarray, big_m: float, edges: _PossibleEdges) -> np.ndarray:
    """The X of Theorem 2, with its numbers, and with every Steiner point at the terminals' centroid."""
    x = np.tile(a.mean(axis=0), (len(a) - 2, 1))
    s = edges.incidence @ np.vstack([a, x])
    z = np.full(len(s), 1.1 * big_m)
    d = big_m * (edges.even_y + 0.1)
    y = edges.even_y[edges.is_free]
    return np.concatenate([x.ravel(), np.column_stack([z, s]).ravel(), d, y, 1 - y])


def _interior_multipliers(n: int, edges: _PossibleEdges) -> np.ndarray:
    """The Y of Theorem 3, in its parts u1 to u6."""
    u1 = np.full(len(edges.is_free), -0.5)
    # The paper's u2 is interior only if its e_i are read as all ones, and with its 0.1 only below 25 dimensions.
    u2_and_u3 = -min(0.1, 0.4 / math.sqrt(n)) * np.repeat(edges.has_terminal, n)
    u4_and_u5 = np.zeros(edges.sums.shape[0])
    u6 = -np.ones(int(edges.is_free.sum()))
    return np.concatenate([u1, u2_and_u3, u4_and_u5, u6])
