import csv
import dataclasses
import importlib.util
import json
import re
import signal
import subprocess

import highspy
import pytest

import bnb
from bnb.api.compare import Row
from bnb.api.comparison_table import rows_to_csv
from bnb.cli.main import run
from bnb.minlp.nl_jacobian import with_full_jacobian
from tests.checks import ENVIRONMENT, PROGRAM
from tests.shared_data import ROOT

pyscipopt = pytest.importorskip("pyscipopt")

TETRAHEDRON = str(ROOT / "examples" / "tetrahedron.stp")
OPTIMUM = 2.439157589


def generated(folder, n, d=3):
    path = str(folder / f"n{n}_d{d}.stp")
    run(["generate", "random", "-n", str(n), "-d", str(d), "-o", path])
    return path


def test_compare_prints_results_that_verify(tmp_path, capsys):
    saved, table = tmp_path / "rows.json", tmp_path / "rows.csv"
    assert run(["compare", TETRAHEDRON, "--models", "FM,r4", "--cuts", "17,Clique", "--json", "-o", str(table)]) == 0
    saved.write_text(capsys.readouterr().out)
    rows = [json.loads(line) for line in saved.read_text().splitlines()]
    assert [(row["model"], row["status"]) for row in rows] == [
        ("bnb", "optimal"),
        ("fm", "optimal"),
        ("r4", "heuristic"),
    ]
    assert all(row["lower_bound"] <= OPTIMUM <= row["length"] + 1e-9 for row in rows)
    assert run(["verify", TETRAHEDRON, str(saved)]) == 0
    lines = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(line["length"]) for line in lines] == [row["length"] for row in rows]
    sample = (ROOT / "tests" / "samples" / "comparison_format_1.csv").read_text()
    assert table.read_text().splitlines()[0] == sample.splitlines()[0]


def test_the_warm_up_leaves_no_notice_of_its_time_limit(monkeypatch, capsys):
    monkeypatch.setattr("bnb.api.compare._WARM_UP", 0.0)
    assert run(["compare", TETRAHEDRON, "--models", "r4"]) == 0
    printed = capsys.readouterr()
    assert "optimal" in printed.out and "time limit" not in printed.err
    assert run(["compare", TETRAHEDRON, "--models", "r4", "--time-limit", "0"]) == 0
    assert "the time limit ended the search" in capsys.readouterr().err


@pytest.mark.slow
def test_a_model_at_its_time_limit_says_so_only_in_its_row(tmp_path, capsys):
    assert run(["compare", generated(tmp_path, 9), "--models", "fm", "--time-limit", "1", "--json"]) == 0
    printed = capsys.readouterr()
    ours, model = map(json.loads, printed.out.splitlines())
    assert (ours["status"], model["status"]) == ("optimal", "time_limit")
    assert "time limit" in model["notes"][-1] and "time limit" not in printed.err


def test_a_name_is_no_formula_in_the_table():
    row = Row("bnb", dataclasses.replace(bnb.solve([[0], [1]]), name="=1+1"))
    assert next(csv.DictReader(rows_to_csv([row]).splitlines()))["name"] == "'=1+1"


@pytest.mark.parametrize(("flags", "separator"), [([], None), (["--csv"], ",")])
def test_compare_prints_a_table(flags, separator, capsys):
    assert run(["compare", TETRAHEDRON, "--models", "r4", *flags]) == 0
    heading, *rows = (line.split(separator) for line in capsys.readouterr().out.splitlines())
    assert [row[heading.index("model")] for row in rows] == ["bnb", "r4"]
    assert float(rows[0][heading.index("length")]) == pytest.approx(OPTIMUM)


@pytest.mark.slow
def test_ctrl_c_keeps_the_rows(tmp_path):
    command = [*PROGRAM, "compare", generated(tmp_path, 8), "--models", "m1,fm", "--json", "--time-limit", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        ours = json.loads(process.stdout.readline())
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1.5)
        process.send_signal(signal.SIGINT)
        (theirs,) = map(json.loads, process.stdout)
    assert (process.returncode, theirs["status"]) == (130, "interrupted")
    assert theirs["lower_bound"] <= ours["length"] <= theirs["length"] + 1e-7


def test_bound_answers_in_either_unit(capsys):
    for flags in ([], ["--scaled"]):
        assert run(["bound", TETRAHEDRON, "--relaxation", "Conic", "--json", *flags]) == 0
    bounds = [json.loads(line)["lower_bound"] for line in capsys.readouterr().out.splitlines()]
    assert bounds == pytest.approx([0.8989795, 0.8989795 / 3])


