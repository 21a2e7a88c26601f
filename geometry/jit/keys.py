"""The keys of the cache. A kernel's key changes whenever its machine code may, and for little else.

It covers the kernel and each helper that it reaches: their bytecode, options and defaults, and the value of every
global and closure variable that they read. A stale kernel would be a silent wrong answer, so a value of a kind that is
not listed here raises `NoKey`, and that kernel is not cached.
"""

import builtins
import cmath
import enum
import importlib.util
import math
import operator
from collections.abc import Callable, Sequence
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba import types

from geometry.jit.bytecode import digest, summarise

# These decide how Python becomes machine code, so their code is in every key.
_SHAPING_MODULES = ("geometry.jit", "geometry.jit.pipeline", "geometry.jit.primitives", "geometry.jit.lanes")
_SHAPING_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
# numba has its own code for what these hold, so a name says all.
_LIBRARIES = (builtins, math, cmath, operator, np)
_PLAIN_VALUES = (type(None), type(...), bool, int, float, complex, str, bytes)
_TYPES_THAT_THEIR_NAME_DESCRIBES = (
    types.Number,
    types.Boolean,
    types.NoneType,
    types.UnicodeType,
    types.StringLiteral,
    types.Buffer,  # arrays among them
    types.Record,  # its name has each field's name, type and offset
    types.NumPyRandomGeneratorType,
)


class NoKey(Exception):
    """A kernel depends on something whose changes would go unnoticed. The message says on what."""


class Compiled(NamedTuple):
    """A function that one of our decorators has marked."""

    function: Any
    options: dict[str, Any]


class _Description(NamedTuple):
    """One function without the helpers that it calls."""

    digest: str
    helpers: list[Any]


compiled: dict[Any, Compiled] = {}  # by what the decorator returned
_first_descriptions: dict[Any, _Description | None] = {}  # None once a function has changed


def code_key(kernel: Any) -> str:
    """The key of all the code that a kernel reaches."""
    places = {kernel: 0}
    reached = [kernel]
    graph = []
    for function in reached:
        description = _noted_description(function)
        for helper in description.helpers:
            if helper not in places:
                places[helper] = len(reached)
                reached.append(helper)
        graph.append((description.digest, [places[helper] for helper in description.helpers]))
    for function in reached:  # only after all are noted, since the kernel is compiled even without a key
        if _first_descriptions[function] is None:
            raise NoKey(f"a value that has changed since {function.__name__} was first used")
    return digest((_COMPILER, graph))


def variant_key(signature: Sequence[Any], processor: tuple[str, ...]) -> str:
    """The key that tells apart the versions which are compiled from the same code."""
    settings = [getattr(numba.config, name, None) for name in _SHAPING_SETTINGS]
    return digest(([_describe_type(argument) for argument in signature], processor, settings))


def _noted_description(marked: Any) -> _Description:
    """A process translates a helper once. If its globals change later, it is unknown which values a kernel gets."""
    description = _describe_function(*compiled[marked])
    if _first_descriptions.setdefault(marked, description) != description:
        _first_descriptions[marked] = None
    return description


def _describe_function(function: FunctionType, options: dict[str, Any]) -> _Description:
    code = summarise(function.__code__)
    values = [_read(function, path) for path in code.reads]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    values += [function.__defaults__, tuple((function.__kwdefaults__ or {}).items())]
    helpers: list[Any] = []
    described = [_describe_value(value, helpers) for value in values]
    settings = {name: sorted(value) if isinstance(value, set) else value for name, value in options.items()}
    return _Description(digest((_full_name(function), code.digest, described, settings)), helpers)


def _read(function: FunctionType, path: list[str]) -> object:
    """The value of a global, or of what the code takes from it if it is a module of ours."""
    name, *attributes = path
    try:
        value = function.__globals__[name] if name in function.__globals__ else getattr(builtins, name)
        for attribute in attributes:
            if isinstance(value, ModuleType) and value not in _LIBRARIES:
                value = getattr(value, attribute)
    except AttributeError:
        raise NoKey(f"{'.'.join(path)}, which is not defined") from None
    return value


def _describe_value(value: Any, helpers: list[Any]) -> object:
    """A kernel or subroutine is only added to `helpers`, to be described in its turn."""
    if type(value) in _PLAIN_VALUES:
        return repr(value)
    if isinstance(value, ModuleType) and value in _LIBRARIES:
        return "library", value.__name__
    if isinstance(value, tuple):
        return _describe_value(type(value), helpers), [_describe_value(item, helpers) for item in value]
    if isinstance(value, np.dtype):
        return "dtype", str(value)
    if (type(value) is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return type(value).__name__, str(value.dtype), value.shape, value.strides, value.tobytes()
    if isinstance(value, enum.Enum):
        return _describe_value(type(value), helpers), value.name
    if callable(value):
        return _describe_callable(value, helpers)
    raise NoKey(f"a value of the type {type(value).__name__}")


def _describe_callable(value: Any, helpers: list[Any]) -> object:
    if isinstance(value, FunctionType) or hasattr(value, "py_func"):
        if value in compiled:
            helpers.append(value)
            return "helper"
        if value.__module__ in _SHAPING_MODULES:
            return "primitive", _full_name(value)
    name = getattr(value, "__name__", type(value).__name__)
    for library in _LIBRARIES:
        if vars(library).get(name) is value:
            return "library", library.__name__, name
    if isinstance(value, type) and issubclass(value, enum.Enum):
        members = tuple((label, member.value) for label, member in value.__members__.items())
        return _full_name(value), issubclass(value, int), _describe_value(members, helpers)
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        return _full_name(value), value._fields, _describe_value(value.__new__.__defaults__, helpers)
    raise NoKey(f"{name}, which no decorator of geometry.jit has marked")


def _describe_type(argument: Any) -> object:
    if isinstance(argument, types.BaseTuple):  # the name of a named tuple's type leaves out its fields
        kind = argument.instance_class if isinstance(argument, types.BaseNamedTuple) else tuple
        return _describe_argument_value(kind), [_describe_type(item) for item in argument]
    if isinstance(argument, types.Omitted):
        return "omitted", _describe_argument_value(argument.value)
    if isinstance(argument, _TYPES_THAT_THEIR_NAME_DESCRIBES):
        return str(argument)
    raise NoKey(f"an argument of the type {argument}")


def _describe_argument_value(value: object) -> object:
    helpers: list[Any] = []
    description = _describe_value(value, helpers)
    return description, [code_key(helper) for helper in helpers]


def _full_name(definition: Callable[..., Any]) -> str:
    """Saved code names the modules of its functions and classes, and imports them as it is loaded."""
    return f"{definition.__module__}.{definition.__qualname__}"


def _module_digest(name: str) -> str:
    spec: Any = importlib.util.find_spec(name)
    return summarise(spec.loader.get_code(name)).digest


# Taken once, at import, so that files which are replaced later in a long run do not change the keys.
_COMPILER = numba.__version__, llvmlite.__version__, [_module_digest(name) for name in _SHAPING_MODULES]
