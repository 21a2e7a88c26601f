"""Packs small full trees into the spanning tree, where ties leave too many equal choices for the other steps.

A tree's *gain* is what it saves on the spanning edges that it replaces, and its *saving* is that as a share of them.
Where those edges tie, the gains of a forest add up.
"""

import numpy as np
from numpy.random import Generator

from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic.forests import anneal_forest, empty_forest
from bnb.solvers.euclidean.heuristic.small_trees import small_trees
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.rounding import greedy_forest
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.spanning import spanning_edges
from geometry.tree import SteinerTree

# Tuning: with these values the square grids in docs/heuristic.md reach the lengths given there, which a test holds.
# They were not measured one by one. More chains and proposals miss a full tree less often, and take longer.
_CHAINS = 4
_PROPOSALS_PER_PAIR = 30  # in one chain, for each pair of terminals
_MOST_PROPOSALS = 1_600_000  # in one chain
_PROPOSALS_PER_CALL = 20_000  # at one temperature
_NEARLY_BEST = 0.9  # a first forest takes trees with this share of the best saving at their terminals
_PROMISING = 0.85  # it must gain this share of what the tree to beat does, or its chain ends
_PREFERENCE = 3  # a tree is proposed in proportion to this power of its saving
_SEARCHING = (0.17, 0.11)  # the first and last temperature, as shares of the proposed tree's gain
_SETTLING = (0.01, 0.001)  # the same for a second run, which tells near ties apart
_SETTLING_SPEED = 10  # that run is about so many times shorter


def packed_trees(points: np.ndarray, to_beat: float, random: Generator, run: Run) -> list[SteinerTree]:
    """One from each chain of annealing that starts near enough to that length, whatever the number of threads."""
    n = len(points)
    spanning = FullTrees.of_edges(points, spanning_edges(points))
    small = small_trees(points, Levels.of_links(n, spanning.edges, spanning.lengths)).trees
    if not len(small.sizes):
        return []
    graph = small.hypergraph(n)
    gains = small.replaced - small.lengths
    savings = gains / small.replaced
    leading = _leading(graph, savings)
    least_gain = _PROMISING * (spanning.lengths.sum() - to_beat)
    generators = random.spawn(_CHAINS)
    trees: dict[int, SteinerTree] = {}

    def run_chains(_: int, first: int, end: int) -> None:
        for chain in range(first, end):
            order = _swept(points, graph, leading, generators[chain])
            start = _packed_in_rounds(graph, order)
            if gains[start].sum() > least_gain:
                chosen = _annealed(graph, gains, savings, start, generators[chain], run)
                trees[chain] = _completed(points, small.only(chosen), spanning)

    parallel_for(run, _CHAINS, run_chains)
    return [trees[chain] for chain in sorted(trees)]


def _leading(graph: Hypergraph, savings: np.ndarray) -> np.ndarray:
    """The trees that save nearly as much as any other that shares a terminal with them."""
    best_at_terminal = np.zeros(graph.n_vertices)
    np.maximum.at(best_at_terminal, graph.members, savings[graph.edge_of_members()])
    best_nearby = np.maximum.reduceat(best_at_terminal[graph.members], graph.starts[:-1])
    return np.flatnonzero(savings >= _NEARLY_BEST * best_nearby)


def _swept(points: np.ndarray, graph: Hypergraph, trees: np.ndarray, random: Generator) -> np.ndarray:
    """Some trees, in the order in which a sweep in a random direction meets them."""
    along = points @ random.normal(size=points.shape[1])
    met_at = np.minimum.reduceat(along[graph.members], graph.starts[:-1])
    return trees[np.argsort(met_at[trees], kind="stable")]


def _packed_in_rounds(graph: Hypergraph, order: np.ndarray) -> np.ndarray:
    """A forest that grows evenly, as in Borůvka's method: each round takes disjoint trees, and contracts them."""
    starts, members = graph.starts.tolist(), graph.members.tolist()
    cluster_of = list(range(graph.n_vertices))
    chosen = []
    waiting = order.tolist()
    while waiting:
        merged_into: dict[int, int] = {}  # for the clusters that this round's trees have touched
        later = []
        for tree in waiting:
            terminals = members[starts[tree] : starts[tree + 1]]
            clusters = {cluster_of[terminal] for terminal in terminals}
            if len(clusters) < len(terminals):  # it would close a cycle
                continue
            if merged_into.keys().isdisjoint(clusters):
                merged_into |= dict.fromkeys(clusters, min(clusters))
                chosen.append(tree)
            else:
                later.append(tree)
        cluster_of = [merged_into.get(cluster, cluster) for cluster in cluster_of]
        waiting = later
    return np.array(chosen, np.int64)


def _annealed(
    graph: Hypergraph, gains: np.ndarray, savings: np.ndarray, start: np.ndarray, random: Generator, run: Run
) -> np.ndarray:
    """Anneal from the listed trees, and then settle from the best forest on the way. Returns the best as a mask."""
    chances = savings**_PREFERENCE / (savings**_PREFERENCE).sum()
    calls = min(_PROPOSALS_PER_PAIR * graph.n_vertices**2, _MOST_PROPOSALS) // _PROPOSALS_PER_CALL + 1
    searching = np.linspace(*_SEARCHING, calls)
    settling = np.geomspace(*_SETTLING, calls // _SETTLING_SPEED + 2)
    for temperatures in (searching, settling):
        forest = empty_forest(graph, gains)
        anneal_forest(forest, start, np.zeros(len(start)), np.zeros(len(start)))  # only puts them in
        for temperature in temperatures.tolist():
            if not run.should_stop():
                proposed = random.choice(len(gains), _PROPOSALS_PER_CALL, p=chances)
                thresholds = temperature * gains[proposed] * random.exponential(size=len(proposed))
                anneal_forest(forest, proposed, thresholds, random.random(len(proposed)))
        start = np.flatnonzero(forest.best)
    return forest.best


def _completed(points: np.ndarray, forest: FullTrees, spanning: FullTrees) -> SteinerTree:
    """The forest with the shortest spanning edges that join it up."""
    both = forest.followed_by(spanning)
    forest_first = np.argsort(np.where(both.sizes > 2, 0, both.lengths), kind="stable")
    return both.network(points, greedy_forest(both.hypergraph(len(points)), forest_first))
