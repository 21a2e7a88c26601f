import os
import shutil
import subprocess
import sys
import threading

import pytest

import bnb
from bnb.problems.euclidean.instance import PointSet
from bnb.writers.stp import points_to_stp
from geometry.jit import claims, record_type
from scripts.families import sample
from tests.checks import run_program
from tests.shared_data import ROOT

OUTER = """
from geometry.inner import value
from geometry.jit import kernel

@kernel
def outer(x):
    return value() * x
"""
INNER = "from geometry.jit import inline\n\n@inline\ndef value():\n    return {}\n"
CALL = """{first}
from geometry.jit.cache import save_failed
from geometry.outer import outer
print(outer({argument}), len(outer.stats.cache_hits), save_failed.is_set())
"""
# Permissions would not stop root.
READ_ONLY = """
import os, sys
def refuse(event, arguments):
    if event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        raise PermissionError
sys.addaudithook(refuse)
os.access = lambda path, mode: mode != os.W_OK
"""


@pytest.fixture
def outputs(tmp_path, monkeypatch):
    """Calls a kernel of a copy of `geometry`, in a process for each argument: its value, hits and failed saves."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    shutil.copytree(ROOT / "geometry", tmp_path / "geometry", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "geometry" / "outer.py").write_text(OUTER)
    (tmp_path / "geometry" / "inner.py").write_text(INNER.format(2))

    def start(argument, first):
        code = CALL.format(first=first, argument=argument)
        return subprocess.Popen([sys.executable, "-B", "-c", code], cwd=tmp_path, stdout=subprocess.PIPE, text=True)

    def outputs(*arguments, first=""):
        return [process.communicate()[0].strip() for process in [start(argument, first) for argument in arguments]]

    return outputs


@pytest.mark.slow
def test_the_cache_notices_an_edit_to_an_inlined_function_and_damage(outputs, tmp_path):
    assert outputs(3, 0.5) == ["6 0 False", "1.0 0 False"]
    assert outputs(3, 0.5) == ["6 1 False", "1.0 1 False"]
    (tmp_path / "geometry" / "inner.py").write_text(INNER.format(5))
    assert outputs(3) == ["15 0 False"]
    (stored,) = (tmp_path / "geometry").rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:100])
    assert outputs(3) == ["15 0 False"]


FORK_TWICE = """
import os
from geometry.outer import outer
for _ in range(2):
    if not os.fork():
        outer._cache._is_ours = False  # so that each child compiles
        outer(3)
        print(outer.overloads[outer.signatures[0]].fndesc.mangled_name, flush=True)
        os._exit(0)
    os.wait()
raise SystemExit
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_processes_give_their_code_different_symbols(outputs):
    (printed,) = outputs(3, first=FORK_TWICE)
    first, second = printed.split()
    assert first != second


@pytest.mark.slow
def test_a_cache_is_used_where_nothing_can_be_written(outputs, tmp_path, monkeypatch):
    assert outputs(3) == ["6 0 False"]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert outputs(0.5) == ["1.0 0 False"]
    assert len(list((tmp_path / "cache").rglob("*.nbc"))) == 1
    assert outputs(3, 0.5, 1j, first=READ_ONLY) == ["6 1 False", "1.0 1 False", "2j 0 True"]


@pytest.mark.parametrize(("n", "d"), [(6, 2), (5, 3)])
def test_kernels_give_the_same_as_plain_python_which_checks_indices(n, d):
    points = sample("uniform", n, d)
    text = points_to_stp(PointSet("plain", points))
    plain = run_program("solve", "-", "--method", "smith", input=text, env={"NUMBA_DISABLE_JIT": "1"})
    assert "optimal" in plain.stdout, plain.stderr
    assert float(plain.stdout.split()[3]) == pytest.approx(bnb.solve(points, method="smith").length, rel=1e-8)


@pytest.mark.slow
def test_of_two_processes_that_keep_claims_one_compiles_and_one_loads(outputs, tmp_path):
    (tmp_path / "claims").mkdir()
    keep = "import pathlib, geometry.jit.claims as c; block = c.kept_in(pathlib.Path('claims')); block.__enter__()"
    assert sorted(outputs(3, 3, first=keep)) == ["6 0 False", "6 1 False"]
    assert not list((tmp_path / "claims").iterdir())


def test_a_claim_waits_for_that_of_another_process_and_ends_with_the_block(tmp_path):
    (tmp_path / "kernel").touch()
    with claims.kept_in(tmp_path):
        waiter = threading.Thread(target=claims.acquire, args=["kernel"])
        waiter.start()
        waiter.join(0.2)
        assert waiter.is_alive()
        (tmp_path / "kernel").unlink()
        waiter.join()
        assert (tmp_path / "kernel").exists()
    assert not (tmp_path / "kernel").exists()


def test_a_field_that_numpy_would_hide_from_plain_python_is_refused():
    with pytest.raises(ValueError, match="size"):
        record_type(size=int)
