"""The Lagrangian of the multicommodity-flow formulation, with flow conservation relaxed.

This is section 7.2 of Bahiense, Maculan and Sagastizábal, "The volume algorithm revisited: relation with bundle
methods". The multipliers are the potentials π of a `Dual`: the paper's, with the sign changed, so that they rise from
the root. An arc's *slack* is its cost less its load.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.network import Network
from bnb.solvers.graph.subproblem import Subproblem
from geometry.jit import kernel

# Validity: a load is exact, but a cost need not lie on its grid, so a large slack may round. A tree of interest has
# costs below 2**52. If all slacks are above this, its slacks and reduced costs are below 2**53, and so exact. If the
# bound is at least 0 too, the room is below 2**52, and a sum of reduced costs that rounds exceeds it either way.
_LEAST_SLACK = -(2.0**52)

# Tuning: chosen, not measured.
MOST_SHRINKING = 0.05  # of a dual ascent's potentials, to start a volume run with slack on every arc
_BYTES_PER_POTENTIAL = 100  # at the peak of a volume run
_MOST_POTENTIALS = 20_000_000  # beyond, one call takes too long to be of use or to be interrupted
_FEW_POTENTIALS = 10_000  # so few that asking for the free memory would cost more


def potentials_fit(problem: Subproblem, memory_left: Callable[[], int]) -> bool:
    """Whether there is time and memory for a number for each vertex and terminal."""
    count = problem.vertex_count * len(problem.terminals)
    return count < _FEW_POTENTIALS or count <= min(_MOST_POTENTIALS, memory_left() // _BYTES_PER_POTENTIAL)


class _Minimiser(NamedTuple):
    """What a call of the oracle writes."""

    residual: np.ndarray  # (vertex, commodity): outflow - inflow - supply
    chosen: np.ndarray  # x, by arc
    slack: np.ndarray  # by arc
    offset: np.ndarray  # by vertex: with `one_parent`, the slack of the chosen arc into it; else 0


class FlowOracle:
    """An `Oracle` of `bounds.volume` for one network and root.

    With `one_parent`, the easy set also lets at most one arc into a vertex, and exactly one into a target. The LP's
    value is the same, but the dual function is higher away from its maximum.
    """

    def __init__(self, network: Network, root: int, targets: np.ndarray, one_parent: bool) -> None:
        self._network = network
        self._root = root
        self._targets = targets
        self._one_parent = one_parent
        n = len(network.is_terminal)
        arcs = len(network.head)
        self.shape = (n, len(targets))  # of the potentials
        self._minimiser = _Minimiser(np.empty(self.shape), np.empty(arcs), np.empty(arcs), np.zeros(n))

    def __call__(self, multipliers: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value = self._minimise(multipliers.reshape(self.shape), self._one_parent)
        return value, self._minimiser.residual, self._minimiser.chosen

    def certify(self, multipliers: np.ndarray) -> Dual:
        """The dual of any multipliers, rounded to where all arithmetic is exact, so that it needs no allowance.

        In a directed tree, π_k rises along the path to target k by no more than those arcs' shares of the loads. So
        c(T) ≥ Σ_k (π_k(target) - π_k(root)) + Σ slack(a). Each vertex of the tree but the root has one entering arc,
        whose slack is r(a) + offset(head), and the offsets of the other vertices are at most 0.

        Multipliers that are too large for exact sums, or worse than none, are replaced by zeros.
        """
        potentials = self._on_grid(multipliers.reshape(self.shape))
        self._minimise(potentials, one_parent=True)
        head = self._network.head
        slack = self._minimiser.slack
        offset = self._minimiser.offset.copy()
        rises = potentials[self._targets, np.arange(len(self._targets))]
        bound = sum(map(int, rises.tolist())) + sum(map(int, offset[offset != 0].tolist()))
        if bound < 0 or slack.min(initial=0.0) <= _LEAST_SLACK:
            return self.certify(np.zeros(self.shape))
        reduced = np.where(head == self._root, np.inf, slack - offset[head])
        return Dual(self._root, self._targets, float(bound), reduced, potentials, offset)

    def _on_grid(self, potentials: np.ndarray) -> np.ndarray:
        """Shift them to 0 at the root, and round them to whole numbers that are so coarse that all loads are exact."""
        potentials = potentials - potentials[self._root]
        spread = float(np.ptp(potentials, axis=0).sum())  # no load and no sum of potentials exceeds this
        grid = max(1.0, float(np.spacing(2 * spread)))
        return np.rint(potentials / grid) * grid

    def _minimise(self, potentials: np.ndarray, one_parent: bool) -> float:
        return _minimise(self._network, self._root, self._targets, potentials, self._minimiser, one_parent)


@kernel
def _minimise(
    network: Network, root: int, targets: np.ndarray, potentials: np.ndarray, minimiser: _Minimiser, one_parent: bool
) -> float:
    """Return the Lagrangian's least value, Σ_k (π_k(target) - π_k(root)) + Σ slack(a) over the chosen arcs.

    A chosen arc carries each commodity whose potential rises along it.
    """
    first, head, twin, _, cost, is_terminal = network
    residual, chosen, slack, offset = minimiser
    n, commodities = potentials.shape

    # The slacks, both of an edge at once.
    for u in range(n):
        for k in range(commodities):
            residual[u, k] = 0.0
        for arc in range(first[u], first[u + 1]):
            v = head[arc]
            chosen[arc] = 0.0
            if u < v:
                rise = fall = 0.0
                for k in range(commodities):
                    change = potentials[v, k] - potentials[u, k]
                    rise += change if change > 0 else 0.0
                    fall -= change if change < 0 else 0.0
                slack[arc], slack[twin[arc]] = cost[arc] - rise, cost[arc] - fall

    # The supplies.
    value = 0.0
    for k in range(commodities):
        value += potentials[targets[k], k] - potentials[root, k]
        residual[targets[k], k] = 1.0
        residual[root, k] = -1.0

    # The arcs into each vertex: all with negative slack, or with `one_parent` the one with the least.
    for v in range(n):
        least = np.inf if is_terminal[v] else 0.0  # a non-terminal may stay out
        to_parent = -1
        if one_parent and v != root:
            for out in range(first[v], first[v + 1]):
                if slack[twin[out]] < least:
                    least = slack[twin[out]]
                    to_parent = out
        offset[v] = least if to_parent >= 0 else 0.0
        for out in range(first[v], first[v + 1]):
            is_chosen = out == to_parent if one_parent else slack[twin[out]] < 0
            if is_chosen:
                u = head[out]
                chosen[twin[out]] = 1.0
                value += slack[twin[out]]
                for k in range(commodities):
                    flow = 1.0 if potentials[v, k] > potentials[u, k] else 0.0
                    residual[u, k] += flow
                    residual[v, k] -= flow
    return value
