"""The options of a solve, checked once."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bnb.errors import InputError
from bnb.problems import ALL_METHODS

NODE_BOUNDS = ("newton", "socp", "smooth")
CUTS = ("eta", "stable-set", "bottleneck")
DEFAULT_GAP = 1e-8
LEAST_GAP = 1e-9  # floating-point arithmetic proves no less
MAX_THREADS = 1024


@dataclass(frozen=True)
class Options:
    method: str
    bound: str
    time_limit: float  # infinite for none
    gap: float
    threads: int | None
    memory_limit: int | None
    cuts: tuple[str, ...]
    heuristic: bool
    seed: int
    disjoint_pairs: bool


def checked_options(
    *,
    method: str = "auto",
    bound: str = "newton",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    cuts: str | Iterable[str] = "all",
    heuristic: bool = True,
    seed: int = 0,
    disjoint_pairs: bool = False,
) -> Options:
    return Options(
        method=choice("method", method, ALL_METHODS),
        bound=choice("bound", bound, NODE_BOUNDS),
        time_limit=math.inf if time_limit is None else _number("the time limit", time_limit, math.inf),
        gap=max(_number("the gap", gap, 1), LEAST_GAP),
        threads=None if threads is None else _whole_number("threads", threads, 1, MAX_THREADS),
        memory_limit=None if memory_limit is None else _size(memory_limit),
        cuts=subset("cut", cuts, CUTS),
        heuristic=bool(heuristic),
        seed=_whole_number("the seed", seed, 0, 2**63 - 1),
        disjoint_pairs=bool(disjoint_pairs),
    )


def choice(what: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in known:
        raise InputError(f"unknown {what} {value!r}: choose from {', '.join(known)}")
    return value.lower()


def subset(what: str, value: Any, known: Sequence[str]) -> tuple[str, ...]:
    """The names in a list or a comma-separated string, which may also be "all" or "none"."""
    listed = value.replace(",", " ").split() if isinstance(value, str) else value
    names = [
        choice(what, name, (*known, "all", "none")) for name in (listed if isinstance(listed, Iterable) else [listed])
    ]
    return tuple(name for name in known if name in names or "all" in names)


def _number(what: str, value: Any, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) <= most:
        span = "of at least 0" if most == math.inf else f"from 0 to {most}"
        raise InputError(f"{what} must be a number {span}, not {value!r}")
    return float(value)


def _whole_number(what: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _size(value: Any) -> int:
    parts = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?|\.\d+)\s*(?:([kmgt])i?)?b?", str(value).strip().lower())
    size = float(parts[1]) * 1024 ** " kmgt".index(parts[2] or " ") if parts else 0
    if not 2**20 <= size < math.inf:
        raise InputError(f"the memory limit must be a size of at least 1M, such as 500M or 8G, not {value!r}")
    return int(size)
