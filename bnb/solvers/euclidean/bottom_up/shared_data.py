"""Lets a cluster's workers keep a copy of a store, by sending them each size as it closes."""

import functools
import itertools
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from bnb.engine.run import Run
from bnb.engine.worker_pool import SharedData
from bnb.solvers.euclidean.bottom_up.store import StoreBySize

_UPDATE_BYTES = 8 * 10**6  # Dask warns of larger messages

Store = TypeVar("Store", bound=StoreBySize)
Update = Callable[[Any], None]  # is pickled, and is called with a worker's replica


class DataBySize(SharedData, Generic[Store]):
    """A store as the data that all tasks read."""

    def __init__(self, store: Store, run: Run) -> None:
        self.store = store
        self.last_size_bytes = 0
        self._run = run
        self._updates: list[Callable[[], Update]] = []  # made when asked for, since they copy rows

    def close_size(self) -> None:
        """Close the store's growing size, and announce its rows in updates that are small enough to send."""
        self.store.close_size()
        before, after = np.array(self.store.closed[-2:])
        self.last_size_bytes = int((after - before) @ [rows.itemsize for rows in self.store.rows])
        count = self.last_size_bytes // _UPDATE_BYTES + 1
        marks = before + np.arange(count + 1)[:, None] * (after - before) // count
        for number, (firsts, ends) in enumerate(itertools.pairwise(marks.tolist()), 1):
            spans = list(map(slice, firsts, ends))
            self._announce(functools.partial(_rows_update, self.store, spans, closes=number == count))

    def compile(self, worker: Any) -> None:
        worker.compile()

    def update(self, number: int) -> Update:
        return self._updates[number]()

    def _announce(self, make_update: Callable[[], Update]) -> None:
        self._updates.append(make_update)
        self.updates = len(self._updates)

    def _take_in(self, raw_tables: list[np.ndarray], closes: bool) -> None:
        """On a replica."""
        self.store.check_memory(self._run, sum(map(len, raw_tables)))
        rows = self.store.rows
        self.store.extend(rows._make(raw.view(table.dtype) for raw, table in zip(raw_tables, rows, strict=True)))
        if closes:
            self.store.close_size()


def _rows_update(store: StoreBySize, spans: list[slice], closes: bool) -> Update:
    raw_tables = [table[span].view(np.uint8) for table, span in zip(store.rows, spans, strict=True)]
    return functools.partial(DataBySize._take_in, raw_tables=raw_tables, closes=closes)
