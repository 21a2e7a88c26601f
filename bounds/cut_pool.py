"""Rows of a linear program, and a store for the cuts that have left it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Tuning: chosen, not measured. A cut that is missed or forgotten only weakens a bound.
VIOLATION = 1e-6  # a cut counts as violated beyond this, which is well above the LP solver's tolerance
_POOL_ENTRIES = 500_000  # searching more would take longer than a warm LP


class Cut(NamedTuple):
    """One row, values . x[columns] <= upper, that is valid for the whole problem. No column comes twice."""

    columns: np.ndarray
    values: np.ndarray
    upper: float


class Rows(NamedTuple):
    """Sparse rows, lower <= A x <= upper. Each has the next `sizes[row]` entries of `columns` and `values`."""

    sizes: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, cuts: Sequence[Cut]) -> "Rows":
        return cls(
            np.array([len(cut.columns) for cut in cuts], np.int64),
            np.concatenate([np.empty(0, np.int64), *(cut.columns for cut in cuts)]),
            np.concatenate([np.empty(0), *(cut.values for cut in cuts)]),
            np.full(len(cuts), -np.inf),
            np.array([cut.upper for cut in cuts], np.float64),
        )

    @classmethod
    def of_entries(
        cls, row: np.ndarray, columns: np.ndarray, values: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> "Rows":
        """From entries in any order."""
        order = np.argsort(row, kind="stable")
        return cls(np.bincount(row, minlength=len(lower)), columns[order], values[order], lower, upper)

    def row_of_entry(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def followed_by(self, others: "Rows") -> "Rows":
        return Rows(*(np.concatenate(parts) for parts in zip(self, others, strict=True)))

    def only(self, kept: np.ndarray) -> "Rows":
        entries = np.repeat(kept, self.sizes)
        return Rows(self.sizes[kept], self.columns[entries], self.values[entries], self.lower[kept], self.upper[kept])

    def on_columns(self, kept: np.ndarray) -> "Rows":
        """With the columns in a mask alone, numbered anew."""
        entries = kept[self.columns]
        sizes = np.bincount(self.row_of_entry()[entries], minlength=len(self.sizes))
        return Rows(sizes, (np.cumsum(kept) - 1)[self.columns[entries]], self.values[entries], self.lower, self.upper)

    def excess(self, point: np.ndarray) -> np.ndarray:
        """A x - upper."""
        return np.bincount(self.row_of_entry(), self.values * point[self.columns], len(self.sizes)) - self.upper

    def most_violated(self, point: np.ndarray, count: int) -> np.ndarray:
        """A mask of up to `count` violated rows, those first that are furthest from the point."""
        excess = self.excess(point)
        violated = np.flatnonzero(excess > VIOLATION / 2)
        depth = excess[violated] / np.sqrt(self.sizes[violated] + 1)
        mask = np.zeros(len(excess), np.bool_)
        mask[violated[np.argsort(-depth, kind="stable")[:count]]] = True
        return mask


class CutPool:
    """The newest cuts that went slack. Checking them is cheaper than separating them again."""

    def __init__(self) -> None:
        self._rows = Rows.of([])

    def add(self, rows: Rows) -> None:
        self._rows = self._rows.followed_by(rows)
        if len(self._rows.columns) > _POOL_ENTRIES:
            entries_to_end = np.cumsum(self._rows.sizes[::-1])[::-1]
            self._rows = self._rows.only(entries_to_end <= _POOL_ENTRIES // 2)

    def take_violated(self, point: np.ndarray, count: int) -> Rows:
        chosen = self._rows.most_violated(point, count)
        taken = self._rows.only(chosen)
        if chosen.any():
            self._rows = self._rows.only(~chosen)
        return taken
