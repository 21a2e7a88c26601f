"""Packs small full trees into the spanning tree, where ties leave too many equal choices for the other steps.

A tree's gain is what it saves on the spanning edges that it replaces. Where those tie, the gains of a forest add up.
"""

import numpy as np
from numpy.random import Generator

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.forests import anneal_forest, empty_forest
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.euclidean.heuristic.small_trees import small_trees
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.spanning import spanning_edges
from geometry.tree import SteinerTree

_NEARLY_BEST = 0.9  # of the best saving at a tree's terminals
_CHAINS, _PROMISING = 4, 0.85  # a chain's first forest must gain this share of what the tree to beat does
_PROPOSALS_PER_PAIR, _MOST_PROPOSALS = 30, 1_600_000  # of one chain; the pairs are of terminals
_PROPOSALS_PER_CALL = 20_000
# Temperatures, as shares of the proposed tree's gain. The second range tells near ties apart, in a tenth of the time.
_SEARCHING, _SETTLING, _SETTLING_SHARE = (0.17, 0.11), (0.01, 0.001), 10
_PREFERENCE = 3  # a tree is proposed in proportion to this power of its saving


def packed_trees(points: np.ndarray, to_beat: float, random: Generator, run: Run) -> list[SteinerTree]:
    """One from each chain of annealing that starts near enough to that length, whatever the number of threads."""
    n, links = len(points), FullTrees.of_edges(points, spanning_edges(points))
    small = small_trees(points, Levels.of_links(n, links.edges, links.lengths)).trees
    if not len(small.sizes):
        return []
    graph, gains = small.hypergraph(n), small.replaced - small.lengths
    savings = gains / small.replaced
    leading, generators, trees = _leading(graph, savings), random.spawn(_CHAINS), dict[int, SteinerTree]()

    def run_chains(_: int, first: int, end: int) -> None:
        for index in range(first, end):
            along = (points @ generators[index].normal(size=points.shape[1]))[graph.members]
            sweep = leading[np.argsort(np.minimum.reduceat(along, graph.starts[:-1])[leading], kind="stable")]
            start = _packed_in_rounds(graph, sweep)
            if gains[start].sum() > _PROMISING * (links.lengths.sum() - to_beat):
                chosen = _annealed(graph, gains, savings, start, generators[index], run)
                trees[index] = _completed(points, small.only(chosen), links)

    parallel_for(run, _CHAINS, run_chains)
    return [trees[index] for index in sorted(trees)]


def _leading(graph: Hypergraph, savings: np.ndarray) -> np.ndarray:
    """The trees that save nearly as much as any other on one of their terminals."""
    best = np.zeros(graph.n_vertices)
    np.maximum.at(best, graph.members, savings[graph.edge_of_members()])
    return np.flatnonzero(savings >= _NEARLY_BEST * np.maximum.reduceat(best[graph.members], graph.starts[:-1]))


def _packed_in_rounds(graph: Hypergraph, order: np.ndarray) -> np.ndarray:
    """A forest that grows evenly, as in Borůvka's method: each round takes disjoint trees, and contracts them."""
    part, starts, members = np.arange(graph.n_vertices), graph.starts.tolist(), graph.members.tolist()
    chosen, waiting = list[int](), order.tolist()
    while waiting:
        part_of, merged_into, later = part.tolist(), dict[int, int](), []
        for tree in waiting:
            parts = {part_of[terminal] for terminal in members[starts[tree] : starts[tree + 1]]}
            if len(parts) < starts[tree + 1] - starts[tree]:
                continue
            if merged_into.keys().isdisjoint(parts):
                merged_into |= dict.fromkeys(parts, min(parts))
                chosen.append(tree)
            else:
                later.append(tree)
        part, waiting = np.array([merged_into.get(old, old) for old in part_of]), later
    return np.array(chosen, np.int64)


def _annealed(
    graph: Hypergraph, gains: np.ndarray, savings: np.ndarray, start: np.ndarray, random: Generator, run: Run
) -> np.ndarray:
    """A mask of the best forest on the way."""
    chances = savings**_PREFERENCE / (savings**_PREFERENCE).sum()
    calls = min(_PROPOSALS_PER_PAIR * graph.n_vertices**2, _MOST_PROPOSALS) // _PROPOSALS_PER_CALL + 1
    for temperatures in np.linspace(*_SEARCHING, calls), np.geomspace(*_SETTLING, calls // _SETTLING_SHARE + 2):
        forest = empty_forest(graph, gains)
        anneal_forest(forest, start, np.zeros(len(start)), np.zeros(len(start)))
        for temperature in temperatures.tolist():
            if not run.should_stop():
                proposed = random.choice(len(gains), _PROPOSALS_PER_CALL, p=chances)
                allowed = temperature * gains[proposed] * random.exponential(size=len(proposed))
                anneal_forest(forest, proposed, allowed, random.random(len(proposed)))
        start = np.flatnonzero(forest.best)
    return forest.best


def _completed(points: np.ndarray, forest: FullTrees, links: FullTrees) -> SteinerTree:
    """The forest with the shortest spanning edges that join it up."""
    both = Pool.of(forest.followed_by(links))
    order = np.argsort(np.where(both.trees.sizes > 2, 0, both.trees.lengths), kind="stable")
    return both.trees.network(points, greedy_forest(both.trees.hypergraph(len(points)), order))
