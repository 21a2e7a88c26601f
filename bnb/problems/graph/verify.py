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
        edges = _by_label(edges, labels)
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


def _by_label(edges: list[Any], labels: Sequence[Hashable]) -> list[Any]:
    """Each end becomes the label that is written so. What names none is left for `check_tree` to refuse."""
    label_of = {str(label): label for label in labels}
    return [[label_of.get(str(end), end) for end in edge] if isinstance(edge, list) else edge for edge in edges]
