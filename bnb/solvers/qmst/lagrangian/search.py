"""Runs the depth-first kernel in all threads, on subproblems from the shared frontier."""

import math
from typing import NamedTuple

import numpy as np

from bnb.engine.branch_and_bound import Outcome, branch_and_bound
from bnb.engine.run import Run
from bnb.solvers.qmst.lagrangian.bound import BoundScratch
from bnb.solvers.qmst.lagrangian.depth_first import descend
from bnb.solvers.qmst.lagrangian.minors import FRAME, MinorStack, stride_for
from bnb.solvers.qmst.prepared import PreparedQmst
from geometry.jit import CACHE_LINE, new_records
from geometry.jit.lanes import LANES

# Validity: a levelling leaves each share within about magnitude / n, and rounds each pair's cost by 2**-53 of that. A
# tree has fewer than n^2 / 2 pairs, so one levelling moves its cost by at most n * magnitude * 2**-53. The allowance is
# that for each levelling that a subproblem may have, and as much again for the sums of a bound.
_MOST_LEVELLINGS = 2048  # of one subproblem's costs, its ancestors' included
_ALLOWANCE = 2 * _MOST_LEVELLINGS * 2.0**-53  # in units of n * magnitude

# Tuning: longer stretches of work spend less time in Python, and shorter ones share work and hear a stop sooner. All
# are chosen, not measured. Steps are those of `_steps_per_bound`.
_STEPS_PER_CALL = 3e7  # a few milliseconds
_MAX_STEPS_PER_BOUND = 3e9  # a few tenths of a second
_CALLS_PER_SLICE = 64  # on one subproblem, before the rest of it is shared; counted, so that a search repeats
_LEAST_NODES = 50  # per slice, since a subproblem that is handed on must be levelled again

_DOUBLE_BYTES = 8
_EDGE_BYTES = 4  # in an `_EdgeChoice`
_SPARE_MATRICES = 3  # for each thread, beside the n of its stack: the unused shares, and copies while loading


class _EdgeChoice(NamedTuple):
    """A subproblem on the frontier. All edges that it does not list are ruled out."""

    chosen: np.ndarray
    free: np.ndarray


class _DenseCosts(NamedTuple):
    """The costs that all threads read."""

    linear: np.ndarray
    pairs: np.ndarray  # symmetric
    magnitude: float  # the sizes of no tree's costs add up to more


