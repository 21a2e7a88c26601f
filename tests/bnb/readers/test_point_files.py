"""Smith's format, TSPLIB, .npy, gzip and DataFrames, and all formats under mutation."""

import contextlib
import gzip
import io
import random
import zipfile

import numpy as np
import pytest

import bnb
from bnb.base.options import FORMATS, ReadOptions
from bnb.readers.content import Content
from bnb.readers.files import instances_in
from tests.notes import said
from tests.reader_samples import WITH_GEO, WITHOUT_EXTRAS, repacked, workbook
from tests.shared_data import ROOT

POINTS = [[0.5, 2, 0], [-1, 3.25, 1], [4, 0, 7], [1, 1, 1]]
ROWS = "0.5 2 0\n-1 3.25 1\n4 0 7\n1 1 1\n"
TSPLIB = """NAME : four
COMMENT : made up: 4 points
TYPE : TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE : EUC_3D
NODE_COORD_SECTION
1 0.5 2 0
2 -1 3.25e+00 1
3 4 0 7
9 1 1 1
EOF
"""


def npy(array, **options):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, np.asarray(array), **options)
    return stream.getvalue()


NPY = npy(POINTS)
FIELDS = npy(np.array([(f"p{k}", *row) for k, row in enumerate(POINTS)], [("name", "U2"), *((a, "f8") for a in "xyz")]))
SAMPLES = {
    "csv": b'Towns\nname,x,y\n"A, B",0.5,2\n# note\nC,-1,3\nD,4,1\n',
    "semicolons": "id;x;y\n1;0,5;2\n2;1.200,5;3\n3;4;1,234\n".encode("utf-16"),
    "columns": ROWS.encode(),
    "smith": b"4 3\n" + ROWS.encode(),
    "smith in the plane": b"3 2\n0.5 0.1\n0.2 0.7\n0.9 0.4\n",
    "tsplib": TSPLIB.encode(),
    "npy": NPY,
    "npy with fields": FIELDS,
    "gzip": gzip.compress(ROWS.encode(), mtime=0),
    "stp": (ROOT / "examples" / "tetrahedron.stp").read_bytes(),
    "graph": (ROOT / "examples" / "villages.stp").read_bytes(),
    "ampl": (ROOT / "tests" / "samples" / "qmst_format_1.dat").read_bytes(),
    **{name: text if isinstance(text, bytes) else text.encode() for name, text in (WITHOUT_EXTRAS | WITH_GEO).items()},
}
OPTIONS = [{"columns": "1,2"}, {"columns": "x,y"}, {"terminals": "1,2"}, {"terminals": "all", "undirected": True}]
OPTIONS += [{"format": name} for name in FORMATS if name != "xlsx"]


def sample(name):
    if name in WITH_GEO:
        pytest.importorskip("pyproj"), pytest.importorskip("shapely")
    return SAMPLES[name]


@pytest.mark.parametrize(
    "content",
    [
        *(top + ROWS for top in ("4 3\n", "4\n3\n", "4, 3\n", "# n d\n4 3 # sizes\n\n", "Four points\n4 3\n")),
        *(f"4 3\n{ROWS}".replace(old, new) for old, new in ((" ", "\n"), ("\n", " "), (" ", ","), (".", ","))),
        "4 3\n0.5 2 0 -1 3.25 1\n4 0 7 1 1 1",
        TSPLIB,
        TSPLIB.lower().replace("eof", ""),
        TSPLIB.replace("DIMENSION: 4\n", "").replace("EOF", "DEMAND_SECTION\n1 0\n2 5\nEOF"),
        NPY,
        FIELDS,
        npy(np.asfortranarray(POINTS, ">f4"), version=(3, 0)),
        gzip.compress(NPY),
        gzip.compress(b"4 3\n") + gzip.compress(ROWS.encode()),
    ],
)
def test_each_format_gives_the_points(read_one, content):
    assert read_one(content).points.tolist() == POINTS


def test_labels_names_and_columns(read_one):
    assert (read_one(TSPLIB).name, read_one(TSPLIB).labels) == ("four", ("1", "2", "3", "9"))
    assert read_one(FIELDS).labels == ("p0", "p1", "p2", "p3")
    assert read_one(NPY, "3,1").points[1].tolist() == read_one(FIELDS, "z,x").points[1].tolist() == [1, -1]


def test_two_columns_that_start_like_smiths_format(read_one):
    announced = "3 2\n0.5 0.1\n0.2 0.7\n0.9 0.4\n"
    assert len(read_one(announced).points) == 3 and "--columns 1,2" in said(read_one(announced))
    assert len(read_one(announced, "1,2").points) == len(read_one("x y\n" + announced).points) == 4
    with_commas = read_one(announced.replace(" ", ","))
    assert len(with_commas.points) == 4 and "taken for a point" in said(with_commas)
    pytest.raises(bnb.InputError, read_one, announced + "0.3 0.3").match("line 1: .*ambiguous.*--columns 1,2")


