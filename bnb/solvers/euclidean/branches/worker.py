"""The tasks of the bottom-up search, as one thread does them. They only read the store."""

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.branches.candidates import CANDIDATE_TYPE
from bnb.solvers.euclidean.branches.completion import has_completion_bounds, lower_ceilings, new_rest_search
from bnb.solvers.euclidean.branches.growing import SPOTS_PER_BLOCK, grow
from bnb.solvers.euclidean.branches.joining import join, joiner_type
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.splits import SPLIT_TYPE, find_splits
from bnb.solvers.euclidean.branches.store import BranchStore, GroupRows
from bnb.solvers.euclidean.branches.workspace import BranchesWorkspace, new_workspace
from geometry.jit import joined, new_record, new_records
from geometry.rooted import to_steiner_tree
from geometry.tree import SteinerTree

# Tuning: chosen, not measured. A kernel that runs out of room is called again.
_FIRST_ROOM = (256, 8192, 16384)  # groups, branches and spots that one call of `grow` can write
_FIRST_SPLITS = 4096
_SPLITS_PER_GROUP = 64  # more room, for each larger part in a task


class BranchesWorker:
    """One thread's memory, with a method for each kind of task. One that the run's stop cuts short returns None."""

    def __init__(self, layout: Layout, store: BranchStore, run: Run) -> None:
        self._layout = layout
        self._store = store
        self._run = run
        self._workspace = new_workspace(layout, run.stop_flag)
        self._rest_search = new_rest_search(layout)
        self._joiner = new_record(joiner_type(layout.points.shape[1]))
        groups, branches, spots = _FIRST_ROOM
        self._out = GroupRows.with_room(layout, groups, branches, spots + SPOTS_PER_BLOCK * len(layout.blocks))

    def compile(self) -> None:
        """Call each kernel with nothing to do."""
        self.find_splits(2, 0, 0)
        self._grow_some(new_records(CANDIDATE_TYPE, 0), new_records(SPLIT_TYPE, 0))
        self.compile_late()

    def compile_late(self) -> None:
        n = len(self._layout.points)
        self.join(np.empty(0, np.int64))
        if has_completion_bounds(n // 2, n):
            self.lower_ceilings(new_records(CANDIDATE_TYPE, 0), np.empty(0, np.int64))

    def find_splits(self, size: int, first: int, end: int) -> np.ndarray:
        """Those of a size whose larger part is one of these groups."""
        store = self._store
        count = _FIRST_SPLITS + _SPLITS_PER_GROUP * (end - first)
        while True:
            out = new_records(SPLIT_TYPE, count)
            count = find_splits(self._work(), store.rows, store.index, size, first, end, out)
            if count <= len(out):
                return joined([out[:count]])  # a copy, so that the spare room is freed

    def lower_ceilings(self, candidates: np.ndarray, budgets: np.ndarray) -> np.ndarray | None:
        """The candidates' ceilings, lowered to what the other terminals leave of the cutoff."""
        work = self._workspace
        cutoff = self._run.cutoff
        ceilings = candidates["ceiling"].copy()
        lower_ceilings(self._rest_search, work.points, work.allowance, cutoff, candidates, budgets, work.stop, ceilings)
        return None if self._run.should_stop() else ceilings

    def grow(self, candidates: np.ndarray, splits: np.ndarray) -> GroupRows | None:
        """The groups of these candidates, numbered from 0. They are valid until the worker's next task."""
        earlier: list[GroupRows] = []  # copies of the output, each time that it was full
        located = 0
        while True:
            done = self._grow_some(candidates, splits)
            if self._run.should_stop():
                return None
            located += int(self._workspace.loaded.located)
            part = self._written_after(earlier)
            candidates = candidates[done:]
            if not len(candidates):
                break
            self._store.check_memory(self._run, 2 * sum(rows.spots.nbytes for rows in (*earlier, part)))
            earlier.append(GroupRows.of_all([part]))
            if not done:
                self._make_room()
        whole = GroupRows.of_all([*earlier, part]) if earlier else part
        self._run.count(len(whole.branches), sets=len(whole.groups), locator_calls=located)
        return whole

    def join(self, leaders: np.ndarray) -> float | None:
        """Offer the best tree that these groups lead, and return a bound on those that were located."""
        run = self._run
        joiner = self._joiner
        symmetries = self._layout.symmetries
        known = run.incumbent.length
        joiner.incumbent = known
        joiner.gap = run.search_gap
        joiner.asymmetry = symmetries.asymmetry
        joiner.closed_bound = np.inf
        joiner.locator["solves"] = 0
        join(self._work(), self._store.rows, self._store.index, joiner, leaders, symmetries.images)
        if joiner.incumbent < known:
            tree = to_steiner_tree(joiner.best)
            turned_back = SteinerTree(tree.points @ self._layout.axes, tree.edges, tree.n_terminals)
            run.incumbent.offer(joiner.incumbent, turned_back)
        run.count(trees_joined=int(joiner.locator["solves"]))
        return None if run.stop_flag[0] else float(joiner.closed_bound)

    def _work(self) -> BranchesWorkspace:
        """The workspace, with room for the groups that the store has by now."""
        groups = len(self._store.rows.groups)
        if len(self._workspace.listed) != groups:
            self._workspace = self._workspace.for_groups(groups)
        return self._workspace

    def _grow_some(self, candidates: np.ndarray, splits: np.ndarray) -> int:
        return grow(self._work(), self._store.rows, self._store.index, candidates, splits, self._out)

    def _written_after(self, earlier: list[GroupRows]) -> GroupRows:
        """The rows of the output that are in use, numbered as if they came after the earlier parts."""
        written = self._workspace.written
        out = self._out
        part = GroupRows(out.groups[: written.groups], out.branches[: written.branches], out.spots[: written.spots])
        if not earlier:
            return part
        branches = sum(len(rows.branches) for rows in earlier)
        spots = sum(len(rows.spots) for rows in earlier)
        return part.renumbered({"branches": branches, "spots": spots})

    def _make_room(self) -> None:
        """Double the output and the list of pairs, for a set that does not fit even alone."""
        out = self._out
        pairs = self._workspace.pairs
        self._store.check_memory(self._run, 2 * (out.spots.nbytes + pairs.nbytes))
        self._out = GroupRows.with_room(self._layout, len(out.groups), 2 * len(out.branches), 2 * len(out.spots))
        self._workspace = self._workspace._replace(pairs=new_records(pairs.dtype, 2 * len(pairs)))
