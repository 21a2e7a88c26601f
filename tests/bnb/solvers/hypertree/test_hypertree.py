import itertools

import networkx
import numpy as np
import pytest

from bnb.base.options import checked_options
from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.run import Run
from bnb.solvers.hypertree.choosing import PartwiseSearch, greedy_choice
from bnb.solvers.hypertree.concatenation import hypertree_model
from bnb.solvers.hypertree.full_trees import FullTrees
from bnb.solvers.hypertree.parts import biconnected_parts
from bounds.cut_pool import Rows
from bounds.subtours import Hypergraph


def random_hypergraph(random, n, extra):
    edges = [np.array([random.integers(max(vertex - 3, 0), vertex), vertex]) for vertex in range(1, n)]
    edges += [np.sort(random.choice(n, random.integers(3, 5), replace=False)) for _ in range(extra)]
    return edges, Hypergraph(n, np.cumsum([0, *map(len, edges)]), np.concatenate(edges))


def incidence_graph(edges):
    return networkx.Graph([(vertex, -1 - index) for index, edge in enumerate(edges) for vertex in edge])


@pytest.mark.parametrize("seed", range(20))
def test_parts_are_the_biconnected_components(seed):
    edges, graph = random_hypergraph(np.random.default_rng(seed), 14, seed % 4)
    blocks = networkx.biconnected_components(incidence_graph(edges))
    expected = {frozenset(-1 - node for node in block if node < 0) for block in blocks if len(block) > 2}
    assert {frozenset(part.trees) for part in biconnected_parts(graph, np.ones(len(edges)))} == expected


def least_length(n, edges, lengths):
    """Of a spanning tree, by trying all choices."""
    masks = np.array(list(itertools.product([False, True], repeat=len(edges))))
    masks = masks[masks @ [len(edge) - 1 for edge in edges] == n - 1]
    for mask in masks[np.argsort(masks @ lengths)]:
        if networkx.is_tree(incidence_graph(itertools.compress(edges, mask))):
            return mask @ lengths


@pytest.mark.parametrize("seed", range(20))
def test_the_model_finds_the_minimum_spanning_hypertree(seed):
    random = np.random.default_rng(seed)
    edges, graph = random_hypergraph(random, 8, 7)
    lengths = (np.diff(graph.starts) - 1) ** 0.3 * random.uniform(0.8, 1, len(edges))
    run = Run(checked_options(threads=1))
    branch_and_cut(hypertree_model(graph, lengths, lengths, run), run)
    assert run.proved
    assert run.incumbent.length == pytest.approx(least_length(8, edges, lengths), rel=1e-12)


def test_a_cycle_away_from_the_root_is_cut_off_by_the_row_of_its_set():
    graph = Hypergraph.from_pairs(5, np.array([[0, 1], [0, 2], [0, 3], [2, 3], [2, 4], [3, 4]]))
    model = hypertree_model(graph, np.ones(6), np.ones(6), Run(checked_options()))
    x = [1, 0, 0, 1, 1, 1]
    y = [1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 1, 0]  # 0 -> 1, and 2 -> 3 -> 4 -> 2
    rows = model.separate(np.array(x + y, float))
    assert isinstance(rows, Rows)
    assert sorted(rows.columns) == [6 + 2, 6 + 4]  # the two edges from 0 into the cycle
    assert rows.excess(np.array(x + y, float)).tolist() == [1]


@pytest.mark.parametrize("seed", range(10))
def test_the_search_by_parts_needs_neither_a_metric_nor_a_drawing(seed):
    random = np.random.default_rng(seed)
    edges = [np.array([vertex, vertex + 1]) for vertex in range(9)]
    edges += [first + np.sort(random.choice(5, 3, replace=False)) for first in (0, 5) * 3]
    sizes = np.array([len(edge) for edge in edges])
    lengths = (sizes - 1) * random.uniform(0.6, 1, len(edges))
    trees = FullTrees(sizes, lengths, sizes - 1.0, np.concatenate(edges), steiner_points=None, edges=None)
    choices = [greedy_choice(trees, 10)]
    bounds = []
    run = Run(checked_options(threads=1))
    search = PartwiseSearch(trees, 10, run, lambda chosen: choices.append(chosen.copy()), bounds.append)
    search.close_gap(1e-9, lambda spanning_length: spanning_length / 2)
    assert run.statistics()["parts"] >= 2
    assert all(networkx.is_tree(incidence_graph(itertools.compress(edges, chosen))) for chosen in choices)
    least = least_length(10, edges, lengths)
    assert lengths[choices[-1]].sum() == pytest.approx(least, rel=1e-9)
    assert least * (1 - 1e-8) < max(bounds) < least * (1 + 1e-12)
