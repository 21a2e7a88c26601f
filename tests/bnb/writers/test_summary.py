import csv
import signal

import pytest

import bnb
from bnb.cli.main import run
from bnb.readers.text import one_line
from bnb.writers.saving import summary_saver
from tests.saved_results import AWKWARD, infeasible, scattered, villages
from tests.shared_data import ROOT

NAMES = (*AWKWARD, "a|b \\| `c` *d* _e_ f_g [h](i) ![j](k) ~~l~~ m\\")
VILLAGES = str(ROOT / "examples" / "villages.stp")
PAIR = [[0, 0], [3, 4]]


def rows_in(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_csv_has_the_figures_of_each_result(tmp_path):
    results = [scattered(2, name="=1+1")[1], villages()[1], infeasible()[1], scattered(3, name=AWKWARD[4])[1]]
    summary_saver(tmp_path / "s.csv")(results)
    rows = rows_in(tmp_path / "s.csv")
    assert [row["name"] for row in rows] == ["'=1+1", results[1].name, "apart", AWKWARD[4]]
    assert [row["status"] for row in rows] == ["time_limit", "optimal", "infeasible", "time_limit"]
    assert (float(rows[0]["length"]), rows[0]["terminals"], rows[0]["steiner_points"]) == (results[0].length, "6", "1")
    assert int(rows[1]["steiner_points"]) == len(results[1].tree.steiner_vertices)
    assert rows[2]["length"] == rows[2]["gap"] == rows[1]["mst_length"] == ""


def test_names_stay_text_in_markdown(tmp_path):
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable(["table", "strikethrough"])
    summary_saver(tmp_path / "s.MD")([*(scattered(2, name=name)[1] for name in NAMES), infeasible()[1]])
    tokens = parser.parse((tmp_path / "s.MD").read_text("utf-8"))
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert [cell[0].content for cell in cells[::12]] == ["name", *(one_line(name).strip() for name in NAMES), "apart"]


def test_the_flag_and_the_keyword(tmp_path):
    path = tmp_path / "s.csv"
    assert run(["solve", VILLAGES, VILLAGES, "--summary", str(path)]) == 0
    assert [row["length"] for row in rows_in(path)] == ["29.0", "29.0"]
    bnb.solve(PAIR, summary=path)
    assert [row["length"] for row in rows_in(path)] == ["5.0"]


def test_a_batch_that_ends_early_leaves_its_rows(tmp_path):
    path, problems = tmp_path / "s.csv", [PAIR, *bnb.read(VILLAGES), PAIR]
    bnb.solve_all(problems, summary=path, callback=lambda best: best.length > 5 and signal.raise_signal(signal.SIGINT))
    assert [row["status"] for row in rows_in(path)] == ["optimal", "interrupted"]
    with pytest.raises(ZeroDivisionError):
        bnb.solve_all(problems, summary=path, callback=lambda best: best.length > 5 and 1 / 0)
    assert [row["status"] for row in rows_in(path)] == ["optimal"]


def test_a_bad_path_is_refused_before_the_search(tmp_path, capsys):
    for name, cause in (("s.txt", "one of .csv, .md"), ("no/s.csv", "cannot be written"), ("c.csv", "would replace")):
        with pytest.raises(bnb.InputError, match=cause):
            bnb.solve(PAIR, summary=tmp_path / name, checkpoint=tmp_path / "c.csv", callback=pytest.fail)
    assert run(["solve", VILLAGES, "-o", str(tmp_path / "s.csv"), "--summary", str(tmp_path / "s.csv")]) == 2
    assert "-o and --summary name the same file" in capsys.readouterr().err
