"""Moves optimal levels to the middle of the optimal face. Fewer trees are then near their worth, in the pool or not.

Within one hierarchy of the terminals, every worth is linear in the heights. So the best heights solve a linear program,
and an interior point method ends in the middle of its optimal face.
"""

import numpy as np

from bnb.engine.run import Run
from bounds.cut_pool import Rows
from bounds.interior_point import central_optimum
from bounds.levels import Levels
from bounds.subtours import Hypergraph

# Tuning: chosen, not measured.
_TIE = 1e-7  # relative; levels so close are told apart by the terminals' distances


def centred(levels: Levels, trees: Hypergraph, lengths: np.ndarray, points: np.ndarray, run: Run) -> Levels:
    """Levels that suit the trees, with the hierarchy of these and no lower a total."""
    hierarchy = _hierarchy(levels, trees, points)
    rows = _worth_rows(hierarchy, trees, lengths).followed_by(_order_rows(hierarchy))
    heights = central_optimum(-np.ones(len(hierarchy.heights)), rows, run.seconds_left)
    at_vertex = levels.feasible_for(trees, lengths)
    if heights is None:
        return at_vertex
    in_middle = Levels.of_row(hierarchy.order, heights).feasible_for(trees, lengths)
    return in_middle if in_middle.total >= at_vertex.total * (1 - _TIE) else at_vertex


def _hierarchy(levels: Levels, trees: Hypergraph, points: np.ndarray) -> Levels:
    """The same clusters, with ties broken in favour of near terminals, and with its rank in place of each height."""
    links, deciding = levels.spanning_links(trees)
    distances = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    nudged = levels.heights[deciding] * (1 + _TIE * distances / (1 + distances))
    untied = levels.scaled(1 + _TIE).with_links(links, nudged)
    ranks = np.argsort(np.argsort(untied.heights, kind="stable"))
    return Levels.of_row(untied.order, ranks.astype(np.float64))


def _worth_rows(hierarchy: Levels, trees: Hypergraph, lengths: np.ndarray) -> Rows:
    """No tree is worth more than its length."""
    _, deciding = hierarchy.spanning_links(trees)
    return Rows(np.diff(trees.starts) - 1, deciding, np.ones(len(deciding)), np.full(len(lengths), -np.inf), lengths)


def _order_rows(hierarchy: Levels) -> Rows:
    """No height is above its parent."""
    parents = _parents(hierarchy.heights.tolist())
    children = np.flatnonzero(parents >= 0)
    count = len(children)
    columns = np.column_stack([children, parents[children]]).ravel()
    return Rows(np.full(count, 2), columns, np.tile([1.0, -1.0], count), np.full(count, -np.inf), np.zeros(count))


def _parents(heights: list[float]) -> np.ndarray:
    """For each of a row's distinct heights, the one directly above it in the hierarchy, or -1 for the greatest."""
    parents = np.full(len(heights), -1)
    falling: list[int] = []  # the heights that no later one has exceeded yet
    for k, height in enumerate(heights):
        highest_below = -1
        while falling and heights[falling[-1]] < height:
            highest_below = falling.pop()
        if highest_below >= 0:
            parents[highest_below] = k
        if falling:
            parents[k] = falling[-1]
        falling.append(k)
    return parents
