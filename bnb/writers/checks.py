"""Refuses, before the search, the instances whose trees a kind of file cannot hold."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnb.base.errors import InputError
from bnb.problems.graph.verify import labels_by_text
from bnb.problems.protocols import Instance


def check_one_graph(path: Path, instances: Sequence[Any]) -> None:
    if [instance.problem for instance in instances] != ["graph"]:
        raise InputError("an .ost file holds the tree of exactly one graph", str(path))
    for first, *others in labels_by_text(instances[0].labels).values():
        if others:
            raise InputError(f"an .ost file cannot tell the vertex {first!r} from {others[0]!r}; use .json", str(path))


def check_no_pair_costs(path: Path, instances: Sequence[Instance]) -> None:
    if any(instance.problem == "qmst" for instance in instances):
        raise InputError("STP cannot hold the pair costs of a QMST; use .json or .csv", str(path))


def check_dimensions(allowed: Sequence[int], in_words: str, path: Path, instances: Sequence[Instance]) -> None:
    for instance in instances:
        if (dimension := dimension_for(path, instance)) not in allowed:
            cause = f"a {path.suffix.lower()} file holds {in_words}, but {instance.name} is {dimension}-D"
            raise InputError(f"{cause}; use .json, .csv or .stp", str(path))


def dimension_for(path: Path, instance: Any) -> int:
    """The instance's dimension, for a file that needs a place for each vertex that the tree may use."""
    if instance.problem == "euclidean":
        return instance.points.shape[1]
    if instance.problem == "qmst" or not instance.coordinates:
        raise InputError(f"this file needs coordinates, and the graph {instance.name} has none", str(path))
    if not len(instance.terminals):
        raise InputError(f"this file needs a vertex to place, and {instance.name} has no terminals", str(path))
    for vertex in instance.labels:
        if vertex not in instance.coordinates:
            raise InputError(f"this file needs coordinates, and vertex {vertex} of {instance.name} has none", str(path))
    return len(next(iter(instance.coordinates.values())))
