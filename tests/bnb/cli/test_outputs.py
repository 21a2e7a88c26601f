import copy
import json
import os
import random
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from bnb.base.errors import InputError
from bnb.cli.main import run
from bnb.cli.outputs import plan_outputs
from bnb.readers.text import one_line
from bnb.writers.indexed_result import IndexedResult
from bnb.writers.json_lines import results_to_json
from bnb.writers.pictures.charts import history_chart, tree_chart
from tests.saved_results import AWKWARD, SAMPLES, infeasible, scattered, villages
from tests.shared_data import ROOT

pytest.importorskip("matplotlib")
pytest.importorskip("plotly")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
OLD_RESULT = str(SAMPLES / "result_format_1.json")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    graph = (tmp_path / "villages.stp").read_text()
    (tmp_path / "unplaced.stp").write_text(graph.replace("DD 7 7 8\n", ""))
    (tmp_path / "bare.stp").write_text(graph[: graph.index("SECTION Coordinates")])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_solve_saves_a_tree_and_a_picture(folder):
    assert run(["solve", "tetrahedron.stp", "-o", "tree.OBJ", "--plot", "tree.svg"]) == 0
    assert (folder / "tree.OBJ").read_text().count("\nl ") == 5
    assert {"length 2.4391576, proved optimal", "4 terminals", "2 Steiner points"} <= set(svg_texts("tree.svg"))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve tetrahedron.stp -o tree.png", "--plot saves pictures"),
        ("solve tetrahedron.stp --plot tree.gif", ".png, .svg, .pdf, .html"),
        ("solve tetrahedron.stp --plot missing/tree.png", "cannot be written"),
        ("solve villages.stp tetrahedron.stp -o tree.geojson", "tetrahedron is 3-D"),
        ("solve tetrahedron.stp -o ./tetrahedron.stp", "would replace tetrahedron.stp"),
        ("solve tetrahedron.stp -o tree.json --plot ./tree.json", "the same file"),
        ("solve bare.stp -o tree.json --plot tree.png", "villages has none"),
        ("solve unplaced.stp -o tree.obj", "vertex 7 of villages has none"),
        ("solve quadratic.dat --plot tree.html", "needs coordinates"),
        ("solve quadratic.dat -o tree.stp", "pair costs"),
        ("solve villages.stp villages.stp -o tree.ost", "exactly one graph"),
        ("solve " + "tetrahedron.stp " * 101 + "--plot tree.png", "at most 100 instances"),
        ("plot tetrahedron.stp -o tree.png", "not a JSON result"),
        ("plot OLD -o tree.png --history", "without its history"),
        ("plot OLD -o tree.png --instance cube", "there are tetrahedron"),
    ],
    ids=lambda text: text[-40:],
)
def test_refusals_come_before_any_work(folder, capsys, command, message):
    before = contents(folder)
    assert run([OLD_RESULT if word == "OLD" else word for word in command.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, contents(folder)) == ("", before)


def test_no_other_name_for_a_file_in_use_is_replaced(folder):
    os.link("villages.stp", "link.stp")
    for path, in_use in [("link.stp", "villages.stp"), ("not-yet.json", "./not-yet.json")]:
        with pytest.raises(InputError, match="would replace"):
            plan_outputs([villages()[0]], folder / path, None, ["-", in_use])


@pytest.mark.parametrize(("module", "picture"), [("matplotlib.figure", "tree.png"), ("plotly.offline", "tree.html")])
def test_a_missing_extra_is_found_before_the_search(monkeypatch, capsys, module, picture):
    monkeypatch.setitem(sys.modules, module, None)
    assert run(["solve", "tetrahedron.stp", "--plot", picture]) == 2
    printed = capsys.readouterr()
    assert ('pip install ".[plot]"' in printed.err, printed.out) == (True, "")


def test_the_picture_is_saved_although_the_tree_cannot_be(folder):
    (gone := folder / "gone").mkdir()
    instance, result = villages()
    save = plan_outputs([instance], gone / "tree.csv", folder / "tree.svg", [])
    gone.rmdir()
    with pytest.raises(InputError, match="tree.csv"):
        save([result])
    assert "villages" in svg_texts("tree.svg")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("html", b"<!DOCTYPE html>")])
def test_a_result_without_the_added_keys_is_drawn(folder, suffix, start):
    assert run(["plot", OLD_RESULT, "-o", f"tree.{suffix}"]) == 0
    assert (folder / f"tree.{suffix}").read_bytes().startswith(start)


def test_a_batch_gives_panels_or_pages_and_labels_stay_text(folder):
    batch = [scattered(3, name=AWKWARD[1], labels=AWKWARD)[1], villages()[1], infeasible()[1]]
    (folder / "batch.json").write_text(results_to_json(batch))
    for arguments in ("all.svg", "all.pdf", "history.svg --history", "one.svg --instance villages"):
        assert run(["plot", "batch.json", "-o", *arguments.split()]) == 0
    assert {*map(one_line, AWKWARD), "villages", "apart", "no tree exists"} <= set(svg_texts("all.svg"))
    assert len(re.findall(rb"/Type /Page\b", (folder / "all.pdf").read_bytes())) == 3
    assert svg_texts("history.svg").count("lower bound") == 2
    assert {"villages", "apart"} & set(svg_texts("one.svg")) == {"villages"}


def test_files_need_no_backend_and_help_needs_no_library():
    program = f"""
import sys
from bnb.cli.main import run
assert run(["--help"]) == 0 and not {{"numpy", "matplotlib", "plotly"}} & sys.modules.keys()
import matplotlib
matplotlib.rcParams.update({{"backend": "qtagg", "text.usetex": True, "svg.fonttype": "path"}})
before = dict(matplotlib.rcParams)
assert run(["plot", {OLD_RESULT!r}, "-o", "tree.svg"]) == 0
assert dict(matplotlib.rcParams) == before and not {{"matplotlib.pyplot", "numba"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], env={**os.environ, "PYTHONPATH": str(ROOT)}, check=True)
    assert "tetrahedron" in svg_texts("tree.svg")


@pytest.mark.parametrize("text", ['{"type": "FeatureCollection"}', '{"format": 2}', "[1]", '{"name": "cut', ""])
def test_foreign_json_is_refused(folder, capsys, text):
    (folder / "foreign.json").write_text(text)
    assert run(["plot", "foreign.json", "-o", "tree.png"]) == 2
    assert "Error: foreign.json" in capsys.readouterr().err


@pytest.mark.slow
def test_damaged_results_give_a_picture_or_an_input_error():
    chance, outcomes = random.Random(0), set()
    junk = [None, True, -1, 0, 99, 10**400, 1e300, 5e-324, float("nan"), "", "\ud800", [], [[]], [1, "a"], {"a": 1}]
    whole = [scattered(dimension, labels=AWKWARD)[1].to_dict() for dimension in (2, 5)] + [villages()[1].to_dict()]
    for _ in range(1500):
        saved = holder = copy.deepcopy(chance.choice(whole))
        key = chance.choice(list(saved))
        while isinstance(holder[key], list) and holder[key] and chance.random() < 0.7:
            holder, key = holder[key], chance.randrange(len(holder[key]))
        if chance.random() < 0.2:
            del holder[key]
        else:
            holder[key] = chance.choice(junk)
        try:
            result = IndexedResult.from_json(saved)
            json.dumps([tree_chart(result, result.tree), history_chart(result)], allow_nan=False)
            outcomes.add("drawn")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"drawn", "refused"}
