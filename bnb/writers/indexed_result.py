"""A JSON result of any problem, checked, with its vertices numbered. Most writers and all pictures start from this."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bnb.base.errors import InputError, InvalidResult
from bnb.problems.protocols import PROBLEMS
from bnb.problems.tree_checks import listed
from bnb.writers.protocols import Writable

_LARGEST = 1e300  # above any coordinate or length that a solve returns, and leaves room for sums


@dataclass(frozen=True, eq=False)
class IndexedTree:
    """Vertices are numbered from 0, terminals first."""

    n_terminals: int
    edges: np.ndarray
    ids: list[Any]  # what the JSON's edges call each vertex
    labels: list[str]  # of the first vertices: none, the terminals, or all
    points: np.ndarray | None  # None for a graph that lacks coordinates
    weights: list[float] | None  # of a graph's edges
    columns: list[str]
    crs: str | None = None
    projected: np.ndarray | None = None  # the points in metres, where they are degrees
    paths: dict[int, np.ndarray] = field(default_factory=dict)  # of those edges of a graph that bend

    @property
    def flat(self) -> np.ndarray | None:
        """The points in the space in which they were solved."""
        return self.points if self.projected is None else self.projected

    def lines(self) -> list[np.ndarray]:
        """Each edge as the points that it runs through."""
        straight = [] if self.points is None else self.points[self.edges]
        return [self.paths.get(edge, ends) for edge, ends in enumerate(straight)]

    def lengths(self) -> list[float]:
        if self.weights is not None or self.flat is None:
            return self.weights or []
        from geometry.spanning import edge_lengths

        return edge_lengths(self.flat, self.edges).tolist()

    def label(self, vertex: int) -> str | None:
        return self.labels[vertex] if vertex < len(self.labels) else None


@dataclass(frozen=True, eq=False)
class IndexedResult:
    name: str
    problem: str
    status: str
    length: float | None = None
    lower_bound: float | None = None
    tree: IndexedTree | None = None
    message: str = ""  # why no tree exists
    history: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    shows_labels: bool = True  # in a picture

    @classmethod
    def of(cls, result: Writable, shows_labels: bool = True) -> "IndexedResult":
        return replace(cls.from_json(result.to_dict()), shows_labels=shows_labels)

    @classmethod
    def from_json(cls, saved: dict[str, Any], source: str | None = None) -> "IndexedResult":
        try:
            name, problem, status = (_text(saved, key) for key in ("name", "problem", "status"))
            if problem not in PROBLEMS:
                raise InvalidResult("its problem is not euclidean, graph or qmst")
            if status == "infeasible":
                return cls(name, problem, status, message=str(saved.get("message", "")))
            length, bound = (_number(saved, key) for key in ("length", "lower_bound"))
            tree = _tree_on_points(saved) if problem == "euclidean" else _tree_in_graph(saved)
            history = _table(_optional(saved, "history"), "history", width=3)
            return cls(name, problem, status, length, bound, tree, history=history)
        except InvalidResult as defect:
            raise InputError(f"not a result of bnb solve: {defect}", source) from None


def _tree_on_points(saved: dict[str, Any]) -> IndexedTree:
    points, n_terminals = _table(listed(saved, "points"), "points"), saved.get("n_terminals")
    if type(n_terminals) is not int or not 1 <= n_terminals <= len(points):
        raise InvalidResult(f"n_terminals is not a number from 1 to {len(points)}, the number of points")
    edges = _pairs(saved)
    if not all(type(end) is int and 0 <= end < len(points) for edge in edges for end in edge):
        raise InvalidResult("an edge names a point that does not exist")
    labels, columns = (list(map(str, _optional(saved, key))) for key in ("labels", "columns"))
    if len(labels) not in (0, n_terminals) or len(columns) not in (0, points.shape[1]):
        raise InvalidResult("it needs one label per terminal and one column name per dimension, or none")
    ends = np.array(edges, np.int64).reshape(-1, 2)
    projected = _table(rows, "projected points") if (rows := _optional(saved, "projected")) else None
    if projected is not None and (projected.shape != points.shape or points.shape[1] not in (2, 3)):
        raise InvalidResult("its projected points do not match its points")
    ids = list(range(len(points)))
    return IndexedTree(n_terminals, ends, ids, labels, points, None, columns, _crs(saved), projected)


def _tree_in_graph(saved: dict[str, Any]) -> IndexedTree:
    """Vertices are matched by `repr`, since JSON has turned tuples into lists."""
    edges = _pairs(saved)
    ends = [end for edge in edges for end in edge]
    terminals = {
        repr(vertex): vertex for vertex in (ends if saved["problem"] == "qmst" else listed(saved, "terminals"))
    }
    vertices = terminals | {repr(end): end for end in ends}
    number = {key: index for index, key in enumerate(vertices)}
    pairs = np.array([number[repr(end)] for end in ends], np.int64).reshape(-1, 2)

    rows = _optional(saved, "coordinates")
    if not all(isinstance(row, list) and row for row in rows):
        raise InvalidResult("its coordinates are not lists of a vertex and numbers")
    places = {repr(row[0]): row[1:] for row in rows}
    placed = bool(vertices) and vertices.keys() <= places.keys()
    points = _table([places[key] for key in vertices], "coordinates") if placed else None
    ids = list(vertices.values())
    bends = _optional(saved, "paths") if points is not None and points.shape[1] == 2 else []
    paths = {edge: _table(path, "paths", 2) for edge, path in enumerate(bends) if isinstance(path, list) and path}
    labels, weights = list(map(str, ids)), saved.get("weights")
    return IndexedTree(len(terminals), pairs, ids, labels, points, weights, [], _crs(saved), paths=paths)


def _crs(saved: dict[str, Any]) -> str | None:
    return None if saved.get("crs") is None else _text(saved, "crs")


def _text(saved: dict[str, Any], key: str) -> str:
    if not isinstance(saved.get(key), str):
        raise InvalidResult(f"it has no {key}")
    return saved[key]


def _number(saved: dict[str, Any], key: str) -> float:
    if not _is_number(saved.get(key)):
        raise InvalidResult(f"its {key} is not a finite number")
    return float(saved[key])


def _is_number(value: Any) -> bool:
    return (isinstance(value, float) or type(value) is int) and abs(value) <= _LARGEST


def _optional(saved: dict[str, Any], key: str) -> list[Any]:
    return [] if saved.get(key) is None else listed(saved, key)


def _pairs(saved: dict[str, Any]) -> list[list[Any]]:
    edges = listed(saved, "edges")
    if not all(isinstance(edge, list) and len(edge) == 2 for edge in edges):
        raise InvalidResult("an edge is not a pair")
    return edges


def _table(rows: list[Any], what: str, width: int = 0) -> np.ndarray:
    width = width or (len(rows[0]) if rows and isinstance(rows[0], list) else 0)
    regular = width and all(isinstance(row, list) and len(row) == width for row in rows)
    if not regular or not all(_is_number(value) for row in rows for value in row):
        raise InvalidResult(f"its {what} must be rows of finite numbers, all of one length")
    return np.array(rows, np.float64).reshape(-1, width)
