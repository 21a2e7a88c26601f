import ast

import pytest

from tests.shared_data import ROOT


@pytest.mark.parametrize(
    ("package", "forbidden"), [("geometry", {"bounds", "bnb"}), ("bounds", {"bnb"}), ("bnb", set())]
)
def test_imports_run_one_way(package, forbidden):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert not {name.partition(".")[0] for name in names} & {*forbidden, "scripts", "tests"}, path
