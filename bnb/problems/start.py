"""Checks a tree that the user brings against its instance, and puts it into the instance's own numbers."""

import dataclasses
import json
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb.base.errors import InvalidResult
from bnb.problems.euclidean import verify as euclidean
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.euclidean.tree import EuclideanTree
from bnb.problems.graph import verify as graph
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.graph.tree import plain_label
from bnb.problems.protocols import Instance
from bnb.problems.qmst import verify as qmst
from bnb.problems.qmst.instance import QuadraticGraph
from bnb.problems.tree_checks import listed
from bnb.problems.verify import verify_result
from geometry.tree import SteinerTree

_LONGEST = 1e305  # above the spanning tree of any points that are read, and below where a sum overflows


class Start(NamedTuple):
    """A valid tree of one instance, for its search to start from."""

    length: float
    tree: Any  # on points, a EuclideanTree without its `mst_length`; else the indices of the instance's edges


def checked_start(instance: Instance, saved: dict[str, Any], rounding: float = 0.0) -> Start:
    """From the keys of a JSON result. Raises InvalidResult, naming the defect.

    A length need not be stated, but must be right if it is. The bound is not even read.
    """
    if saved.get("problem", instance.problem) != instance.problem:
        raise InvalidResult(f"it answers a {saved['problem']} problem, but the instance is {instance.problem}")
    without_bound = {key: value for key, value in saved.items() if key != "lower_bound"}
    return _CHECKS[instance.problem](instance, without_bound, rounding)


def _on_points(instance: PointSet, saved: dict[str, Any], rounding: float) -> Start:
    n = len(instance.points)
    saved = {"n_terminals": n, **saved}
    if isinstance(saved.get("edges"), list):
        saved["edges"] = [_with_whole_ends(edge) for edge in saved["edges"]]
    length = _verified(euclidean.verify, instance, saved, rounding)
    if not length <= _LONGEST:
        raise InvalidResult("a Steiner point lies so far out that the length cannot be computed")
    points = np.array(saved["points"], np.float64)
    edges = np.array(saved["edges"], np.int64).reshape(-1, 2)
    projection = instance.projection
    if projection is None or not np.array_equal(points[:n], instance.given):  # STP holds metres, and not degrees
        return Start(length, EuclideanTree.on(instance, SteinerTree(points, edges, n), math.nan))
    in_metres = SteinerTree(projection.flattened(points), edges, n)
    tree = EuclideanTree.on(instance, in_metres, math.nan)
    return Start(length, dataclasses.replace(tree, points=points, projected=in_metres))  # the very degrees given


def _with_whole_ends(edge: Any) -> Any:
    """`numpy.loadtxt` reads indices as floats."""
    if not isinstance(edge, list):
        return edge
    return [int(end) if isinstance(end, float) and end.is_integer() else end for end in edge]


def _in_graph(instance: GraphInstance, saved: dict[str, Any], rounding: float) -> Start:
    names = _unique_names(instance.labels)
    if saved.pop("ends_are_text", False):  # as in an .ost file
        saved["edges"] = graph.with_ends_as_labels(listed(saved, "edges"), instance.labels)
    saved = _with_named_ends(saved, names)
    named_instance = dataclasses.replace(instance, labels=tuple(names.values()))
    length = _verified(graph.verify, named_instance, saved, rounding)
    cheapest_first = np.argsort(instance.weights, kind="stable")
    places = _places_of(saved["edges"], named_instance.labels, instance.ends[cheapest_first])
    return Start(length, cheapest_first[places])


def _quadratic(instance: QuadraticGraph, saved: dict[str, Any], rounding: float) -> Start:
    saved = _with_named_ends(saved, {})
    length = _verified(qmst.verify, instance, saved, rounding)
    return Start(length, _places_of(saved["edges"], instance.vertices, instance.ends))


_CHECKS: dict[str, Callable[[Any, dict[str, Any], float], Start]] = {
    "euclidean": _on_points,
    "graph": _in_graph,
    "qmst": _quadratic,
}


def _verified(tree_length: Callable[..., float], instance: Instance, saved: dict[str, Any], rounding: float) -> float:
    return verify_result(instance, saved, rounding) if "length" in saved else tree_length(instance, saved)


def _name(vertex: Any) -> int | str:
    """`verify` knows only whole numbers and text, but a vertex of NetworkX can be anything, such as a tuple."""
    plain: Any = vertex if isinstance(vertex, list) else plain_label(vertex)  # JSON has turned tuples into lists
    return plain if type(plain) in (int, str) else json.dumps(plain, default=str)


def _unique_names(vertices: Sequence[Hashable]) -> dict[Hashable, int | str]:
    names: dict[Hashable, int | str] = {}
    taken = set()
    for vertex in vertices:
        name = _name(vertex)
        while name in taken:
            name = f"{name} ({len(names)})"
        names[vertex] = name
        taken.add(name)
    return names


def _with_named_ends(saved: dict[str, Any], names: dict[Hashable, int | str]) -> dict[str, Any]:
    def named(end: Any) -> int | str:
        try:
            return names[end]
        except (KeyError, TypeError):
            return _name(end)

    edges = [list(map(named, edge)) if isinstance(edge, list) else edge for edge in listed(saved, "edges")]
    return {**saved, "edges": edges}


def _places_of(edges: list[list[Any]], vertices: Sequence[Hashable], ends: np.ndarray) -> np.ndarray:
    """For each edge, the first row of `ends` that joins its two vertices."""
    place: dict[frozenset, int] = {}
    for row, (u, v) in enumerate(ends.tolist()):
        place.setdefault(frozenset((vertices[u], vertices[v])), row)
    return np.array([place[frozenset(edge)] for edge in edges], np.int64)