def affordable_threads(prepared: PreparedQmst, run: Run) -> int:
    """How many threads have room for a stack of dense matrices. 0 also if a single bound would take too long."""
    if _steps_per_bound(prepared) > _MAX_STEPS_PER_BOUND:
        return 0
    matrix_bytes = _DOUBLE_BYTES * prepared.m * stride_for(prepared.m)
    thread_bytes = (prepared.n + _SPARE_MATRICES) * matrix_bytes
    room = max(run.memory_left() - matrix_bytes, 0)  # beside the shared costs
    return min(run.threads, room // thread_bytes)


def search_lagrangian(prepared: PreparedQmst, run: Run, threads: int) -> None:
    """Search all spanning trees, until the gap is closed or the run stops."""
    linear, pairs = prepared.capped()
    magnitude = prepared.n * np.abs(linear).max() + prepared.n**2 * np.abs(pairs.data).max(initial=0)
    costs = _DenseCosts(linear, pairs.toarray(), float(magnitude))
    root = _EdgeChoice(chosen=np.empty(0, np.int32), free=np.arange(prepared.m, dtype=np.int32))
    run.count(nodes=1)
    branch_and_bound(
        run,
        [(run.incumbent.lower_bound, root)],
        lambda: _MinorExplorer(prepared, costs, run).explore,
        subproblem_bytes=_EDGE_BYTES * prepared.m,
        threads=threads,
    )


def _steps_per_bound(prepared: PreparedQmst) -> int:
    """About the operations of one bound: for each edge, a spanning tree in cubic time and a few passes over shares."""
    return prepared.m * (prepared.n**3 // 2 + 8 * prepared.m)


class _MinorExplorer:
    """One thread's explorer: it searches one subproblem depth-first for a slice of work, and hands back the rest."""

    def __init__(self, prepared: PreparedQmst, costs: _DenseCosts, run: Run) -> None:
        self._prepared = prepared
        self._costs = costs
        self._run = run
        self._allowance = _ALLOWANCE * prepared.n * costs.magnitude
        self._bounds_per_call = int(_STEPS_PER_CALL // _steps_per_bound(prepared)) + 1
        self._stack = _new_stack(prepared.n, prepared.m)
        self._scratch = _new_scratch(prepared.n, prepared.m, costs.magnitude)

    def explore(self, taken: list[tuple[float, _EdgeChoice]]) -> Outcome:
        [(known_bound, subproblem)] = taken
        run = self._run
        objective = self._prepared.objective
        self._load(subproblem)
        depth = 0
        nodes = 0
        closed_bound = math.inf
        calls = 0
        while depth >= 0 and not run.should_stop() and (calls < _CALLS_PER_SLICE or nodes < _LEAST_NODES):
            # A computed bound above the threshold is, less its allowance, one that rounds up to the cutoff.
            cutoff = objective.cutoff(run)
            threshold = objective.threshold(cutoff) + self._allowance
            depth, new_nodes = descend(self._stack, self._scratch, depth, threshold, self._bounds_per_call)
            closed_bound = min(closed_bound, cutoff)
            run.count(nodes=new_nodes)
            nodes += new_nodes
            calls += 1
            reached_tree = depth >= 0 and self._stack.frames[depth].n == 1
            if reached_tree:
                cost = self._prepared.offer(self._chosen(subproblem, depth))
                closed_bound = min(closed_bound, cost)
                depth -= 1
        left = [self._unload(subproblem, known_bound, row) for row in range(depth + 1)]
        return Outcome(left, closed_bound)

    def _load(self, subproblem: _EdgeChoice) -> None:
        """Make the subproblem row 0 of the stack, with each pair's cost split evenly."""
        chosen, free = subproblem
        linear, pairs, _ = self._costs
        prepared = self._prepared
        stack = self._stack
        m = len(free)
        stride = stride_for(m)
        merged_vertex = prepared.components(chosen) if len(chosen) else np.arange(prepared.n)
        stack.tails[0, :m], stack.heads[0, :m] = merged_vertex[prepared.ends[free]].T
        stack.edges[0, :m] = free
        stack.linear[0, :m] = linear[free] + pairs[np.ix_(chosen, free)].sum(axis=0)
        stack.shares[0, : m * stride].reshape(m, stride)[:, :m] = pairs[np.ix_(free, free)] / 2
        frame = stack.frames[0]
        frame.n = prepared.n - len(chosen)
        frame.m = m
        frame.stride = stride
        frame.paid = linear[chosen].sum() + pairs[np.ix_(chosen, chosen)].sum() / 2
        frame.bound = frame.last_bound = -math.inf
        frame.levellings_left = _MOST_LEVELLINGS

    def _unload(self, loaded: _EdgeChoice, known_bound: float, depth: int) -> tuple[float, _EdgeChoice]:
        """The stack's row at `depth` as a subproblem for the frontier, after its bound."""
        frame = self._stack.frames[depth]
        free = self._stack.edges[depth, : frame.m].astype(np.int32)
        proved = self._prepared.objective.rounded_up(float(frame.bound) - self._allowance)
        return max(known_bound, proved), _EdgeChoice(self._chosen(loaded, depth), free)

    def _chosen(self, loaded: _EdgeChoice, depth: int) -> np.ndarray:
        """All chosen edges of the stack's row at `depth`."""
        return np.concatenate([loaded.chosen, self._stack.frames["taken"][:depth].astype(np.int32)])


def _new_stack(n: int, m: int) -> MinorStack:
    stride = stride_for(m)
    return MinorStack(
        frames=new_records(FRAME, n),
        shares=_aligned_zeros(n * m * stride).reshape(n, -1),
        linear=np.zeros((n, stride)),
        tails=np.zeros((n, stride), np.int64),
        heads=np.zeros((n, stride), np.int64),
        edges=np.zeros((n, stride), np.int64),
        kept=np.zeros(m, np.int64),
    )


def _new_scratch(n: int, m: int, magnitude: float) -> BoundScratch:
    stride = stride_for(m)
    return BoundScratch(
        triangle=_aligned_zeros(LANES * n * n // 2),
        entry=np.zeros(m, np.int64),
        prices=_aligned_zeros(stride),
        surplus=_aligned_zeros(stride),
        unused=_aligned_zeros(m * stride),
        forcing=-2 * magnitude,
        share_limit=magnitude / n,
    )


def _aligned_zeros(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    values = np.zeros(count + CACHE_LINE // _DOUBLE_BYTES)
    start = -values.ctypes.data % CACHE_LINE // _DOUBLE_BYTES
    return values[start : start + count]
