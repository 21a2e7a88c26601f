"""Explicit SIMD for kernels: a value that holds LANES floats and compiles to vector instructions.

`lanes(field)` views a record's array field, whose last axis has LANES entries, as an array of such values.
They mix with scalars under + - * /. A set of lanes is an integer bit mask. Without the JIT, NumPy stands in.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes: TypeAlias = Any

_BITS = 1 << np.arange(LANES)
_LANE_INDEX = ir.IntType(32)


class _PlainView:
    """Copies on reading, as a load into registers does."""

    def __init__(self, array: np.ndarray) -> None:
        self._array = array

    def __getitem__(self, index: Any) -> Lanes:
        row = self._array[index]
        if row.ndim > 1:
            return _PlainView(row)
        return row.astype(np.float32 if row.dtype.kind == "i" else row.dtype)

    def __setitem__(self, index: Any, value: Lanes) -> None:
        self._array[index] = value


def lanes(field: np.ndarray) -> Any:
    """Index its leading axes; fewer indices give a view. Integers read as floats, and writing truncates."""
    return _PlainView(field)


def local_lanes(field: np.ndarray) -> Any:
    """Like `lanes(field[0])`, but uninitialised and on the calling function's stack."""
    return _PlainView(np.empty_like(field[0]))


def load(values: np.ndarray, start: int) -> Lanes:
    """LANES values of a contiguous one-dimensional array of doubles."""
    return values[start : start + LANES].copy()


def store(values: np.ndarray, start: int, a: Lanes) -> None:
    values[start : start + LANES] = a


def spread(value: float) -> Lanes:
    """A double in every lane."""
    return np.full(LANES, value)


def below(a: Lanes, b: Lanes) -> int:
    """The lanes where a < b, which is never so for NaN."""
    return int(_BITS[a < b].sum())


def where(mask: int, a: Lanes, b: Lanes) -> Lanes:
    return np.asarray(np.where(mask & _BITS, a, b), np.result_type(a, b))


def least(a: Lanes, b: Lanes) -> Lanes:
    """Lane by lane; b wherever either is NaN."""
    return where(below(a, b), a, b)


def greatest(a: Lanes, b: Lanes) -> Lanes:
    """Lane by lane; b wherever either is NaN."""
    return where(below(b, a), a, b)


def root(a: Lanes) -> Lanes:
    return np.sqrt(a)


def magnitude(a: Lanes) -> Lanes:
    return np.abs(a)


def least_lane(a: Lanes) -> float:
    return float(a.min())


class _LanesType(types.Type):
    def __init__(self, real: Any) -> None:
        self.real = real
        super().__init__(f"Lanes({real})")


class _ViewType(types.Type):
    def __init__(self, stored: Any, shape: tuple[int, ...]) -> None:
        self.stored = stored
        self.shape = shape
        self.item = _LanesType(stored if isinstance(stored, types.Float) else types.float32)
        super().__init__(f"LaneView({stored}, {shape})")

    def indexed(self, index: Any) -> Any:
        rest = self.shape[len(index) if isinstance(index, types.BaseTuple) else 1 :]
        return _ViewType(self.stored, rest) if rest else self.item


_DOUBLES = _LanesType(types.float64)


def _vector(manager: Any, scalar: Any) -> Any:
    return ir.VectorType(manager.lookup(scalar).get_value_type(), LANES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, _vector(manager, lanes_type.real))


@register_model(_ViewType)
class _ViewModel(models.PrimitiveModel):
    def __init__(self, manager: Any, view: _ViewType) -> None:
        super().__init__(manager, view, _vector(manager, view.stored).as_pointer())


def _common(*operands: Any) -> Any:
    """The widest lanes among the operands, if there are lanes and all others are numbers."""
    vectors = [operand for operand in operands if isinstance(operand, _LanesType)]
    if vectors and all(isinstance(operand, _LanesType | types.Number) for operand in operands):
        return max(vectors, key=lambda vector: vector.real.bitwidth)
    return None


def _convert(context: Any, builder: Any, value: Any, source: Any, target: _LanesType) -> Any:
    vector = context.get_value_type(target)
    if source == target:
        return value
    if isinstance(source, _LanesType):
        return (builder.fpext if source.real == types.float32 else builder.fptrunc)(value, vector)
    scalar = context.cast(builder, value, source, target.real)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, _LANE_INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_LANE_INDEX, LANES), None))


def _declare(function: Any, result: Callable[..., Any]) -> None:
    """Type calls of `function`: `result` maps argument types to the result's, or to None if they do not fit."""
    type_callable(function)(lambda context: result)


