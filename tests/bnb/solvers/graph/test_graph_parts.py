"""Each rule on its own, where no good heuristic can hide that it is wrong."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

from bnb.solvers.graph.context import Strategy
from bnb.solvers.graph.dp.guided import LabelBudget, label_trees
from bnb.solvers.graph.dp.subsets import shortest_tree_vertices
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.dual import detours
from bnb.solvers.graph.duals.flow_oracle import FlowOracle
from bnb.solvers.graph.heuristics.construction import VOLUMETRIC, arcs_of, shortest_path_tree, span
from bnb.solvers.graph.heuristics.local_search import improved
from bnb.solvers.graph.heuristics.plateau_search import PlateauSearch
from bnb.solvers.graph.heuristics.subgraphs import prune
from bnb.solvers.graph.network import shortest_paths
from bnb.solvers.graph.prepare import prepare
from bnb.solvers.graph.subproblem import root_problem
from bounds.volume import VARIANTS, Volume, maximize
from scripts.graph_families import sample_graph
from tests.bnb.solvers.graph.naive import (
    distances,
    dreyfus_wagner,
    flow_model,
    flow_optimum,
    never,
    problems,
    root_node,
)

AMPLE = LabelBudget(10**7, 2**27)


def prepared_problem(*arguments):
    instance = sample_graph(*arguments)
    prepared = prepare(instance)
    return root_problem(instance, prepared), prepared.step


def duals(problem, optimum):
    """A dual ascent's, an early volume run's, and one of mere noise."""
    dual = ascend(problem, AscentOptions(int(problem.terminals[-1]), with_potentials=True), never)
    oracle = FlowOracle(problem.network, dual.root, dual.targets, one_parent=True)
    volume = Volume(oracle, 0.9 * dual.potentials, 1.1 * optimum, "va")
    maximize(volume, max_calls=60)
    noise = np.random.default_rng(0).uniform(0.7, 1.3, oracle.shape)
    return dual, oracle.certify(volume.multipliers), oracle.certify(dual.potentials * noise)


def random_tree(problem, seed):
    network = problem.network
    length = np.random.default_rng(seed).random(problem.edge_count)[network.edge]
    return span(network, np.ones(problem.vertex_count, bool), length, int(problem.terminals[0]))


def as_graph(problem, arcs):
    graph = nx.Graph()
    network = problem.network
    graph.add_weighted_edges_from(zip(problem.tail[arcs], network.head[arcs], network.cost[arcs], strict=True))
    return graph


def assert_tree(problem, tree):
    graph = as_graph(problem, arcs_of(tree))
    assert nx.is_tree(graph) and graph.size("weight") == tree.cost
    assert {v for v, degree in graph.degree if degree == 1} <= set(problem.terminals) <= set(graph)


def test_shortest_paths_match_floyd_and_warshall():
    for problem, _ in problems(40, (5, 30), 5):
        network = problem.network
        length = np.random.default_rng(0).integers(0, 5, len(network.head)).astype(float)
        expected = distances(network, length)[problem.terminals].min(axis=0)
        found = shortest_paths(network, length, problem.terminals, 3.0).distance
        assert (found == np.where(expected <= 3, expected, np.inf)).all()


@pytest.mark.slow
def test_every_tree_costs_at_least_the_bound_and_each_of_its_detours():
    for problem, _ in problems(120, (6, 20), 6):
        optimum = dreyfus_wagner(problem)
        trees = [
            improved(problem.network, random_tree(problem, 0), never),
            *(random_tree(problem, s) for s in range(5)),
        ]
        for dual in duals(problem, optimum):
            assert dual.bound <= optimum and (dual.reduced >= 0).all()
            for tree in trees:
                room = tree.cost - dual.bound
                assert (detours(problem.network, dual, room)[arcs_of(tree)] <= room).all()


def test_dual_ascent_gives_potentials_of_the_same_value():
    for problem, _ in problems(80, (6, 40), 10):
        dual = ascend(problem, AscentOptions(int(problem.terminals[0]), with_potentials=True), never)
        rises = dual.potentials[problem.network.head] - dual.potentials[problem.tail]
        assert (problem.network.cost - np.maximum(rises, 0).sum(axis=1) == dual.reduced).all()
        assert dual.potentials[dual.targets, range(len(dual.targets))].sum() == dual.bound > 0


@pytest.mark.parametrize("bits", [40, 52, 53, 54, 56, 60, 70])
def test_huge_potentials_give_a_valid_dual(bits):
    """A target's own potential can rise freely, since its offset takes that back. The cost must not be rounded up."""
    for problem, _ in problems(40, (4, 9), 3, weights=("real",)):
        optimum = dreyfus_wagner(problem)
        ascent = ascend(problem, AscentOptions(int(problem.terminals[0]), with_potentials=True), never)
        potentials = ascent.potentials.copy()
        potentials[ascent.targets, range(len(ascent.targets))] += 2.0**bits
        dual = FlowOracle(problem.network, ascent.root, ascent.targets, one_parent=True).certify(potentials)
        tree = span(problem.network, shortest_tree_vertices(problem, never), problem.network.cost, dual.root)
        assert int(dual.bound) + sum(map(int, dual.reduced[problem.network.twin[arcs_of(tree)]])) <= optimum


