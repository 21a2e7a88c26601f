import dataclasses
import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import bnb
from bnb.api.bound import relax
from bnb.base.errors import InvalidResult
from bnb.base.options import checked_options
from bnb.engine.progress import Reporter
from bnb.problems.graph.instance import GraphInstance
from bnb.problems.verify import verify_result
from bnb.solvers.graph.context import REDUCTIONS, Strategy
from bnb.solvers.graph.late_kernels import LATE_KERNELS
from bnb.solvers.graph.prepare import prepare
from bnb.solvers.graph.search import search_node
from bnb.solvers.graph.subproblem import root_problem
from bounds.volume import VARIANTS
from scripts.graph_families import sample_graph
from tests.bnb.solvers.graph.naive import assert_clean_tree, brute_force, dreyfus_wagner, root_node, samples
from tests.checks import ENVIRONMENT
from tests.shared_data import DATA, ROOT, needs_data, optima

BARE = Strategy(
    reductions=(),
    local_search=False,
    recombination=False,
    restarts=0,
    subsets=False,
    labelling=False,
    cuts=False,
    volume="",
)
STRATEGIES = {
    "bare": BARE,
    "labelling alone": dataclasses.replace(BARE, labelling=True),
    "cuts alone": dataclasses.replace(BARE, cuts=True),
    "cuts and reductions": dataclasses.replace(BARE, cuts=True, reductions=REDUCTIONS),
    "volume alone": dataclasses.replace(BARE, volume="va"),
    "volume and reductions": dataclasses.replace(BARE, volume="va", reductions=REDUCTIONS),
    **{f"{name} alone": dataclasses.replace(BARE, reductions=(name,)) for name in REDUCTIONS},
    **{f"no {name}": Strategy(reductions=tuple(set(REDUCTIONS) - {name}), subsets=False) for name in REDUCTIONS},
}


def graph(edges, terminals):
    return GraphInstance.from_edges("test", edges, terminals)


def search_with(instance, strategy):
    node, solver = root_node(instance, strategy)
    search_node(node)
    assert node.run.proved
    return solver.restore(node.run.incumbent.solution).length, node.run


def assert_shortest(instance, length, optimum):
    is_whole = (instance.weights % 1 == 0).all()
    assert length == (optimum if is_whole else pytest.approx(optimum, rel=1e-8, abs=0))


def exact_length(instance):
    prepared = prepare(instance)
    return dreyfus_wagner(root_problem(instance, prepared)) * prepared.unit


@pytest.fixture(scope="module")
def small():
    return [(instance, brute_force(instance)) for instance in samples(240, (5, 13), 7)]


@pytest.fixture(scope="module")
def with_gaps():
    kinds = [(shape, weights) for shape in ("cube", "covering") for weights in ("unit", "close", "huge", "real")]
    instances = [sample_graph(shape, weights, 16, 8, seed) for shape, weights in kinds for seed in range(3)]
    return [(instance, brute_force(instance)) for instance in instances]


@pytest.mark.parametrize(
    ("method", "heuristic"),
    [("auto", True), ("auto", False), ("reductions", True), ("dp", False), ("cuts", True), ("va", True)],
)
def test_brute_force_agrees(method, heuristic, small, with_gaps):
    for instance, optimum in small + with_gaps:
        result = bnb.solve(instance, method=method, heuristic=heuristic)
        assert_clean_tree(instance, result)
        assert result.status == "optimal" and result.lower_bound <= optimum * (1 + 1e-15)
        assert result.method in (("reductions", "dp") if method == "auto" else (method,))
        assert_shortest(instance, result.length, optimum)


@pytest.mark.slow
@pytest.mark.parametrize("name", STRATEGIES)
def test_brute_force_agrees_with_each_part_on_and_off(name, small, with_gaps):
    for instance, optimum in small + with_gaps:
        assert_shortest(instance, search_with(instance, STRATEGIES[name])[0], optimum)


@pytest.mark.parametrize("method", VARIANTS)
def test_each_volume_algorithm_and_branching_close_a_gap(method, with_gaps):
    nodes = calls = 0
    for instance, optimum in with_gaps:
        length, run = search_with(
            instance, dataclasses.replace(BARE, volume=method, reductions=("degree", "reduced-cost"))
        )
        assert_shortest(instance, length, optimum)
        nodes = nodes + run.nodes
        calls = calls + run.statistics().get("oracle_calls", 0)
    assert nodes and calls


def test_auto_is_named_after_what_ran():
    few, many = sample_graph("cube", "close", 32, 9), sample_graph("covering", "real", 120, 60)
    assert bnb.solve(graph([(1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1)], [1, 2, 3, 4])).method == "reductions"
    assert "cut_rounds" not in (result := bnb.solve(few)).statistics and result.method == "dp"
    assert "cut_rounds" in (result := bnb.solve(many)).statistics and result.method == "cuts"


