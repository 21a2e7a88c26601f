"""The data that all tasks of the search read."""

import dataclasses
import functools
from collections.abc import Callable

from bnb.engine.run import Run
from bnb.engine.worker_pool import SharedData
from bnb.solvers.euclidean.bottom_up.shared_data import DataBySize
from bnb.solvers.euclidean.bottom_up.store import memory_to_reserve
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.store import BranchStore
from bnb.solvers.euclidean.branches.worker import BranchesWorker
from geometry.jit import aligned_copy


class BranchesData(DataBySize[BranchStore]):
    """The layout and the store, of which each of a cluster's workers keeps a replica."""

    def __init__(self, layout: Layout, run: Run) -> None:
        super().__init__(BranchStore(layout, memory_to_reserve(run)), run)
        self.layout = layout

    def new_worker(self, run: Run) -> BranchesWorker:
        return BranchesWorker(self.layout, self.store, run)

    def copier(self) -> Callable[[Run], SharedData]:
        return functools.partial(_copy, self.layout)


def _copy(layout: Layout, run: Run) -> BranchesData:
    """Blocks that were pickled may not start on a cache line."""
    return BranchesData(dataclasses.replace(layout, blocks=aligned_copy(layout.blocks)), run)
