import dataclasses
import io
import itertools

import numpy as np
import pytest

import bnb
from bnb.cli.main import run
from bnb.writers.indexed_result import IndexedResult
from bnb.writers.pictures.view import view_of
from tests.saved_results import AWKWARD, infeasible, scattered, star, villages
from tests.shared_data import ROOT

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def axes(projection=None):
    from matplotlib.figure import Figure

    return Figure(dpi=30).add_subplot(projection=projection)


def drawn(ax, part):
    (line,) = (line for line in ax.lines if line.get_label() == f"_{part}")
    return line, np.array(line.get_data_3d() if ax.name == "3d" else line.get_data()).T


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_tree_is_drawn_where_it_is_at_equal_scale(dimension):
    result = scattered(dimension)[1]
    ax = axes("3d" if dimension == 3 else None)
    assert result.plot(ax) is ax
    (terminal, terminals), (steiner, steiner_points) = drawn(ax, "terminals"), drawn(ax, "steiner")
    assert np.vstack([terminals, steiner_points]).tolist() == result.tree.points.tolist()
    assert (
        drawn(ax, "edges")[1].reshape(-1, 3, dimension)[:, :2].tolist()
        == result.tree.points[result.tree.edges].tolist()
    )
    assert terminal.get_marker() != steiner.get_marker() and terminal.get_color() != steiner.get_color()
    assert "optimal" not in ax.get_title() and "projected" not in ax.get_title()
    ax.figure.savefig(io.BytesIO(), format="png")
    if dimension == 3:
        scales = ax.get_box_aspect() / np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
    else:
        scales = np.diff(ax.transData.transform([[0, 0], [1, 1]]), axis=0)[0]
    assert scales == pytest.approx([scales[0]] * dimension)


@pytest.mark.parametrize(
    ("dimension", "projection", "words"), [(3, None, "3-D, projected onto 2"), (5, "3d", "5-D, pr")]
)
def test_a_projection_says_so(dimension, projection, words):
    assert words in scattered(dimension)[1].plot(axes(projection)).get_title()


def test_a_projection_keeps_the_distances_of_points_that_fit():
    flat = np.random.default_rng(0).random((9, 3))
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(7, 3)))[0]
    view = view_of(IndexedResult.of(star(flat @ turn.T + 5)[1]).tree, "", 3, 14)
    assert np.linalg.norm(view.points[:9] - view.points[0], axis=1) == pytest.approx(
        np.linalg.norm(flat - flat[0], axis=1)
    )
    assert "100%" in view.note


@pytest.mark.parametrize(
    ("points", "x_name"),
    [
        ([[0.0], [1], [3]], "x"),
        ([[0, 0]], "x"),
        ([[2, 2, 2]] * 3, "x"),
        ([[1] * 5] * 2, "principal axis 1"),
        ([[0, 0, 0, 0], [1, 1, 1, 1]], "principal axis 1"),
        ([[-1e289, 0, 0], [1e289, 5e288, 0]], "x, in units of 1e289"),
        ([[0, 0], [2e-300, 1e-300]], "x, in units of 1e-300"),
        ([[1e15, 0], [1e15 + 4, 2]], "x - 1000000000000000"),
        ([[0, 1e280], [4, 1e280]], "x"),
    ],
)
def test_degenerate_and_extreme_points_stay_in_sight(points, x_name):
    ax = star(points)[1].plot(axes("3d" if len(points[0]) > 2 else None))
    ax.figure.savefig(io.BytesIO(), format="png")
    x = drawn(ax, "terminals")[1][:, 0]
    assert ax.get_xlabel() == x_name
    assert ax.get_xlim()[0] < x.min() <= x.max() < ax.get_xlim()[1]
    assert np.ptp(x) > np.ptp(ax.get_xlim()) / 2 or points[0] == points[-1]


def test_a_graph_is_drawn_at_its_coordinates():
    instance, result = villages()
    ax = result.plot(axes())
    assert drawn(ax, "terminals")[1].tolist() == [list(instance.coordinates[vertex]) for vertex in range(1, 6)]
    assert {text.get_text(): text.get_position() for text in ax.texts}["10"] == instance.coordinates[10]
    assert "29, proved optimal" in ax.get_title()
    with pytest.raises(bnb.InputError, match="coordinates"):
        dataclasses.replace(result, tree=dataclasses.replace(result.tree, coordinates={})).plot(ax)
    assert "no tree exists" in infeasible()[1].plot(axes()).get_title()


def test_labels_are_plain_text_and_no_letter_is_lost():
    labels = (*AWKWARD[:5], "\U00013000")  # a hieroglyph, which few machines have a font for
    ax = scattered(2, name=AWKWARD[1], labels=labels, columns=AWKWARD[:2])[1].plot(axes())
    ax.figure.savefig(io.BytesIO(), format="png")  # broken TeX would raise, and a missing glyph warn
    shown = [text.get_text() for text in ax.texts]
    assert shown[:4] == list(AWKWARD[:4]) and shown[5] in (labels[5], "\\U00013000")