@pytest.mark.slow
@pytest.mark.parametrize(("method", "n"), [("auto", 48), ("cuts", 32)])
def test_threads_agree_where_the_search_branches(method, n, monkeypatch):
    monkeypatch.setattr("bnb.solvers.graph.node._WORTH_THREADS", 0)
    monkeypatch.setattr("bnb.solvers.graph.reductions.extended_tests._EDGES_PER_THREAD", 50)
    instance = sample_graph("cube", "close", n, n // 2)
    alone, together = (bnb.solve(instance, threads=count, heuristic=count == 1, method=method) for count in (1, 3))
    assert alone.status == together.status == "optimal" and alone.length == together.length and together.nodes > 1


@pytest.mark.parametrize(
    ("edges", "terminals", "length", "edge_count"),
    [
        ([(1, 2, 0), (2, 3, 0), (3, 1, 0), (3, 4, 0)], [1, 2, 3], 0, 2),
        ([(1, 2, 0), (2, 3, 0), (3, 1, 0), (3, 4, 2), (4, 5, 0), (1, 6, 0)], [3, 4], 2, 1),
        ([(1, 2, 5), (2, 1, 3), (1, 2, 4)], [1, 2], 3, 1),
        ([(1, 1, 0), (1, 2, 2.5), (2, 2, 1), (7, 8, 1), (8, 9, 0)], [1, 2, 2], 2.5, 1),
        ([(1, 2, 1)], [2], 0, 0),
        ([(1, 2, 1)], [], 0, 0),
        ([], [5], 0, 0),
        ([(1, 2, 1e290), (2, 3, 1e290), (1, 3, 5e-324)], [1, 3], 5e-324, 1),
        *(
            (
                [(u, (u + 1) % 3, 7 * unit) for u in range(3)] + [(u, 3, 4 * unit) for u in range(3)],
                range(3),
                12 * unit,
                3,
            )
            for unit in (2.0**-1070, 2.0**-40, 2.0**58, 2.0**950)
        ),
    ],
)
def test_degenerate_graphs(edges, terminals, length, edge_count):
    instance = graph(edges, terminals)
    result = bnb.solve(instance)
    assert_clean_tree(instance, result)
    assert (result.status, result.length, len(result.tree.edges)) == ("optimal", length, edge_count)
    assert relax(instance, "rva", False, checked_options(), Reporter())["lower_bound"] <= length


def test_a_saving_of_one_in_a_huge_whole_length_is_found():
    big = 10**12
    sides = [(u, (u + 1) % 3, big) for u in range(3)]
    spokes = [(u, "hub", 2 * big // 3 + (u == 0)) for u in range(3)]
    tail = [(v, v + 1, big - v % 2) for v in range(2, 2000)]
    result = bnb.solve(graph(sides + spokes + tail, range(2001)))
    assert result.lower_bound == result.length == 2 * big - 1 + sum(weight for _, _, weight in tail)


def test_separated_terminals_are_named():
    result = bnb.solve(graph([("a", "b", 1), ("c", "d", 1)], "abce"))
    assert (result.status, result.tree) == ("infeasible", None)
    assert "3 different components" in result.message and "{'a', 'b'}, {'c'}, {'e'}" in result.message


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"method": "heuristic"}, {"gap": 0.1}, {"memory_limit": "1M"}])
def test_limits_keep_a_tree_and_a_valid_bound(options, with_gaps):
    for instance, optimum in with_gaps:
        result = bnb.solve(instance, **options)
        assert_clean_tree(instance, result)
        assert 0 < result.lower_bound <= optimum <= result.length
        assert (result.status == "optimal") == (result.gap <= options.get("gap", 0)) or result.gap <= 1e-8


@pytest.mark.parametrize("name", ["cuts and reductions", "volume and reductions", "labelling alone"])
def test_a_stop_at_any_moment_keeps_the_bound_valid(name):
    instance = sample_graph("cube", "close", 16, 8)
    optimum = brute_force(instance)
    for polls in [*range(1, 90), *range(90, 1500, 97)]:
        node, _ = root_node(instance, STRATEGIES[name])
        answers = iter(range(polls))
        best = node.run.incumbent
        node.run.should_stop = lambda answers=answers: next(answers, None) is None
        search_node(node)
        assert best.lower_bound * best.unit <= optimum <= best.length * best.unit


def test_the_heuristic_method_says_so():
    result = bnb.solve(sample_graph("cube", "unit", 64, 32), method="heuristic")
    assert (result.status, result.method, result.nodes) == ("heuristic", "heuristic", 1)
    assert result.lower_bound <= 39 <= result.length <= 40


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize("weights", ["ties", "real"])
def test_the_papers_experiment_comes_close_to_the_optimum(name, weights):
    instance = sample_graph("grid", weights, 100, 8, 1)
    answer = relax(instance, name, False, checked_options(), Reporter())
    optimum = exact_length(instance)
    assert 0.96 * optimum <= answer["lower_bound"] <= optimum and answer["length"] == pytest.approx(optimum)
    assert answer["statistics"]["oracle_calls"] > 1


