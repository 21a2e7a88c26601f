import dataclasses
import json

import numpy as np
import pytest

import bnb
from bnb.cli.main import run
from bnb.problems.verify import verify_result
from bnb.solvers.euclidean.start import on_prepared_points
from bnb.writers.saving import tree_saver
from geometry.prepare import prepare
from geometry.tree import SteinerTree
from tests.checks import assert_optimal, assert_valid
from tests.shared_data import ROOT

EXAMPLES = ROOT / "examples"
SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
CROSS = {"points": [*SQUARE, [0.5, 0.5]], "edges": [[0, 4], [1, 4], [2, 4], [3, 4]]}
PLANE = np.random.default_rng(0).random((9, 2))
SLOW = pytest.mark.slow


def star_on(points):
    n = len(points)
    return {"points": np.vstack([points, np.mean(points, axis=0)]), "edges": [(k, n) for k in range(n)]}


@pytest.mark.parametrize("suffix", ["json", "stp", "result", "tree", "dict"])
@pytest.mark.parametrize("name", ["villages.stp", "towns.csv", pytest.param("quadratic.dat", marks=SLOW)])
def test_a_solve_without_time_returns_its_start_and_its_own_bound(tmp_path, name, suffix):
    if name == "towns.csv":
        pytest.importorskip("pyproj")
    (instance,) = bnb.read(EXAMPLES / name)
    best, first = bnb.solve(instance), bnb.solve(instance, time_limit=0)
    start = {"result": best, "tree": best.tree, "dict": best.to_dict()}.get(suffix)
    if start is None:
        best.save(start := tmp_path / f"start.{'json' if instance.problem == 'qmst' else suffix}")
    result = bnb.solve(instance, start=start, time_limit=0)
    verify_result(instance, json.loads(result.to_json()))
    assert result.length <= best.length + 1e-6 * (suffix == "stp")  # which holds metres, not degrees
    assert result.lower_bound == first.lower_bound
    proved = bnb.solve(instance, start=start)
    assert proved.status == "optimal" and proved.length == pytest.approx(best.length, rel=1e-8)


@pytest.mark.parametrize(
    "points",
    [
        PLANE * 1e200,
        PLANE * 1e-200,
        PLANE + 1e9,
        PLANE[[0, 1, 0, 2, 3, 4, 5, 5, 6, 7, 8, 1]],
        np.vstack([PLANE, PLANE[:3] + 1e-12]),
        PLANE @ np.array([[1, 2, 3], [0, 1, -1]]),
        PLANE[:, :1],
        PLANE[:2],
        PLANE[:1],
        PLANE[[0, 0, 0]],
    ],
    ids=["huge", "tiny", "far", "copies", "touching", "flat", "line", "two", "one", "one place"],
)
def test_the_start_survives_preparation(points):
    best = bnb.solve(points)
    result = bnb.solve(points, start=best, time_limit=0)
    assert_valid(points, result)
    assert result.length <= best.length and result.tree.mst_length == best.tree.mst_length
    prepared = prepare(points, 1e-9)
    if len(prepared.points) > 1:
        assert on_prepared_points(best.tree, prepared).length * prepared.scale == pytest.approx(best.length, 1e-9, 0)


@pytest.mark.parametrize("seed", range(20))
def test_any_tree_gets_steiner_points_of_degree_three_and_no_longer(seed):
    random = np.random.default_rng(seed)
    terminals = random.integers(0, 4, (12, 3)) * [1.0, 1.0, seed % 2]
    points = np.vstack([terminals, 3 * random.random((8, 3))])
    order = np.concatenate([[12, 13], random.permutation([*range(12), *range(14, 20)])])
    edges = np.array([(order[k], order[random.integers(min(k, 2 + seed))]) for k in range(1, 20)])
    tree, prepared = SteinerTree(points, edges, 12), prepare(terminals)
    solution = on_prepared_points(tree, prepared)
    assert (np.bincount(solution.edges.ravel())[solution.n_terminals :] == 3).all()
    assert solution.length * prepared.scale <= tree.length * (1 + 1e-9)
    result = bnb.solve(terminals, start=prepared.restore(solution), time_limit=0)  # which verifies it
    assert_valid(terminals, result)


def test_loose_ends_and_bends_are_cleaned_away():
    points = [*CROSS["points"], [0.25, 0.26], [0.5, 0.6]]
    edges = [[0, 5], [5, 4], [1, 4], [2, 4], [3, 4], [4, 6]]
    result = bnb.solve(SQUARE, start={"points": points, "edges": edges}, time_limit=0)
    assert_valid(SQUARE, result)
    assert result.length == pytest.approx(8**0.5)
    far = {**CROSS, "points": [*SQUARE, [1e300, -1e300]]}
    assert bnb.solve(SQUARE, start=far, time_limit=0).length == 3


@pytest.mark.parametrize(
    "method",
    ["plane", "smith", *(pytest.param(name, marks=SLOW) for name in ("heuristic", "branches", "components"))],
)
def test_each_method_goes_on_from_a_junction_of_high_degree(method):
    points = np.array(SQUARE, float) if method == "plane" else np.vstack([np.eye(3), -np.eye(3)])
    points += 0.01 * np.random.default_rng(0).random(points.shape)
    optimum = bnb.solve(points, method="smith").length
    result = bnb.solve(points, method=method, start=star_on(points))
    assert bnb.solve(points, start=star_on(points), time_limit=0).length < result.tree.mst_length
    if method == "heuristic":
        assert result.length == pytest.approx(optimum, rel=1e-3)
    else:
        assert_optimal(points, result, optimum)


