"""The kernels that a wheel brings, which `scripts/build_wheel.py` compiled for x86-64-v3.

They mix freely with native ones. A kernel holds a private copy of all that it calls, other kernels too, so no vector
ever passes between code for two processors.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

LEVEL = "x86-64-v3"
FOLDER = Path(__file__).parent / LEVEL
_FEATURES = {  # that LLVM may use at this level
    *("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"),
    *("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
}

_ignored = False


def stand_in_for(processor: tuple[str, ...]) -> tuple[str, ...] | None:
    """The processor whose precompiled kernels this one can run, if any. Each is a triple, a name and features."""
    triple, name, features = processor
    enabled = {feature[1:] for feature in features.split(",") if feature.startswith("+")}
    has_level = enabled >= _FEATURES if features else name == LEVEL
    return (triple, LEVEL, "") if has_level and not _ignored else None


@contextlib.contextmanager
def ignored() -> Iterator[None]:
    """Within the block, a kernel without native code is compiled."""
    global _ignored
    _ignored = True
    try:
        yield
    finally:
        _ignored = False
