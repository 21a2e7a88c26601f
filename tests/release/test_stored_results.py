"""Results that release 579ba7e saved still open, and the same input still gives files that say the same."""

import csv
import json
import math
import re
from pathlib import Path
from typing import NamedTuple

import pytest

import bnb

RESULTS = Path(__file__).parents[1] / "samples" / "results"


class Case(NamedTuple):
    """How the files of one name were made from the input of that name."""

    reading: dict = {}
    solving: dict = {}
    has_every_tree: bool = True
    needs: tuple = ()


GEO = ("pyproj", "shapely")
CASES = {
    "mine": Case(),
    "degrees": Case(needs=GEO),
    "antimeridian": Case(needs=GEO),
    "utm": Case({"crs": "EPSG:25832"}, needs=GEO),
    "four_axes": Case(solving={"time_limit": 0}),
    "pipes": Case({"terminals": ["plant", "mill", "007"]}),
    "apart": Case({"terminals": ["a", "c", "e"]}, has_every_tree=False),
    "roads": Case({"terminals": ["farm", "mill"]}, needs=GEO),
    "quadratic": Case(),
    "quadratic_apart": Case(has_every_tree=False),
    "batch": Case(has_every_tree=False),
}
STORED = sorted(path for path in RESULTS.glob("*.*") if path.stem in CASES)
# Of a JSON result: what depends on the search or the clock, or is free in its wording.
MAY_VARY = {"method", "seconds", "nodes", "gap", "statistics", "history", "notes", "message"}


def stored(*suffixes):
    return pytest.mark.parametrize("path", [path for path in STORED if path.suffix in suffixes], ids=lambda p: p.name)


def case_of(path):
    for module in CASES[path.stem].needs:
        pytest.importorskip(module)
    return CASES[path.stem]


def input_of(path):
    (found,) = (RESULTS / "inputs").glob(f"{path.stem}.*")
    return found


def json_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def rounded(value):
    """Seven digits, within lists too, since another machine may round differently."""
    if isinstance(value, list):
        return [rounded(member) for member in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value


@pytest.fixture
def anew(path, command, tmp_path):
    """The file that today's code writes in place of the stored one."""
    case, written = case_of(path), tmp_path / path.name
    if path.stem == "batch":
        command("solve", input_of(path), "-o", written, status=1)
    else:
        (instance,) = bnb.read(input_of(path), **case.reading)
        bnb.solve(instance, **case.solving).save(written)
    return written


def test_every_stored_result_has_its_case():
    assert {path.stem for path in RESULTS.glob("*.*")} == {*CASES, "comparison"}


@pytest.mark.slow
@stored(".json", ".jsonl", ".stp")
def test_verify_finds_each_tree_and_its_length(path, command):
    case = case_of(path)
    flags = ["--terminals a,c,e"] if path.stem == "apart" else []  # a result without a tree lists none
    printed = command("verify", input_of(path), path, *flags, status=0 if case.has_every_tree else 1)
    lengths = re.findall(r'(?:"length":|Primal) ([\d.]+)', path.read_text("utf-8"))
    found = re.findall(r"valid tree of length ([\d.]+)", printed)
    assert list(map(float, found)) == pytest.approx(list(map(float, lengths)))


def test_verify_reads_the_rows_of_a_comparison(command):
    assert command("verify", RESULTS / "inputs" / "mine.csv", RESULTS / "comparison.json").count("valid tree") == 2


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["", "--history"])
def test_plot_draws_all_that_has_coordinates(flag, command, tmp_path):
    pytest.importorskip("matplotlib")
    paths = [path for path in STORED if path.suffix in (".json", ".jsonl")]
    results = [saved for path in paths for saved in json_lines(path)]
    if flag:
        results = [saved for saved in results if saved["history"]]
    else:
        results = [saved for saved in results if saved.keys() & {"points", "coordinates", "message"}]
    command("plot - -o all.svg", flag, stdin="\n".join(map(json.dumps, results)))
    drawing = (tmp_path / "all.svg").read_text("utf-8")
    assert [saved["name"] for saved in results if f">{saved['name']}" not in drawing] == []


