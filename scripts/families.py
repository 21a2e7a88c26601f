"""Seeded families of point sets that are awkward for a solver. The tests use them too."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bnb.problems.euclidean.generate import simplex, solid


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


def _with_knot(random: Generator, n: int, d: int) -> np.ndarray:
    """Random points, of which four to eight lie within 1e-3 to 1e-11."""
    points, size = random.random((n, d)), min(int(random.integers(4, 9)), n - 1)
    points[:size] = points[0] + random.random((size, d)) * 10.0 ** -random.uniform(3, 11)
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


def _nearly_regular(random: Generator, n: int, d: int) -> np.ndarray:
    """The same with noise, whose many near ties often leave the subtour LP fractional."""
    corners = _regular(random, n, d) if random.integers(2) else _lattice(random, n, d)
    return corners + random.normal(size=corners.shape) * 10.0 ** -random.uniform(1, 3)


def _turned(random: Generator, places: np.ndarray) -> np.ndarray:
    """Complex numbers as rows, half of the time at a random angle, which blurs their ties by rounding."""
    places = places * np.exp(2j * np.pi * random.random() * random.integers(2))
    return np.column_stack([places.real, places.imag])


def _triangular(random: Generator, n: int) -> np.ndarray:
    return _turned(random, _lattice(random, n, 2) @ np.array([1, np.exp(1j * np.pi / 3)]))


def square_grid(side: int, turn: float = 0.0) -> np.ndarray:
    """With unit spacing, turned by so many radians."""
    places = np.indices((side, side)).reshape(2, -1).T @ np.array([1, 1j]) * np.exp(1j * turn)
    return np.column_stack([places.real, places.imag])


def _at_120_degrees(random: Generator, n: int) -> np.ndarray:
    """Corners of a tree with such angles only. With unit edges it is part of a honeycomb."""
    corners, ends, longest = [0j], [(0j, sixths) for sixths in (0, 2, 4)], random.integers(1, 4)
    wanted = n + random.integers(3)
    while len(corners) < wanted:
        start, sixths = ends.pop(random.integers(len(ends)))
        corner = start + random.integers(1, longest + 1) * np.exp(1j * np.pi / 3 * sixths)
        if np.abs(np.array(corners) - corner).min() > 0.5:
            corners.append(corner)
            ends += [(corner, sixths - 1), (corner, sixths + 1)]
    return _turned(random, random.permutation(np.array(corners))[:n])


def _on_a_map(random: Generator, n: int) -> np.ndarray:
    """A lattice or a scatter, of a metre to a kilometre, at UTM coordinates."""
    shape = _lattice(random, n, 2) if random.integers(2) else random.random((n, 2))
    return shape * 10.0 ** random.integers(4) + random.uniform([2e5, 4e6], [8e5, 9e6])


def _knotted(random: Generator, n: int) -> np.ndarray:
    """Lattice points with copies at many distances, down to the rounding error."""
    points, copies = _lattice(random, n, 2), random.integers(1, n // 2 + 1)
    noise = random.normal(size=(copies, 2)) * 10.0 ** -random.integers(4, 17, (copies, 1))
    points[-copies:] = points[random.integers(n - copies, size=copies)] + noise
    return points


def _in_cubes(random: Generator, n: int, centres: np.ndarray, side: float) -> np.ndarray:
    """Points that are dealt in turn to small cubes around the centres."""
    return centres[np.arange(n) % len(centres)] + side * (random.random((n, centres.shape[1])) - 0.5)


def _tight_knots(random: Generator, n: int, d: int) -> np.ndarray:
    """Knots of 8 to 25 points, 0.1% to 1% of the whole across. From 40 to 500 points there are 5 to 20 of them."""
    fewest = max(-(-n // 25), min(n // 8, 5))
    most = max(min(n // 8, 20) if n <= 500 else n // 8, fewest)
    centres = random.random((random.integers(fewest, most + 1), d))
    return _in_cubes(random, n, centres, 10.0 ** -random.uniform(2, 3) * min(20 / len(centres), 1) ** (1 / d))


def _nested_clusters(random: Generator, n: int, d: int) -> np.ndarray:
    """Clusters of four to eight clusters, and so on down to the points. Each level is 8 to 20 times as small."""
    points = np.zeros((1, d))
    side = 1.0
    while len(points) < n:
        points = _in_cubes(random, min(len(points) * int(random.integers(4, 9)), n), points, side)
        side /= random.uniform(8, 20)
    return points


def _waves(random: Generator, parameters: np.ndarray, d: int) -> np.ndarray:
    """A smooth random map of the parameters into d dimensions: each coordinate is a sum of three sines."""
    frequencies = random.normal(scale=3, size=(3, parameters.shape[1], d))
    return np.sin(parameters @ frequencies + random.uniform(0, 2 * np.pi, (3, 1, d))).mean(axis=0)


def _curves(random: Generator, n: int, d: int) -> np.ndarray:
    """Random points on one to five smooth curves."""
    parts = np.array_split(random.random((n, 1)), random.integers(1, 6))
    return np.vstack([random.random(d) + 0.5 * _waves(random, part, d) for part in parts])


PLANAR_FAMILIES: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "triangular": _triangular,
    "120 degrees": _at_120_degrees,
    "map": _on_a_map,
    "knotted": _knotted,
}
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
    "knot": _with_knot,
    "regular": _regular,
    "nearly regular": _nearly_regular,
}
# Shapes that real points have. They show only on dozens of points or more.
STRUCTURED_FAMILIES: dict[str, Callable[[Generator, int, int], np.ndarray]] = {
    "tight knots": _tight_knots,
    "loose clusters": lambda random, n, d: _in_cubes(random, n, random.random((13, d)), 0.04),
    "nested clusters": _nested_clusters,
    "curves": _curves,
    "surface": lambda random, n, d: _waves(random, random.random((n, 2)), d),
}


def sample(family: str, n: int, d: int, seed: int = 0) -> np.ndarray:
    random = np.random.default_rng([seed, n, d])
    if family in PLANAR_FAMILIES and d == 2:
        return PLANAR_FAMILIES[family](random, n)
    return (FAMILIES | STRUCTURED_FAMILIES)[family](random, n, d)
