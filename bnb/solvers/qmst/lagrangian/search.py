"""Runs the depth-first kernel in all threads, on subproblems from the shared frontier."""

import math
from typing import NamedTuple

import numpy as np

from bnb.engine.branch_and_bound import Outcome, branch_and_bound
from bnb.engine.run import Run
from bnb.solvers.qmst.lagrangian.bound import Scratch
from bnb.solvers.qmst.lagrangian.depth_first import FRAME, Stack, descend, stride_for
from bnb.solvers.qmst.prepared import PreparedQmst
from geometry.jit import new_records
from geometry.jit.lanes import LANES

_STEPS_PER_CALL = 3e7  # a few milliseconds
_MAX_STEPS_PER_BOUND = 3e9  # a few tenths of a second
_SLICE = 0.1  # seconds on one subproblem, before the rest of it is shared
_LEAST_NODES = 50  # per slice, since a subproblem that is handed on must be levelled again
_MOST_LEVELLINGS = 2048  # of one subproblem's costs, its ancestors' included
# One levelling moves a tree's cost by at most n * magnitude * 2**-53. As much again is for the sums of a bound.
_ROUNDING = 2 * _MOST_LEVELLINGS * 2.0**-53
_ALIGNMENT = 64  # bytes


class _Subproblem(NamedTuple):
    chosen: np.ndarray
    free: np.ndarray


class _Costs(NamedTuple):
    linear: np.ndarray
    pairs: np.ndarray  # dense and symmetric
    magnitude: float  # no tree's costs add up to more, in size


def steps_per_bound(prepared: PreparedQmst) -> int:
    return prepared.m * (prepared.n**3 // 2 + 8 * prepared.m)


def affordable_threads(prepared: PreparedQmst, run: Run) -> int:
    """How many threads have room for a stack of dense matrices. 0 also if a single bound would take too long."""
    if steps_per_bound(prepared) > _MAX_STEPS_PER_BOUND:
        return 0
    matrix = 8 * prepared.m * stride_for(prepared.m)
    return min(run.threads, max(run.memory_left() - matrix, 0) // ((prepared.n + 3) * matrix))


def search_lagrangian(prepared: PreparedQmst, run: Run, threads: int) -> None:
    linear, pairs = prepared.capped()
    size = prepared.n * np.abs(linear).max() + prepared.n**2 * np.abs(pairs.data).max(initial=0)
    costs = _Costs(linear, pairs.toarray(), float(size))
    roots = [(run.incumbent.lower_bound, _Subproblem(np.empty(0, np.int32), np.arange(prepared.m, dtype=np.int32)))]
    run.count(nodes=1)
    branch_and_bound(
        run, roots, lambda: _Explorer(prepared, costs, run).explore, subproblem_bytes=4 * prepared.m, threads=threads
    )


class _Explorer:
    def __init__(self, prepared: PreparedQmst, costs: _Costs, run: Run) -> None:
        self._prepared, self._costs, self._run = prepared, costs, run
        self._margin = _ROUNDING * prepared.n * costs.magnitude
        self._budget = int(_STEPS_PER_CALL // steps_per_bound(prepared)) + 1
        n, m, stride = prepared.n, prepared.m, stride_for(prepared.m)
        tails, heads, edges = np.zeros((3, n, stride), np.int64)
        matrices = _aligned(n * m * stride).reshape(n, -1), np.zeros((n, stride))
        self._stack = Stack(new_records(FRAME, n), *matrices, tails, heads, edges, np.zeros(m, np.int64))
        per_edge = np.zeros(m, np.int64), _aligned(stride), _aligned(stride)
        limits = -2 * costs.magnitude, costs.magnitude / n
        self._scratch = Scratch(_aligned(LANES * n * n // 2), *per_edge, _aligned(m * stride), *limits)

    def explore(self, taken: list[tuple[float, _Subproblem]]) -> Outcome:
        [(bound, subproblem)] = taken
        run, objective, frames = self._run, self._prepared.objective, self._stack.frames
        self._load(subproblem)
        depth, nodes, closed_bound, until = 0, 0, math.inf, run.clock.seconds + _SLICE
        while depth >= 0 and not run.should_stop() and (run.clock.seconds < until or nodes < _LEAST_NODES):
            cutoff = objective.cutoff(run)
            threshold = objective.threshold(cutoff) + self._margin
            depth, made = descend(self._stack, self._scratch, depth, threshold, self._budget)
            run.count(nodes=made)
            nodes, closed_bound = nodes + made, min(closed_bound, cutoff)
            if depth >= 0 and frames["n"][depth] == 1:
                closed_bound = min(closed_bound, self._prepared.offer(self._chosen(subproblem, depth)))
                depth -= 1
        left = []
        for index in range(depth + 1):
            free = self._stack.edges[index, : frames["m"][index]].astype(np.int32)
            proved = objective.rounded_up(float(frames["bound"][index]) - self._margin)
            left.append((max(bound, proved), _Subproblem(self._chosen(subproblem, index), free)))
        return Outcome(left, closed_bound)

    def _chosen(self, subproblem: _Subproblem, depth: int) -> np.ndarray:
        return np.concatenate([subproblem.chosen, self._stack.frames["taken"][:depth].astype(np.int32)])

    def _load(self, subproblem: _Subproblem) -> None:
        (chosen, free), (linear, pairs, _), stack = subproblem, self._costs, self._stack
        m, stride = len(free), stride_for(len(free))
        labels = self._prepared.components(chosen) if len(chosen) else np.arange(self._prepared.n)
        stack.tails[0, :m], stack.heads[0, :m] = labels[self._prepared.ends[free]].T
        stack.edges[0, :m] = free
        stack.linear[0, :m] = linear[free] + pairs[np.ix_(chosen, free)].sum(axis=0)
        stack.shares[0, : m * stride].reshape(m, stride)[:, :m] = pairs[np.ix_(free, free)] / 2
        paid = linear[chosen].sum() + pairs[np.ix_(chosen, chosen)].sum() / 2
        stack.frames[0] = (self._prepared.n - len(chosen), m, stride, paid, -math.inf, -math.inf, 0, _MOST_LEVELLINGS)


def _aligned(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    values = np.zeros(count + _ALIGNMENT // 8)
    return values[-values.ctypes.data % _ALIGNMENT // 8 :][:count]
