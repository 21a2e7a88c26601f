"""The formats and the options of reading that release 579ba7e lists, as keywords and as flags."""

import gzip
import io
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import bnb

INPUTS = Path(__file__).parents[1] / "samples" / "results" / "inputs"
TRIANGLE = [[0.5, 0, 0], [4, 0, 1], [1, 3, 2]]
ROWS = "0.5 0 0\n4 0 1\n1 3 2\n"
NUMBERED = "1 0.5 0 0\n2 4 0 1\n3 1 3 2\n"
XYZ = "4\nmade up\nC 0.5 0 0\nN 4 0 1\nH 9 9 9\nC 1 3 2\n"
PIPES = "from,to,length,cost\nplant,fork,40,9\nfork,mill,25,9\nplant,mill,70,4\n"
READING_FLAGS = "--format --columns --crs --terminals --weight --undirected --atoms --sheet --encoding"


def atom(name, chain, point, residue="GLY"):
    return f"ATOM      1  {name:<3} {residue} {chain}   1    {''.join(f'{x:8.3f}' for x in point)}  1.00  0.00\n"


def npy(points):
    np.save(file := io.BytesIO(), points)
    return file.getvalue()


PLY_HEADER = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(f"property float {axis}\n" for axis in "xyz")
POINT_FILES = {
    "table": "x y z\n" + ROWS,
    "points": ROWS,
    "transposed": "0.5 4 1\n0 0 3\n0 1 2\n",
    "npy": npy(TRIANGLE),
    "xyz": "3\nmade up\nC 0.5 0 0\nN 4 0 1\nC 1 3 2\n",
    "pdb": "".join(atom(name, "A", point) for name, point in zip(("N", "CA", "C"), TRIANGLE, strict=True)),
    "ply": PLY_HEADER + "end_header\n" + ROWS,
    "stp": "SECTION Coordinates\n" + "".join(f"DDD {line}\n" for line in NUMBERED.splitlines()) + "END\n",
    "orlib": "1\n3\n" + ROWS,
    "smith": "3\n3\n" + ROWS,
    "tsplib": "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_3D\nNODE_COORD_SECTION\n" + NUMBERED + "EOF\n",
    "geojson": json.dumps({"type": "MultiPoint", "coordinates": TRIANGLE}),
}
# The edges 1-2, 2-3 and 1-3 weigh 2, 3 and 9.
GRAPH_FILES = {
    "edges": "1 2 2\n2 3 3\n1 3 9\n",
    "matrix": "0 2 9\n2 0 3\n9 3 0\n",
    "distances": "0 2 9\n2 0 3\n9 3 0\n",
    "networkx": "1 2 {'weight': 2}\n2 3 {'weight': 3}\n1 3 {'weight': 9}\n",
    "dimacs": "p sp 3 3\na 1 2 2\na 2 3 3\na 1 3 9\n",
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 1 2\n3 2 3\n3 1 9\n",
    "orlib": "3 3\n1 2 2\n2 3 3\n1 3 9\n2\n1 2\n",
    "stp": "SECTION Graph\nNodes 3\nEdges 3\nE 1 2 2\nE 2 3 3\nE 1 3 9\nEND\nSECTION Terminals\nT 1\nT 2\nEND\n",
}


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name tells nothing."""

    def read_one(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (instance,) = bnb.read(path, **options)
        return instance

    return read_one


@pytest.fixture
def workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in (("first", [[7, 7, 7], [8, 9, 7.5]]), ("second", TRIANGLE)):
        sheet = book.create_sheet(name)
        for row in ("xyz", *rows):
            sheet.append(list(row))
    book.remove(book.active)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


@pytest.mark.filterwarnings("ignore::bnb.InputWarning")
@pytest.mark.parametrize("name", POINT_FILES)
def test_the_formats_of_points(name, read):
    if name == "geojson":
        pytest.importorskip("shapely")
    content = POINT_FILES[name]
    instance = read(content, format=name, crs="none")
    assert (instance.problem, instance.points.tolist()) == ("euclidean", TRIANGLE)
    assert instance.notes and all(isinstance(note, str) for note in instance.notes)
    packed = gzip.compress(content.encode() if isinstance(content, str) else content)
    assert name == "transposed" or read(packed, crs="none").points.tolist() == TRIANGLE


@pytest.mark.parametrize("name", GRAPH_FILES)
def test_the_formats_of_graphs(name, read):
    result = bnb.solve(read(GRAPH_FILES[name], format=name, terminals="1,3"))
    assert (result.problem, result.length, list(result.tree.steiner_vertices)) == ("graph", 5, [2])


def test_graphml_and_ampl():
    pytest.importorskip("pyproj")
    (roads,) = bnb.read(INPUTS / "roads.graphml", format="graphml", terminals="all")
    assert tuple(roads.coordinates["mill"]) == (10.72, 59.91)
    assert bnb.read(INPUTS / "quadratic.dat", format="ampl")[0].problem == "qmst"


def test_a_zero_is_a_length_only_among_distances(read):
    lengths = [read("0 0 9\n0 0 3\n9 3 0\n", format=name, terminals="1,2") for name in ("matrix", "distances")]
    assert [bnb.solve(instance).length for instance in lengths] == [12, 0]


@pytest.mark.parametrize("sheet", ["second", 2])
def test_a_sheet_by_name_or_number(sheet, workbook):
    assert bnb.read(workbook, format="xlsx", sheet=sheet)[0].points.tolist() == TRIANGLE


@pytest.mark.parametrize(("atoms", "count"), [(None, 3), ("CA", 2), ("N,CA", 3), ("A:CA", 1), ("A:", 2), ("all", 4)])
def test_the_atoms_of_a_protein(atoms, count, read):
    lines = [atom("CA", "A", TRIANGLE[0]), atom("N", "A", TRIANGLE[1]), atom("CA", "B", TRIANGLE[2])]
    instance = read("".join([*lines, atom("O", "W", [9, 9, 9], "HOH")]), atoms=atoms)
    assert (len(instance.points), instance.labels[0]) == (count, "A:GLY1:CA")


def test_elements_and_encodings(read):
    assert list(read(XYZ, atoms="C,N").labels) == ["C", "N", "C"]
    assert read("name,x,y\nЮг,0,0\nb,1,2\n".encode("cp1251"), encoding="cp1251").labels[0] == "Юг"


@pytest.mark.parametrize(("weight", "length"), [("length", 65), ("cost", 4), ("none", 1), (None, 1)])
def test_the_weight_of_an_edge_list(weight, length, read):
    assert bnb.solve(read(PIPES, weight=weight, terminals=["plant", "mill"])).length == length


def test_an_instance_gets_its_terminals_or_its_crs_later(read):
    pytest.importorskip("pyproj")
    assert bnb.solve(read(PIPES, weight="cost"), terminals="all").length == 13
    assert bnb.solve(read("x,y\n597000,6643000\n597030,6643040\n"), crs="EPSG:25832").tree.crs == "EPSG:25832"


def test_directions_count_unless_they_are_ignored(read):
    arcs = "0 2 9\n7 0 3\n9 3 0\n"
    pytest.raises(bnb.InputError, read, arcs, format="matrix", terminals="1,3")
    assert bnb.solve(read(arcs, format="matrix", terminals="1,3", undirected=True)).length == 5
    assert bnb.solve(np.loadtxt(arcs.splitlines()), terminals=[0, 2], undirected=True).length == 5


def test_arrays_and_frames_as_graphs():
    from scipy.sparse import csr_array

    pandas = pytest.importorskip("pandas")
    assert bnb.solve(csr_array([[0, 2, 9], [2, 0, 3], [9, 3, 0]]), terminals=[0, 2]).length == 5
    assert bnb.solve([[1, 2, 2], [2, 3, 3], [1, 3, 9]], format="edges", terminals=[1, 3]).length == 5
    assert bnb.solve(pandas.read_csv(io.StringIO(PIPES)), terminals=["plant", "mill"], weight="cost").length == 4
    assert bnb.solve([[0, 3], [0, 4], [0, 12]], format="transposed").length == pytest.approx(13)


def test_a_guess_is_a_warning_and_a_note(read):
    assert issubclass(bnb.InputWarning, UserWarning)
    table = "x,y,zork\n0,0,1.5\n3,4,2.5\n"
    with pytest.warns(bnb.InputWarning, match="--columns") as warned:
        instance = read(table)
    assert str(warned[0].message) in instance.notes
    with warnings.catch_warnings():
        warnings.simplefilter("error", bnb.InputWarning)
        settled = read(table, columns="x,y")
        assert set(bnb.solve(settled).notes) >= set(settled.notes)


def test_degrees_are_solved_in_metres():
    geopandas = pytest.importorskip("geopandas")
    (instance,) = bnb.read(INPUTS / "degrees.csv")
    given = [[10.74, 59.91], [10.78, 59.91], [10.755, 59.93]]
    assert (instance.given.tolist(), instance.crs) == (given, "EPSG:4326")
    assert math.dist(*instance.points[:2]) == pytest.approx(2238, abs=1)
    frame = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*instance.given.T), crs="EPSG:4326")
    for tree in (bnb.solve(instance).tree, bnb.solve(frame).tree, bnb.solve(given, crs="OGC:CRS84").tree):
        assert (tree.points[:3].tolist(), tree.length) == (given, pytest.approx(4175.6467))
        assert tree.projected.points[:3] == pytest.approx(instance.points)
    assert bnb.solve(frame).tree.crs == "EPSG:4326"
    assert bnb.solve(frame, crs="none").length < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "flags", "length"),
    [
        (XYZ, "--format xyz --atoms N,H", math.dist([4, 0, 1], [9, 9, 9])),
        ("name,lon,lat\nЮг,0,0\nb,3,4\n", "--crs none --encoding cp1251", 5),
        (PIPES, "--terminals @ends.txt --weight cost", 4),
        ("0 2 9\n7 0 3\n9 3 0\n", "--format matrix --terminals all --undirected", 5),
    ],
    ids=["atoms", "crs and encoding", "terminals and weight", "undirected"],
)
def test_the_flags_of_reading(content, flags, length, command, tmp_path):
    (tmp_path / "input").write_text(content, "cp1251")
    (tmp_path / "ends.txt").write_text("plant\nmill\n")
    saved = json.loads(command("solve input --json --time-limit 0 -o tree.json", flags))
    assert saved["length"] == pytest.approx(length)
    assert saved.get("labels", [""])[0] in ("", "N", "Юг")
    assert "valid tree" in command("verify input tree.json", flags)


def test_the_flag_for_a_sheet(workbook, command):
    assert json.loads(command("solve", workbook, "--sheet second --time-limit 0 --json"))["points"][:3] == TRIANGLE


@pytest.mark.parametrize("name", ["bound", "compare", "export"])
def test_the_other_commands_take_the_flags_of_reading(name, command):
    assert set(command(name, "--help").split()) >= set(READING_FLAGS.split())