def _define(function: Any, emit: Callable[..., Any], arity: int, result: Callable[[Any], Any] = lambda x: x) -> None:
    """Make `function` a lane-wise operation. `emit` gets the builder and operands of one vector type."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        common = _common(*signature.args)
        return emit(
            builder, *(_convert(context, builder, *pair, common) for pair in zip(args, signature.args, strict=True))
        )

    def result_type(*operands: Any) -> Any:
        common = _common(*operands)
        return common and result(common)

    if arity == 1:
        _declare(function, lambda a: result_type(a))
        lower_builtin(function, _LanesType)(lower)
    else:
        _declare(function, lambda a, b: result_type(a, b))
        for pattern in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(function, *pattern)(lower)


def _intrinsic(name: str, reduces: bool = False) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(value.type.element if reduces else value.type, [value.type])
        full_name = f"llvm.{name}.v{LANES}{value.type.element.intrinsic_name}"
        return builder.call(builder.module.declare_intrinsic(full_name, fnty=signature), [value])

    return emit


def _emit_below(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), ir.IntType(64))


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operator in (_name, f"i{_name}"):
        _define(getattr(operator, _operator), getattr(ir.IRBuilder, _instruction), 2)
_define(below, _emit_below, 2, lambda _: types.int64)
_define(least, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), 2)
_define(greatest, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), 2)
_define(root, _intrinsic("sqrt"), 1)
_define(magnitude, _intrinsic("fabs"), 1)
_define(least_lane, _intrinsic("vector.reduce.fmin", reduces=True), 1, lambda vector: vector.real)

_declare(where, lambda mask, a, b: _common(a, b))
_declare(load, lambda values, start: _DOUBLES)
_declare(store, lambda values, start, a: types.none)
_declare(spread, lambda value: _DOUBLES)
_declare(lanes, lambda field: _ViewType(field.dtype, field.shape[:-1]))
_declare(local_lanes, lambda field: _ViewType(field.dtype, field.shape[1:-1]))
_declare(operator.getitem, lambda view, index: view.indexed(index) if isinstance(view, _ViewType) else None)
_declare(operator.setitem, lambda view, index, value: types.none if isinstance(view, _ViewType) else None)


@lower_builtin(where, types.Integer, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bits = context.cast(builder, args[0], signature.args[0], types.uint16)
    a, b = (_convert(context, builder, args[k], signature.args[k], signature.return_type) for k in (1, 2))
    return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)), a, b)


@lower_builtin(lanes, types.NestedArray)
def _lower_lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(data, context.get_value_type(signature.return_type))


@lower_builtin(local_lanes, types.NestedArray)
def _lower_local_lanes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    view = signature.return_type
    with builder.goto_entry_block():
        storage = builder.alloca(
            ir.ArrayType(_vector(context.data_model_manager, view.stored), int(np.prod(view.shape)))
        )
    return builder.bitcast(storage, context.get_value_type(view))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    view, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        indices = [(builder.extract_value(args[1], axis), kind) for axis, kind in enumerate(index_type)]
    else:
        indices = [(args[1], index_type)]
    offset = context.get_constant(types.intp, 0)
    for axis, (index, kind) in enumerate(indices):
        stride = context.get_constant(types.intp, int(np.prod(view.shape[axis + 1 :])))
        offset = builder.add(offset, builder.mul(context.cast(builder, index, kind, types.intp), stride))
    return builder.gep(args[0], [offset], inbounds=True)


@lower_builtin(operator.getitem, _ViewType, types.Any)
def _lower_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    view = signature.args[0]
    address = _address(context, builder, signature, args)
    if isinstance(signature.return_type, _ViewType):
        return address
    value = builder.load(address, align=1)
    return value if view.stored == view.item.real else builder.sitofp(value, context.get_value_type(view.item))


@lower_builtin(operator.setitem, _ViewType, types.Any, types.Any)
def _lower_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    view = signature.args[0]
    value = _convert(context, builder, args[2], signature.args[2], view.item)
    if view.stored != view.item.real:
        value = builder.fptosi(value, _vector(context.data_model_manager, view.stored))
    builder.store(value, _address(context, builder, signature, args), align=1)
    return context.get_dummy_value()


def _flat_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    start = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), context.get_value_type(_DOUBLES).as_pointer())


@lower_builtin(load, types.Array, types.Integer)
def _lower_flat_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_flat_address(context, builder, signature, args), align=1)


@lower_builtin(store, types.Array, types.Integer, _LanesType)
def _lower_flat_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _flat_address(context, builder, signature, args), align=1)
    return context.get_dummy_value()


@lower_builtin(spread, types.Float)
def _lower_spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _convert(context, builder, args[0], signature.args[0], _DOUBLES)
