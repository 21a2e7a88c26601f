"""A kernel is compiled again after each edit to what it reaches, and after no other."""

import dis
import importlib
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

import bounds
from geometry.jit import bytecode, cache, keys
from tests.shared_data import ROOT

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

FILES = {
    "tables": """
import enum
from typing import NamedTuple
import numpy as np
from geometry.jit import record_type

WEIGHTS = np.array([1, 2])
THROUGH_MODULE = 3
IMPORTED = 4
UNREAD = 5
length = 6
SHAPE = (7, 8)
NARROW = np.dtype(np.int16)
LAYOUT = record_type(length=np.int64, width=np.int64)

class Side(enum.IntEnum):
    LEFT = 9

class Given(NamedTuple):
    first: int
    second: int

class Made(NamedTuple):
    low: int
    high: int
    spare: int = 10
""",
    "helpers": '''
from bounds.tiny.tables import *
from geometry.jit import inline, kernel, subroutine

def times(factor):
    @subroutine
    def scaled(x):
        return factor * x
    return scaled

scaled = times(11)

@inline
def deepest(x):
    """A docstring."""
    return x + 12  # a comment

@subroutine
def middle(x, step=13):
    return deepest(x) + step

@subroutine
def passed(x):
    return x + 14

@subroutine
def apply(function, x):
    return function(x)

@kernel
def other_kernel(x):
    return x + 15

@subroutine
def uncalled(x):
    return x + 16

@subroutine
def constants(record):
    made = Made(1, 2, 10)
    return IMPORTED + WEIGHTS[1] + SHAPE[0] + NARROW.type(300) + Side.LEFT.value + made.low + made.spare + record.length
''',
    "entry": """
import bounds.tiny.tables
from bounds.tiny import helpers
from bounds.tiny.helpers import apply, constants, other_kernel, passed, scaled
from geometry.jit import kernel

@kernel
def entry(given, record, omitted=17):
    called = helpers.middle(1) + scaled(1) + apply(passed, 1) + other_kernel(1)
    return called + constants(record) + bounds.tiny.tables.THROUGH_MODULE + given.first + omitted + 18
""",
}
VALUE = 26 + 11 + 15 + 16 + (4 + 2 + 7 + 300 + 9 + 1 + 10 + 100) + 3 + 1000 + 17 + 18

# Each is a text, its replacement, and how the kernel's value changes by it.
REACHED = {
    "own code": ("+ 18", "+ 19", 1),
    "own default": ("omitted=17", "omitted=18", 1),
    "helper of a helper, through a module": ("x + 12", "x - 12", -24),
    "default of a helper": ("step=13", "step=14", 1),
    "closure": ("times(11)", "times(12)", 1),
    "function as an argument": ("x + 14", "x + 15", 1),
    "kernel": ("x + 15", "x + 16", 1),
    "imported constant": ("IMPORTED = 4", "IMPORTED = 5", 1),
    "type of a constant": ("IMPORTED = 4", "IMPORTED = 4.0", 0),
    "constant through modules": ("THROUGH_MODULE = 3", "THROUGH_MODULE = 4", 1),
    "array": ("[1, 2]", "[1, 3]", 1),
    "tuple": ("(7, 8)", "(8, 7)", 1),
    "dtype": ("np.int16", "np.int8", -256),
    "enum": ("LEFT = 9", "LEFT = 10", 1),
    "fields of a named tuple that it makes": ("low: int\n    high: int", "high: int\n    low: int", 1),
    "default of a field": ("int = 10", "int = 11", 0),
    "fields of an argument": ("first: int\n    second: int", "second: int\n    first: int", 1000),
    "layout of a record": ("length=np.int64, width=np.int64", "width=np.int64, length=np.int64", 100),
    "decorator": ("@inline", "@subroutine", 0),
}
UNREACHED = {
    "docstring": ("A docstring.", "Another,\n    of two lines."),
    "no docstring": ('"""A docstring."""', ""),
    "comment": ("# a comment", "# another"),
    "line numbers": ("\nfrom ", "\n\n\nfrom "),
    "uncalled helper": ("x + 16", "x + 17"),
    "unread constant": ("UNREAD = 5", "UNREAD = 6"),
    "global with the name of a field": ("length = 6", "length = 7"),
    "new import": ("import enum", "import enum, json"),
}


@pytest.fixture(scope="module")
def kernel_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


@pytest.fixture
def install(tmp_path, monkeypatch, kernel_folder):
    """Writes the package `bounds.tiny` to a new folder with one edit, and imports it afresh."""
    monkeypatch.setattr(cache, "folders", lambda: [kernel_folder])

    def forget():
        vars(bounds).pop("tiny", None)
        for name in [name for name in sys.modules if name.startswith("bounds.tiny")]:
            del sys.modules[name]

    def install(old="", new=""):
        assert any(old in text for text in FILES.values())
        folder = tmp_path / str(len(list(tmp_path.iterdir()))) / "tiny"
        folder.mkdir(parents=True)
        for name, text in {"__init__": "", **FILES}.items():
            (folder / f"{name}.py").write_text(text.replace(old, new))
        forget()
        monkeypatch.setattr(bounds, "__path__", [str(folder.parent), str(ROOT / "bounds")])
        return importlib.import_module("bounds.tiny.entry").entry

    yield install
    forget()


