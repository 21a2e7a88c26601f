"""D'Ambrosio et al.'s smooth stand-ins for sqrt(w), where w is a squared length (sections 3 and 4.2.3).

Each formula is written once, over an `Algebra`, so that it serves both NumPy arrays and a solver's expressions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

MATCHING_WIDTH = 4 / 15  # with sqrt(delta) or sigma at this share of lambda, h and l have the cubic's slope at 0


class Algebra(NamedTuple):
    """The two operations that the formulas need beyond arithmetic."""

    sqrt: Callable[[Any], Any]
    # From (w, width) to t = min(w / width^2, 1) and root = max(sqrt(w), width). On each side of w = width^2 one of
    # the two is constant, so a function in two pieces is a single formula in them.
    split: Callable[[Any, float], tuple[Any, Any]]


def _split_numbers(w: Any, width: float) -> tuple[Any, Any]:
    return np.minimum(w / width**2, 1), np.maximum(np.sqrt(w), width)


NUMBERS = Algebra(np.sqrt, _split_numbers)


class Smoothing(Protocol):
    """A differentiable stand-in for sqrt(w)."""

    @property
    def excess(self) -> float:
        """The most by which it lies above the root."""

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any: ...

    def derivatives(self, w: Any) -> tuple[Any, Any]:
        """The first and the second, with respect to w."""


def _root_derivatives(w: Any) -> tuple[Any, Any]:
    """The first and the second derivative of sqrt(w)."""
    first = 0.5 / np.sqrt(w)
    return first, -0.5 * first / w


@dataclass(frozen=True)
class ShiftAbove:
    """The overestimate h-hat(w) = sqrt(w + delta), with `width` = sqrt(delta)."""

    width: float

    @property
    def excess(self) -> float:
        return self.width

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any:
        return algebra.sqrt(w + self.width**2)

    def derivatives(self, w: Any) -> tuple[Any, Any]:
        return _root_derivatives(w + self.width**2)


class Shift(ShiftAbove):
    """The underestimate h(w) = sqrt(w + delta) - sqrt(delta). It is convex in the edge vector."""

    excess = 0.0

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any:
        return super().value(w, algebra) - self.width


@dataclass(frozen=True)
class Linear:
    """The overestimate l: the root, continued below w = sigma^2 by its tangent there. `width` is sigma."""

    width: float

    @property
    def excess(self) -> float:
        return self.width / 2

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any:
        t, root = algebra.split(w, self.width)
        return root + self.width / 2 * (t - 1)

    def derivatives(self, w: Any) -> tuple[Any, Any]:
        first, second = _root_derivatives(np.maximum(w, self.width**2))
        return first, np.where(w < self.width**2, 0.0, second)


@dataclass(frozen=True)
class Cubic:
    """The underestimate c: the root, and a cubic below w = lambda^2. `width` is lambda.

    The cubic is 0 at 0, and meets the root with the same first and second derivatives. It is not convex in the edge
    vector.
    """

    width: float
    excess = 0.0

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any:
        t, root = algebra.split(w, self.width)
        return root - self.width + self.width * (15 / 8 * t - 5 / 4 * t**2 + 3 / 8 * t**3)

    def derivatives(self, w: Any) -> tuple[Any, Any]:
        t = np.minimum(w / self.width**2, 1)
        first, second = _root_derivatives(np.maximum(w, self.width**2))
        return (
            np.where(t < 1, (15 / 8 - 5 / 2 * t + 9 / 8 * t**2) / self.width, first),
            np.where(t < 1, (-5 / 2 + 9 / 4 * t) / self.width**3, second),
        )


@dataclass(frozen=True)
class Tangent:
    """The overestimate tau: the root's tangent at w = sigma^2, with `width` = sigma."""

    width: float
    excess = np.inf

    def value(self, w: Any, algebra: Algebra = NUMBERS) -> Any:
        return self.width / 2 + w * (0.5 / self.width)

    def derivatives(self, w: Any) -> tuple[Any, Any]:
        return np.full(np.shape(w), 0.5 / self.width), np.zeros(np.shape(w))
