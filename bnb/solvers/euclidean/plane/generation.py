"""Generates, size by size, full Steiner trees from which a shortest tree can be put together.

After Winter and Zachariasen, "Euclidean Steiner minimum trees: an improved exact algorithm".
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.engine.stopping import heed_stop
from bnb.solvers.euclidean.plane.catalogue import BranchCatalogue
from bnb.solvers.euclidean.plane.joining import GeneratorData, Partners, close, draw, join
from bnb.solvers.euclidean.plane.layout import BRANCH, CLOSED, Candidate, known_trees, new_candidate
from bnb.solvers.euclidean.plane.terminals import new_terminals
from bnb.solvers.euclidean.plane.wedges import terminal_branches
from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.jit import joined, new_records

# Tuning, chosen and not measured.
_SPARE_ROWS = 1024  # of a thread's output, beyond what one branch can fill; more would save calls of the kernel
_COPIES = 6  # storing a size is taken to need this many times its bytes, for sorting, copying and its boxes


def full_trees(places: np.ndarray, spanning: np.ndarray, run: Run) -> Iterator[FullTrees]:
    """Ever longer lists, which start with the spanning edges. The last is complete. Raises RunStopped at a limit."""
    generator = _FullTreeGenerator(places, spanning, run)
    yield generator.trees
    for size in range(2, len(places)):
        if size > 2 * max(generator.catalogue.of_size):  # a branch is made of two smaller ones
            return
        run.stage = f"full trees of {size + 1}"
        generator.join_pairs(size)
        if size not in generator.catalogue.of_size:
            continue
        closed = generator.close_branches(size)
        if len(closed):
            generator.add_full_trees(size + 1, closed)
            yield generator.trees


def edges_as_trees(places: np.ndarray, spanning: np.ndarray) -> FullTrees:
    """The full trees on two terminals. No others than the spanning edges are needed."""
    return FullTrees.of_edges(places, spanning, np.abs(places[spanning[:, 0]] - places[spanning[:, 1]]))


class _KernelMemory(NamedTuple):
    """What one thread's calls of a kernel work in."""

    candidate: Candidate
    found: np.ndarray  # the partners or terminals that one branch may meet
    out: np.ndarray  # the records that the kernel writes


class _Job(NamedTuple):
    """A kernel that is to run over a range of branches."""

    branches: range
    run_on: Callable[[_KernelMemory, int, int], tuple[int, int]]  # from the first to the end; it returns as `join` does


class _FullTreeGenerator:
    """The branches and the full trees so far, and the steps that make those of the next size."""

    def __init__(self, places: np.ndarray, spanning: np.ndarray, run: Run) -> None:
        self._run = run
        self._n = len(places)
        heed_stop(run)
        self._terminals = new_terminals(places, spanning)
        heed_stop(run)
        self.catalogue = BranchCatalogue(terminal_branches(self._terminals))
        self.trees = edges_as_trees(places, spanning)
        self._known = known_trees(self.trees, self._n)

    def join_pairs(self, size: int) -> None:
        """Add the branches of one size that survive the tests to the catalogue."""
        of_size = self.catalogue.of_size
        jobs = [self._joining(left_size, size - left_size) for left_size in of_size if size - left_size in of_size]
        branches = self._collect(jobs, BRANCH, size)
        self._run.count(branches=len(branches))
        heed_stop(self._run)
        if len(branches):
            order = np.lexsort((branches["right"], branches["left"]))  # so that the threads have no say
            heed_stop(self._run)
            self.catalogue.add(size, branches.take(order), functools.partial(heed_stop, self._run))

    def close_branches(self, size: int) -> Any:
        """The full trees that end the branches of one size in a terminal and survive the tests, the shortest first."""
        data = self._data()

        def run_on(memory: _KernelMemory, first: int, end: int) -> tuple[int, int]:
            return close(data, memory.candidate, memory.found, first, end, memory.out)

        closed = self._collect([_Job(self.catalogue.of_size[size], run_on)], CLOSED, size + 1)
        heed_stop(self._run)
        return closed[np.lexsort((closed["terminal"], closed["branch"], closed["length"]))]

    def add_full_trees(self, size: int, closed: Any) -> None:
        """Draw these full trees on `size` terminals, and keep the first on each set of terminals."""
        steiner_points = np.empty((len(closed), size - 2), np.complex128)
        edges = np.empty((len(closed), 2 * size - 3, 2), np.int64)
        draw(self._data(), new_candidate(self._n, size), closed, steiner_points, edges)
        members = np.sort(edges[edges < self._n].reshape(len(closed), size))
        _, kept = np.unique(members, axis=0, return_index=True)
        new_trees = FullTrees(
            sizes=np.full(len(kept), size),
            lengths=closed["length"][kept],
            replaced=closed["replaced"][kept],
            members=members[kept].ravel(),
            steiner_points=steiner_points[kept].ravel(),
            edges=edges[kept].reshape(-1, 2),
        )
        self.trees = self.trees.followed_by(new_trees)
        self._known = known_trees(self.trees, self._n)
        self._run.count(full_trees=len(kept))

    def _data(self) -> GeneratorData:
        return GeneratorData(self._terminals, self.catalogue.branches, self._known)

    def _joining(self, left_size: int, right_size: int) -> _Job:
        data = self._data()

        def run_on(memory: _KernelMemory, first: int, end: int) -> tuple[int, int]:
            partners = Partners(self.catalogue.boxes[right_size], self.catalogue.partner_masks, memory.found)
            return join(data, memory.candidate, partners, first, end, memory.out)

        return _Job(self.catalogue.of_size[left_size], run_on)

    def _collect(self, jobs: list[_Job], layout: np.dtype, size: int) -> Any:
        """Run the jobs on all threads, and gather the records that they write, which have `size` terminals.

        Raises MemoryError if there would be no room to store them, and RunStopped if some may be missing.
        """
        run = self._run
        memory_of: dict[int, _KernelMemory] = {}
        gathered = [new_records(layout, 0)]
        held = self.catalogue.branches.nbytes
        budget = (run.memory_left() + held) // _COPIES

        def work_on(worker: int, first: int, end: int) -> None:
            nonlocal held
            if worker not in memory_of:
                memory_of[worker] = self._new_memory(layout, size)
            memory = memory_of[worker]
            for job, branches in _stretch_of(jobs, first, end):
                branch = branches.start
                while branch < branches.stop and not run.should_stop():
                    branch, count = job.run_on(memory, branch, branches.stop)
                    written = joined([memory.out[:count]])  # a copy
                    gathered.append(written)
                    held += written.nbytes
                    if held > budget:
                        raise MemoryError

        parallel_for(run, sum(len(job.branches) for job in jobs), work_on)
        heed_stop(run)
        return joined(gathered)

    def _new_memory(self, layout: np.dtype, size: int) -> _KernelMemory:
        most_partners = max(map(len, self.catalogue.of_size.values()))
        found = np.empty(most_partners, np.int64)
        return _KernelMemory(new_candidate(self._n, size), found, new_records(layout, most_partners + _SPARE_ROWS))


def _stretch_of(jobs: list[_Job], first: int, end: int) -> Iterator[tuple[_Job, range]]:
    """Each job with those of its branches that lie from `first` to `end`, if the jobs' branches are counted in turn."""
    earlier = 0
    for job in jobs:
        yield job, job.branches[max(first - earlier, 0) : max(end - earlier, 0)]
        earlier += len(job.branches)