def spreadsheet():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("content.xml", "<sheets/>")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("5 3\n" + ROWS, "line 1: .*5 points in 3-D need 15 coordinates, but 12 follow"),
        ("4 3\n" + ROWS.replace("7", "x"), "line 4: 'x' is not a number"),
        (TSPLIB.replace("EUC_3D", "GEO"), "line 5: .*projected first"),
        (TSPLIB.replace("EUC_3D", "ATT"), "line 5: .*'ATT' is not supported"),
        (TSPLIB.replace("EUC_3D", "MAN_3D"), "line 5: .*not Euclidean"),
        (TSPLIB.replace("EUC_3D", "EXPLICIT").replace("NODE_COORD", "EDGE_WEIGHT"), "line 5: .*needs the points"),
        (TSPLIB.replace("EUC_3D", "EUC_2D"), "line 7: expected 2 coordinates"),
        (TSPLIB.replace("EDGE_WEIGHT_TYPE : EUC_3D", ""), "line 6: expected EDGE_WEIGHT_TYPE"),
        (TSPLIB.replace(": 4\n", ": 5\n"), "line 4: DIMENSION says 5, but there are 4"),
        (TSPLIB.replace("9 1", "2 1"), "line 10: node 2 already has coordinates, on line 8"),
        (TSPLIB * 2, "line 12: NAME is given twice"),
        (npy(np.array(POINTS, object)), "pickled"),
        (NPY[:-1], "cut short"),
        (NPY[:30], "header cannot be read"),
        (NPY * 2, "several arrays"),
        (NPY.replace(b"(4, 3), }" + b" " * 12, b"(4, 3000000000000), }"), "header promises"),
        (NPY.replace(b"(4, 3)", b"(-4,3)"), "no points"),
        (npy(np.zeros((2, 2, 2))), "shape"),
        (npy([1.0, 2.0]), "shape"),
        (npy([[1j, 2]]), "real numbers"),
        (npy([[1, 2], [3, np.nan]]), "row 1: a coordinate is NaN"),
        (SAMPLES["gzip"][:-3], "gzip file is cut short"),
        (SAMPLES["gzip"][:-8] + bytes(8), "gzip file is damaged"),
        (gzip.compress(SAMPLES["gzip"]), "packed twice"),
        (spreadsheet(), "ods.*save the points as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_defects_are_named(read_one, content, message):
    pytest.raises(bnb.InputError, read_one, content).match(f"input.*{message}")


@pytest.mark.parametrize("name", ["smith", "tsplib", "stp", "ampl"])
def test_columns_go_only_with_a_table(read_one, name):
    pytest.raises(bnb.InputError, read_one, SAMPLES[name], "1,2").match("only with a table")


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "gzip"])
@pytest.mark.filterwarnings("ignore::bnb.InputWarning")
def test_every_format_comes_packed_and_by_standard_input(read_all, monkeypatch, name):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(sample(name)))))
    piped, plain = bnb.read("-")[0], read_all(SAMPLES[name])[0]
    numbers = {"euclidean": "points", "graph": "weights", "qmst": "costs"}[plain.problem]
    assert getattr(piped, numbers).tolist() == getattr(plain, numbers).tolist()


PIECES = [b"", *(bytes([mark]) for mark in b'\n\r\t ,;."#-09eDx([\0\xff'), b"nan", b"9" * 30, b"1e999", "²٣".encode()]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        piece = rng.choice([*PIECES, content[other : other + 20], rng.randbytes(1)])
        content[at : at + rng.choice([0, 1, len(piece), len(piece), 5, 40, len(content)])] = piece
    return bytes(content)


def is_readable(content, options):
    """False for an InputError. Whatever is read must be fit to solve."""
    try:
        instances = instances_in(Content("f", "f", content), ReadOptions(**options))
    except bnb.InputError:
        return False
    for instance in instances:
        if instance.problem == "euclidean":
            assert instance.points.ndim == 2 and instance.points.size and np.isfinite(instance.points).all()
            assert instance.labels is None or len(instance.labels) == len(instance.points)
        elif instance.problem == "graph":
            assert instance.ends.shape == (len(instance.weights), 2) and len(set(instance.labels)) == len(
                instance.labels
            )
            assert np.isfinite(instance.weights).all() and (instance.weights >= 0).all()
    return True


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_give_a_result_or_an_input_error(read_one, name):
    rng, readable, tries = random.Random(name), 0, 400
    for _ in range(tries):
        content, options = (
            mutated(sample(name), rng),
            rng.choice([{}, {}, rng.choice(OPTIONS[:4]), rng.choice(OPTIONS)]),
        )
        with contextlib.suppress(bnb.InputError):
            readable += bool(read_one(content)) if name == "gzip" else is_readable(content, options)
    assert 0 < readable < tries


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("part", [None, "xl/worksheets/sheet1.xml", "xl/workbook.xml"])
def test_mutated_workbooks_give_a_result_or_an_input_error(part):
    pytest.importorskip("openpyxl")
    rng, whole = random.Random(str(part)), workbook(Sites=[["name", "x", "y"], ["A", 0.5, 2], ["B", 3, 4]])
    changed = (
        repacked(whole, part, lambda xml: mutated(xml, rng)) if part else mutated(whole, rng) for _ in range(100)
    )
    assert sum(is_readable(content, {}) for content in changed) < 100 and is_readable(whole, {})
