"""Every full topology on every subset of a few terminals, and one pricing pass to compare with them."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.centring import centred
from bnb.solvers.euclidean.components.master import solve_master
from bnb.solvers.euclidean.components.pricing import Pricing
from bounds.levels import Levels
from bounds.newton import locate_newton
from bounds.subtours import Hypergraph
from geometry.prepare import prepare
from geometry.spanning import edge_lengths, spanning_edges
from scripts.families import sample
from tests.naive import full_topologies


class Shortest(NamedTuple):
    """Of each subset."""

    points: np.ndarray
    sets: list
    graph: Hypergraph
    lengths: np.ndarray
    full: np.ndarray


@functools.cache
def shortest_trees(family, n, d, seed):
    return shortest_trees_on(sample(family, n, d, seed))


def shortest_trees_on(terminals):
    points = prepare(terminals).points
    sets = [
        members for size in range(2, len(points) + 1) for members in itertools.combinations(range(len(points)), size)
    ]
    lengths, full = [], []
    for members in sets:
        some = points[list(members)]
        trees = [locate_newton(some, np.array(edges)).tree for edges in full_topologies(len(some)) if len(some) > 2]
        best = min(trees, key=lambda tree: tree.length, default=None)
        edges = edge_lengths(best.points, best.edges) if best else edge_lengths(some, np.array([[0, 1]]))
        lengths.append(edges.sum())
        full.append(edges.min() > 1e-4 * edges.mean())
    graph = Hypergraph(len(points), np.cumsum([0, *map(len, sets)]), np.concatenate(sets))
    return Shortest(points, sets, graph, np.array(lengths), np.array(full))


def arbitrary_levels(points, random):
    """From distances with noise of any strength, or all equal, or of no meaning at all."""
    pairs = np.array(list(itertools.combinations(range(len(points)), 2)))
    noise = random.uniform(1 - random.choice([0.02, 0.2, 0.6]), 1, len(pairs))
    kinds = [edge_lengths(points, pairs) * noise] * 3 + [np.ones(len(pairs)), random.random(len(pairs))]
    return Levels.of_links(len(points), pairs, kinds[random.integers(len(kinds))])


def noisy_levels(points, random):
    """About the spanning tree's, but for its longest edges. Some trees are below their worth, and none far below."""
    links = spanning_edges(points)
    weights = np.minimum(edge_lengths(points, links), 1.3) * random.uniform(0.93, 1, len(links))
    return Levels.of_links(len(points), links, weights)


def new_run():
    return Run(checked_options(threads=1))


def edges_toward(tree, root):
    """Each as its lower end, and then the end that is nearer to the root."""
    edges = np.vstack([tree.edges, tree.edges[:, ::-1]]).tolist()
    directed = [(top, parent) for top, parent in edges if parent == root]
    for node, above in directed:
        directed += [(top, parent) for top, parent in edges if parent == node and top != above]
    return directed


def best_levels(shortest, kept=None):
    kept = np.arange(len(shortest.sets)) if kept is None else kept
    graph, lengths, run = shortest.graph.only(kept), shortest.lengths[kept], Run(checked_options())
    solution = solve_master(graph, lengths, [], run)
    return centred(solution.levels, graph, lengths, shortest.points, run), solution


def price(points, levels, plan, fineness):
    with Pricing(
        lay_cells(points, CellPlan(fineness), max(1000, 100 * len(points))), plan, levels, new_run()
    ) as pricing:
        assert pricing.grow_until_extinct()
    return pricing


def shortest_found(pricing):
    trees, found = pricing.found.trees, {}
    for members, length in zip(np.split(trees.members, np.cumsum(trees.sizes)[:-1]), trees.lengths, strict=False):
        found[tuple(members)] = min(length, found.get(tuple(members), np.inf))
    return found
