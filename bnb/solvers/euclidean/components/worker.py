"""The tasks of a pass, as one thread does them. They only read the store."""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.closing import FoundTrees, close_branches, locator_type
from bnb.solvers.euclidean.components.growing import grow
from bnb.solvers.euclidean.components.pairing import PAIR_TYPE, PARTNER_TYPE, find_pairs
from bnb.solvers.euclidean.components.store import MAX_SIZE, BranchRows, PricingStore
from bnb.solvers.euclidean.components.workspace import RELATION_TYPE, PricingWorkspace, Rules, new_workspace
from geometry.jit import joined, new_record, new_records

# What one call of a kernel can write at first. Each is doubled when it proves too small.
_FIRST_BRANCHES = 2048
_FIRST_SPOTS = 16384
_FIRST_PAIRS = 65536


class GrownBranches(NamedTuple):
    """The branches of some pairs, and the counts of what they took."""

    parts: list[BranchRows]  # each is numbered from 0, and is valid until the worker's next task
    located: int
    scanned: int


class PricingWorker:
    """One thread's means to pair, grow and close branches. A task returns None if the run's stop cut it short."""

    def __init__(self, cells: Cells, rules: Rules, store: PricingStore, run: Run) -> None:
        self._cells = cells
        self._store = store
        self._run = run
        self._workspace = new_workspace(cells, rules, run.stop_flag)
        self._out = self._new_output(_FIRST_BRANCHES, _FIRST_SPOTS)
        self._pairs = new_records(PAIR_TYPE, _FIRST_PAIRS)
        self._partners = new_records(PARTNER_TYPE, 0)
        self._locator = new_record(locator_type(cells.dimension))

    def compile(self) -> None:
        self.find_pairs(0, 0)
        self.close(0, 0, 0.0)
        self.compile_late()

    def compile_late(self) -> None:
        self.grow(self._pairs[:0])

    def find_pairs(self, first: int, end: int) -> np.ndarray | None:
        """The pairs of the next size whose later branch is in this range."""
        living = self._store.living
        if len(self._partners) != len(living.branches):
            self._partners = new_records(PARTNER_TYPE, len(living.branches))
        while True:
            count = find_pairs(self.fitted_workspace(), living, first, end, self._partners, self._pairs)
            if count <= len(self._pairs):
                return None if self._run.stop_flag[0] else joined([self._pairs[:count]])
            self._store.check_memory(self._run, 4 * count * PAIR_TYPE.itemsize)
            self._pairs = new_records(PAIR_TYPE, 2 * count)

    def grow(self, pairs: np.ndarray) -> GrownBranches | None:
        work = self.fitted_workspace()
        work.counts.located = 0
        work.counts.scanned = 0
        parts = []
        while True:
            done = grow(work, self._store.living, pairs, self._out)
            if self._run.stop_flag[0]:
                return None
            parts.append(self._written_part())
            pairs = pairs[done:]
            if not len(pairs):
                break
            self._store.check_memory(self._run, 3 * self._out.models.nbytes)
            growth = 1 if done else 2  # if not even one set fitted
            self._out = self._new_output(growth * len(self._out.branches), growth * len(self._out.spots))
        return GrownBranches(parts, int(work.counts.located), int(work.counts.scanned))

    def close(self, first: int, end: int, slack: float) -> FoundTrees:
        """The full trees that close the branches in this range."""
        return close_branches(self.fitted_workspace(), self._store.living, self._locator, first, end, slack)

    def fitted_workspace(self) -> PricingWorkspace:
        """The store grows between tasks."""
        branches = len(self._store.rows.branches)
        if len(self._workspace.relations) != branches:
            self._workspace = self._workspace._replace(relations=new_records(RELATION_TYPE, branches))
        return self._workspace

    def _new_output(self, branches: int, spots: int) -> BranchRows:
        return BranchRows.with_room(self._cells, branches, branches * 2 * MAX_SIZE, spots)

    def _written_part(self) -> BranchRows:
        written = self._workspace.written
        branches = self._out.branches[: written.branches]
        members = self._out.members[: branches["leaves"].sum()]
        return BranchRows(branches, members, self._out.spots[: written.spots], self._out.models[: written.spots])
