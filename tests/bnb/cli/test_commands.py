import json
import math

import pytest

import bnb
from bnb.cli.main import run
from geometry.spanning import distance_matrix
from tests.shared_data import ROOT

TETRAHEDRON = str(ROOT / "examples" / "tetrahedron.stp")
SAVED = ROOT / "tests" / "samples" / "result_format_1.json"


def test_plain_result(capsys):
    assert run(["solve", TETRAHEDRON]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:3] == ["tetrahedron: optimal", "length 2.439157589", "saving 18.69% over the MST (3)"]
    assert "Steiner points 2" in lines


def test_json_is_printed_saved_and_verified(tmp_path, capsys):
    both, output = tmp_path / "both.stp", str(tmp_path / "out.json")
    run(["generate", "tetrahedron"]), run(["generate", "random", "-n", "5", "-d", "2"])
    both.write_text(capsys.readouterr().out.replace("Euclidean", "Rectilinear"))
    assert run(["solve", str(both), "--json", "-o", output]) == 0
    printed = capsys.readouterr()
    results = [json.loads(line) for line in printed.out.splitlines()]
    assert [result["name"] for result in results] == ["tetrahedron", "random_n5_d2_s0"]
    assert results[0].keys() >= json.loads(SAVED.read_text()).keys()
    assert printed.err.count("rectilinear") == 1
    assert run(["verify", str(both), output]) == 0
    assert capsys.readouterr().out.count("valid tree") == 2
    assert run(["solve", str(both), "--json", "--instance", "random_n5_d2_s0"]) == 0
    assert json.loads(capsys.readouterr().out)["n_terminals"] == 5


def test_verify_says_that_it_does_not_check_the_proof(tmp_path, capsys):
    square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]
    claim = {"status": "optimal", "length": 3, "lower_bound": 3, "n_terminals": 4, "points": square}
    (tmp_path / "square.txt").write_text("0 0\n1 0\n1 1\n0 1\n")
    (tmp_path / "claim.json").write_text(json.dumps({**claim, "edges": [[0, 1], [1, 2], [2, 3]]}))
    assert run(["verify", str(tmp_path / "square.txt"), str(tmp_path / "claim.json")]) == 0
    verdict, scope = capsys.readouterr().out.splitlines()
    assert verdict.startswith("square: valid tree of length 3,")
    assert "The proof is not" in scope


def test_a_result_of_format_1_still_verifies():
    assert run(["verify", TETRAHEDRON, str(SAVED)]) == 0


@pytest.mark.parametrize(
    ("damage", "defect"),
    [
        (lambda saved: saved.update(length=2.4), "stated length"),
        (lambda saved: saved.update(length=math.nan), "stated length"),
        (lambda saved: saved.update(lower_bound=3), "lower bound"),
        (lambda saved: saved.update(n_terminals=3), "terminals"),
        (lambda saved: saved.update(problem="graph"), "graph problem"),
        (lambda saved: saved.pop("edges"), "no list of edges"),
        (lambda saved: saved["edges"].pop(), "disconnected"),
        (lambda saved: saved["edges"].append([0, 1]), "cycle"),
        (lambda saved: saved["edges"].append([0, -1]), "does not exist"),
        (lambda saved: saved["edges"].append([0]), "not a pair"),
        (lambda saved: saved["points"].reverse(), "terminal 0"),
        (lambda saved: saved["points"][5].pop(), "point 5"),
    ],
)
def test_verify_names_the_defect(tmp_path, capsys, damage, defect):
    saved = json.loads(SAVED.read_text())
    damage(saved)
    (tmp_path / "damaged.json").write_text(json.dumps(saved, indent=1))
    assert run(["verify", TETRAHEDRON, str(tmp_path / "damaged.json")]) == 1
    assert defect in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.stp"], "missing.stp: cannot be read: No such file"),
        (["solve", TETRAHEDRON, "--instance", "cube"], "there are tetrahedron"),
        (["solve", TETRAHEDRON, "--threads", "0"], "threads must be"),
        (["solve", TETRAHEDRON, "--colour"], "No such option"),
        (["solve", TETRAHEDRON, "-o", "missing/out.json"], "cannot be written"),
        (["solve", TETRAHEDRON, "-o", "out.xyz"], "suffix"),
        (["verify", TETRAHEDRON, TETRAHEDRON], "not a JSON result"),
        (["generate", "random", "-n", "0"], "--terminals"),
    ],
)
def test_bad_usage_gets_one_message_and_no_result(capsys, arguments, message):
    assert run(arguments) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.err.count("Error"), printed.out) == (1, "")


@pytest.mark.parametrize(
    ("kind", "corners", "edges"),
    [
        *[("tetrahedron", 4, 6), ("cube", 8, 12), ("octahedron", 6, 12), ("icosahedron", 12, 30)],
        *[("dodecahedron", 20, 30), ("simplex -d 5", 6, 15)],
    ],
)
def test_generated_shapes_are_regular(tmp_path, kind, corners, edges):
    assert run(["generate", *kind.split(), "-o", str(tmp_path / "shape.stp")]) == 0
    points = bnb.read(tmp_path / "shape.stp")[0].points
    assert (len(points), (abs(distance_matrix(points) - 1) < 1e-12).sum()) == (corners, 2 * edges)
