"""A disk cache for kernels that is safe where numba's own is not.

numba keys a kernel by its own file alone, so it misses edits to what the kernel inlines; and its index file
can pair a signature with the wrong code when two processes compile at once. Here each compiled signature
is one file, named by a hash of every source that it can depend on, and replaced atomically.
"""

import contextlib
import functools
import hashlib
import itertools
import os
import pickle
import re
import secrets
from pathlib import Path
from typing import Any

import numba
from numba.core import bytecode, caching, serialize
from numba.core.runtime import rtsys

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)

# Symbols are told apart by counters that restart in every process. Code cached by two processes, say for
# 3-D and for 4-D, could then share a name and be linked to the wrong one.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


@functools.cache
def _source(module: str) -> str:
    """The text of one of our modules, or nothing for any other name."""
    if module.partition(".")[0] not in ("bnb", "bounds", "geometry"):
        return ""
    stem = _ROOT.joinpath(*module.split("."))
    files = [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]
    return files[0].read_text(encoding="utf-8") if files else ""


@functools.cache
def source_hash(module: str) -> str:
    """A hash of a module and of all our modules that it reaches through top-level `from` imports."""
    reached = [module]
    for name in reached:
        for package, members in _IMPORT.findall(_source(name)):
            candidates = [package, *(f"{package}.{member}" for member in re.findall(r"\w+", members))]
            reached += [found for found in candidates if found not in reached and _source(found)]
    return hashlib.sha256("".join([numba.__version__, *map(_source, reached)]).encode()).hexdigest()[:16]


class _Store:
    """Stands in for numba's index and data files."""

    def __init__(self, folder: str, stem: str, module: str) -> None:
        self._folder, self._stem, self._module = Path(folder), stem, module

    def _path(self, key: Any) -> Path:
        signature = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._stem}.{source_hash(self._module)}.{signature}.nbc"

    def load(self, key: Any) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:32], stored[32:]
        return pickle.loads(payload) if hashlib.sha256(payload).digest() == checksum else None

    def save(self, key: Any, compiled: Any) -> None:
        payload = serialize.dumps(compiled)
        draft = self._folder / f"{self._stem}.{secrets.token_hex(8)}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)
        for path in self._folder.glob(f"{self._stem}.*.nbc"):
            if source_hash(self._module) not in path.name:
                path.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Store(self.cache_path, self._impl.filename_base, function.__module__)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return tuple(map(str, sig)), codegen.magic_tuple(), numba.config.BOUNDSCHECK

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first load all that it needs for compiling, which doubles the start-up time.
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs compiling again
            super().save_overload(sig, data)


def enable_cache(dispatcher: Any) -> None:
    """Cache in NUMBA_CACHE_DIR, beside the source, or in the user's cache: the first that can be written."""
    if _source(dispatcher.py_func.__module__):
        with contextlib.suppress(RuntimeError):  # none of them can
            dispatcher._cache = _Cache(dispatcher.py_func)
