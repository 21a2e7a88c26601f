"""Solving time, which leaves out importing and compiling."""

import contextlib
import threading
import time
from collections.abc import Iterator


class Clock:
    """A stopwatch that runs from its creation, except while some thread has it paused."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._banked = 0.0
        self._since = time.perf_counter()

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._banked + (0.0 if self._pauses else time.perf_counter() - self._since)

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._banked += time.perf_counter() - self._since
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            self._since = time.perf_counter()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()
