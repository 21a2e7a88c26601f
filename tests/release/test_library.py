"""What release 579ba7e lists of `solve`, its methods and its result, beyond the first release."""

import inspect
import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import bnb
from bounds.volume import Stop, Volume, maximize

VILLAGES = Path(__file__).parents[2] / "examples" / "villages.stp"
SQUARE, SQUARE_LENGTH = [[0, 0], [1, 0], [1, 1], [0, 1]], pytest.approx(1 + math.sqrt(3))
NINE = [[k**2 % 11, k**3 % 13, k**5 % 17] for k in range(9)]


def hypercubes(dimension, copies=1):
    """Edges and terminals of a graph that no reduction solves: the even corners. The copies share one corner."""
    corners = range(2**dimension)
    pairs = [(a, a ^ 1 << bit) for a in corners for bit in range(dimension) if a >> bit & 1]
    edges = [(a and a + 1000 * k, b and b + 1000 * k, 1) for k in range(copies) for a, b in pairs]
    terminals = {a and a + 1000 * k for k in range(copies) for a in corners if a.bit_count() % 2 == 0}
    return {"problem": edges, "format": "edges", "terminals": sorted(terminals)}


def test_the_documented_defaults():
    defaults = {name: parameter.default for name, parameter in inspect.signature(bnb.solve).parameters.items()}
    expected = {"method": "auto", "bound": "newton", "gap": 1e-8, "seed": 0, "checkpoint_interval": 60}
    expected |= {"weight": "weight", "columns": None, "undirected": False, "heuristic": True, "verbose": False}
    assert defaults.items() >= expected.items()
    assert bnb.qmst_instance([("a", "b")], [1]).name == "qmst"
    default, every = (bnb.solve(NINE, threads=1, **cuts).statistics for cuts in ({}, {"cuts": "all"}))
    assert default == every


def test_solve_is_silent_unless_verbose_and_leaves_its_input(capfd, square_csv):
    points = np.array(SQUARE, float)
    bnb.solve(points)
    assert (tuple(capfd.readouterr()), points.tolist()) == (("", ""), SQUARE)
    (instance,) = bnb.read(square_csv, "x,y")
    result = bnb.solve(instance, verbose=True)
    assert result.notes[0] in capfd.readouterr().err
    assert (result.instance.name, result.instance.points.tolist()) == ("square", SQUARE)
    assert (result.to_dict()["notes"], list(result.components)) == (list(result.notes), [])