def test_the_oracle_matches_the_papers_formulas():
    for problem, step in problems(20, (5, 14), 5, weights=("ties",)):
        network = problem.network
        conservation, supply = flow_model(problem)
        oracle = FlowOracle(network, int(problem.terminals[0]), problem.terminals[1:], one_parent=False)
        point = np.random.default_rng(0).normal(size=len(supply)) * step
        prices = (conservation.T @ point).reshape(len(network.head), -1)
        x = -np.minimum(prices, 0).sum(axis=1) > network.cost
        residual = conservation @ ((prices < 0) & x[:, None]).ravel().astype(float) - supply
        value, found, chosen = oracle(point)
        assert value == pytest.approx(network.cost @ x + residual @ point)
        assert (found.ravel() == residual).all() and (chosen == x).all()


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("one_parent", [False, True])
def test_the_flow_dual_reaches_the_lp_value_of_highs(variant, one_parent):
    for shape, n in (("cube", 16), ("grid", 25), ("covering", 20)):
        problem, step = prepared_problem(shape, "close", n, 8)
        oracle = FlowOracle(problem.network, int(problem.terminals[0]), problem.terminals[1:], one_parent)
        volume = Volume(oracle, np.zeros(oracle.shape), 1.05 * dreyfus_wagner(problem), variant)
        maximize(volume, max_calls=6000)
        value = flow_optimum(problem, step)
        assert 0.99 * value <= oracle.certify(volume.multipliers).bound / step <= value + 1e-6


def test_the_subset_program_finds_the_optimum():
    for problem, _ in problems(100, (6, 26), 7):
        network = problem.network
        inside = shortest_tree_vertices(problem, never)
        assert span(network, inside, network.cost, int(problem.terminals[0])).cost == dreyfus_wagner(problem)


@pytest.mark.slow
def test_labelling_finds_the_optimum_under_any_dual_and_limit():
    for problem, step in problems(200, (6, 26), 7):
        network = problem.network
        optimum = dreyfus_wagner(problem)
        for dual in duals(problem, optimum):
            for limit in (optimum, 2 * optimum):
                found = label_trees(network, dual, limit, step, AMPLE, never)
                assert found.bound == np.inf and network.cost[found.arcs].sum() == optimum
            assert label_trees(network, dual, optimum - step, step, AMPLE, never)[:2] == (np.inf, None)


def test_labelling_that_is_cut_short_gives_a_valid_bound():
    raised = 0
    for problem, step in problems(60, (20, 40), 8):
        optimum = dreyfus_wagner(problem)
        for dual in duals(problem, optimum):
            for budget in (LabelBudget(3000, 2**27), LabelBudget(10_000, 2**27), LabelBudget(10**7, 0)):
                found = label_trees(problem.network, dual, 2 * optimum, step, budget, never)
                cost = np.inf if found.arcs is None else problem.network.cost[found.arcs].sum()
                assert min(found.bound, cost) <= optimum
                raised += dual.bound < found.bound < np.inf
    assert raised > 20


@pytest.mark.slow
@pytest.mark.parametrize("terminals", [64, 65, 80])
def test_labelling_with_sets_of_several_words_matches_highs(terminals):
    problem, step = prepared_problem("grid", "real", 121, terminals)
    network = problem.network
    dual = ascend(problem, AscentOptions(int(problem.terminals[0]), with_potentials=True), never)
    limit = shortest_path_tree(network, network.cost, dual.root).cost
    oracle = FlowOracle(network, dual.root, dual.targets, one_parent=True)
    volume = Volume(oracle, 0.95 * dual.potentials, limit, "va")
    maximize(volume, max_calls=1000)
    found = label_trees(network, oracle.certify(volume.multipliers), limit, step, LabelBudget(10**9, 2**27), never)
    assert found.bound == np.inf
    assert network.cost[found.arcs].sum() / 2**40 == pytest.approx(flow_optimum(problem, 2**40, True), rel=1e-9)


@pytest.mark.parametrize("name", VOLUMETRIC)
def test_a_heuristic_gives_a_tree_and_follows_the_primal_estimate(name):
    for problem, _ in problems(40, (6, 40), 8):
        network = problem.network
        primal = np.zeros(len(problem.network.head))
        assert_tree(problem, VOLUMETRIC[name](network, primal, int(problem.terminals[0])))
        hint = random_tree(problem, 1)
        primal[arcs_of(hint)] = 1
        tree = VOLUMETRIC[name](network, primal, int(problem.terminals[0]))
        assert_tree(problem, tree)
        assert tree.cost <= hint.cost and not (tree.inside & ~hint.inside).any()


def test_pruning_and_the_plateau_search_offer_true_trees():
    improved_by = Counter()
    for seed in range(8):
        instance = sample_graph(("covering", "grid")[seed % 2], "ties", 150, 40, seed)
        for name in ("pruning", "plateau"):
            node, solver = root_node(instance, Strategy())
            best = node.run.incumbent
            first = node.run.incumbent.length
            if name == "pruning":
                prune(node, ascend(node.problem, AscentOptions(node.random_terminal()), never))
            else:
                PlateauSearch(node).walk(node.random)
            tree = solver.restore(best.solution)
            assert nx.is_tree(graph := nx.Graph(tree.edges)) and set(tree.terminals) <= set(graph)
            assert tree.length <= best.length * best.unit and node.bound < first
            improved_by[name] += best.length < first
    assert min(improved_by.values()) >= 6


def test_local_search_leaves_no_edge_that_a_path_could_replace():
    for problem, _ in problems(80, (8, 50), 9):
        network = problem.network
        start = random_tree(problem, 2)
        tree = improved(network, span(network, start.inside, network.cost, int(problem.terminals[0])), never)
        assert_tree(problem, tree)
        assert tree.cost <= start.cost
        table = distances(network, network.cost)
        graph = as_graph(problem, arcs_of(tree))
        for u, v, cost in graph.edges(data="weight"):
            sides = nx.connected_components(nx.restricted_view(graph, [], [(u, v)]))
            assert table[np.ix_(*map(list, sides))].min() >= cost
