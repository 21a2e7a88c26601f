"""What release 579ba7e lists of the commands, their exit statuses and their environment, beyond the first release."""

import json
import math
import os
import platform
import signal
import time
from pathlib import Path

import pytest

import bnb

ROOT = Path(__file__).parents[2]
TETRAHEDRON, VILLAGES = (ROOT / "examples" / name for name in ("tetrahedron.stp", "villages.stp"))
TETRAHEDRON_LENGTH = pytest.approx(math.sqrt(3) + math.sqrt(0.5))
HARD = [[k**2 % 31, k**3 % 37, k**5 % 41] for k in range(30)]  # smith would take years
SQUARE = "square.csv --columns x,y"
MODELS = ["mmx", "fm", "m1", "m2", "m3", "m4", "r1", "r2", "r3", "r4", "r5", "r6"]


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_script_and_the_extras(python):
    project = pytest.importorskip("tomllib").loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["optional-dependencies"].keys() >= {"plot", "geo", "excel", "minlp", "cluster", "test"}
    module, function = project["scripts"]["bnb"].split(":")
    printed, _ = python("-c", f"from {module} import {function}; {function}()", "--help").communicate()
    assert set(printed.split()) >= {"solve", "verify", "plot", "generate", "bound", "compile", "compare", "export"}


def test_several_files_give_one_line_each(command):
    results = json_lines(command("solve", TETRAHEDRON, VILLAGES, "--json --time-limit 1h30m"))
    assert [(saved["name"], saved["length"]) for saved in results] == [
        ("tetrahedron", TETRAHEDRON_LENGTH),
        ("villages", 29),
    ]


def test_verify_reads_a_log_of_scip_jack(command, tmp_path):
    edges = [(1, 6), (2, 6), (3, 8), (4, 8), (5, 10), (6, 10), (8, 10)]
    lines = ["SECTION Comment", "Name data/villages.stp", "Program SCIP-Jack", "End"]
    lines += ["SECTION Solutions", "Solution 0.1 29.000000000", "End"]
    lines += ["SECTION Run", "Threads 1", "Time 0.1", "Primal 29.000000000", "End"]
    lines += ["SECTION Finalsolution", "Vertices 8", *(f"V {v}" for v in (1, 2, 3, 4, 5, 6, 8, 10))]
    lines += ["Edges 7", *(f"E {u} {v}" for u, v in edges), "End"]
    (tmp_path / "log").write_text("\n".join(lines))
    assert "valid tree of length 29" in command("verify", VILLAGES, "log")


def signal_once_saved(process, sent, checkpoint):
    while not checkpoint.exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    process.send_signal(getattr(signal, sent))
    return process.communicate()[0]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
def test_a_signal_has_its_exit_status_and_leaves_a_checkpoint(sent, status, python, tmp_path):
    (tmp_path / "hard.csv").write_text("x,y,z\n" + "\n".join(",".join(map(str, point)) for point in HARD))
    process = python("-m", "bnb", "solve", "hard.csv", "--method", "smith", "--json", "--checkpoint", "search")
    printed = signal_once_saved(process, sent, tmp_path / "search")
    assert process.returncode == status
    resumed = bnb.solve(HARD, checkpoint=tmp_path / "search", time_limit=0)
    assert resumed.method == "smith"
    assert sent == "SIGTERM" or json.loads(printed)["status"] == "interrupted"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_in_the_library_returns_a_result(python, tmp_path):
    process = python("-c", f"import bnb; print(bnb.solve({HARD}, method='smith', checkpoint='search').status)")
    assert signal_once_saved(process, "SIGINT", tmp_path / "search").split() == ["interrupted"]


def test_compile_takes_dimensions(command):
    """A whole run takes minutes, so it is left to the tests of that command."""
    assert "-d," in command("compile --help").split()
    command("compile -d 2 -d 0", status=2)


