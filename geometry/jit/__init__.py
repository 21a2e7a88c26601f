"""How every kernel of the project is compiled. It lives here because all three packages use it.

Kernels keep their data in NumPy records. A record travels as one pointer and its array shapes are part of
its type, so the dimension is a compile-time constant and the d x d loops unroll.

To write a kernel, read this file for the decorators and records, and then `primitives` and `lanes` for the machine
operations. The other files are the machinery, in the order in which to read them:

- `internals` lists what we use of numba beyond its public interface, and checks that it is there.
- `pipeline` shortens numba's way from Python to machine code.
- `loading` makes numba use our cache, whose files `cache` reads and writes.
- `keys` names each file by all that its kernel reaches, with `bytecode` to read a function's code.
- `precompiled` finds the kernels that a wheel brings, and `claims` shares the compiling among processes.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

from geometry.jit import internals

Record: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, which each certificate's margin covers. NaN and infinity keep their
# meaning, so a failed solve can never pass for a bound.
FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
CACHE_LINE = 64  # records start on one, so that vector loads do not straddle two

_HAS_PIPELINE = internals.can_use(internals.PIPELINE)
_STRICT = {"error_model": "numpy"}
_BARE = {**_STRICT, "fastmath": FAST_MATH, **({"_nrt": False} if _HAS_PIPELINE else {})}


def _entry_point(function: Function, **options: Any) -> Function:
    if _HAS_PIPELINE:
        from geometry.jit.pipeline import KernelCompiler

        options.update(no_cfunc_wrapper=True, pipeline_class=KernelCompiler)
    dispatcher = numba.njit(function, nogil=True, **options)
    if internals.can_use(internals.CACHE):
        from geometry.jit import keys, loading

        keys.compiled[dispatcher] = keys.Compiled(function, options)
        loading.enable_cache(dispatcher)
    return dispatcher


def _helper(function: Function, **options: Any) -> Function:
    if _HAS_PIPELINE:
        from geometry.jit.pipeline import register_subroutine

        register_subroutine(function, **options)
    else:
        register_jitable(**options)(function)
    if internals.can_use(internals.CACHE):
        from geometry.jit import keys

        keys.compiled[function] = keys.Compiled(function, options)
    return function


def kernel(function: Function) -> Function:
    """Compile for calls from Python, without reference counting: it cannot allocate or return arrays."""
    return _entry_point(function, **_BARE)


def allocating_kernel(function: Function) -> Function:
    """Compile for calls from Python, with allocation and with strict floating-point arithmetic."""
    return _entry_point(function, **_STRICT)


def subroutine(function: Function) -> Function:
    """Let kernels call a function that does not allocate. From Python it stays a plain function."""
    return _helper(function, forceinline=False, **_BARE)


def allocating_subroutine(function: Function) -> Function:
    """Like `subroutine`, for an `allocating_kernel` to call."""
    return _helper(function, **_STRICT)


def inline(function: Function) -> Function:
    """Like `subroutine`, and always inlined."""
    return _helper(function, forceinline=True, **_BARE)


def record_type(**fields: Any) -> np.dtype:
    """A record layout. Each field is a scalar type, another layout, or a tuple (type, *shape)."""
    hidden = sorted(fields.keys() & set(dir(np.record)))
    if hidden:
        raise ValueError(f"without the compiler, NumPy's own attributes would hide the fields {hidden}")
    described = [
        (name, spec[0], spec[1:]) if isinstance(spec, tuple) else (name, spec) for name, spec in fields.items()
    ]
    return np.dtype(described, align=True)


def lined_record_type(**fields: Any) -> np.dtype:
    """A layout that fills whole cache lines, so that each record of an array starts on one."""
    return record_type(**fields, padding=(np.uint8, -record_type(**fields).itemsize % CACHE_LINE))


def new_records(layout: np.dtype, count: int) -> Any:
    """Zeroed records whose fields read as attributes, compiled or not."""
    memory = np.zeros(count * layout.itemsize + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + count * layout.itemsize].view(np.dtype((np.record, layout)))


def new_record(layout: np.dtype) -> Record:
    return new_records(layout, 1)[0]


def as_bytes(records: np.ndarray) -> np.ndarray:
    """NumPy copies records field by field, which is many times slower."""
    return records.view(np.uint8)


def joined(parts: list[np.ndarray]) -> Any:
    return np.concatenate([as_bytes(part) for part in parts]).view(parts[0].dtype)


def aligned_copy(records: np.ndarray) -> Any:
    """A copy that starts on a cache line."""
    copy = new_records(records.dtype, len(records))
    as_bytes(copy)[:] = as_bytes(records)
    return copy