@stored(".stp")
def test_a_result_in_stp_is_read_as_its_instance(path):
    case = case_of(path)
    results = bnb.solve_all(bnb.read(path), **case.solving)
    (twin,) = RESULTS.glob(f"{path.stem}.json*")
    for result, saved in zip(results, json_lines(twin), strict=True):
        assert (result.name, result.problem, result.status) == (saved["name"], saved["problem"], saved["status"])
        assert result.length == pytest.approx(saved["length"])
        assert len(result.to_dict()["edges"]) == len(saved["edges"])


def settled(saved):
    """The keys of a JSON result that its input decides, in a form that no order of edges or Steiner points changes."""
    kept = {key: rounded(value) for key, value in saved.items() if key not in MAY_VARY}
    if "points" in kept:
        kept["edges"] = sorted(rounded([math.dist(*(saved["points"][end] for end in edge)) for edge in saved["edges"]]))
        for key in kept.keys() & {"points", "projected"}:
            kept[key] = sorted(kept[key])
    return kept


@stored(".json", ".jsonl")
def test_json_keeps_every_key_and_its_meaning(path, anew):
    for old, new in zip(json_lines(path), json_lines(anew), strict=True):
        assert {key: type(new.get(key)) for key in old} == {key: type(value) for key, value in old.items()}
        assert settled(new).items() >= settled(old).items()
        assert new["history"][-1:] == [[new["seconds"], new["length"], new["lower_bound"]]] * bool(old["history"])


def table_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file)
        return reader.fieldnames, list(reader)


@stored(".csv")
def test_csv_keeps_every_column_and_its_cells(path, anew):
    (columns, old), (new_columns, new) = table_in(path), table_in(anew)

    def cells(rows):
        """Steiner points may be numbered in any order, and either end may come first."""
        named = [(column, row[column]) for row in rows for column in columns if column not in ("from", "to")]
        named = [(re.sub("^(from|to)_", "", column), text) for column, text in named]
        return sorted((column, f"{float(text):.7g}" if re.match(r"-?\d+\.", text) else text) for column, text in named)

    assert set(new_columns) >= set(columns)
    assert cells(new) == cells(old)
    assert anew.read_bytes()[:3] == path.read_bytes()[:3]  # the byte-order mark


@stored(".geojson")
def test_geojson_keeps_its_members_features_and_properties(path, anew):
    old, new = (json.loads(file.read_text("utf-8")) for file in (path, anew))

    def features(collection):
        described = []
        for feature in collection["features"]:
            properties = [feature["properties"].get(key) for key in ("instance", "kind", "label", "length")]
            places = re.findall(r"-?[\d.]+", str(rounded(feature["geometry"]["coordinates"])))
            described.append(str([*rounded(properties), feature["geometry"]["type"], sorted(places)]))
        return sorted(described)

    def property_names(collection):
        return {(each["geometry"]["type"], key) for each in collection["features"] for key in each["properties"]}

    assert [new.get(key) for key in ("type", "format", "crs")] == [old.get(key) for key in ("type", "format", "crs")]
    for old_result, new_result in zip(old["results"], new["results"], strict=True):
        assert settled(new_result).items() >= settled(old_result).items()
    assert features(new) == features(old)
    assert property_names(new) >= property_names(old)


@pytest.mark.slow
@stored(".stp", ".obj", ".ost")
def test_the_formats_of_lines_keep_every_line(path, anew):
    def lines(file):
        """Of the time and of an edge, only the keyword counts: `verify` and the other formats test the edges."""
        text = re.sub(
            r"^(Time|E \d+ \d+$|l ).*", lambda found: found[0].split()[0], file.read_text("utf-8"), flags=re.M
        )
        return sorted(re.sub(r"-?\d+\.\d+", lambda found: f"{float(found[0]):.7g}", text).splitlines())

    assert lines(anew) == lines(path)
