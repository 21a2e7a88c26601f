"""`bnb compile`. Compiling itself takes minutes, so most methods are taken out of the tables here."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from unittest import mock

import psutil
import pytest

from bnb.api import compile as compiling
from bnb.base.status import Status
from bnb.cli.main import run
from bnb.solvers.problems import SOLVERS
from bnb.solvers.protocols import Method
from geometry.jit import cache
from geometry.prepare import prepare
from tests.checks import ENVIRONMENT, PROGRAM

IN_THIS_PROCESS = ["compile", "--threads", "1"]


def test_every_method_has_samples_in_each_dimension_that_it_takes():
    plans = [plan for job in compiling.method_samples([2, 3, 9]) for plan in job.plans]
    for problem, row in SOLVERS.items():
        assert {plan.options.method for plan in plans if plan.instance.problem == problem} >= row.methods.keys()
    points = [plan for plan in plans if plan.instance.problem == "euclidean"]
    spans = {(plan.options.method, prepare(plan.instance.points).points.shape[1]) for plan in points}
    assert {span for method, span in spans if method == "plane"} == {2}
    assert {span for method, span in spans if method == "smith"} == {2, 3, 9}


@pytest.fixture
def only_method(monkeypatch):
    def install(search):
        for row in SOLVERS.values():
            tables.enter_context(mock.patch.dict(row.methods, clear=True))  # which restores their order too
        SOLVERS["euclidean"].methods["smith"] = Method(search, most_terminals=63)
        monkeypatch.setattr(compiling, "NODE_BOUNDS", ())
        monkeypatch.setattr("bnb.solvers.euclidean.auto.Stages._find_first_tree", lambda *_: None)

    with contextlib.ExitStack() as tables:
        yield install


def test_a_row_is_run_in_the_dimensions_asked_for(only_method, capsys):
    seen = []
    only_method(lambda points, *_: seen.append(points.shape[1]))
    assert (run(IN_THIS_PROCESS), set(seen)) == (0, {2, 3})
    seen.clear()
    assert (run([*IN_THIS_PROCESS, "-d", "5", "-d", "4"]), set(seen)) == (0, {4, 5})
    assert "Compiling smith for points in 5-D" in capsys.readouterr().err
    assert run(["compile", "-d", "0"]) == 2


def test_ctrl_c_ends_it(only_method):
    only_method(lambda _, search: search.stop(Status.INTERRUPTED))
    assert run(IN_THIS_PROCESS) == 130


def test_where_nothing_can_be_cached_solve_says_so_once_and_compile_fails(only_method, monkeypatch, tmp_path, capsys):
    only_method(lambda *_: cache.save_failed.set())
    monkeypatch.setattr(cache, "save_failed", threading.Event())
    (tmp_path / "points").write_text("0 0\n1 0\n0 1\n1 1.5\n")
    command = ["solve", str(tmp_path / "points"), "--method", "smith"]

    monkeypatch.setattr("bnb.engine.compiling._warned", threading.Lock())
    assert run(command) == run(command) == 0
    assert capsys.readouterr().err.count("Set NUMBA_CACHE_DIR") == 1
    monkeypatch.setattr("bnb.engine.compiling._warned", threading.Lock())
    assert run(IN_THIS_PROCESS) == 2
    assert "Error: Compiled code cannot be saved" in capsys.readouterr().err


def test_only_the_methods_asked_for_are_run(monkeypatch):
    seen = []
    monkeypatch.setattr(compiling, "_solve_samples", lambda *given: seen.append(given[-1][:2]) or set())
    assert run([*IN_THIS_PROCESS, "--method", "Plane, dp", "--method", "qsec"]) == 0
    assert seen == [("plane", "points in 2-D"), ("dp", "graphs"), ("qsec", "quadratic trees")]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["--method", "smith,smyth"], "unknown method 'smyth': choose from smith, "),
        (["--method", ""], "unknown method ''"),
        (["--method", "plane", "-d", "3"], "nothing to compile: plane"),
        (["--threads", "0"], "--threads"),
    ],
)
def test_a_bad_choice_is_named(arguments, error, capsys):
    assert run(["compile", *arguments]) == 2
    assert error in capsys.readouterr().err


def start_two_processes(cache_folder, *arguments, **options):
    environment = {**ENVIRONMENT, "NUMBA_CACHE_DIR": str(cache_folder), "NUMBA_DISABLE_JIT": "0"}
    command = [*PROGRAM, "compile", "--threads", "2", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes, **options)


@pytest.mark.slow
def test_processes_fill_the_cache(tmp_path):
    program = start_two_processes(tmp_path, "--method", "stdlin,qsec")
    output, errors = program.communicate()
    assert (program.returncode, output) == (0, f"Compiled code is in {tmp_path / 'steiner-bnb'}\n"), errors
    assert len(errors.splitlines()) == 2
    assert list(tmp_path.rglob("*qmst.separation*.nbc"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("ending", ["Ctrl-C", "killed parent", "killed child"])
def test_no_process_is_left_behind(tmp_path, ending):
    program = start_two_processes(tmp_path, start_new_session=True)
    assert all(program.stderr.readline().startswith("Compiling") for _ in range(2))
    children = psutil.Process(program.pid).children()
    workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
    assert len(workers) == 2
    if ending == "Ctrl-C":
        os.killpg(program.pid, signal.SIGINT)
    else:
        (program if ending == "killed parent" else workers[0]).kill()
    _, errors = program.communicate(timeout=60)  # the pipes close only when the children have ended too
    assert program.returncode == {"Ctrl-C": 130, "killed parent": -signal.SIGKILL, "killed child": 2}[ending]
    assert "Traceback" not in errors


def test_without_a_temporary_folder_the_claims_go_to_the_cache(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    monkeypatch.setattr("geometry.jit.cache.folders", lambda: [tmp_path])
    with compiling._claims_folder() as folder:
        assert os.path.dirname(folder) == str(tmp_path)
    monkeypatch.setattr("geometry.jit.cache.folders", lambda: [tmp_path / "missing"])
    with pytest.raises(ValueError, match="NUMBA_CACHE_DIR"):
        compiling._claims_folder()
