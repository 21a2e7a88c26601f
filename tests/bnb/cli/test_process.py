"""What shows only in a real process: signals, terminals and imports."""

import json
import os
import signal
import subprocess
import sys

import pytest

import bnb
from bnb.problems.verify import verify_result
from tests.checks import ENVIRONMENT, PROGRAM, run_program
from tests.shared_data import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


@pytest.fixture
def hard_file(tmp_path):
    run_program("generate", "random", "-n", 26, "-o", tmp_path / "hard.stp")
    return tmp_path / "hard.stp"


def interrupt_after(text, command, terminal=False, env=None):
    """Press Ctrl-C once standard error shows `text`. Returns the exit status and both outputs."""
    reading, writing = os.openpty() if terminal else os.pipe()
    env = {**ENVIRONMENT, "TERM": "xterm", "COLUMNS": "120", **(env or {})}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=writing, env=env) as process:
        os.close(writing)
        shown = b""
        while text not in shown and (chunk := os.read(reading, 1000)):
            shown += chunk
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
    os.close(reading)
    return process.returncode, output, shown.decode()


@posix_only
def test_ctrl_c_on_a_terminal_gives_the_best_tree(hard_file):
    command = [*PROGRAM, "solve", hard_file, hard_file, "--json", "--method", "smith"]
    status, output, shown = interrupt_after(b"nodes", command, terminal=True)
    assert (status, json.loads(output)["status"]) == (130, "interrupted")
    verify_result(bnb.read(hard_file)[0], json.loads(output))
    assert all(word in shown for word in ("Ctrl-C", "--time-limit", "best", "bound", "gap"))


@pytest.mark.slow
@posix_only
def test_ctrl_c_while_compiling_gives_a_tree(hard_file, tmp_path):
    command = [*PROGRAM, "solve", hard_file, "--json"]
    status, output, _ = interrupt_after(b"Compiling", command, env={"NUMBA_CACHE_DIR": str(tmp_path)})
    assert status == 130
    verify_result(bnb.read(hard_file)[0], json.loads(output))


@pytest.mark.slow
def test_a_pipe_gets_no_progress(hard_file):
    finished = run_program("solve", hard_file, "--time-limit", 0.3, "--method", "smith")
    assert finished.returncode == 0
    assert "time_limit" in finished.stdout
    assert "gap" not in finished.stderr


@pytest.mark.parametrize("name", ["geometry", "bounds"])
def test_a_users_own_module_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("")
    finished = run_program("solve", ROOT / "examples" / "tetrahedron.stp", cwd=tmp_path)
    assert finished.returncode == 2
    assert f"{name}.py shadows the package '{name}'" in finished.stderr
    command = [sys.executable, "-c", "import bnb; bnb.solve([[0]])"]
    assert b"shadows" in subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True).stderr


def test_help_imports_nothing_heavy():
    finished = run_program("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "solve" in finished.stdout
    assert "numpy" not in finished.stderr