@pytest.mark.parametrize(
    ("edges", "defect"),
    [
        ([[1, 2], [2, 3], [3, 1]], "cycle"),
        ([[1, 2]], "disconnected"),
        ([[1, 2], [2, 9]], "does not exist"),
        ([[1, 4], [4, 3]], r"no edge \[1, 4\]"),
        ([[1, [2]]], "does not exist"),
        ([[1, 2], [2, 3]], "add up to 3"),
    ],
)
def test_verify_names_the_defect(edges, defect):
    instance = graph([(1, 2, 1), (2, 3, 2), (3, 2, 7), (1, 3, 4), (3, 4, 1)], [1, 3])
    with pytest.raises(InvalidResult, match=defect):
        verify_result(instance, {"edges": edges, "length": 4})


def test_networkx_graphs_with_any_labels():
    labels = ["a", (0, 1), frozenset([2]), np.int64(4), 2.5]
    source = nx.MultiGraph(name="mixed")
    source.add_weighted_edges_from([(labels[0], label, 2) for label in labels[1:]], "km")
    source.add_weighted_edges_from([(labels[1], labels[2], 5), (labels[0], labels[1], 1)], "km")
    source.add_node("alone")
    before = source.copy()
    result = bnb.solve(source, terminals=iter(labels[1:4]), weight="km")
    tree = result.tree.to_networkx("km")
    assert (result.name, result.length, tree.size("km")) == ("mixed", 5, 5)
    assert nx.is_tree(tree) and dict(tree.nodes(data="terminal")) == {label: label != "a" for label in labels[:4]}
    assert json.loads(result.to_json())["terminals"] == [[0, 1], "frozenset({2})", 4]
    assert nx.utils.graphs_equal(source, before)
    assert list(bnb.solve(source, terminals=["alone"]).tree.to_networkx()) == ["alone"]


@pytest.mark.parametrize(
    ("weight", "length"), [("weight", 2), (None, 1), (lambda u, v, data: None if data else 0.25, 0.5)]
)
def test_networkx_weights(weight, length):
    source = nx.Graph([(0, 1), (1, 2), (0, 2, {"weight": 3})])
    assert bnb.solve(source, terminals={0, 2}, weight=weight).length == length


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (nx.DiGraph([(0, 1)]), {}, "directed"),
        (nx.path_graph(2), {"terminals": None}, "needs terminals"),
        (nx.path_graph(2), {"terminals": 1}, "collection"),
        (nx.path_graph(2), {"terminals": [0, 7]}, "unknown vertex.*7"),
        (nx.path_graph(2), {"terminals": [[0, 1]]}, "forest"),
        (nx.path_graph(2), {"terminals": {0: 5}}, "prize"),
        (nx.path_graph(2), {"weight": "lenght"}, "no edge has the attribute 'lenght'"),
        *(
            (nx.Graph([(0, 1, {"weight": weight})]), {}, rf"edge \(0, 1\).*{cause}")
            for weight, cause in ((-1, "negative"), (np.nan, "NaN"), (10**400, "infinite"), ("3", "not a number"))
        ),
    ],
)
def test_bad_networkx_input(source, options, cause):
    with pytest.raises(bnb.InputError, match=cause):
        bnb.solve(source, **{"terminals": [0, 1], **options})


PLAIN_RUN = """
from tests.bnb.solvers.graph.test_graph_solver import *
instance = sample_graph("cube", "close", 16, 8)
for strategy in (Strategy(), *map(STRATEGIES.get, ("labelling alone", "cuts and reductions", "volume and reductions"))):
    print(search_with(instance, strategy)[0])
print(search_with(sample_graph("ears", "ties", 30, 12), Strategy(subsets=False))[0])
"""


@pytest.mark.slow
def test_kernels_give_the_same_as_plain_python_which_checks_indices():
    plain = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", PLAIN_RUN],
        env={**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    optimum = brute_force(sample_graph("cube", "close", 16, 8))
    expected = [optimum] * 4 + [bnb.solve(sample_graph("ears", "ties", 30, 12)).length]
    assert list(map(float, plain.stdout.split())) == expected, plain.stderr


def test_the_second_compiler_calls_each_late_kernel_as_the_search_does():
    LATE_KERNELS.compile()
    assert all(len(kernel.signatures) == 1 for kernel in LATE_KERNELS.kernels)


def test_the_example():
    (instance,) = bnb.read(ROOT / "examples" / "villages.stp")
    assert bnb.solve(instance).length == brute_force(instance) == 29


@pytest.mark.slow
@needs_data
def test_published_optima():
    rows = [row for row in optima("graphs") if int(row["nodes"]) * int(row["terminals"]) < 200_000]
    assert rows
    for row in rows:
        (instance,) = bnb.read(DATA / "graphs" / row["file"])
        result = bnb.solve(instance, threads=1)
        assert_clean_tree(instance, result)
        assert (result.status, result.length) == ("optimal", float(row["optimum"])), row["file"]
