"""The files of compiled kernels: where they are looked for, and how they are written.

Each compiled signature is one file with a checksum, replaced atomically. numba's own cache has an index, which can pair
a signature with the wrong code when two processes compile at once. It also reads only a folder that it can write, which
loses the cache of a read-only image.
"""

import contextlib
import hashlib
import os
import secrets
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

BESIDE_SOURCE = Path(__file__).parent / "__pycache__"
_NAME = "steiner-bnb"
_CHECKSUM_BYTES = hashlib.sha256().digest_size

used_folders: set[Path] = set()  # where this process has found or saved kernels
save_failed = threading.Event()  # no folder took a kernel
miss_handlers: list[Callable[[Any], None]] = []  # are given a function that is not cached, and may wait until it is


def folders() -> list[Path]:
    """Kernels are looked for in all of these, and saved in the first that can be written."""
    usual = [BESIDE_SOURCE, _user_folder() / _NAME]
    if not numba.config.CACHE_DIR:
        return usual
    chosen = Path(numba.config.CACHE_DIR, _NAME)
    with contextlib.suppress(OSError):
        chosen.mkdir(parents=True, exist_ok=True)
    if os.access(chosen, os.W_OK):  # then an empty one gives a fresh start, but for what a read-only image holds
        usual = [folder for folder in usual if folder.is_dir() and not os.access(folder, os.W_OK)]
    return [chosen, *usual]


def find(name: str) -> bytes | None:
    for folder in folders():
        if payload := read(folder / name):
            used_folders.add(folder)
            return payload
    return None


def save(name: str, payload: bytes) -> Path | None:
    """Returns the folder that took the file, if any did."""
    for folder in folders():
        with contextlib.suppress(OSError):  # read-only or full
            _write(folder / name, payload)
            used_folders.add(folder)
            return folder
    save_failed.set()
    return None


def read(path: Path) -> bytes | None:
    """Nothing if the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


def _write(path: Path, payload: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(8)}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _user_folder() -> Path:
    """The user's cache folder for numba."""
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local"), "numba", "Cache")
    if sys.platform == "darwin":
        return Path(os.path.expanduser("~/Library/Caches"), "numba")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
