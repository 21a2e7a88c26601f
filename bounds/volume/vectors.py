"""The vector operations of an iteration. Unlike NumPy's, they make no temporaries and start no threads."""

import numpy as np

from geometry.jit import kernel

_NEGLIGIBLE = 1e-100  # entries that only decay would end as subnormal numbers, which are many times slower


@kernel
def move(out: np.ndarray, origin: np.ndarray, step: float, direction: np.ndarray) -> None:
    """Set `out` to origin + step * direction."""
    for i in range(len(out)):
        out[i] = origin[i] + step * direction[i]


@kernel
def products(v: np.ndarray, w: np.ndarray, x: np.ndarray) -> tuple[float, float, float]:
    """<v, v>, <v, w> and <v, x>."""
    vv = vw = vx = 0.0
    for i in range(len(v)):
        vv += v[i] * v[i]
        vw += v[i] * w[i]
        vx += v[i] * x[i]
    return vv, vw, vx


@kernel
def blend(mean: np.ndarray, alpha: float, new: np.ndarray) -> float:
    """Move `mean` the share `alpha` of the way to `new`, and return its squared norm."""
    square = 0.0
    for i in range(len(mean)):
        value = mean[i] + alpha * (new[i] - mean[i])
        value = value if abs(value) > _NEGLIGIBLE else 0.0
        mean[i] = value
        square += value * value
    return square