@pytest.mark.slow
def test_compiled_code_is_kept_in_the_named_folder_for_the_named_processor(command, tmp_path):
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    if platform.machine() == "x86_64":
        variables |= {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    listings = []
    for _ in range(2):
        assert json.loads(command("solve", TETRAHEDRON, "--json", **variables))["length"] == TETRAHEDRON_LENGTH
        listings.append({path: path.stat().st_mtime_ns for path in (tmp_path / "cache" / "steiner-bnb").iterdir()})
    assert listings[0] == listings[1] != {}


def test_without_the_compiler_nothing_is_cached(command, tmp_path):
    printed = command("solve", TETRAHEDRON, "--json", NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert json.loads(printed)["length"] == TETRAHEDRON_LENGTH
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


@pytest.mark.slow
def test_a_cluster_by_its_client_and_by_its_address(command):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(**settings) as client:
        (tetrahedron,) = bnb.read(TETRAHEDRON)
        address = client.scheduler.address
        results = [bnb.solve(tetrahedron, client=client), *bnb.solve_all([tetrahedron] * 2, scheduler=address)]
        assert [result.length for result in results] == [TETRAHEDRON_LENGTH] * 3
        assert client.status == "running"
        assert json.loads(command("solve", TETRAHEDRON, "--json --scheduler", address))["length"] == TETRAHEDRON_LENGTH


def test_the_defaults_of_generate_qmst(command):
    spelled_out = "-n 10 --density 100 --products negative --pairs meeting --max-cost 10 --max-pair-cost 10 --seed 0"
    default = command("generate qmst")
    assert default == command("generate qmst", spelled_out)
    assert default != command("generate qmst --products positive")


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["va", "bva"])
def test_the_statistics_of_a_volume_bound(variant, command, tmp_path):
    """The even corners of the 5-D cube, whose shortest tree has 20 edges."""
    (tmp_path / "cube").write_text("".join(f"{a} {a ^ 1 << k} 1\n" for a in range(32) for k in range(5) if a >> k & 1))
    terminals = ",".join(str(corner) for corner in range(32) if corner.bit_count() % 2 == 0)
    answer = json.loads(command("bound cube --json --relaxation", variant, "--terminals", terminals))
    statistics = answer["statistics"]
    assert 15 < answer["lower_bound"] <= 20 <= answer["length"]
    assert statistics.keys() >= {"vertices", "edges", "terminals", "oracle_calls", "serious_steps", "primal_value"}
    assert any(name.startswith("stopped_by_") for name in statistics)
    assert any(name.startswith("improved_by_") for name in statistics)


@pytest.mark.slow
def test_compare_runs_every_model_and_saves_json(command, tmp_path):
    pytest.importorskip("pyscipopt")
    command("compare", SQUARE, "--models all --cuts all --time-limit 0.2 -o rows.json")
    rows = {row["model"]: row for row in json_lines((tmp_path / "rows.json").read_text())}
    assert rows.keys() >= {"bnb", *MODELS}
    assert all(row["lower_bound"] <= rows["bnb"]["length"] <= row["length"] * (1 + 1e-8) for row in rows.values())
    assert command("verify square.csv rows.json").count("valid tree") == len(rows)


@pytest.mark.slow
def test_compare_has_default_models_and_reports_the_raw_figures(command):
    pytest.importorskip("pyscipopt")
    rows = json_lines(command("compare", SQUARE, "--cuts none --json"))
    assert [row["model"] for row in rows] == ["bnb", "mmx", "fm"]
    for row in rows[1:]:
        figures = [row["statistics"][name] for name in ("model_value", "model_bound")]
        assert figures == pytest.approx([1 + math.sqrt(3)] * 2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "files", "names"),
    [
        ("--model MMX --smoothing h --overestimate tangents --cuts 13", "nl col row", "y_0_4 x_4_1 cost_0_4"),
        ("--model mmx --smoothing l --overestimate l --cuts 13", "gms", "y_0_4 x_4_1"),
        ("--model r4", "lp", "y_0_4 x_4_1"),
        ("--model m2", "mps", "y_0_4 x_4_1"),
    ],
    ids=["nl", "gms", "lp", "mps"],
)
def test_export_writes_each_format_with_the_documented_variables(flags, files, names, command, tmp_path):
    pytest.importorskip("pyscipopt")
    command("export", SQUARE, flags, f"-o model.{files.split()[0]}")
    text = "".join((tmp_path / f"model.{suffix}").read_text() for suffix in files.split())
    assert [name for name in names.split() if name not in text] == []
