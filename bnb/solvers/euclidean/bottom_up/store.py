"""Keeps finished branches, size by size, and watches the memory that they take."""

from collections.abc import Iterator, Mapping
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from bnb.engine.machine import address_space_left
from bnb.engine.run import Run
from geometry.jit import as_bytes, joined, new_records

# Tuning: chosen, not measured.
_ADDRESS_RESERVE = 256 * 2**20
_MEMORY_RESERVE = 16 * 2**20  # per thread, for what a kernel call may touch before the next check


class Tables(Protocol):
    """A named tuple of arrays whose rows refer to each other by number, such as branches to their spots."""

    def __iter__(self) -> Iterator[np.ndarray]: ...

    def _asdict(self) -> dict[str, Any]: ...

    def _replace(self, *arguments: Any, **tables: Any) -> Any: ...

    def renumbered(self, before: Mapping[str, int]) -> Any:
        """As if each table came after so many other rows. The tables that are not reserved must be copies."""


Stored = TypeVar("Stored", bound=Tables)


class StoreBySize(Generic[Stored]):
    """Tables that grow by one size of branches at a time. Kernels see a size only once it is closed.

    The large tables are *reserved*: their memory is set aside once and is touched only as it fills, so they are never
    copied. Rows never change once they are in, so any thread may read them.
    """

    def __init__(self, empty: Stored, reserved: Mapping[str, np.ndarray]) -> None:
        self.rows: Stored = empty._replace(**reserved)  # the closed sizes; a reserved table also has all its room
        self.counts = dict.fromkeys(empty._asdict(), 0)  # the rows of each table, with the growing size
        self.closed = [tuple(self.counts.values())]  # the same, as each size closed
        self._reserved = reserved
        self._growing: dict[str, list[np.ndarray]] = {name: [] for name in self.counts if name not in reserved}

    @property
    def size(self) -> int:
        """The largest that is closed."""
        return len(self.closed) - 1

    def add(self, part: Stored) -> None:
        """Take in rows of the growing size that are numbered from 0."""
        self.extend(part.renumbered(self.counts))

    def extend(self, part: Stored) -> None:
        """Take in rows that are already numbered as in the store. A MemoryError leaves it unchanged."""
        tables = part._asdict()
        for name in self._reserved:
            as_bytes(self.room(name, len(tables[name])))[:] = as_bytes(tables[name])
        for name, parts in self._growing.items():
            parts.append(tables[name])
        self.counts = {name: count + len(tables[name]) for name, count in self.counts.items()}

    def take_over(self, other: "StoreBySize[Stored]") -> None:
        """Have the reserved tables of a store that grows no more, with their rows, as a part of the first size."""
        self._reserved = other._reserved
        self.rows = self.rows._replace(**other._reserved)
        self.counts |= {name: other.counts[name] for name in other._reserved}

    def room(self, name: str, count: int) -> np.ndarray:
        """Where the next rows of a reserved table go. Rows that were read into it are extended without a copy."""
        first = self.counts[name]
        if first + count > len(self._reserved[name]):
            raise MemoryError
        return self._reserved[name][first : first + count]

    def contents(self) -> dict[str, list[np.ndarray]]:
        """All rows of each table, in parts, with those of the growing size."""
        return {
            name: [rows[: self.counts[name]]] if name in self._reserved else [rows, *self._growing[name]]
            for name, rows in self.rows._asdict().items()
        }

    def close_size(self) -> None:
        """A MemoryError leaves the store unchanged."""
        contents = self.contents()
        rows = self.rows._replace(**{name: joined(contents[name]) for name in self._growing})
        self._index_new_size(rows)
        self.rows = rows
        self._growing = {name: [] for name in self._growing}
        self.closed.append(tuple(self.counts.values()))

    def bytes_to_close(self) -> int:
        """What `close_size` will allocate."""
        raise NotImplementedError

    def check_memory(self, run: Run, needed: int) -> None:
        """Raise MemoryError unless so many more bytes fit, with enough left to close the size."""
        if run.memory_left() < needed + self.bytes_to_close() + _MEMORY_RESERVE * run.threads:
            raise MemoryError

    def _index_new_size(self, rows: Stored) -> None:
        """Bring up to date what kernels find rows by. `self.rows` still lacks the new size, whose rows may be sorted.

        It must allocate all that it needs before it changes the store.
        """
        raise NotImplementedError


def memory_to_reserve(run: Run) -> int:
    """Threads and the compiler crash, with no MemoryError, when the address space runs out."""
    return min(run.memory_left(), (address_space_left() - _ADDRESS_RESERVE) // 2)


def reserve(layout: np.dtype, budget: int) -> np.ndarray:
    """Records that take memory only as they are written."""
    try:
        return new_records(layout, max(budget, 0) // layout.itemsize)
    except MemoryError:  # the system refuses to promise that much
        return reserve(layout, budget // 2)
