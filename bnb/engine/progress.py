"""Telling the user how a search is going."""

import sys
import threading
import warnings
from typing import Any, NamedTuple

from bnb.base.notes import Guess
from bnb.base.status import relative_gap


class Progress(NamedTuple):
    """The figures of the progress line, in the user's units."""

    seconds: float
    length: float
    lower_bound: float
    nodes: int
    stage: str

    def __str__(self) -> str:
        gap = 100 * relative_gap(self.length, self.lower_bound)
        figures = f"best {self.length:.8g}  bound {self.lower_bound:.6g}  gap {gap:.3g}%  nodes {self.nodes:,}"
        return f"{self.seconds:.1f} s  {figures}  {self.stage}".rstrip()


class Reporter:
    """Where a run's words go. This one says nothing, but for Python's warnings."""

    def notice(self, text: str) -> None:
        """Say something about the result. It is kept among the result's notes."""

    def announce(self, text: str) -> None:
        """Say why the user has to wait, which no longer matters once there is a result."""
        self.notice(text)

    def warn(self, text: str) -> None:
        """Say that something which the user asked for does not happen."""
        warnings.warn(text, RuntimeWarning, stacklevel=1)

    def show(self, progress: Progress) -> None:
        pass

    def clear(self) -> None:
        pass


class NoteTaker(Reporter):
    """A reporter that keeps each distinct notice, and passes everything on."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def notice(self, text: str) -> None:
        self._notes[str(text)] = None
        self._reporter.notice(text)

    def announce(self, text: str) -> None:
        self._reporter.announce(text)

    def warn(self, text: str) -> None:
        self._reporter.warn(text)

    def show(self, progress: Progress) -> None:
        self._reporter.show(progress)

    def clear(self) -> None:
        self._reporter.clear()


class ConsoleReporter(Reporter):
    """A reporter for standard error: each distinct notice once, and a live line where that is a terminal."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._live: Any = None
        self._lock = threading.Lock()

    def notice(self, text: str) -> None:
        text = f"Warning: {text}" if isinstance(text, Guess) else text
        with self._lock:
            if text not in self._said:
                self._said.add(text)
                if self._live:
                    self._live.console.print(text, markup=False, highlight=False, soft_wrap=True)
                else:
                    print(text, file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        self.notice(text)

    def show(self, progress: Progress) -> None:
        if not sys.stderr.isatty():
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        with self._lock:
            if self._live is None:
                untouched: dict[str, Any] = {"redirect_stdout": False, "redirect_stderr": False}
                self._live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, **untouched)
                self._live.start()
            self._live.update(Text(str(progress), no_wrap=True, overflow="ellipsis"), refresh=True)

    def clear(self) -> None:
        with self._lock:
            if self._live:
                self._live.stop()
                self._live = None
