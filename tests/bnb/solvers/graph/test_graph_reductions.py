"""Each reduction alone against brute force, with no heuristic that could hide the loss of the shortest tree."""

import contextlib
import dataclasses

import networkx as nx
import numpy as np
import pytest

from bnb.solvers.graph.context import Strategy
from bnb.solvers.graph.decomposition import split_at_cut_vertices, split_at_terminal_pairs
from bnb.solvers.graph.dp.subsets import shortest_tree_vertices
from bnb.solvers.graph.duals.ascent import AscentOptions, ascend
from bnb.solvers.graph.duals.dual import detours
from bnb.solvers.graph.heuristics.construction import arcs_of, span
from bnb.solvers.graph.node import Node, NodeClosed
from bnb.solvers.graph.reductions.basic import reduced
from bnb.solvers.graph.reductions.extended_tests import EFFORTS, ExtendedTests, extended_tests
from bnb.solvers.graph.reductions.separators import sides_of_cut_vertices, sides_of_terminal_pairs
from bnb.solvers.graph.reductions.voronoi_bound import voronoi_bounds
from tests.bnb.solvers.graph.naive import brute_force, never, problems, quick_brute_force, root_node, samples

PLAIN = Strategy(reductions=("decomposition",), local_search=False, recombination=False, restarts=0)


@pytest.fixture(scope="module")
def cases():
    """The limit of each node lets just the shortest trees through."""
    found = []
    for instance in samples(2400, (6, 15), 7, weights=("unit", "ties", "zeros", "close", "huge")):
        node, solver = root_node(instance, PLAIN)
        optimum = quick_brute_force(instance)
        if len(node.problem.terminals) > 1:
            node.run.restart(optimum / node.run.incumbent.unit + node.context.step)
            found.append((instance, node, solver, optimum))
    assert len(found) > 2000
    return found


def basic(*names):
    return lambda node: reduced(node.problem, names, never)


def duals_of(node):
    return [ascend(node.problem, AscentOptions(root), never) for root in node.problem.terminals[:2].tolist()]


def by_voronoi(node):
    return node.problem.without(voronoi_bounds(node.problem) > node.limit)


def by_reduced_costs(node):
    room = node.limit - (dual := duals_of(node)[0]).bound
    return node.problem.without(detours(node.problem.network, dual, room) > room)


def extended(edges, vertices, duals=False, threads=1, times=1):
    def reduce(node):
        context = dataclasses.replace(node.context, threads=threads)
        for _ in range(times):
            effort = EFFORTS[node.random.integers(len(EFFORTS))]
            tests = ExtendedTests(effort, edges, vertices, duals_of(node) if duals else (), node.limit)
            dropped, bypasses = extended_tests(node.problem, tests, context, node.random)
            node.problem = node.problem.bypassing(bypasses, dropped)
        return node.problem

    return reduce


def in_turn(run, jobs, threads):
    """The last thread's share first. Starting thousands of threads would take long."""
    return [job() for job in jobs[::-1]][::-1]


def decomposed(split):
    def reduce(node):
        with contextlib.suppress(NodeClosed):
            split(node)
        return node.problem

    return reduce


REDUCTIONS = {
    "degree": basic("degree"),
    "special-distance": basic("special-distance"),
    "nearest-vertex": basic("nearest-vertex"),
    "all basic ones": basic("degree", "special-distance", "nearest-vertex"),
    "voronoi": by_voronoi,
    "reduced-cost": by_reduced_costs,
    "extension": extended(True, False),
    "extension with reduced costs": extended(True, False, duals=True),
    "elimination": extended(False, True, times=2),
    "elimination with reduced costs": extended(False, True, duals=True),
    "both in two shares": extended(True, True, threads=2),
    "cut vertices": decomposed(lambda node: split_at_cut_vertices(node, to_the_end=True)),
    "terminal pairs": decomposed(split_at_terminal_pairs),
}


@pytest.mark.slow
def test_the_quick_brute_force_is_right(cases):
    for instance, _, _, optimum in cases[:60]:
        assert optimum == brute_force(instance)


@pytest.mark.slow
@pytest.mark.parametrize("name", REDUCTIONS)
def test_the_optimum_is_kept_and_restored_in_the_users_edges(name, cases, monkeypatch):
    monkeypatch.setattr("bnb.solvers.graph.reductions.extended_tests._EDGES_PER_THREAD", 1)
    monkeypatch.setattr("bnb.solvers.graph.reductions.separators._LEAST_BETWEEN_TWO", 3)
    monkeypatch.setattr("bnb.solvers.graph.reductions.extended_tests.side_by_side", in_turn)
    changed = 0
    for seed, (instance, node, solver, optimum) in enumerate(cases):
        small = REDUCTIONS[name](Node(node.context, node.problem, 0.0, np.random.default_rng(seed), is_root=False))
        if (small.vertex_count, small.edge_count) == (node.problem.vertex_count, node.problem.edge_count):
            continue
        changed += 1
        network = small.network
        tree = span(network, shortest_tree_vertices(small, never), network.cost, int(small.terminals[0]))
        assert small.fixed_cost + tree.cost == node.limit, instance.name
        restored = solver.restore(small.user_edges(arcs_of(tree)))
        graph = nx.Graph(restored.edges)
        assert nx.is_tree(graph) and set(graph) >= set(restored.terminals) and restored.length == optimum, instance.name
    assert changed > 200


def test_a_side_is_left_only_through_its_separator(monkeypatch):
    monkeypatch.setattr("bnb.solvers.graph.reductions.separators._LEAST_BETWEEN_TWO", 1)
    sizes = set()
    for problem, _ in problems(100, (10, 40), 12):
        root = int(problem.terminals[0])
        for sides in (sides_of_cut_vertices(problem, root), sides_of_terminal_pairs(problem, root, never)):
            inside = [v for side in sides for v in side.vertices]
            assert root not in inside and len(set(inside)) == len(inside)
            for side in sides:
                reached = set(problem.network.head[np.isin(problem.tail, side.vertices)])
                assert reached <= {*side.vertices, *side.separator} and set(side.separator).isdisjoint(inside)
                sizes.add(len(side.separator))
    assert sizes == {1, 2}
