"""Checks a saved tree in a graph in plain Python, sharing nothing with the search."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from bnb.base.errors import InvalidResult
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.tree_checks import check_tree, listed


def verify(instance: GraphInstance, saved: dict[str, Any]) -> float:
    labels, edges = instance.labels, listed(saved, "edges")
    if saved.get("ends_are_text"):
        edges = with_ends_as_labels(edges, labels)
    cheapest: dict[frozenset, float] = {}
    for (u, v), weight in zip(instance.ends.tolist(), instance.weights.tolist(), strict=True):
        pair = frozenset((labels[u], labels[v]))
        cheapest[pair] = min(weight, cheapest.get(pair, math.inf))
    named = {end for edge in edges if isinstance(edge, list) for end in edge if type(end) in (int, str)}
    terminals = [labels[terminal] for terminal in instance.terminals.tolist()]
    check_tree([*terminals, *(label for label in labels if label in named)], edges)
    for edge in edges:
        if frozenset(edge) not in cheapest:
            raise InvalidResult(f"the graph has no edge {edge}")
    return math.fsum(cheapest[frozenset(edge)] for edge in edges)


def with_ends_as_labels(edges: list[Any], labels: Sequence[Hashable]) -> list[Any]:
    """Each end becomes the label that is written so. What names none is left for `check_tree` to refuse."""
    labels_of = labels_by_text(labels)

    def label_of(end: Any) -> Any:
        first, *others = labels_of.get(str(end), [end])
        if others:
            raise InvalidResult(f"the end {end} may be the vertex {first!r} or {others[0]!r}; give the tree as JSON")
        return first

    return [list(map(label_of, edge)) if isinstance(edge, list) else edge for edge in edges]


def labels_by_text(labels: Sequence[Hashable]) -> dict[str, list[Hashable]]:
    """Several can be written alike, such as the number 7 and the name "7"."""
    labels_of: dict[str, list[Hashable]] = {}
    for label in labels:
        labels_of.setdefault(str(label), []).append(label)
    return labels_of
