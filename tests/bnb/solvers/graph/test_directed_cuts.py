import dataclasses

import networkx as nx
import numpy as np
import pytest

from bnb.solvers.graph.context import Strategy
from bnb.solvers.graph.directed_cuts.branching import cut_and_branch
from bnb.solvers.graph.directed_cuts.formulation import CutFormulation
from bnb.solvers.graph.directed_cuts.relaxation import CutRelaxation
from bnb.solvers.graph.directed_cuts.separation import violated_cuts
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend, ascent_cuts
from bnb.solvers.graph.heuristics.construction import arcs_of, span
from bnb.solvers.graph.node import NodeClosed
from scripts.graph_families import sample_graph
from tests.bnb.solvers.graph.naive import flow_optimum, never, problems, quick_brute_force, root_node

PLAIN = Strategy(reductions=(), local_search=False, recombination=False, restarts=0)


def parts_a_target(problem, root, arcs):
    kept = np.setdiff1d(np.arange(len(problem.tail)), arcs)
    graph = nx.DiGraph(zip(problem.tail[kept], problem.network.head[kept], strict=True))
    graph.add_node(root)
    return not set(problem.terminals) <= nx.descendants(graph, root) | {root}


def test_separation_finds_true_cuts_just_where_a_flow_is_short():
    random = np.random.default_rng(0)
    outcomes = set()
    for problem, _ in problems(120, (5, 16), 6):
        root, targets = int(problem.terminals[0]), problem.terminals[1:]
        capacity = random.integers(0, 6, len(problem.tail)) / 4
        graph = nx.DiGraph()
        graph.add_weighted_edges_from(zip(problem.tail, problem.network.head, capacity, strict=True), "capacity")
        sizes, arcs, _ = violated_cuts(problem.network, root, targets, capacity, never)
        assert bool(len(sizes)) == any(nx.maximum_flow_value(graph, root, target) < 1 for target in targets)
        for cut in np.split(arcs, np.cumsum(sizes))[:-1]:
            assert capacity[cut].sum() < 1 and parts_a_target(problem, root, cut)
        outcomes.add(bool(len(sizes)))
    assert outcomes == {True, False}


@pytest.mark.parametrize("room", [25, 10**5])
def test_the_cuts_of_an_ascent_are_true_and_give_its_bound(room):
    for problem, _ in problems(60, (6, 25), 7):
        asked = AscentOptions(int(problem.terminals[0]))
        cuts = ascent_cuts(problem, asked, room, never)
        dual = ascend(problem, asked, never)
        assert len(cuts.arc) <= room
        assert all(parts_a_target(problem, asked.root, cuts.arc[cuts.cut == k]) for k in range(len(cuts.prices)))
        if room > 25:
            load = np.bincount(cuts.arc, cuts.prices[cuts.cut], len(problem.tail))
            assert cuts.prices.sum() == dual.bound and (problem.network.cost - load == dual.reduced).all()


def test_any_multipliers_give_a_dual_that_every_tree_obeys():
    random = np.random.default_rng(0)
    for problem, _ in problems(120, (6, 20), 6):
        network = problem.network
        model = CutFormulation(problem, int(problem.terminals[0]))
        cuts = model.separate(random.random(len(model.costs)) / 4, 0.0, 1e-6, model.targets, never)[0]
        rows = model.degree_rows().followed_by(cuts)
        everything = np.ones(problem.vertex_count, bool)
        for scale in (0.01, 1, 1e4):
            dual = model.certify(rows, scale * network.cost.mean() * random.normal(size=len(rows.sizes)))
            tree = span(network, everything, random.random(problem.edge_count)[network.edge], model.root)
            assert (rows.excess(model.point_of(tree)) <= 0).all() and (dual.reduced >= 0).all()
            assert int(dual.bound) + sum(map(int, dual.reduced[network.twin[arcs_of(tree)]])) <= int(tree.cost)


def relaxed(instance):
    node, solver = root_node(instance, PLAIN)
    relaxation = CutRelaxation(node, ascend(node.problem, AscentOptions(int(node.problem.terminals[0])), never))
    return node, solver, relaxation


@pytest.mark.parametrize(("shape", "n"), [("cube", 32), ("covering", 40), ("grid", 49)])
def test_the_relaxation_comes_close_to_that_of_flows(shape, n):
    node, _, relaxation = relaxed(sample_graph(shape, "close", n, 16))
    value = flow_optimum(node.problem, node.context.step) * node.context.step
    try:
        relaxation.tighten(0)
    except NodeClosed:
        assert relaxation.gap < node.context.step or node.bound == node.run.incumbent.length
    assert node.bound >= 0.998 * value


def test_branch_and_cut_alone_matches_brute_force():
    nodes = 0
    for seed in range(12):
        instance = sample_graph(("cube", "covering")[seed % 2], ("unit", "close", "ties")[seed % 3], 18, 9, seed)
        node, solver, relaxation = relaxed(instance)
        node.context = dataclasses.replace(node.context, threads=1 + seed % 2)
        with pytest.raises(NodeClosed):
            cut_and_branch(node, relaxation)
        assert node.run.proved and solver.restore(node.run.incumbent.solution).length == quick_brute_force(instance)
        nodes += node.run.nodes
    assert nodes > 20
