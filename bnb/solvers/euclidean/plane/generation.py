"""Generates, size by size, full Steiner trees from which a shortest network can be put together.

After Winter and Zachariasen, "Euclidean Steiner minimum trees: an improved exact algorithm".
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.plane.joining import GeneratorData, Partners, close, draw, join
from bnb.solvers.euclidean.plane.layout import BRANCH, CLOSED, Known, Workspace, new_workspace
from bnb.solvers.euclidean.plane.terminals import new_terminals
from bnb.solvers.euclidean.plane.wedges import bound_terminal_edges
from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.boxes import ANY_MASK, curve_keys, hierarchy
from geometry.jit import joined, new_records

_SECTORS = 60  # of headings, one bit each
_SECTORS_SORTED_TOGETHER = 10
_SECTOR_SLACK = 1e-6
_SPARE_ROWS = 1024
_COPIES = 6  # storing a size takes up to this many times its bytes, for sorting, copying and its boxes


def full_trees(places: np.ndarray, spanning: np.ndarray, run: Run) -> Iterator[FullTrees]:
    """Ever longer lists, which start with the spanning edges. The last is complete unless the run has stopped."""
    generator = _Generator(places, spanning, run)
    yield generator.trees
    size = 2
    while size < len(places) and size <= 2 * max(generator.ranges) and not run.should_stop():
        run.stage = f"full trees of {size + 1}"
        if generator.grow(size) and generator.close(size):
            yield generator.trees
        size += 1


class _Generator:
    def __init__(self, places: np.ndarray, spanning: np.ndarray, run: Run) -> None:
        self._run, self._n = run, len(places)
        self.trees = FullTrees.of_edges(places, spanning)
        self.ranges: dict[int, range] = {}  # of the branches of each size that has any
        self._boxes: dict[int, np.ndarray] = {}
        self._masks = np.empty(0, np.int64)
        self._store = GeneratorData(
            new_terminals(places, spanning), new_records(BRANCH, 0), _known(self.trees, self._n)
        )
        leaves = new_records(BRANCH, self._n)
        leaves["origin"], leaves["count"] = np.arange(self._n), 1
        bound_terminal_edges(self._store.terminals, leaves, np.empty(self._n, np.int64), np.empty(8))
        self._keep(1, leaves)

    def grow(self, size: int) -> bool:
        """Make the branches of one size, and say whether there are any."""
        lefts = [(self.ranges[left], size - left) for left in self.ranges if size - left in self.ranges]

        def joiner(right_size: int) -> Callable[..., int]:
            boxes = self._boxes[right_size]
            return lambda work, found, *rest: join(self._store, work, Partners(boxes, self._masks, found), *rest)

        branches = self._collect(size, BRANCH, [(span, joiner(right_size)) for span, right_size in lefts])
        self._run.count(branches=len(branches))
        if not len(branches) or self._run.should_stop():
            return False
        self._keep(size, branches[np.lexsort((branches["right"], branches["left"]))])
        return True

    def close(self, size: int) -> bool:
        """Make the full trees that end the branches of one size, and say whether there are any."""
        closed = self._collect(size + 1, CLOSED, [(self.ranges[size], lambda *rest: close(self._store, *rest))])
        if not len(closed):
            return False
        closed = closed[np.lexsort((closed["terminal"], closed["branch"], closed["length"]))]
        points = np.empty((len(closed), size - 1), np.complex128)
        edges = np.empty((len(closed), 2 * size - 1, 2), np.int64)
        draw(self._store, new_workspace(self._n, size + 1), closed, points, edges)
        members = np.sort(edges[edges < self._n].reshape(len(closed), -1))
        kept = np.unique(members, axis=0, return_index=True)[1]  # the shortest on each set of terminals
        figures = np.full(len(kept), size + 1), closed["length"][kept], closed["replaced"][kept]
        shapes = members[kept].ravel(), points[kept].ravel(), edges[kept].reshape(-1, 2)
        self.trees = self.trees.followed_by(FullTrees(*figures, *shapes))
        self._store = self._store._replace(known=_known(self.trees, self._n))
        self._run.count(full_trees=len(kept))
        return True

    def _collect(self, size: int, layout: np.dtype, passes: list[tuple[range, Callable[..., int]]]) -> Any:
        """Run each pass's kernel over its range of branches, on all threads, and gather what they write."""
        run, most_partners = self._run, max(map(len, self.ranges.values()))
        ends = np.cumsum([0, *(len(span) for span, _ in passes)]).tolist()
        scratch: dict[int, tuple[Workspace, np.ndarray, np.ndarray]] = {}
        pieces, held = [new_records(layout, 0)], self._store.branches.nbytes
        budget = (run.memory_left() + held) // _COPIES

        def work_on(worker: int, first: int, end: int) -> None:
            nonlocal held
            if worker not in scratch:
                out = new_records(layout, most_partners + _SPARE_ROWS)
                scratch[worker] = new_workspace(self._n, size), np.empty(most_partners, np.int64), out
            work, found, out = scratch[worker]
            for (span, step), offset in zip(passes, ends, strict=False):
                todo = span[max(first - offset, 0) : max(end - offset, 0)]
                at = todo.start
                while at < todo.stop and not run.should_stop():
                    work.state.n_found = 0
                    at = step(work, found, at, todo.stop, out)
                    pieces.append(joined([out[: work.state.n_found]]))
                    held += pieces[-1].nbytes
                    if held > budget:
                        raise MemoryError

        parallel_for(run, ends[-1], work_on)
        return joined(pieces)

    def _keep(self, size: int, branches: Any) -> None:
        stored, count = self._store.branches, len(branches)
        keys = curve_keys(branches["low"] + branches["high"])
        if size == 1:
            order, own, wanted = np.argsort(keys, kind="stable"), np.full(count, ANY_MASK), np.full(count, ANY_MASK)
        else:
            first, width = _sectors(branches)
            along = np.lexsort((keys, (first + width // 2) % _SECTORS // _SECTORS_SORTED_TOGETHER))
            branches, first, width, order = branches[along], first[along], width[along], np.arange(count)
            own, wanted = _mask(first, width), _mask((first + _SECTORS // 3) % _SECTORS, width)
        self.ranges[size] = range(len(stored), len(stored) + count)
        self._boxes[size] = hierarchy(branches["low"][order], branches["high"][order], own[order], len(stored) + order)
        self._masks = np.concatenate([self._masks, wanted])
        self._store = self._store._replace(branches=joined([stored, branches]))


def _sectors(branches: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first sector that each arc of headings touches, and how many it touches."""
    per_radian = _SECTORS / (2 * np.pi)
    start = np.angle(branches["first"]) * per_radian
    end = start + np.angle(branches["last"] / branches["first"]) * per_radian
    first, last = np.floor(start - _SECTOR_SLACK).astype(np.int64), np.floor(end + _SECTOR_SLACK).astype(np.int64)
    return first % _SECTORS, last - first + 1


def _mask(first: np.ndarray, width: np.ndarray) -> np.ndarray:
    unwrapped = np.minimum(width, _SECTORS - first)
    return ((1 << unwrapped) - 1 << first) | (1 << width - unwrapped) - 1


def _known(trees: FullTrees, n: int) -> Known:
    graph, large = trees.hypergraph(n), np.flatnonzero(trees.sizes > 2)
    lowest = graph.members[graph.starts[large]]
    order = large[np.argsort(lowest, kind="stable")]
    listed = graph.only(order)
    return Known(
        np.searchsorted(np.sort(lowest), np.arange(n + 1)), listed.starts, listed.members, trees.lengths[order]
    )