@pytest.mark.parametrize("limit", ["90s", "5m", "2h", "1h30m"])
def test_a_time_limit_in_words(limit):
    assert bnb.solve(NINE, time_limit=limit).status == "optimal"


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"method": "components", "memory_limit": "1M"}, "memory_limit"),
        ({"method": "heuristic"}, "heuristic"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unproved_tree_has_its_reason_and_a_valid_bound(options, status):
    result = bnb.solve(NINE, **options)
    assert result.status == result.to_dict()["status"] == status
    assert result.lower_bound < bnb.solve(NINE).length <= result.length * (1 + 1e-8)
    assert result.gap == pytest.approx(1 - result.lower_bound / result.length)


def test_a_method_that_cannot_resume_says_so(tmp_path):
    pytest.raises(bnb.InputError, bnb.solve, SQUARE, method="plane", checkpoint=tmp_path / "search")
    with pytest.warns(RuntimeWarning):
        assert bnb.solve(SQUARE, checkpoint=tmp_path / "search").length == SQUARE_LENGTH


@pytest.mark.slow
def test_components_proves_and_times_its_last_pass():
    result = bnb.solve(SQUARE, method="components")
    assert (result.method, result.status, result.length) == ("components", "optimal", SQUARE_LENGTH)
    assert 0 < result.statistics["final_pricing_seconds"] <= result.seconds


def test_the_statistics_of_smith():
    statistics = bnb.solve(NINE, method="smith", threads=1, heuristic=False).statistics
    assert all(statistics[f"pruned_by_{cut}"] > 0 for cut in ("eta", "stable-set", "bottleneck"))


def test_the_statistics_of_plane():
    statistics = bnb.solve([[k**2 % 101, k**3 % 103] for k in range(60)], method="plane").statistics
    assert all(
        statistics[name] > 0 for name in ("branches", "full_trees", "parts", "lps", "cuts", "separation_seconds")
    )


@pytest.mark.parametrize(
    ("method", "copies", "counts"),
    [
        ("reductions", 2, ["parts", "side_nodes"]),
        ("dp", 1, []),
        ("cuts", 1, ["cut_rounds", "lps", "cuts"]),
        ("va", 1, ["oracle_calls", "labels"]),
    ],
)
def test_the_methods_for_graphs_and_their_statistics(method, copies, counts):
    result = bnb.solve(**hypercubes(5, copies), method=method, threads=1)
    assert (result.status, result.method, result.length) == ("optimal", method, 20 * copies)
    assert [name for name in counts if not result.statistics.get(name)] == []


def test_a_graph_without_a_tree_lists_its_components():
    result = bnb.solve([("a", "b", 1), ("c", "d", 1)], terminals=["a", "b", "d"])
    assert result.status == "infeasible"
    assert result.components == result.to_dict()["components"] == [["a", "b"], ["d"]]


def test_a_multigraph_keeps_its_keys_attributes_and_crs():
    pytest.importorskip("pyproj")
    networkx = pytest.importorskip("networkx")
    roads = networkx.MultiDiGraph(crs="EPSG:4326")
    roads.add_nodes_from([("a", {"x": 10.7, "y": 59.9}), ("b", {"x": 10.8, "y": 59.9})])
    roads.add_edges_from([("a", "b", "old", {"length": 9}), ("a", "b", "new", {"length": 6, "lanes": 2})])
    tree = bnb.solve(roads, terminals="all", weight="length", undirected=True).tree
    assert (list(tree.keyed_edges), tree.crs) == ([("a", "b", "new")], "EPSG:4326")
    assert type(tree.to_networkx()) is networkx.Graph
    assert tree.to_networkx().edges["a", "b"].items() >= {"weight": 6, "lanes": 2}.items()
    for copy in (tree.to_networkx("metres", True), tree.to_networkx(weight="metres", multigraph=True)):
        assert (type(copy), copy.edges["a", "b", "new"]["metres"]) == (networkx.MultiGraph, 6)


@pytest.mark.parametrize(
    ("weight", "length"), [(None, 1), (lambda u, v, data: data.get("toll"), 5)], ids=["none", "function"]
)
def test_the_weights_of_networkx(weight, length):
    graph = pytest.importorskip("networkx").Graph([(1, 2, {"toll": 2}), (2, 3, {"toll": 3}), (1, 3, {})])
    assert bnb.solve(graph, terminals=[1, 3], weight=weight).length == length


def test_a_quadratic_instance_by_position_with_a_sparse_matrix():
    from scipy.sparse import csr_array

    edges = list(itertools.combinations("abc", 2))
    result = bnb.solve(bnb.qmst_instance(edges, [1, 2, 4], csr_array([[0, 9, -3], [0, 0, 0], [0, 0, 0]])))
    assert (result.length, list(result.tree.edge_indices)) == (2, [0, 2])


def test_a_volume_by_position():
    def oracle(pi):  # of min x, with x = 1 and 0 <= x <= 2
        x = np.array([2.0 * (1 + pi[0] < 0)])
        return x[0] + pi[0] * (x[0] - 1), x - 1, x

    volume = Volume(oracle, np.zeros(1), 3, "va")
    assert maximize(volume, max_calls=5) == Stop.LIMIT
    assert (volume.calls, volume.upper_bound) == (5, 3)
    assert 0 < volume.bound <= 1


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("html", b"<!"), ("htm", b"<!")]
)
def test_save_writes_each_kind_of_picture(suffix, start, tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("plotly")
    bnb.solve(SQUARE).save(path=tmp_path / f"tree.{suffix}")
    assert (tmp_path / f"tree.{suffix}").read_bytes().startswith(start)


def test_pictures_open_their_own_axes_or_take_them_by_position():
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    result = bnb.solve(bnb.read(VILLAGES)[0])
    for draw in (result.plot, result.plot_history):
        axes = draw()
        assert axes.has_data() and draw(axes) is axes
        pyplot.close(axes.figure)
