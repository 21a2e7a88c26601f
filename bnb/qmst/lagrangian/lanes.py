"""Short vectors of doubles, which numba does not offer. Each operation has a plain twin for runs without the JIT.

The loops over lanes are too short for the compiler's own vectoriser.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def load(values: np.ndarray, start: int) -> Any:
    """LANES values of a contiguous one-dimensional array."""
    return values[start : start + LANES].copy()


def store(values: np.ndarray, start: int, lanes: Any) -> None:
    values[start : start + LANES] = lanes


def spread(value: float) -> Any:
    return np.full(LANES, value)


def lesser(a: Any, b: Any) -> Any:
    return np.where(a < b, a, b)


def greater(a: Any, b: Any) -> Any:
    return np.where(a > b, a, b)


def plus(a: Any, b: Any) -> Any:
    return a + b


def minus(a: Any, b: Any) -> Any:
    return a - b


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType()
_DOUBLES = types.Array(types.float64, 1, "C")


def _address(context: Any, builder: Any, args: Any) -> Any:
    data = context.make_array(_DOUBLES)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


@type_callable(load)
def _type_load(context: Any) -> Any:
    return lambda values, start: _LANES(_DOUBLES, types.int64)


@lower_builtin(load, _DOUBLES, types.int64)
def _lower_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, args), align=8, typ=_VECTOR)


@type_callable(store)
def _type_store(context: Any) -> Any:
    return lambda values, start, lanes: types.none(_DOUBLES, types.int64, _LANES)


@lower_builtin(store, _DOUBLES, types.int64, _LANES)
def _lower_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, args), align=8)
    return context.get_dummy_value()


@type_callable(spread)
def _type_spread(context: Any) -> Any:
    return lambda value: _LANES(types.float64)


@lower_builtin(spread, types.float64)
def _lower_spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), args[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _define(operation: Callable[[Any, Any], Any], build: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(operation)(lambda context: lambda a, b: _LANES(_LANES, _LANES))
    lower_builtin(operation, _LANES, _LANES)(lambda context, builder, signature, args: build(builder, *args))


_define(lesser, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(plus, lambda builder, a, b: builder.fadd(a, b))
_define(minus, lambda builder, a, b: builder.fsub(a, b))
