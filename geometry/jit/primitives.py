"""Machine operations that numba does not offer. Each has a plain Python twin for runs without the JIT."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from geometry.jit import CACHE_LINE, inline

# Kernels are compiled once per argument type, so small stored indices are widened before they are passed on.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]


@inline
def bit(index: int) -> int:
    """The set that holds `index` alone. Sets are non-negative int64 masks, so `index` is at most 62."""
    return 1 << as_int(index)


@inline
def insert_sorted(values: np.ndarray, count: int, value: int) -> None:
    """Keep the first `count` values sorted, with one more."""
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


def popcount(mask: int) -> int:
    return int(mask).bit_count()


def lowest_member(mask: int) -> int:
    """The index of the lowest set bit of a mask that is not empty."""
    return (int(mask) & -int(mask)).bit_length() - 1


def highest_member(mask: int) -> int:
    """The index of the highest set bit of a mask that is not empty."""
    return int(mask).bit_length() - 1


def local_like(rows: np.ndarray) -> np.ndarray:
    """An uninitialised array like one row of a record's array field, on the calling function's stack.

    The compiler can keep it in registers. It must not outlive the function that made it.
    """
    return np.empty_like(rows[0])


def prefetch(field: np.ndarray) -> None:
    """Start to load a record's array field into the processor's cache."""


@type_callable(popcount)
@type_callable(lowest_member)
@type_callable(highest_member)
def _type_bit_count(context: Any) -> Any:
    return lambda mask: types.int64(types.int64) if isinstance(mask, types.Integer) else None


@lower_builtin(popcount, types.int64)
def _lower_popcount(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.ctpop(args[0])


@lower_builtin(lowest_member, types.int64)
def _lower_lowest_member(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))


@lower_builtin(highest_member, types.int64)
def _lower_highest_member(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.sub(ir.Constant(args[0].type, 63), builder.ctlz(args[0], ir.Constant(ir.IntType(1), 0)))


@type_callable(local_like)
def _type_local_like(context: Any) -> Any:
    return lambda rows: types.Array(rows.dtype, rows.ndim - 1, "C")


@lower_builtin(local_like, types.NestedArray)
def _lower_local_like(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    rows = signature.args[0]
    element = context.get_data_type(rows.dtype)
    with builder.goto_entry_block():
        storage = builder.alloca(ir.ArrayType(element, int(np.prod(rows.shape[1:]))))
    storage.align = CACHE_LINE
    array = context.make_array(signature.return_type)(context, builder)
    context.populate_array(
        array,
        data=builder.bitcast(storage, element.as_pointer()),
        shape=[context.get_constant(types.intp, extent) for extent in rows.shape[1:]],
        strides=[context.get_constant(types.intp, stride) for stride in rows.strides[1:]],
        itemsize=context.get_constant(types.intp, rows.strides[-1]),
        meminfo=None,
    )
    return array._getvalue()


@type_callable(prefetch)
def _type_prefetch(context: Any) -> Any:
    return lambda field: types.none


@lower_builtin(prefetch, types.NestedArray)
def _lower_prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    field = signature.args[0]
    word = ir.IntType(32)
    pointer = ir.IntType(8).as_pointer()
    start = builder.bitcast(context.make_array(field)(context, builder, args[0]).data, pointer)
    intrinsic = builder.module.declare_intrinsic(
        "llvm.prefetch.p0", fnty=ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    )
    for_reading, to_every_level, as_data = word(0), word(3), word(1)
    for offset in range(0, field.shape[0] * field.strides[0], CACHE_LINE):
        address = builder.gep(start, [context.get_constant(types.intp, offset)])
        builder.call(intrinsic, [address, for_reading, to_every_level, as_data])
    return context.get_dummy_value()
