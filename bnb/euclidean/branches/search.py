"""Runs the bottom-up search: grow branches size by size, on all threads, and join them."""

import threading
from collections.abc import Callable

import numpy as np

from bnb.euclidean.branches.attach import new_attacher
from bnb.euclidean.branches.completion import MAX_REST, lower_ceilings
from bnb.euclidean.branches.growing import grow
from bnb.euclidean.branches.joining import join, joiner_type
from bnb.euclidean.branches.layout import lay_out
from bnb.euclidean.branches.planes import spot_type
from bnb.euclidean.branches.splits import SPLIT_TYPE, find_splits
from bnb.euclidean.branches.store import GROUP_TYPE, Grown, Store, branch_type, joined
from bnb.euclidean.branches.tasks import completable, leading, needed_by_leaders, tasks_of, terminal_tasks
from bnb.euclidean.branches.workspace import new_workspace
from bnb.search.machine import address_space_left
from bnb.search.run import Run
from bnb.search.workers import share_out
from geometry.jit import new_record, new_records
from geometry.rooted import to_steiner_tree
from geometry.tree import SteinerTree

_FIRST_ROOM = (256, 8192, 16384)  # groups, branches and spots that a thread holds before it hands them in
_FIRST_SPLITS = 4096
_ADDRESS_RESERVE = 256 * 2**20
_MEMORY_RESERVE = 16 * 2**20  # per thread, for what a kernel call may touch before the next check


