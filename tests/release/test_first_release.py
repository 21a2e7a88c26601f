"""What the manual of the first release, 12d4fef, lists as public, used as a user's program would."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import bnb
from bounds.volume import MAX_CALLS, VARIANTS, Oracle, Settings, Stop, Volume, maximize

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
TETRAHEDRON, VILLAGES, QUADRATIC = (ROOT / "examples" / n for n in ("tetrahedron.stp", "villages.stp", "quadratic.dat"))
TETRAHEDRON_LENGTH = pytest.approx(math.sqrt(3) + math.sqrt(0.5))
SQUARE, SQUARE_LENGTH = [[0, 0], [1, 0], [1, 1], [0, 1]], pytest.approx(1 + math.sqrt(3))
FIGURES = ("name", "problem", "method", "status", "length", "lower_bound", "gap", "seconds", "nodes", "statistics")
KEYS = {"format", "edges", "history", *FIGURES}


def test_solve_takes_every_keyword(tmp_path):
    options = {"method": "smith", "bound": "newton", "time_limit": 600, "gap": 1e-8, "threads": 1, "memory_limit": "8G"}
    options |= {"cuts": ["eta", "stable-set", "bottleneck"], "heuristic": False, "seed": 1, "disjoint_pairs": False}
    options |= {"checkpoint_interval": 30, "scheduler": None, "client": None, "verbose": True}
    result = bnb.solve(problem=SQUARE, checkpoint=tmp_path / "one", **options)
    (other,) = bnb.solve_all(problems=[SQUARE], checkpoint=tmp_path / "all", **options)
    assert isinstance(result, bnb.Result)
    assert (result.problem, result.method, result.status, result.message) == ("euclidean", "smith", "optimal", "")
    assert [result.length, result.lower_bound, result.tree.length, other.length] == [SQUARE_LENGTH] * 4
    assert result.history[-1] == (result.seconds, result.length, result.lower_bound)
    assert (tmp_path / "one").is_file() and (tmp_path / "all").is_file()

    tree, saved = result.tree, result.to_dict()
    assert (tree.points.shape, tree.steiner_points.shape, tree.edges.shape) == ((6, 2), (2, 2), (5, 2))
    assert (tree.n_terminals, tree.mst_length, tree.labels, tree.columns) == (4, pytest.approx(3), None, ())
    assert json.loads(result.to_json()) == saved
    assert saved.keys() >= KEYS | {"points", "n_terminals", "mst_length"}
    assert (saved["format"], [saved[key] for key in FIGURES]) == (1, [getattr(result, key) for key in FIGURES])


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("auto", "smith", "branches", "matching", "plane", "heuristic")),
        *({"bound": bound, "cuts": cuts} for bound, cuts in (("socp", "all"), ("smooth", "none"))),
    ],
    ids=str,
)
def test_the_methods_for_points(options):
    assert bnb.solve(SQUARE, **options).length == SQUARE_LENGTH


def test_bad_input_is_a_value_error():
    assert issubclass(bnb.InputError, ValueError)
    pytest.raises(bnb.InputError, bnb.solve, [[0, 0], [1, math.nan]])
    pytest.raises(bnb.InputError, bnb.solve, SQUARE, method="none such")


def test_tables(square_csv):
    pandas = pytest.importorskip("pandas")
    path = square_csv
    (instance,) = bnb.read(path=path, columns="x,y")
    assert (instance.name, instance.problem, instance.points.tolist()) == ("square", "euclidean", SQUARE)
    assert bnb.read(path, [2, 3])[0].points.tolist() == SQUARE
    result = bnb.solve(pandas.read_csv(path, index_col="name"), columns=["x", "y"])
    for labelled in (instance, result.tree):
        assert (list(labelled.labels), list(labelled.columns)) == (list("abcd"), list("xy"))
    assert result.to_dict().items() >= {"labels": list("abcd"), "columns": list("xy")}.items()


@pytest.mark.parametrize("method", ["auto", "va", "rva", "bva", "heuristic"])
def test_graphs(method):
    graph = pytest.importorskip("networkx").Graph()
    graph.add_weighted_edges_from([("a", "s", 1), ("b", "s", 2), ("c", "s", 3), ("a", "b", 9)], weight="cost")
    tree = bnb.solve(graph, terminals=["a", "b", "c"], weight="cost", method=method).tree
    assert (tree.length, sorted(tree.weights), len(tree.edges)) == (6, [1, 2, 3], 3)
    assert (list(tree.terminals), list(tree.steiner_vertices)) == (list("abc"), ["s"])
    copy = tree.to_networkx(weight="metres")
    assert (copy.size("metres"), copy.nodes["a"]["terminal"], copy.nodes["s"]["terminal"]) == (6, True, False)


@pytest.mark.parametrize("method", ["auto", "stdlin", "qsec", "lagrangian"])
def test_quadratic_trees(method):
    edges, pairs = [("a", "b"), ("b", "c"), ("a", "c")], [[0, 9, -3], [0, 0, 0], [-2, 0, 0]]
    instance = bnb.qmst_instance(edges=edges, costs=[1, 2, 4], pair_costs=pairs, vertices="abc", name="three")
    result = bnb.solve(instance, method=method, disjoint_pairs=True)
    assert (result.name, result.problem, result.length, result.tree.edges) == ("three", "qmst", 0, edges[::2])
    assert (list(result.tree.edge_indices), result.tree.linear_cost, result.tree.quadratic_cost) == ([0, 2], 5, -5)
    assert result.to_dict().keys() >= KEYS | {"weights", "linear_cost", "quadratic_cost"}


def test_no_tree():
    result = bnb.solve(bnb.qmst_instance([("a", "b")], [1], vertices="abc"))
    assert (result.status, result.length, result.lower_bound, result.gap) == ("infeasible", None, None, None)
    assert result.to_dict()["message"] == result.message != ""


def test_pictures_from_python():
    left, right = pytest.importorskip("matplotlib.figure").Figure().subplots(1, 2)
    result = bnb.solve(SQUARE)
    assert (result.plot(ax=left), result.plot_history(ax=right)) == (left, right)
    assert left.has_data() and right.has_data()


@pytest.mark.parametrize("variant", ["va", "rva", "bva"])
def test_the_volume_algorithms(variant):
    a, c = np.array([[1, 0, 0, 1, 1], [0, 1, 0, 1, 0], [0, 0, 1, 0, 1]]), np.array([2, 2, 2, 3, 4])

    def cover(pi):
        x = (c + pi @ a < 0).astype(float)
        return c @ x + pi @ (a @ x - 1), a @ x - 1, x

    oracle: Oracle = cover
    settings = Settings(mu=0.1, m1=0.001, residual_tolerance=1e-5, value_tolerance=1e-5, yellow_steps=True)
    volume = Volume(oracle=oracle, start=np.zeros(3), upper_bound=6, variant=variant, settings=settings)
    volume.step()
    stop = maximize(volume, heuristic=lambda _: 5, granularity=1, max_calls=MAX_CALLS, should_stop=lambda: False)
    assert (stop, volume.upper_bound, settings, MAX_CALLS) == (Stop.GAP, 5, Settings(), 500_000)
    assert variant in VARIANTS and stop not in (Stop.CONVERGED, Stop.LIMIT) and volume.converged in (True, False)
    assert 4 < volume.bound == pytest.approx(oracle(volume.multipliers)[0])
    assert volume.calls > volume.serious_steps > 0
    assert volume.primal_value == pytest.approx(c @ volume.primal)
    assert volume.residual_norm == pytest.approx(np.linalg.norm(volume.residual))


@pytest.mark.slow
def test_the_solve_command_takes_every_flag(command, tmp_path):
    pytest.importorskip("matplotlib")
    printed = command(
        "solve square.csv --instance square --columns x,y --method smith --bound newton --time-limit 600 --gap 1e-8",
        "--threads 1 --memory-limit 8G --cuts eta,bottleneck --no-heuristic --seed 1 --disjoint-pairs --json",
        "-o tree.json --plot tree.png --checkpoint search --checkpoint-interval 30",
    )
    assert json.loads(printed)["length"] == SQUARE_LENGTH
    assert json.loads(printed) == json.loads((tmp_path / "tree.json").read_text())
    assert (tmp_path / "tree.png").stat().st_size and (tmp_path / "search").stat().st_size
    assert "valid tree" in command("verify square.csv tree.json --instance square --columns x,y")
    command("verify square.csv tree.json --columns x,height", status=1)
    command("solve missing.csv", status=2)
    assert "--scheduler ADDRESS" in command("solve --help")


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["jsonl", "csv", "stp", "geojson", "obj", "ost"])
def test_each_suffix_is_saved(command, tmp_path, suffix):
    saved = json.loads(command("solve", VILLAGES, f"--json -o tree.{suffix}"))
    assert saved.keys() >= KEYS | {"terminals", "weights", "coordinates"}
    text = (tmp_path / f"tree.{suffix}").read_text()
    assert text == (SAMPLES / "villages.ost").read_text() if suffix == "ost" else "villages" in text


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("random -n 5 -d 2 --seed 1", (5, 2)),
        ("simplex -d 4", (5, 4)),
        *zip(("tetrahedron", "cube", "octahedron"), ((4, 3), (8, 3), (6, 3)), strict=True),
        *zip(("icosahedron", "dodecahedron"), ((12, 3), (20, 3)), strict=True),
    ],
)
def test_generate_points(command, tmp_path, kind, shape):
    command("generate", kind, "-o made.stp")
    assert bnb.read(tmp_path / "made.stp")[0].points.shape == shape


def test_generate_a_quadratic_instance_into_a_pipe(command):
    made = command(
        "generate qmst -n 5 --density 80 --products mixed --pairs all --max-cost 5 --max-pair-cost 5 --seed 1"
    )
    assert len(json.loads(command("solve - --json", stdin=made))["edges"]) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["square.csv --relaxation conic --instance square --columns x,y --scaled --time-limit 600 --threads 1"],
        [VILLAGES, "--relaxation rva"],
        [QUADRATIC, "--relaxation qsec --disjoint-pairs"],
    ],
    ids=["conic", "rva", "qsec"],
)
def test_the_bound_command(command, words):
    answer = json.loads(command("bound", *words, "--json"))
    assert answer.keys() >= {"name", "relaxation", "lower_bound", "seconds", "statistics"}
    assert answer["lower_bound"] <= answer.get("length", math.inf)


def test_the_names_of_relaxations_models_and_cuts(command):
    def words(name):
        return set(command(name, "--help").replace("-\n", "-").translate(str.maketrans(",.;:", "    ")).split())

    relaxed = {"r1", "r2", "r3", "r4", "r5", "r6"}
    assert words("bound") >= {"conic", *relaxed, "va", "rva", "bva", "stdlin", "qsec"}
    assert words("export") >= {"mmx", "fm", "m1", "m2", "m3", "m4", *relaxed, "h", "l", "c", "h-hat", "tangents"}


@pytest.mark.slow
def test_compare_and_export(command, tmp_path):
    pytest.importorskip("pyscipopt")
    common = "square.csv --instance square --columns x,y"
    smoothed = "--cuts 10,11,12,13,14,15,16,17,clique,odd-cycle,19 --smoothing c --lambda 0.05 --overestimate h-hat"
    limits = "--time-limit 0.5 --memory-limit 8G --threads 1 --gap 1e-3"
    printed = command("compare", common, "--models mmx", smoothed, limits, "--json -o rows.csv")
    rows = [json.loads(line) for line in printed.splitlines()]
    assert [row["model"] for row in rows] == ["bnb", "mmx"] and all(row.keys() >= KEYS for row in rows)
    columns = {"format", "name", "model", "status", "length", "lower_bound", "gap", "nodes", "seconds"}
    for table in ((tmp_path / "rows.csv").read_text(), command("compare", common, "--models r4 --csv", limits)):
        assert set(next(csv.reader(table.splitlines()))) >= columns
    command("export", common, "--model mmx --scaled", smoothed, "-o model.cip")
    assert "y_0_4" in (tmp_path / "model.cip").read_text()


@pytest.mark.slow
def test_stored_results_open(command, tmp_path):
    pytest.importorskip("matplotlib"), pytest.importorskip("plotly")
    assert "valid tree" in command("verify", TETRAHEDRON, SAMPLES / "result_format_1.json")
    command("plot", SAMPLES / "result_format_1.json", "-o tree.html")
    command("plot", SAMPLES / "tree_format_1.json", "--instance wells --history -o history.svg")
    assert "tetrahedron" in (tmp_path / "tree.html").read_text("utf-8") and (tmp_path / "history.svg").stat().st_size
    assert [instance.name for instance in bnb.read(SAMPLES / "tree_format_1.stp")][:2] == ["wells", "villages"]
    assert bnb.solve(bnb.read(TETRAHEDRON)[0]).length == TETRAHEDRON_LENGTH


@pytest.mark.parametrize(("method", "terminals"), [("smith", 12), ("branches", 7)])
def test_stored_checkpoints_resume(tmp_path, method, terminals):
    points = [[k**2 % 11, k**3 % 13, k**5 % 17] for k in range(terminals)]
    result = bnb.solve(points, checkpoint=shutil.copy(SAMPLES / f"{method}_format_1.ckpt", tmp_path))
    assert (result.status, result.method) == ("optimal", method)
    assert result.length == pytest.approx(bnb.solve(points, method="smith").length, rel=1e-8)
