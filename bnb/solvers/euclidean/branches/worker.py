"""The tasks of the bottom-up search, as one thread does them. They only read the store."""

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.branches.attach import new_attacher
from bnb.solvers.euclidean.branches.completion import MAX_REST, RestBound
from bnb.solvers.euclidean.branches.growing import CANDIDATE_TYPE, grow
from bnb.solvers.euclidean.branches.joining import join, joiner_type
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.splits import SPLIT_TYPE, find_splits
from bnb.solvers.euclidean.branches.store import BranchStore, Grown, renumber
from bnb.solvers.euclidean.branches.workspace import Workspace, new_workspace
from geometry.jit import joined, new_record, new_records
from geometry.rooted import to_steiner_tree
from geometry.tree import SteinerTree

_FIRST_ROOM = (256, 8192, 16384)  # groups, branches and spots that one call of the kernel can write
_FIRST_SPLITS = 4096


class BranchesWorker:
    """Each task returns None if the run's stop cut it short."""

    def __init__(self, layout: Layout, store: BranchStore, run: Run) -> None:
        self._layout, self._store, self._run = layout, store, run
        self._workspace = new_workspace(layout, new_attacher(layout.distances, *layout.components), run.stop_flag)
        room = np.add(_FIRST_ROOM, (0, 0, 3 * len(layout.blocks)))
        self._out = Grown(*(new_records(part.dtype, count) for part, count in zip(store.rows, room, strict=True)))
        self._joiner = new_record(joiner_type(layout.points.shape[1]))
        self._rest_bound = RestBound(layout, run.stop_flag)

    def compile(self) -> None:
        store = self._store
        self.find_splits(2, 0, 0)
        grow(
            self._work(),
            store.rows,
            store.index,
            new_records(CANDIDATE_TYPE, 0),
            new_records(SPLIT_TYPE, 0),
            self._out,
        )
        self.compile_late()

    def compile_late(self) -> None:
        n = len(self._layout.points)
        self.join(np.empty(0, np.int64))
        if 3 <= n - n // 2 <= MAX_REST:
            self.lower_ceilings(new_records(CANDIDATE_TYPE, 0), np.empty(0, np.int64))

    def find_splits(self, size: int, first: int, end: int) -> np.ndarray:
        store, count = self._store, _FIRST_SPLITS + 64 * (end - first)
        while True:
            out = new_records(SPLIT_TYPE, count)
            count = find_splits(self._work(), store.rows, store.index, size, first, end, out)
            if count <= len(out):
                return joined([out[:count]])

    def lower_ceilings(self, candidates: np.ndarray, budgets: np.ndarray) -> np.ndarray | None:
        ceilings = self._rest_bound.ceilings(candidates, budgets, self._run.cutoff)
        return None if self._run.should_stop() else ceilings

    def grow(self, candidates: np.ndarray, splits: np.ndarray) -> Grown | None:
        """The groups of these candidates, numbered from 0. They are valid until the worker's next task."""
        run, store, parts, located = self._run, self._store, list[Grown](), 0
        while True:
            work, out = self._work(), self._out
            done, state = grow(work, store.rows, store.index, candidates, splits, out), work.state
            if run.should_stop():
                return None
            part = Grown(out.groups[: state.groups], out.branches[: state.branches], out.spots[: state.spots])
            candidates, located = candidates[done:], located + int(state.located)
            if parts:
                renumber(*part[:2], sum(len(old.branches) for old in parts), sum(len(old.spots) for old in parts))
            if not len(candidates):
                break
            store.check_memory(run, 2 * sum(old.spots.nbytes for old in (*parts, part)))
            parts.append(Grown(*(joined([rows]) for rows in part)))
            if not done:
                self._make_room()
        whole = Grown(*(joined(list(rows)) for rows in zip(*parts, part, strict=True))) if parts else part
        run.count(len(whole.branches), sets=len(whole.groups), locator_calls=located)
        return whole

    def join(self, leaders: np.ndarray) -> float | None:
        """A bound on the trees that these groups lead."""
        run, layout, store, joiner = self._run, self._layout, self._store, self._joiner
        joiner.gap, joiner.asymmetry, joiner.closed_bound = run.search_gap, layout.symmetries.asymmetry, np.inf
        known = joiner.incumbent = run.incumbent.length
        joiner.work["solves"] = 0
        join(self._work(), store.rows, store.index, joiner, leaders, layout.symmetries.images)
        if joiner.incumbent < known:
            tree = to_steiner_tree(joiner.best)
            run.incumbent.offer(joiner.incumbent, SteinerTree(tree.points @ layout.axes, tree.edges, tree.n_terminals))
        run.count(trees_joined=int(joiner.work["solves"]))
        return None if run.stop_flag[0] else float(joiner.closed_bound)

    def _work(self) -> Workspace:
        if len(self._workspace.subsets) != len(self._store.rows.groups):
            self._workspace = self._workspace.for_groups(len(self._store.rows.groups))
        return self._workspace

    def _make_room(self) -> None:
        """For a set that does not fit even alone."""
        work, out = self._workspace, self._out
        self._store.check_memory(self._run, 2 * (out.spots.nbytes + work.pairs.nbytes))
        self._out = Grown(out.groups, *(new_records(part.dtype, 2 * len(part)) for part in out[1:]))
        self._workspace = work._replace(pairs=new_records(work.pairs.dtype, 2 * len(work.pairs)))