def search_branches(points: np.ndarray, run: Run, between_sizes: Callable[[int], None] = lambda left: None) -> None:
    """Prove the shortest tree on 3 to MAX_TERMINALS prepared points. Raises MemoryError near the limit.

    `between_sizes` is told how many sizes are left to grow.
    """
    search, n = _Search(points, run), len(points)
    for size in range(1, n // 2 + 1):
        search.grow(size)
        if run.should_stop():
            return
        between_sizes(n // 2 - size)
        if run.proved:
            return
    search.join()


class _Search:
    def __init__(self, points: np.ndarray, run: Run) -> None:
        self._run, self._lock = run, threading.Lock()
        self._layout = layout = lay_out(points)
        self._n, dimension = points.shape
        self._workspaces = [
            new_workspace(layout, new_attacher(layout.distances, *layout.components), run.stop_flag)
            for _ in range(run.threads)
        ]
        self._types = GROUP_TYPE, branch_type(dimension), spot_type(dimension, layout.real)
        room = np.add(_FIRST_ROOM, (0, 0, 3 * len(layout.blocks)))
        self._outputs = [Grown(*map(new_records, self._types, room)) for _ in range(run.threads)]
        # Threads and the compiler crash, with no MemoryError, when the address space runs out.
        budget = min(run.memory_left(), (address_space_left() - _ADDRESS_RESERVE) // 2)
        self._store = Store(self._n, len(layout.blocks), *self._types[1:], budget)
        self._located, self._located_per_set = 0, 0.0  # blocks solved: in all, and for the last size

    def grow(self, size: int) -> None:
        run = self._run
        run.stage = stage = f"size {size} of {self._n // 2}"
        splits = self._find_splits(size)
        tasks, located = self._choose_tasks(size, splits), self._located

        def grow_some(worker: int, first: int, end: int) -> None:
            run.stage = f"{stage}, {first / len(tasks):.0%}"
            while first < end and not run.should_stop():
                first += self._grow_into_store(worker, tasks[first:end], splits)

        share_out(run, len(tasks), grow_some)
        if not run.should_stop():
            self._located_per_set = (self._located - located) / max(len(tasks), 1)
            self._store.close_size()
            self._workspaces = [work.for_groups(len(self._store.grown.groups)) for work in self._workspaces]

    def join(self) -> None:
        run, layout, store, n = self._run, self._layout, self._store, self._n
        run.stage = "joining"
        first = store.index.first_of_size[(n + 2) // 3]
        leaders = first + np.flatnonzero(leading(store.grown.groups["terminals"][first:], n, layout.symmetries))
        joiners = [new_record(joiner_type(layout.points.shape[1])) for _ in self._workspaces]
        for joiner in joiners:
            joiner.gap, joiner.asymmetry, joiner.closed_bound = run.search_gap, layout.symmetries.asymmetry, np.inf

        def join_some(worker: int, first: int, end: int) -> None:
            joiner = joiners[worker]
            known = joiner.incumbent = run.incumbent.length
            join(
                self._workspaces[worker], store.grown, store.index, joiner, leaders[first:end], layout.symmetries.images
            )
            if joiner.incumbent < known:
                tree = to_steiner_tree(joiner.best)
                run.incumbent.offer(joiner.incumbent, SteinerTree(tree.points @ layout.axes, tree.edges, n))

        share_out(run, len(leaders), join_some)
        run.count(trees_joined=sum(int(joiner.work["solves"]) for joiner in joiners))
        if not run.stop_flag[0]:
            run.incumbent.raise_bound(min(run.cutoff, *(joiner.closed_bound for joiner in joiners)))

    def _choose_tasks(self, size: int, splits: np.ndarray) -> np.ndarray:
        n, symmetries, store = self._n, self._layout.symmetries, self._store
        if size == 1:
            return terminal_tasks(n)
        tasks = tasks_of(splits)
        if size == n // 2:
            one_larger = tasks_of(self._find_splits(size + 1)) if n % 2 else tasks
            tasks = completable(tasks, one_larger, n, self._run.cutoff, symmetries)
        elif 2 * size + 2 == n and size > 2 and len(symmetries.images) > n:
            pairs = store.grown.groups["terminals"][slice(*store.index.first_of_size[2:4])]
            tasks = needed_by_leaders(tasks, pairs, n, symmetries)
        if size >= n // 2 - 1 and 3 <= n - size <= MAX_REST:
            lower_ceilings(tasks, self._layout, self._located_per_set, self._run)
        return tasks[tasks["least"] <= tasks["ceiling"] + self._layout.margin]

    def _check_memory(self, needed: int = 0) -> None:
        if self._run.memory_left() < needed + self._store.bytes_to_close() + _MEMORY_RESERVE * self._run.threads:
            raise MemoryError

    def _find_splits(self, size: int) -> np.ndarray:
        """All ways to make `size` terminals from two groups, sorted by set."""
        store, found = self._store, [new_records(SPLIT_TYPE, 0)]
        low = store.index.first_of_size[(size + 1) // 2]

        def find_some(worker: int, first: int, end: int) -> None:
            count, out = _FIRST_SPLITS + 64 * (end - first), found[0]
            while count > len(out):
                out = new_records(SPLIT_TYPE, count)
                count = find_splits(
                    self._workspaces[worker], store.grown, store.index, size, low + first, low + end, out
                )
            found.append(joined([out[:count]]))
            self._check_memory(3 * sum(part.nbytes for part in found))

        share_out(self._run, len(store.grown.groups) - low, find_some)
        splits = joined(found)
        return splits.take(np.lexsort((splits["larger"], splits["terminals"])))

    def _grow_into_store(self, worker: int, tasks: np.ndarray, splits: np.ndarray) -> int:
        """Grow as many of the tasks as the thread has room for, and return their number."""
        work, out, store = self._workspaces[worker], self._outputs[worker], self._store
        done, state = grow(work, store.grown, store.index, tasks, splits, out), work.state
        with self._lock:
            self._check_memory(state.spots * out.spots.itemsize)
            store.add(Grown(out.groups[: state.groups], out.branches[: state.branches], out.spots[: state.spots]))
            self._located += int(state.located)
        self._run.count(state.branches, sets=int(state.groups), locator_calls=int(state.located))
        if not done and not self._run.should_stop():  # one set alone needs more room
            self._check_memory(2 * (out.spots.nbytes + work.pairs.nbytes))
            self._outputs[worker] = Grown(out.groups, *(new_records(part.dtype, 2 * len(part)) for part in out[1:]))
            self._workspaces[worker] = work._replace(pairs=new_records(work.pairs.dtype, 2 * len(work.pairs)))
        return done
