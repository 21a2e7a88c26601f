import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import bnb
from bnb.api.bound import relax
from bnb.base.options import checked_options
from bnb.engine.progress import Reporter
from bnb.problems.qmst.generate import random_qmst
from bnb.problems.verify import verify_result
from bnb.solvers.qmst.lagrangian import search
from tests.checks import ENVIRONMENT
from tests.naive_qmst import COSTS, connected_edges, optimum, sample, spanning_trees
from tests.shared_data import DATA, ROOT, needs_data, optima

METHODS = ["stdlin", "qsec", "lagrangian"]
TRIANGLE = [(0, 1), (1, 2), (0, 2)]


def assert_proved(instance, best, **options):
    result = bnb.solve(instance, **options)
    assert result.status == "optimal"
    assert verify_result(instance, json.loads(result.to_json())) == result.length
    assert result.length == pytest.approx(best, rel=1e-8, abs=0)
    assert result.lower_bound <= best + 1e-13 * abs(best)
    return result


def root_bound(instance, name, **options):
    return relax(instance, name, False, checked_options(**options), Reporter())["lower_bound"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_all_methods_agree_with_enumeration(kind):
    for seed, n in enumerate([2, 3, 4, 4, 5, 5, 5, 6, 6, 7]):
        instance = sample(kind, n, seed)
        best, options = optimum(instance), {"heuristic": False, "threads": 1 + seed % 2}
        for method in METHODS:
            assert assert_proved(instance, best, method=method, **options).method == method
        assert_proved(instance, best, method="qsec", disjoint_pairs=True, **options)
        assert assert_proved(instance, best).method in METHODS


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_lagrangian_loses_nothing_when_it_hands_subproblems_on(kind, monkeypatch):
    for name, value in {"_CALLS_PER_SLICE": 0, "_LEAST_NODES": 3, "_STEPS_PER_CALL": 1}.items():
        monkeypatch.setattr(search, name, value)
    for seed in range(8):
        instance = sample(kind, 6 + seed % 2, 100 + seed)
        assert_proved(instance, optimum(instance), method="lagrangian", heuristic=False, threads=2)


@pytest.mark.parametrize("most", [0, 3])
def test_lagrangian_levels_no_more_often_than_its_allowance_covers(most, monkeypatch):
    descend, left = search.descend, []

    def watched(stack, scratch, depth, *limits):
        before = stack.frames["levellings_left"][depth]
        depth_after, nodes = descend(stack, scratch, depth, *limits)
        if depth_after >= depth:  # a child takes over the count
            left.append(stack.frames["levellings_left"][depth_after])
            assert left[-1] == before - (before > 0 and stack.frames["n"][depth] > 2)
        return depth_after, nodes

    for name, value in {"_MOST_LEVELLINGS": most, "_STEPS_PER_CALL": 1, "descend": watched}.items():
        monkeypatch.setattr(search, name, value)
    instance = sample("real", 7, 0)
    assert_proved(instance, optimum(instance), method="lagrangian", heuristic=False, threads=1)
    assert min(left) == 0


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("meeting", [True, False])
def test_with_one_product_the_root_bound_is_the_optimum(sign, meeting):
    random, improved = np.random.default_rng(3), 0
    for _ in range(40):
        edges = connected_edges(random, random.integers(5, 7), 0.7)
        pairs = [(e, f) for e in range(len(edges)) for f in range(e) if bool({*edges[e]} & {*edges[f]}) == meeting]
        costs, products = random.uniform(1, 10, len(edges)), np.zeros((len(edges),) * 2)
        pair = pairs[random.integers(len(pairs))]
        trees = spanning_trees(edges.max() + 1, edges.tolist())
        # The hard case: the product about makes up for what its two edges cost more, or less, than others.
        costs[list(pair)] -= 6 * sign
        with_both = (trees @ costs)[trees[:, pair].all(axis=1)].min()
        products[pair] = sign * random.uniform(0.8, 1.2) * (with_both - (trees @ costs).min() or 5)
        instance = bnb.qmst_instance(edges, costs, products)
        best = optimum(instance)
        assert root_bound(instance, "qsec", disjoint_pairs=not meeting) == pytest.approx(best, abs=1e-6)
        improved += root_bound(instance, "stdlin") < best - 1e-4
    assert bool(improved) == (sign < 0)


def test_quadratic_cuts_raise_the_root_bound_on_the_papers_family():
    instance = random_qmst(10, 50)
    assert root_bound(instance, "stdlin") + 0.1 < root_bound(instance, "qsec") <= bnb.solve(instance).length


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 0.125, 2.0**-80])
def test_an_optimum_of_zero_is_proved(method, unit):
    instance = sample("mixed", 6, 4)
    costs = (5 * instance.costs - optimum(instance)) * unit
    assert_proved(bnb.qmst_instance(instance.ends, costs, instance.pair_costs * 5 * unit), 0, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_a_loose_gap_keeps_the_bound_valid(method):
    for seed in range(5):
        instance = sample("real", 6, seed)
        result = bnb.solve(instance, method=method, gap=0.3, heuristic=False)
        assert result.status == "optimal"
        assert result.lower_bound - 1e-12 <= optimum(instance) <= result.length + 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [0, 0.3])
def test_a_time_limit_leaves_a_tree_and_a_valid_bound(method, limit):
    instance = random_qmst(22, 100, "mixed", "all")
    result = bnb.solve(instance, method=method, time_limit=limit)
    assert result.status == "time_limit"
    assert result.lower_bound < verify_result(instance, json.loads(result.to_json()))


def test_a_memory_limit_leaves_a_tree():
    result = bnb.solve(random_qmst(10), memory_limit="1M")
    assert (result.status, len(result.tree.edges)) == ("memory_limit", 9)


def test_a_large_graph_with_few_products_goes_to_the_lp():
    graph = random_qmst(300, 1)
    products = sparse.diags(np.where(np.arange(len(graph.ends) - 1) % 20, 0, -7.0), 1)
    instance = bnb.qmst_instance(graph.ends, graph.costs, products)
    results = [bnb.solve(instance, method=method, time_limit=60) for method in ("auto", "lagrangian")]
    assert {(result.method, result.status, result.length) for result in results} == {
        ("qsec", "optimal", results[0].length)
    }


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("edges", [TRIANGLE[:1], TRIANGLE])
def test_a_disconnected_graph_is_infeasible(method, edges):
    result = bnb.solve(bnb.qmst_instance(edges, [1] * len(edges), vertices=range(4)), method=method)
    assert (result.status, result.tree) == ("infeasible", None)
    assert result.method in METHODS
    assert "disconnected" in result.message


def test_a_single_vertex_costs_nothing():
    instance = bnb.qmst_instance([], [], vertices=["only"])
    assert assert_proved(instance, 0).tree.edges == []
    assert root_bound(instance, "qsec") == 0


@pytest.mark.slow
def test_the_kernels_run_without_the_compiler():
    program = """
import bnb
from tests.naive_qmst import optimum, sample
for seed in range(3):
    instance = sample("mixed", 5 + seed, seed)
    for options in ({"method": "lagrangian", "heuristic": False}, {"method": "qsec", "disjoint_pairs": True}):
        assert bnb.solve(instance, **options).length == optimum(instance)
"""
    subprocess.run([sys.executable, "-c", program], env={**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"}, cwd=ROOT, check=True)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("row", optima("qmst"), ids=lambda row: row["file"])
def test_public_optima(row):
    [instance] = bnb.read(DATA / "qmst" / row["file"])
    assert_proved(instance, int(row["optimum"]), heuristic=int(row["edges"]) > 70)
