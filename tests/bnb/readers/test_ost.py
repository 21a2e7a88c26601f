"""`verify` on trees in PACE's format."""

import networkx
import pytest

import bnb
from bnb.cli.main import run
from tests.shared_data import ROOT

VILLAGES = str(ROOT / "examples" / "villages.stp")
TREE = (ROOT / "tests" / "samples" / "villages.ost").read_text()


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        (TREE, 0, "villages: valid tree of length 29"),
        (TREE.replace(" ", "\t").replace("\n", "\r\n\r\n"), 0, "valid tree of length 29"),
        (TREE.replace("VALUE 29", "VALUE 28"), 1, "the stated length is 28"),
        (TREE.replace("VALUE 29", "VALUE nan"), 1, "the stated length"),
        ("VALUE 0\n", 1, "disconnected"),
        (TREE + "1 99\n", 1, "'99', which does not exist"),
        ("", 1, "holds no tree: it is empty"),
        ("VALUE\n1 2\n", 2, "expected VALUE and the length"),
        ("VALUE many\n", 2, "'many' is not a number"),
        (TREE + "1 2 3\n", 2, "expected the two vertices of an edge"),
        (TREE + '1 "2\n', 2, "expected the two vertices of an edge"),
        (TREE + '1 "\\q"\n', 2, "must be a JSON string"),
    ],
    ids=lambda value: value if "\n" not in str(value) else "file",
)
def test_a_tree_is_checked_and_a_broken_file_refused(text, status, said, tmp_path, capsys):
    (tmp_path / "tree.ost").write_bytes(text.encode())
    assert run(["verify", VILLAGES, str(tmp_path / "tree.ost")]) == status
    assert said in "".join(capsys.readouterr())


def test_what_we_write_is_read_back_whatever_the_names(tmp_path, capsys):
    graph, tree = tmp_path / "pipes.csv", str(tmp_path / "tree.ost")
    edges = 'section,007,0.1\n007,7,0.2\n7,"a ""b""\nc",3\n7,Мост,1e-7\n'
    graph.write_text("from,to,length\n" + edges, "utf-8")
    assert run(["solve", str(graph), "--terminals", "all", "-o", tree]) == 0
    assert run(["verify", str(graph), tree, "--terminals", "all"]) == 0
    assert "valid tree of length 3.3000001" in capsys.readouterr().out


def test_it_is_no_answer_for_points(tmp_path, capsys):
    (tmp_path / "tree.ost").write_text(TREE)
    assert run(["verify", str(ROOT / "examples" / "tetrahedron.stp"), str(tmp_path / "tree.ost")]) == 1
    assert "answers a graph problem" in capsys.readouterr().out


@pytest.mark.parametrize("vertex", [7, (1, 2)])
def test_vertices_that_are_written_alike_are_neither_saved_nor_guessed(vertex, tmp_path):
    graph = networkx.path_graph(["a", vertex, "b", str(vertex)])
    tree = tmp_path / "tree.ost"
    with pytest.raises(bnb.InputError, match="cannot tell the vertex .* from '.*'; use .json"):
        bnb.solve(graph, terminals=["a", "b"]).save(tree)
    assert not tree.exists()
    tree.write_text(f'VALUE 2\na "{vertex}"\n"{vertex}" b\n')
    with pytest.raises(bnb.InputError, match="may be the vertex .* or '.*'; give the tree as JSON"):
        bnb.solve(graph, terminals=["a", "b"], start=tree)
    tree.write_text("VALUE 0\n")
    assert bnb.solve(graph, terminals=["a"], start=tree).length == 0