def label_boxes(ax):
    ax.figure.savefig(io.BytesIO(), format="png")
    return [text.get_window_extent() for text in ax.texts if text.get_visible()]


@pytest.mark.parametrize("case", ["towns", "space", "one place"])
def test_labels_do_not_overlap(case):
    from matplotlib.figure import Figure

    (towns,) = bnb.read(ROOT / "examples" / "towns.csv")
    points = {
        "towns": towns.points,
        "space": np.random.default_rng(0).random((30, 3)),
        "one place": [[0, 0]] * 29 + [[1, 1]],
    }
    ax = Figure((6.4, 6.4)).add_subplot(projection="3d" if case == "space" else None)
    boxes = label_boxes(star(points[case], labels=towns.labels)[1].plot(ax))
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert len(boxes) == 30 or (case == "one place" and len(boxes) > 8)


def test_labels_that_would_bury_a_cluster_are_left_out_and_counted():
    from matplotlib.figure import Figure

    points = np.vstack([[[1, 0], [0, 1]], 0.02 * np.random.default_rng(0).random((60, 2))])
    ax = star(points, labels=tuple(f"site {k}" for k in range(62)))[1].plot(Figure((6.4, 6.4)).add_subplot())
    assert len(label_boxes(ax)) < 10 and ax.texts[0].get_visible() and ax.texts[1].get_visible()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture := io.BytesIO(), format="svg")
    assert b"no room for " in picture.getvalue()


def test_long_labels_count_by_their_letters():
    ax = scattered(2, n=40, labels=tuple(f"{k:030}" for k in range(40)))[1].plot(axes())
    assert not ax.texts and "too many labels" in ax.get_title()


def test_labels_can_be_turned_off(tmp_path):
    pytest.importorskip("plotly")
    instance, result = scattered(2, n=3, labels=("Ayton", "Beeby", "Ceres"))
    result = dataclasses.replace(result, instance=instance)
    ax = result.plot(axes(), labels=False)
    assert not ax.texts and "labels" not in ax.get_title()
    for labels in (True, False):
        result.save(tmp_path / "tree.html", labels=labels)
        assert ('"text":"Beeby"' in (tmp_path / "tree.html").read_text("utf-8")) == labels
    saved, picture = tmp_path / "tree.json", tmp_path / "tree.svg"
    result.save(saved)
    (table := tmp_path / "sites.csv").write_text("name,x,y\nAyton,0,0\nBeeby,3,4\nCeres,6,8\n")
    for command in (["plot", saved, "-o"], ["solve", table, "--time-limit", "0", "--plot"]):
        for flags in ([], ["--no-labels"]):
            assert run([*map(str, command), str(picture), *flags]) == 0
            assert ("Beeby" in picture.read_text("utf-8")) == (not flags)


def test_degrees_are_drawn_in_metres():
    pytest.importorskip("pyproj")
    ax = bnb.solve([[179.99, 60], [-179.99, 60]], crs="OGC:CRS84").plot(axes())
    assert (ax.get_xlabel(), np.ptp(drawn(ax, "terminals")[1][:, 0])) == ("east, m", pytest.approx(1116, abs=1))


def test_axes_take_the_names_of_the_columns():
    ax = scattered(2, columns=("east", "3"))[1].plot(axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("east", "column 3")


def test_a_networkx_graph_is_drawn_at_its_positions():
    graph = pytest.importorskip("networkx").Graph([((0, 0), "b")])
    graph.add_nodes_from([((0, 0), {"pos": np.array([1, 2])}), ("b", {"pos": (3, 5)})])
    ax = bnb.solve(graph, terminals=[(0, 0), "b"]).plot(axes())
    assert drawn(ax, "terminals")[1].tolist() == [[1, 2], [3, 5]]


def test_history():
    length, bound = villages()[1].plot_history(axes()).lines
    assert length.get_xydata().tolist() == [[0.125, 58], [0.25, 29], [0.5, 29]]
    assert bound.get_ydata().tolist() == [0, 0, 29]


def test_without_axes_pyplot_makes_a_figure_and_no_setting_changes():
    from matplotlib import pyplot

    pyplot.switch_backend("svg")
    before, result = dict(matplotlib.rcParams), scattered(3)[1]
    made = [result.plot(), result.plot_history()]
    assert [ax.name for ax in made] == ["3d", "rectilinear"]
    assert pyplot.gcf() is made[1].figure is not made[0].figure
    assert dict(matplotlib.rcParams) == before
    pyplot.close("all")
