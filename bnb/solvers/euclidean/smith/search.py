"""Runs the top-down search on the worker pool, from its root or from a checkpoint.

On the frontier a subproblem is the pair of its bound and its record's bytes.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from bnb.engine.branch_and_bound import ExploringWorker, Outcome, Subproblems
from bnb.engine.checkpoint_file import Contents, Table
from bnb.engine.run import Run
from bnb.engine.worker_pool import SharedData, WorkerPool
from bnb.solvers.euclidean.smith.subproblem import SUBPROBLEM_TYPE, root_subproblem
from bnb.solvers.euclidean.smith.workspace import SmithWorkspace
from geometry.cuts import CUT_NAMES, fill_cuts
from geometry.jit import new_records
from geometry.rooted import to_steiner_tree

# Tuning: long calls of the kernel spend less time in Python, and short ones share work and hear a stop sooner. All are
# chosen, not measured.
_BATCH = 16  # the most subproblems in one call
_FIRST_BUDGET = 1_000  # Newton iterations in a call; it doubles before each, so that idle threads soon have work
_FULL_BUDGET = 20_000  # some 20 ms in 3-D
_DIMENSION_STEP = 5  # an iteration costs d^3, so the full budget is divided by the cube of d in these units
_TERMINALS_FOR_ONE_THREAD = 7  # such a search ends before a second thread has started


def search_smith(points: np.ndarray, run: Run) -> None:
    """Search all full topologies on 3 to MAX_SMITH_TERMINALS prepared points."""
    start = _resume_or_start(points, run)
    open_work: Subproblems[bytes] = Subproblems(run, start, SUBPROBLEM_TYPE.itemsize, _BATCH)
    threads = 1 if len(points) <= _TERMINALS_FOR_ONE_THREAD else None
    pool = WorkerPool(run, _SharedPoints(points), threads)

    def progress() -> Contents:
        with pool.lock:
            left, closed_bound = open_work.unfinished()
        return Contents({"closed_bound": closed_bound}, {"subproblems": Table([_unpacked(left)])})

    with run.saving_progress(progress), pool:
        pool.work(open_work)


def _resume_or_start(points: np.ndarray, run: Run) -> Outcome:
    """The open subproblems of the run's checkpoint, or else the root."""
    saved = run.saved_progress("smith")
    if not saved:
        return Outcome(_packed(root_subproblem(points)), math.inf)
    with run.clock.paused():
        left = saved.fill("subproblems", new_records(SUBPROBLEM_TYPE, saved.rows("subproblems")))
        return Outcome(_packed(left), saved.values["progress"]["closed_bound"])


def _packed(subproblems: np.ndarray) -> list[tuple[float, bytes]]:
    packed = subproblems.view(f"V{SUBPROBLEM_TYPE.itemsize}").tolist()
    return list(zip(subproblems["bound"].tolist(), packed, strict=True))


def _unpacked(bounded: Sequence[tuple[float, bytes]]) -> np.ndarray:
    joined = bytearray().join(packed for _, packed in bounded)
    return np.frombuffer(joined, np.dtype((np.record, SUBPROBLEM_TYPE)))


class _SharedPoints(SharedData):
    """All that the workers share: the terminals. A replica is given its worker's run, and has no use for it."""

    def __init__(self, points: np.ndarray, _: Run | None = None) -> None:
        self._points = points

    def new_worker(self, run: Run) -> ExploringWorker:
        if run.options.bound == "newton":
            return ExploringWorker(_KernelExplorer(self._points, run), run)
        with run.clock.paused():
            from bnb.solvers.euclidean.smith.outside_bound import OutsideExplorer
        return ExploringWorker(OutsideExplorer(self._points, run), run)

    def copier(self) -> Callable[[Run], SharedData]:
        return functools.partial(_SharedPoints, self._points)

    def compile(self, worker: ExploringWorker) -> None:
        worker.explore(_packed(root_subproblem(self._points)))


class _KernelExplorer:
    """One thread's explorer: it calls the kernel once, and passes its trees and counts on to the run."""

    def __init__(self, points: np.ndarray, run: Run) -> None:
        n, dimension = points.shape
        self._points = points
        self._run = run
        self._workspace = SmithWorkspace(n, dimension, run.search_gap)
        fill_cuts(self._workspace.state.cuts, points, run.options.cuts)
        self._budget = _FIRST_BUDGET
        self._full_budget = _FULL_BUDGET // max(dimension // _DIMENSION_STEP, 1) ** 3

    def __call__(self, taken: list[tuple[float, bytes]]) -> Outcome:
        state = self._workspace.state
        known_length = self._run.incumbent.length
        self._reset(known_length)
        self._budget = min(2 * self._budget, self._full_budget)
        started, left = self._workspace.explore(self._points, _unpacked(taken), self._budget)
        if state.incumbent < known_length:
            self._run.incumbent.offer(state.incumbent, to_steiner_tree(state.best))
        self._report_counts()
        return Outcome([*taken[started:], *_packed(left)], float(state.closed_bound))

    def _reset(self, incumbent: float) -> None:
        state = self._workspace.state
        state.incumbent = incumbent
        state.closed_bound = math.inf
        state.nodes = 0
        state.pruned[:] = 0

    def _report_counts(self) -> None:
        state = self._workspace.state
        pruned = {f"pruned_by_{name}": count for name, count in zip(CUT_NAMES, state.pruned.tolist(), strict=True)}
        self._run.count(state.nodes, locator_calls=int(state.work.solves), **pruned)