def call(entry):
    """The kernel's value, and whether it came from the cache."""
    tables = sys.modules["bounds.tiny.tables"]
    record = np.array([(100, 200)], tables.LAYOUT)[0]
    return entry(tables.Given(1000, 2000), record), bool(entry.stats.cache_hits)


@pytest.mark.slow
@pytest.mark.parametrize("edit", REACHED)
def test_an_edit_to_what_is_reached_compiles_again(install, edit):
    old, new, change = REACHED[edit]
    assert call(install())[0] == VALUE
    assert call(install(old, new)) == (VALUE + change, False)


@pytest.mark.parametrize("edit", UNREACHED)
def test_any_other_edit_does_not(install, edit):
    assert call(install())[0] == VALUE
    assert call(install(*UNREACHED[edit])) == (VALUE, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("@subroutine\ndef passed", "import numba\n@numba.njit\ndef passed", "passed, which no decorator"),
        ("IMPORTED = 4", "class Number(float): pass\nIMPORTED = Number(4)", "a value of the type Number"),
        ("    made = Made", "    module = enum\n    made = Made", "a value of the type module"),
    ],
)
def test_what_the_key_does_not_understand_has_no_key(install, old, new, cause):
    with pytest.raises(keys.NoKey, match=cause):
        keys.code_key(install(old, new))


def test_a_kernel_is_not_saved_once_a_value_has_changed_under_its_helper(install, kernel_folder):
    entry = install("+ 18", "+ 20")
    keys.code_key(entry)
    sys.modules["bounds.tiny.helpers"].IMPORTED = 5
    before = set(kernel_folder.glob("*.entry.entry.*"))
    with pytest.warns(UserWarning, match="not cached, because it uses a value that has changed since constants"):
        assert call(entry) == (VALUE + 3, False)
    assert set(kernel_folder.glob("*.entry.entry.*")) == before


def test_a_changed_value_does_not_hide_those_that_later_helpers_get(install):
    """Compiling `entry` would translate `constants` with the 5, and other kernels would be given that translation."""
    entry = install()
    helpers = sys.modules["bounds.tiny.helpers"]
    keys.code_key(helpers.middle)
    helpers.middle.__defaults__ = (14,)
    helpers.IMPORTED = 5
    with pytest.raises(keys.NoKey, match="since middle"):
        keys.code_key(entry)
    helpers.IMPORTED = 4
    with pytest.raises(keys.NoKey, match="since constants"):
        keys.code_key(helpers.constants)


ALL_KEYS = """
import importlib, pathlib
from geometry.jit import keys
for path in sorted(pathlib.Path().rglob("*.py")):
    if "geometry.jit" in path.read_text(encoding="utf-8"):
        importlib.import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
for kernel in keys.compiled:
    if hasattr(kernel, "py_func"):
        print(kernel.py_func.__module__, kernel.__name__, keys.code_key(kernel))
"""


def keys_of_a_copy(folder, hash_seed, *edits):
    for package in ("bnb", "bounds", "geometry"):
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file, old, new in edits:
        text = (folder / file).read_text(encoding="utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new), encoding="utf-8")
    environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
    output = subprocess.check_output([sys.executable, "-c", ALL_KEYS], cwd=folder, env=environment, text=True)
    return set(output.splitlines())


@pytest.mark.slow
def test_every_kernel_has_a_key_that_ignores_options_and_processes_but_not_the_lowerings(tmp_path):
    original = keys_of_a_copy(tmp_path / "a", "1")
    assert len(original) > 50
    option = "bnb/base/options.py", "MAX_THREADS = 1024", "MAX_THREADS = 512"
    docstring = "geometry/jit/lanes.py", "Explicit SIMD", "\n\nSIMD"
    assert keys_of_a_copy(tmp_path / "b", "2", option, docstring) == original
    assert not keys_of_a_copy(tmp_path / "c", "1", ("geometry/jit/lanes.py", '"fadd"', '"fsub"')) & original


def test_the_reads_of_code_are_those_that_dis_finds():
    many = " + ".join(f"g{number}.a{number}.b()" for number in range(300))  # enough for arguments of two bytes
    code = compile(f"lambda x: {many} + x.field", "", "eval").co_consts[0]
    steps = [step for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD")]
    reads = bytecode.summarise(code).reads
    assert [name for path in reads for name in path] == [step.argval for step in steps[:-1]]
    assert reads[-1] == ["g299", "a299", "b"]
