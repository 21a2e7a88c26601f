"""When a run is saved: at its start, after each interval, and before it ends."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bnb.base.errors import InputError
from bnb.engine.checkpoint_file import Contents, Saved, Writer
from bnb.engine.progress import Reporter

_MOST_SHARE = 0.2  # of the time, on one thread: slower saves stretch the interval


class Checkpoint:
    """The checkpoint of one run: what it was resumed from, and the saves to the same file.

    A save holds what `describe` says of the incumbent, and the progress of the search that is being followed.
    """

    def __init__(
        self, path: Path, saved: Saved | None, interval: float, proved: Callable[[], bool], reporter: Reporter
    ) -> None:
        self.saved = saved
        self.describe: Callable[[], Contents] = lambda: Contents({}, {})
        self._writer = Writer(path)
        self._interval = interval
        self._proved = proved
        self._reporter = reporter
        self._progress: Callable[[], Contents] | None = None
        self._only_on_disk = self.has_progress  # then a save would lose it
        self._lock = threading.RLock()
        self._ended = threading.Event()
        self._has_failed = False

    @property
    def has_progress(self) -> bool:
        return self.saved is not None and "progress" in self.saved.values

    @contextlib.contextmanager
    def saving(self) -> Iterator[None]:
        """The last save is on disk when this ends, even if the search's thread is still busy."""
        timer = threading.Thread(target=self._save_at_intervals, name="bnb-checkpoint")
        timer.start()
        try:
            yield
        finally:
            with self._lock:
                self._save()
                self._ended.set()
            timer.join()

    @contextlib.contextmanager
    def following(self, progress: Callable[[], Contents]) -> Iterator[None]:
        """`progress` is called from another thread, and must give rows that stay valid while they are written."""
        with self._lock:
            self._progress = progress
            self._only_on_disk = False
        try:
            yield
        finally:
            with self._lock:
                if not self._proved():
                    self._save()
                    self._only_on_disk = True
                self._progress = None

    def _save_at_intervals(self) -> None:
        wait = 0.0
        while not self._ended.wait(min(wait, threading.TIMEOUT_MAX)):
            started = time.perf_counter()
            with self._lock:
                self._save()
            seconds = time.perf_counter() - started
            wait = max(self._interval, seconds / _MOST_SHARE) - seconds

    def _save(self) -> None:
        if self._only_on_disk or self._ended.is_set():
            return
        try:
            # The incumbent is read last, so that it is as short as any that the progress relies on.
            progress = self._progress() if self._progress and not self._proved() else None
            values, tables = self.describe()
            if progress:
                values = {**values, "progress": progress.values}
                tables = {**tables, **progress.tables}
            self._writer.save(Contents(values, tables))
        except (InputError, MemoryError) as cause:
            if not self._has_failed:
                self._has_failed = True
                why = str(cause) if isinstance(cause, InputError) else "no memory is left to write the checkpoint"
                self._reporter.warn(f"{why}. The search goes on, and the last good checkpoint is kept.")
