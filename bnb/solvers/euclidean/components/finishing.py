"""The bound of a pass for a proof: the cheapest way to join all terminals by links and by the trees that it found.

A *link* joins two terminals at the cost of their level. A tree is *listed* if it is shorter than its worth; links can
take the place of any other. docs/components.md, "Finishing", says why that choice is a bound.
"""

from typing import NamedTuple

import numpy as np

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.hypertree.choosing import PartwiseSearch, greedy_choice
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.kruskal import single_linkage
from geometry.spanning import edge_lengths

# Tuning: both come off the bound, so together they must stay well within the default gap.
TIE = 1e-9  # a tree is not listed unless it is below its worth by this share
_CHOICE_GAP = 1e-9

_ROUNDING = 1e-13  # Validity: relative. It covers the sums that make a worth and a choice.


class Choice(NamedTuple):
    """Links and trees that join all terminals."""

    chosen: np.ndarray  # a mask of the links, and then of the trees
    bound: float  # on the cost of any such choice


def listed_trees(levels: Levels, found: FoundTrees, tie: float = TIE) -> FullTrees:
    """Those below their worth. Each has its lower bound for its length, and its worth for what it replaces."""
    worths = levels.worths(found.trees.hypergraph(len(levels.order)))
    costs = np.fmax(found.lower_bounds, 0)  # NaN counts as 0
    return found.trees._replace(lengths=costs, replaced=worths).only(costs < worths * (1 - tie))


def finishing_bound(levels: Levels, listed: FullTrees, points: np.ndarray, run: Run) -> float:
    """W(all), less what trees can gain that were not listed because they tie."""
    links = _short_links(levels, listed.hypergraph(len(points)), points)
    cheapest = cheapest_choice(links, levels.bottlenecks(*links.T), listed, points, run).bound
    return cheapest * (1 - TIE) * (1 - _ROUNDING)


def not_outdone(trees: FullTrees, listed: FullTrees, levels: Levels, points: np.ndarray, run: Run) -> FullTrees:
    """Those that may be shorter than W of their terminals, by more than a tie. Only these need join a list."""
    first_members = np.cumsum(listed.sizes) - listed.sizes
    is_kept = np.ones(len(trees.sizes), np.bool_)
    for number, members in enumerate(np.split(trees.members, np.cumsum(trees.sizes))[:-1]):
        inside = listed.only(np.logical_and.reduceat(np.isin(listed.members, members), first_members))
        inside = inside._replace(members=np.searchsorted(members, inside.members))
        own_levels = levels.restricted_to(members)
        choice = cheapest_choice(own_levels.row_links, own_levels.heights, inside, points[members], run)
        joining_cost = np.concatenate([own_levels.heights, inside.lengths])[choice.chosen].sum()
        is_kept[number] = trees.lengths[number] < joining_cost * (1 - TIE)
    return trees.only(is_kept)


def cheapest_choice(links: np.ndarray, weights: np.ndarray, trees: FullTrees, points: np.ndarray, run: Run) -> Choice:
    """Of the links of a spanning tree and some trees, by branch-and-cut on each biconnected part."""
    n = len(points)
    items = FullTrees.of_edges(points, links, weights)._replace(replaced=np.where(weights > 0, weights, 1.0))
    items = items.followed_by(trees)
    best = Choice(greedy_choice(items, n), 0.0)

    def note_choice(chosen: np.ndarray) -> None:
        nonlocal best
        best = best._replace(chosen=chosen.copy())

    def note_bound(bound: float) -> None:
        nonlocal best
        best = best._replace(bound=max(best.bound, bound))

    search = PartwiseSearch(items, n, run.child(_CHOICE_GAP), note_choice, note_bound)
    search.close_gap(_CHOICE_GAP, ratio_bound=lambda _: 0.0)
    return best


def tolls_of(listed: FullTrees, points: np.ndarray) -> np.ndarray:
    """For each terminal, at least the gain of any listed trees that share it and no other terminal.

    They gain no more than the sum of their shortfalls. And no two of them have the same member nearest to that
    terminal, so the greatest shortfall for each such member is enough.
    """
    n = len(points)
    graph = listed.hypergraph(n)
    first, second = graph.member_pairs()
    own = np.concatenate([first, second])
    other = np.concatenate([second, first])
    distances = edge_lengths(points, np.column_stack([graph.members[own], graph.members[other]]))
    order = np.lexsort((distances, own))
    nearest = graph.members[other[order][np.searchsorted(own[order], np.arange(len(graph.members)))]]

    couples, couple_of = np.unique(graph.members * n + nearest, return_inverse=True)
    shortfalls = listed.replaced * (1 + _ROUNDING) - listed.lengths
    greatest = np.zeros(len(couples))
    np.maximum.at(greatest, couple_of, shortfalls[graph.edge_of_members()])
    return np.bincount(couples // n, greatest, n).astype(np.float64)


def _short_links(levels: Levels, trees: Hypergraph, points: np.ndarray) -> np.ndarray:
    """A minimum spanning tree under the levels. Any would do, but one of short links has small biconnected parts."""
    pairs = np.vstack([levels.row_links, trees.members[np.column_stack(trees.member_pairs())]])
    ranking = np.lexsort((edge_lengths(points, pairs), levels.bottlenecks(*pairs.T)))
    _, spanning = single_linkage(len(points), pairs, ranking)
    return pairs[spanning]
