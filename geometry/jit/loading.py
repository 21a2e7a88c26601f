"""Makes numba load and save kernels through our cache. Its own would miss edits to the helpers of a kernel.

This module uses the internals that `internals.CACHE` lists.
"""

import contextlib
import itertools
import os
import pickle
import re
import secrets
import sys
import warnings
from typing import Any

import numba
from numba.core import bytecode, caching, compiler, serialize
from numba.core.runtime import rtsys

from geometry.jit import cache, claims, keys, precompiled

_PACKAGES = ("bnb", "bounds", "geometry")  # the kernels of other code, such as tests, are not saved
_PYTHON = sys.implementation.cache_tag + getattr(sys, "abiflags", "")

_MOST_SYMBOLS = 2**32  # far more than a process makes
_first_symbol: int


def _count_symbols_anew() -> None:
    """Make this process number its symbols from a random start.

    numba's counter starts at 1 in every process, and a fork inherits it. Code cached by two processes, say for 3-D and
    for 4-D, could then share a name and be linked to the wrong one.
    """
    global _first_symbol
    _first_symbol = 2**48 + secrets.randbits(48)
    bytecode.FunctionIdentity._unique_ids = itertools.count(_first_symbol)


_count_symbols_anew()
if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_count_symbols_anew)


def enable_cache(kernel: Any) -> None:
    kernel._cache = _KernelCache(kernel)


class _KernelCache(caching.NullCache):
    """The cache of one kernel. numba asks it for each new signature, and gives it what it then had to compile."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._is_ours = kernel.py_func.__module__.partition(".")[0] in _PACKAGES
        self._stem = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}.{_PYTHON}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load all that it needs for compiling, which doubles the start-up time.
        rtsys.initialize(context)
        try:
            payload = self._find(signature, context.codegen().magic_tuple())
        except keys.NoKey:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload)) if payload else None

    def save_overload(self, signature: Any, result: Any) -> None:
        _check_symbol(result.fndesc.mangled_name)
        if not self._is_ours:
            return
        try:
            if result.library.has_dynamic_globals:  # addresses, which hold only in this process
                raise keys.NoKey("a pointer or a large global array")
            code_key = keys.code_key(self._kernel)
            name = self._file_name(code_key, signature, result.codegen.magic_tuple())
        except keys.NoKey as cause:
            warnings.warn(f"{self._stem} is not cached, because it uses {cause}", stacklevel=1)
            return
        folder = cache.save(name, serialize.dumps(result._reduce()))
        claims.release(name)
        if folder == cache.BESIDE_SOURCE:  # in the others, other versions of the project may be in use
            self._remove_all_but(code_key)

    def _find(self, signature: Any, processor: tuple[str, ...]) -> bytes | None:
        code_key = keys.code_key(self._kernel)  # of any kernel, for it notes the values that our helpers get
        if not self._is_ours:
            return None
        name = self._file_name(code_key, signature, processor)
        return cache.find(name) or self._find_precompiled(code_key, signature, processor) or self._wait_for(name)

    def _find_precompiled(self, code_key: str, signature: Any, processor: tuple[str, ...]) -> bytes | None:
        stand_in = precompiled.stand_in_for(processor)
        return cache.read(precompiled.FOLDER / self._file_name(code_key, signature, stand_in)) if stand_in else None

    def _wait_for(self, name: str) -> bytes | None:
        """Give another process the chance to compile a kernel that is missing."""
        if claims.are_kept():  # then the cores are taken, and the handlers must not start more processes
            claims.acquire(name)
        else:
            for handler in cache.miss_handlers.copy():
                handler(self._kernel.py_func)
        if payload := cache.find(name):
            claims.release(name)
        return payload

    def _file_name(self, code_key: str, signature: Any, processor: tuple[str, ...]) -> str:
        return f"{self._stem}.{code_key}.{keys.variant_key(signature, processor)}.nbc"

    def _remove_all_but(self, code_key: str) -> None:
        for path in cache.BESIDE_SOURCE.glob(f"{self._stem}.*.nbc"):
            if code_key not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


def _check_symbol(symbol: str) -> None:
    """The symbol of new code must hold a number from our counter."""
    digits = len(str(_first_symbol))
    numbers = map(int, re.findall(rf"v(\d{{{digits}}})", symbol))
    if not any(0 <= number - _first_symbol < _MOST_SYMBOLS for number in numbers):
        raise RuntimeError(
            f"numba {numba.__version__} ignores the symbol counter that steiner-bnb gives it, so cached kernels could "
            "be linked to the wrong code. Install a version of numba that steiner-bnb asks for; `pip check` names them."
        )
