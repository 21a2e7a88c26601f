"""Nearly the best levels for a pool of full trees, in linear time.

The levels are the bottleneck distances of one spanning tree, whose weights are the unknowns. Each full tree takes a
share that grows exponentially with its worth less its length, as in an entropic barrier. A weight rises while the
trees whose worth it counts in have shares below 1 in all, and falls otherwise.
"""

from collections.abc import Callable

import numpy as np

from bounds.levels import Levels, set_of_links
from bounds.subtours import Hypergraph
from geometry.kruskal import single_linkage

# Tuning: chosen, not measured.
_STEPS = 150
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.05, 0.004  # as shares of a tree's mean edge
_STEP = 0.5  # times the temperature
_MOMENTUM = 0.8
_STEEPEST_FALL, _STEEPEST_RISE = -3, 1  # in steps
_MOST_EXPONENT = 30  # keeps the shares finite
_TINY = 1e-300  # and their logarithm


def ascend(
    links: np.ndarray, weights: np.ndarray, trees: Hypergraph, lengths: np.ndarray, stop: Callable[[], bool]
) -> np.ndarray:
    """Better weights for the links of a spanning tree. Some full trees may be left slightly below their worth."""
    owner = set_of_links(trees)
    mean_edges = lengths / (np.diff(trees.starts) - 1)
    move = np.zeros(len(links))
    for temperature in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, _STEPS):
        if stop():
            break
        counted = _counted_links(links, weights, trees)
        worths = np.bincount(owner, weights[counted], len(lengths))
        shares = np.exp(np.minimum((worths - lengths) / (temperature * mean_edges), _MOST_EXPONENT))
        usage = np.bincount(counted, shares[owner], len(links))
        direction = np.clip(-np.log(usage + _TINY), _STEEPEST_FALL, _STEEPEST_RISE)
        move = _MOMENTUM * move + (1 - _MOMENTUM) * direction
        weights = weights * np.exp(_STEP * temperature * move)
    return weights


def _counted_links(links: np.ndarray, weights: np.ndarray, trees: Hypergraph) -> np.ndarray:
    """For each full tree in turn, the links whose weights add up to its worth."""
    order, link_of_height = single_linkage(trees.n_vertices, links, np.argsort(weights))
    _, deciding = Levels.of_row(order, weights[link_of_height]).spanning_links(trees)
    return link_of_height[deciding]
