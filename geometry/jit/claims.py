"""Keeps processes that compile side by side from compiling the same kernel.

A claim is an empty file with the kernel's name, in a folder that they share. A kernel is claimed before those that it
calls, and calls form no cycle, so no two processes wait for each other. Claims only spare work: without one, the worst
is that a kernel is compiled twice.
"""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

# Tuning: chosen, not measured.
_LONGEST_WAIT = 120.0  # seconds; a claim on a kernel that failed to compile is not given back
_POLL = 0.05

_folder: Path | None = None
_own: set[str] = set()


@contextlib.contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """Within the block, this process claims what it compiles."""
    global _folder
    _folder = folder
    try:
        yield
    finally:
        for name in _own.copy():
            release(name)
        _folder = None


def are_kept() -> bool:
    return _folder is not None


def acquire(name: str) -> None:
    """Wait while another process compiles this kernel, and then claim it."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while _folder and name not in _own and time.monotonic() < deadline:
        try:
            (_folder / name).touch(exist_ok=False)
        except FileExistsError:
            time.sleep(_POLL)
        except OSError:
            return
        else:
            _own.add(name)


def release(name: str) -> None:
    if _folder and name in _own:
        _own.remove(name)
        with contextlib.suppress(OSError):
            (_folder / name).unlink()
