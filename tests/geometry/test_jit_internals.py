"""Where numba's internals are not as expected, kernels fall back to its public interface."""

import json
import os
import pkgutil
import re
import subprocess
import sys

import numba
import pytest

from geometry.jit import internals
from tests.shared_data import ROOT

FEATURES = {"PIPELINE": internals.PIPELINE, "CACHE": internals.CACHE, "EVENTS": internals.EVENTS}

# Renames words throughout numba's source as it is imported, as a new version might.
RENAMING = r"""
import importlib.machinery, sys
usual = importlib.machinery.SourceFileLoader.get_code
def get_code(loader, name):
    if name.partition(".")[0] == "numba":
        source = loader.get_source(name)
        for old, new in EDITS.items():
            source = source.replace(old, new)
        if source != loader.get_source(name):
            return compile(source, loader.path, "exec")
    return usual(loader, name)
importlib.machinery.SourceFileLoader.get_code = get_code
"""
# A kernel with a subroutine, lanes and each primitive.
KERNEL = """
import numpy as np
from geometry.jit import inline, kernel, new_record, record_type, subroutine
from geometry.jit.lanes import LANES, below, lanes, least_lane, root, where
from geometry.jit.primitives import local_like, popcount, prefetch

@inline
def offset():
    return {offset}

@subroutine
def count(record):
    prefetch(record.rows)
    row = lanes(record.rows)[0]
    own = local_like(record.rows)
    own[0] = least_lane(where(1, row + 5.0, root(row) * 2))
    return own[0] + popcount(below(row, 4.0)) + offset()

@kernel
def entry(record):
    return count(record)

def value():
    record = new_record(record_type(rows=(np.float64, 2, LANES)))
    record.rows[0] = np.arange(LANES)
    return entry(record)
"""
TWO_RUNS = """
import json, warnings, bounds
bounds.__path__.append(sys.argv[1])
from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.engine.supervisor import supervise
values = []
def search():
    from bounds.tiny import value
    values.append(value())
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for _ in range(2):
        supervise(search, Run(Options()))
print(json.dumps([values, [str(warning.message) for warning in caught if warning.category is RuntimeWarning]]))
"""
SOLVE = "from bnb.cli.main import main; main()"
TETRAHEDRON = "solve", ROOT / "examples" / "tetrahedron.stp"


def renamed(*words):
    return {word: f"{word}_renamed" for word in words}


@pytest.fixture
def python(tmp_path):
    """Runs code with an edited numba, and a cache of its own."""

    def python(edits, code, *arguments, disable_jit="0"):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": disable_jit}
        command = [sys.executable, "-B", "-c", f"EDITS = {edits!r}\n{RENAMING}\n{code}", *arguments]
        return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)

    return python


@pytest.fixture
def two_runs(python, tmp_path):
    """The values of a kernel in two runs of one process, and the warnings."""

    def two_runs(edits, offset=10):
        (tmp_path / "tiny.py").write_text(KERNEL.format(offset=offset))
        finished = python(edits, TWO_RUNS, tmp_path)
        assert finished.returncode == 0, finished.stderr
        return json.loads(finished.stdout)

    return two_runs


def test_the_installed_numba_has_all_that_is_listed():
    assert [internals.missing(feature) for feature in FEATURES.values()] == ["", "", ""]
    assert internals.complaint() == ""


