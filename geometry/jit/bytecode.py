"""What a piece of Python code does and which globals it reads, apart from its docstrings, comments and position."""

import dis
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterator
from types import CodeType
from typing import Any, NamedTuple

_CACHE = dis.opmap.get("CACHE")  # fills the room that the interpreter keeps after an instruction
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_STORE_NAME = dis.opmap["STORE_NAME"]
_LOADS_OF_ATTRIBUTES = {dis.opmap.get(name) for name in ("LOAD_ATTR", "LOAD_METHOD")}
_LOADS_OF_CONSTANTS = set(dis.hasconst)
_NOTES = ("__doc__", "__firstlineno__")  # which the body of a module or a class stores
# From these versions on, the lowest bit of the argument is a flag, and the rest is the index of the name.
_GLOBAL_FLAG_BITS = int(sys.version_info >= (3, 11))
_ATTRIBUTE_FLAG_BITS = int(sys.version_info >= (3, 12))


class Summary(NamedTuple):
    """A piece of code, with the functions that are defined inside it."""

    digest: str
    reads: list[list[str]]  # each a global's name, and the attributes that are taken of it in a row


def digest(description: object) -> str:
    """A short hash of nested lists and tuples of plain values, equal in every process."""
    return hashlib.sha256(repr(description).encode()).hexdigest()[:16]


@functools.cache
def summarise(code: CodeType) -> Summary:
    steps: list[Any] = []
    reads: list[list[str]] = []
    path: list[str] = []  # the read that the last instruction belongs to, if any
    for operation, argument in _instructions(code):
        if operation == _LOAD_GLOBAL:
            path = [code.co_names[argument >> _GLOBAL_FLAG_BITS]]
            reads.append(path)
        elif path and operation in _LOADS_OF_ATTRIBUTES:
            path.append(code.co_names[argument >> _ATTRIBUTE_FLAG_BITS])
        else:
            path = []

        if operation in _LOADS_OF_CONSTANTS:  # by value, because a docstring shifts the indices
            steps += operation, _describe_constant(code.co_consts[argument], reads)
        elif operation == _STORE_NAME and code.co_names[argument] in _NOTES:
            del steps[-2:]
        else:
            steps += operation, argument

    stars = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    parameters = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, stars
    names = code.co_names, code.co_varnames, code.co_cellvars, code.co_freevars
    return Summary(digest((steps, parameters, names, getattr(code, "co_exceptiontable", b""))), reads)


def _instructions(code: CodeType) -> Iterator[tuple[int, int]]:
    """Each operation and its argument. `dis.get_instructions` would slow every start, as it also formats them."""
    units = code.co_code
    high_bits = 0
    for operation, low_bits in zip(units[::2], units[1::2], strict=True):
        if operation == _CACHE:
            continue
        if operation == dis.EXTENDED_ARG:
            high_bits = (high_bits | low_bits) << 8
        else:
            yield operation, high_bits | low_bits
            high_bits = 0


def _describe_constant(constant: object, reads: list[list[str]]) -> object:
    """The code of an inner function is a constant too, and its reads are added to `reads`."""
    if isinstance(constant, CodeType):
        inner = summarise(constant)
        reads += inner.reads
        return "code", inner.digest
    if isinstance(constant, frozenset):  # its order changes with the hash seed
        return sorted(map(repr, constant))
    return repr(constant)
