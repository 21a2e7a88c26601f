"""The graph H of D'Ambrosio et al.'s Theorem 14, and the subgraphs that give inequalities for its stable sets.

Two terminals are adjacent in H if no optimal tree joins them to one Steiner point. Graphs are Boolean matrices.
"""

from collections.abc import Iterator

import numpy as np

from geometry.cuts import steiner_points_needed


def conflict_graph(points: np.ndarray) -> np.ndarray:
    return steiner_points_needed(points) >= 2


def maximal_cliques(graph: np.ndarray) -> Iterator[list[int]]:
    """Those of two or more vertices, by Bron and Kerbosch's method with a pivot."""
    neighbours = _neighbours(graph)

    def extend(clique: list[int], candidates: set[int], done: set[int]) -> Iterator[list[int]]:
        if not candidates:
            if not done and len(clique) > 1:
                yield sorted(clique)
            return
        pivot = max(candidates | done, key=lambda v: len(candidates & neighbours[v]))
        for v in sorted(candidates - neighbours[pivot]):
            yield from extend([*clique, v], candidates & neighbours[v], done & neighbours[v])
            candidates, done = candidates - {v}, done | {v}

    return extend([], set(range(len(graph))), set())


def odd_cycles(graph: np.ndarray, longest: int) -> Iterator[list[int]]:
    """Each odd cycle of at most `longest` vertices that has no chord, shortest first."""
    neighbours = _neighbours(graph)

    def extend(path: list[int], free: set[int], length: int) -> Iterator[list[int]]:
        following, closing = free & neighbours[path[-1]], neighbours[path[0]]
        if len(path) == length - 1:
            yield from ([*path, v] for v in sorted(following & closing) if v > path[1])
        else:
            for v in sorted(following - closing):
                yield from extend([*path, v], free - following, length)

    for length in range(3, longest + 1, 2):
        for first, second in np.argwhere(np.triu(graph)).tolist():
            yield from extend([first, second], set(range(first + 1, len(graph))) - {second}, length)


def disjoint_cliques(graph: np.ndarray) -> list[list[int]]:
    """Cliques of two or more vertices that share none, grown greedily from the vertices of highest degree."""
    cliques: list[list[int]] = []
    for v in np.argsort(-graph.sum(axis=1), kind="stable").tolist():
        home = next((clique for clique in cliques if graph[v, clique].all()), None)
        if home is None:
            cliques.append([v])
        else:
            home.append(v)
    return [clique for clique in cliques if len(clique) > 1]


def _neighbours(graph: np.ndarray) -> list[set[int]]:
    return [set(np.flatnonzero(row).tolist()) for row in graph]
