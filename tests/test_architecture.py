"""Imports run one way. Those inside functions and under TYPE_CHECKING count too."""

import ast
import graphlib

import pytest

from tests.shared_data import ROOT

PACKAGES = ("geometry", "bounds", "bnb")
_IN_BNB = ("base", "problems", "readers", "engine", "cluster", "solvers", "minlp", "writers", "api", "cli")
# Each imports only those before it. "bnb" is the package's own __init__.
LAYERS = ["geometry", "bounds", *(f"bnb.{folder}" for folder in _IN_BNB), "bnb", "bnb.__main__", "scripts", "tests"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def layer_of(module):
    parts = module.split(".")
    return ".".join(parts[:2]) if parts[0] == "bnb" else parts[0]


def imports_in(tree):
    """The project's own modules, wherever in the tree they are imported."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "this test cannot follow a relative import"
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {member if member in MODULES else node.module for member in members}
    return {module for module in found if module.partition(".")[0] in LAYERS}


def test_late_imports_are_seen():
    code = "if TYPE_CHECKING:\n  from bnb.api import solve\ndef f():\n  import bnb.cli.main, os\n  from bnb import read"
    assert imports_in(ast.parse(code)) == {"bnb.api.solve", "bnb.cli.main", "bnb"}


def test_each_layer_imports_only_those_before_it():
    upward = [
        (module, imported)
        for module, tree in MODULES.items()
        for imported in imports_in(tree)
        if LAYERS.index(layer_of(imported)) > LAYERS.index(layer_of(module))
    ]
    assert upward == []


def test_no_modules_form_a_cycle():
    order = graphlib.TopologicalSorter({module: imports_in(tree) for module, tree in MODULES.items()})
    assert set(order.static_order()) == MODULES.keys()


@pytest.mark.parametrize("function", ["import_module", "__import__"])
def test_no_import_hides_in_a_string(function):
    users = {
        module
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if function in (getattr(node, "id", None), getattr(node, "attr", None))
    }
    assert users <= {"bnb.writers.pictures"}  # it loads matplotlib and plotly by name


def test_nothing_lies_loose():
    assert {path.name for path in (ROOT / "bnb").glob("*.py")} == {"__init__.py", "__main__.py"}