def test_a_start_may_be_in_the_types_of_numpy_and_pandas_or_come_from_a_callback():
    pandas = pytest.importorskip("pandas")
    improvements = []
    bnb.solve(SQUARE, start=CROSS, time_limit=0, callback=improvements.append)
    for start in (
        {**CROSS, "length": np.sqrt(8)},
        {key: np.array(table, float) for key, table in CROSS.items()},
        {key: pandas.DataFrame(table) for key, table in CROSS.items()},
        improvements[-1],
    ):
        assert bnb.solve(SQUARE, start=start, time_limit=0).length == pytest.approx(8**0.5)


@pytest.mark.parametrize("suffix", ["json", "stp"])
def test_a_batch_starts_from_its_own_results_though_one_is_infeasible(tmp_path, suffix):
    (villages,) = bnb.read(EXAMPLES / "villages.stp")
    apart = dataclasses.replace(villages, name="apart", ends=villages.ends[:1], weights=villages.weights[:1])
    instances = [apart, villages]
    results = bnb.solve_all(instances)
    tree_saver(instances, path := tmp_path / f"all.{suffix}")(results)
    for start in (path, results):
        assert [result.length for result in bnb.solve_all(instances, start=start, time_limit=0)] == [None, 29]


def test_a_claim_of_optimality_is_not_believed():
    claim = {**CROSS, "length": 8**0.5, "lower_bound": 8**0.5, "status": "optimal"}
    assert bnb.solve(SQUARE, start=claim, time_limit=0).status == "time_limit"
    assert_optimal(SQUARE, bnb.solve(SQUARE, start=claim), 1 + 3**0.5)


def test_a_graph_takes_edges_in_its_own_vertices(tmp_path):
    networkx = pytest.importorskip("networkx")
    hub, terminals = (0, "hub"), [(1, 1), 2.5, "c"]
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from([(hub, end, weight) for end in terminals for weight in (7, 1, 1)])
    graph.add_weighted_edges_from([((1, 1), 2.5, 1.9), (2.5, "c", 1.9), (hub, "spur", 50), ("spur", "c", 50)])
    assert bnb.solve(graph, terminals=terminals, time_limit=0).length == 3.8
    edges = [(hub, end) for end in [*terminals, "spur"]]
    best = bnb.solve(graph, terminals=terminals)
    files = [tmp_path / "best.json", tmp_path / "best.ost"]
    for path in files:
        best.save(path)
    views = [networkx.Graph(edges).edges, networkx.MultiGraph(edges).edges]
    for start in (edges, networkx.MultiGraph(edges), *views, best, *files):
        result = bnb.solve(graph, terminals=terminals, start=start, time_limit=0)
        assert result.length == 3
    detour = [(hub, (1, 1)), (hub, 2.5), (hub, "spur"), ("spur", "c")]
    assert bnb.solve(graph, terminals=terminals, start=detour).length == 3


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ({**CROSS, "edges": CROSS["edges"][:3]}, "does not fit points: the tree is disconnected"),
        ({**CROSS, "edges": [*CROSS["edges"], [0, 1]]}, "closes a cycle"),
        ({**CROSS, "edges": [[0, 9]]}, "names 9"),
        ({**CROSS, "points": CROSS["points"][::-1]}, "terminal 0 is at"),
        ({**CROSS, "points": [*SQUARE, [np.nan, 0]]}, "point 4 is not"),
        ({**CROSS, "points": [*SQUARE, [1e308, -1e308]]}, "so far out"),
        ({**CROSS, "length": 1.0}, "stated length is 1.0"),
        ({**CROSS, "problem": "graph"}, "answers a graph problem"),
        (CROSS["edges"], "no list of points"),
        ({**CROSS, "edges": [[0, 3.5]]}, "names 3.5"),
        ({**CROSS, "n_terminals": np.array([4, 4])}, "n_terminals"),
        ({"status": "infeasible"}, "holds no tree"),
        (np.array(3), "must be a file, a result"),
        (3, "must be a file, a result"),
        ("missing.json", "missing.json"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(start, cause):
    with pytest.raises(bnb.InputError, match=cause):
        bnb.solve(SQUARE, start=start)


def test_a_batch_takes_its_starts_by_name_or_by_place(tmp_path):
    square = bnb.solve(SQUARE, start=CROSS, time_limit=0)
    instances = [dataclasses.replace(square.instance, name=name) for name in ("a", "b", "b")]
    (path := tmp_path / "starts.json").write_text(json.dumps([{**CROSS, "name": "b"}, {**CROSS, "name": "z"}]))
    for start in (path, [None, square, None]):
        assert [result.length for result in bnb.solve_all(instances, start=start, time_limit=0)] == [
            3,
            square.length,
            3,
        ]
    for start, cause in ((path, "no tree in it has the name"), (square, "a list with a start"), ([], "for each")):
        with pytest.raises(bnb.InputError, match=cause):
            bnb.solve_all(instances[:1], start=start)


@pytest.mark.parametrize("name", ["tree.json", "tree.ost"])
def test_the_flag(tmp_path, capsys, name):
    villages, saved = str(EXAMPLES / "villages.stp"), str(tmp_path / name)
    assert run(["solve", villages, "-o", saved]) == 0
    assert run(["solve", villages, "--start", saved, "--time-limit", "0"]) == 0
    assert "the start is a valid tree of length 29" in capsys.readouterr().err
    assert run(["solve", str(EXAMPLES / "tetrahedron.stp"), "--start", saved]) == 2
    assert f"{name}: the start does not fit" in capsys.readouterr().err
    assert run(["solve", villages, "--start", saved, "-o", saved]) == 2