def test_the_conic_bound_holds_up_in_many_dimensions(tmp_path, capsys):
    assert run(["bound", generated(tmp_path, 4, 700), "--relaxation", "conic", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["lower_bound"] == pytest.approx(8.729077)


@pytest.mark.parametrize(
    ("model", "suffix", "value"),
    [
        *((model, suffix, OPTIMUM) for model in ("MMX", "fm") for suffix in ("nl", "cip")),
        *(("r3", suffix, 3 * 0.138889) for suffix in ("nl", "cip", "lp", "mps")),
    ],
)
def test_scip_reads_an_export_back(model, suffix, value, tmp_path):
    path = tmp_path / f"model.{suffix}"
    assert run(["export", TETRAHEDRON, "--model", model, "-o", str(path)]) == 0
    assert {file.suffix for file in tmp_path.iterdir()} == {path.suffix, *([".col", ".row"] if suffix == "nl" else [])}
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("limits/gap", 5e-5)
    scip.optimize()
    assert (scip.getPrimalbound(), scip.getDualbound()) == pytest.approx((value, value), rel=1e-4)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_highs_reads_the_linear_relaxation(suffix, tmp_path):
    path = str(tmp_path / f"model.{suffix}")
    assert run(["export", TETRAHEDRON, "--model", "r4", "--scaled", "-o", path]) == 0
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2**0.5 / 3)


def test_gams_names_are_unique_in_any_letter_case(tmp_path):
    path = tmp_path / "model.gms"
    flags = ["--model", "mmx", "--cuts", "all", "--smoothing", "c"]
    assert run(["export", generated(tmp_path, 5), *flags, "-o", str(path)]) == 0
    declared = re.findall(r"^(?:Variables|Equations)\n([^;]*);", path.read_text(), re.MULTILINE)
    names = re.findall(r"\w+", " ".join(declared).lower())
    assert len(set(names)) == len(names) > 100
    assert "minimizing objvar" in path.read_text()


def test_the_nl_jacobian_is_completed():
    header = [
        "g3 1 1 0",
        " 3 2 1 0 0",
        " 1 0",
        " 0 0",
        " 2 0 0",
        " 0 0 0 1",
        " 0 0 0 0 0",
        " 9 1",
        " 0 0",
        " 0 0 0 0 0",
    ]
    body = ["C0", "o2", "v1", "v0", "C1", "n0", "O0 0", "n0"]
    linear_row, gradient = ["J1 2", "1 4", "2 -1"], ["G0 1", "2 1"]
    completed = with_full_jacobian("\n".join(header + body + linear_row + gradient))
    header[7] = " 4 1"
    assert completed.splitlines() == [*header, *body, "k2", "1", "3", "J0 2", "0 0", "1 0", *linear_row, *gradient]
    assert with_full_jacobian(completed) == completed


@pytest.mark.parametrize(
    ("n", "arguments", "cause"),
    [
        (4, "compare --models mmx,m9", "unknown model 'm9'"),
        (4, "compare --models ,", "no model is named"),
        (4, "compare --cuts 18", "unknown cut '18'"),
        (4, "compare --models fm --smoothing c", "only with the model mmx"),
        (4, "compare --lambda 0.1", "only with --smoothing"),
        (4, "compare --smoothing c --lambda nan", "positive number"),
        (4, "compare --smoothing c --lambda 50", "diameter"),
        (4, "compare --json --csv", "choose one"),
        (4, "compare -o rows.txt", ".json or .csv"),
        (4, "compare -o missing/rows.csv", "cannot be written"),
        (500, "compare", "too many for the model mmx"),
        (30, "compare --cuts 15", "cut 15 is too large"),
        (500, "bound --relaxation r2", "too many for the model r2"),
        (500, "bound --relaxation conic", "too many for the conic relaxation"),
        (4, "export --model fm -o model.txt", "suffix"),
        (4, "export --model fm,m1 -o model.nl", "one model"),
        (4, "export --model mmx -o model.lp", "only linear and quadratic"),
        (4, "export --model r1 -o model.mps", "only linear and quadratic"),
        (4, "export --model r4 --cuts 10 -o model.mps", "r4 with these cuts"),
        (2, "export --model fm -o model.nl", "three distinct terminals"),
    ],
)
def test_bad_input_is_refused_before_any_output(n, arguments, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run([*arguments.split(), generated(tmp_path, n)]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out
    assert len(list(tmp_path.iterdir())) == 1


def test_a_missing_extra_names_the_install_command(monkeypatch, capsys):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "pyscipopt" else find_spec(name))
    assert run(["compare", TETRAHEDRON]) == 2
    assert 'pip install ".[minlp]"' in capsys.readouterr().err
    assert run(["bound", TETRAHEDRON, "--relaxation", "conic"]) == 0


@pytest.mark.parametrize(("command", "name"), [(["compare"], "p.csv"), (["export", "--model", "r4"], "p.lp")])
def test_the_output_never_replaces_the_input(command, name, tmp_path, capsys):
    path, text = tmp_path / name, "x,y\n0,0\n1,0\n0,1\n1,1\n"
    path.write_text(text)
    assert run([*command, str(path), "-o", str(path)]) == 2
    assert "would replace" in capsys.readouterr().err
    assert path.read_text() == text