@pytest.mark.parametrize("name", FEATURES)
def test_each_listed_object_and_word_is_missed_when_it_is_hidden(name, monkeypatch):
    feature, resolve, check = FEATURES[name], pkgutil.resolve_name, internals.missing.__wrapped__
    for path, words in feature.needs:
        hidden = f"numba.core.{path}"
        monkeypatch.setattr(pkgutil, "resolve_name", lambda x, hidden=hidden: resolve(x + "_gone" * (x == hidden)))
        assert check(feature) == hidden
        if words:
            monkeypatch.setattr(pkgutil, "resolve_name", lambda x, hidden=hidden: len if x == hidden else resolve(x))
            assert check(feature).endswith(f" in {hidden}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("JITCodeLibrary", "PIPELINE"),
        ("CompilerBase", "PIPELINE"),
        ("AbstractTemplate", "PIPELINE"),
        ("InlineClosureLikes", "PIPELINE"),
        ("_optimize_final_module", "PIPELINE"),  # an override that would never be called
        ("add_llvm_module", "PIPELINE"),
        ("_linking_libraries", "PIPELINE"),  # an attribute of instances
        ("no_cfunc_wrapper", "PIPELINE"),  # an option
        ("NullCache", "CACHE"),
        ("load_overload", "CACHE"),
        ("magic_tuple", "CACHE"),
        ("_unique_ids", "CACHE"),
        ("numba:compiler_lock", "EVENTS"),
    ],
)
def test_after_a_rename_kernels_work_and_one_warning_says_what_is_lost(two_runs, word, name):
    values, (warning,) = two_runs(renamed(word))
    assert values == [16, 16]
    assert word in warning
    assert [feature for feature in FEATURES.values() if feature.loss in warning] == [FEATURES[name]]


@pytest.mark.slow
@pytest.mark.parametrize(("word", "files"), [("JITCodeLibrary", 2), ("NullCache", 0)])
def test_a_fallback_serves_no_stale_code(two_runs, tmp_path, word, files):
    assert two_runs(renamed(word), offset=10)[0] == [16, 16]
    assert two_runs(renamed(word), offset=20)[0] == [26, 26]
    assert len(list(tmp_path.rglob("*.nb[ci]"))) == files


@pytest.mark.slow
def test_a_symbol_counter_without_effect_is_an_error(python, tmp_path):
    (tmp_path / "tiny.py").write_text(KERNEL.format(offset=0))
    finished = python({"next(cls._unique_ids)": "next(cls._unique_ids) % 10**6"}, TWO_RUNS, tmp_path)
    assert finished.returncode == 1
    assert "ignores the symbol counter" in finished.stderr
    assert not list(tmp_path.rglob("*.nbc"))


ALL_LOST = renamed("JITCodeLibrary", "AbstractTemplate", "NullCache", "numba:compiler_lock", "Listener")


@pytest.mark.slow
def test_the_command_line_solves_and_says_it_in_one_line(python):
    finished = python(ALL_LOST, SOLVE, *TETRAHEDRON)
    assert "optimal" in finished.stdout, finished.stderr
    (line,) = [line for line in finished.stderr.splitlines() if "read as STP" not in line]
    assert line.startswith(f"numba {numba.__version__} lacks")


@pytest.mark.slow
def test_plain_python_needs_no_internals(python):
    finished = python(ALL_LOST, SOLVE, *TETRAHEDRON, disable_jit="1")
    assert "optimal" in finished.stdout, finished.stderr
    assert "numba" not in finished.stderr


@pytest.mark.slow
def test_compile_fails_without_a_cache_and_only_warns_without_the_pipeline(python):
    command = "compile", "--method", "stdlin"
    finished = python(renamed("NullCache"), SOLVE, *command)
    assert (finished.returncode, finished.stderr.startswith("Error: numba")) == (2, True)
    finished = python(renamed("JITCodeLibrary"), SOLVE, *command)
    assert (finished.returncode, finished.stderr.count(" lacks ")) == (0, 1)


def test_only_the_modules_that_can_be_left_out_import_internals():
    private = re.compile(r"^\s*(from|import) numba\.(?!extending\b)", re.MULTILINE)
    files = [path for package in ("bnb", "bounds", "geometry") for path in (ROOT / package).rglob("*.py")]
    users = {path.relative_to(ROOT).as_posix() for path in files if private.search(path.read_text(encoding="utf-8"))}
    assert users == {"geometry/jit/pipeline.py", "geometry/jit/loading.py", "bnb/engine/compiling.py"}
