"""Seeded families of point sets that are awkward for a solver. The tests use them too."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bnb.euclidean.generate import simplex, solid


def _clustered(random: Generator, n: int, d: int) -> np.ndarray:
    centres = random.random((random.integers(2, 5), d))
    return centres[np.arange(n) % len(centres)] + random.random((n, d)) * 10.0 ** -random.integers(1, 4)


def _lattice(random: Generator, n: int, d: int) -> np.ndarray:
    side = int(np.ceil(n ** (1 / d))) + random.integers(2)
    return np.column_stack(np.unravel_index(random.choice(side**d, n, replace=False), (side,) * d)).astype(float)


def _sphere(random: Generator, n: int, d: int) -> np.ndarray:
    points = random.normal(size=(n, d))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _flat(random: Generator, n: int, d: int, rank: int) -> np.ndarray:
    return random.random((n, rank)) @ random.normal(size=(rank, d)) + random.random(d)


def _nearly_collinear(random: Generator, n: int, d: int) -> np.ndarray:
    return _flat(random, n, d, 1) + random.normal(size=(n, d)) * 10.0 ** -random.integers(2, 9)


def _with_copies(random: Generator, n: int, d: int, noise: float) -> np.ndarray:
    points, copies = random.random((n, d)), random.integers(1, n // 3 + 2)
    points[-copies:] = points[random.integers(n - copies, size=copies)] + noise * random.normal(size=(copies, d))
    return random.permutation(points)


def _regular(random: Generator, n: int, d: int) -> np.ndarray:
    """Up to n corners of a regular polygon, solid, simplex, cross-polytope or cube."""
    turns = 2 * np.pi * np.arange(n) / n
    shapes = [np.column_stack([np.cos(turns), np.sin(turns)])] if d == 2 else [np.vstack([np.eye(d), -np.eye(d)])]
    if d == 3:
        shapes += [solid(name).points for name in ("cube", "icosahedron", "dodecahedron")]
    if d > 3:
        shapes += [simplex(d).points, np.indices((2,) * d).reshape(d, -1).T.astype(float)]
    return random.permutation(shapes[random.integers(len(shapes))])[:n]


FAMILIES: dict[str, Callable[[Generator, int, int], np.ndarray]] = {
    "uniform": lambda random, n, d: random.random((n, d)),
    "lattice": _lattice,
    "clustered": _clustered,
    "sphere": _sphere,
    "collinear": lambda random, n, d: _flat(random, n, d, 1),
    "coplanar": lambda random, n, d: _flat(random, n, d, 2),
    "nearly collinear": _nearly_collinear,
    "duplicates": lambda random, n, d: _with_copies(random, n, d, 0.0),
    "nearly duplicate": lambda random, n, d: _with_copies(random, n, d, 10.0 ** -random.integers(3, 10)),
    "regular": _regular,
}


def sample(family: str, n: int, d: int, seed: int = 0) -> np.ndarray:
    return FAMILIES[family](np.random.default_rng([seed, n, d]), n, d)
