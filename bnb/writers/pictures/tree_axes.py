"""A tree on matplotlib axes."""

import textwrap
from typing import Any

from bnb.base.wording import counted
from bnb.readers.text import one_line
from bnb.writers.indexed_result import IndexedResult, IndexedTree
from bnb.writers.pictures import require, style
from bnb.writers.pictures.lettering import plain, set_heading
from bnb.writers.pictures.view import View, box_around, broken_line, points_of, view_of

_DIGITS = 14  # of a double that survive matplotlib's transforms
_EDGES_PER_LINE = 2000  # Agg refuses a path that covers too many pixels
_MOST_VECTOR_VERTICES = 20_000  # more are drawn as an image inside an SVG or PDF, which viewers then open quickly
_MOST_SHADOWED_VERTICES = 200


def projection_for(result: IndexedResult) -> str | None:
    return "3d" if result.tree and points_of(result.tree, result.name).shape[1] > 2 else None


def draw_tree(result: IndexedResult, ax: Any = None) -> Any:
    """The axes decide the dimension: flat ones get a projection of a 3-D tree."""
    if ax is None:
        projection = projection_for(result)
        ax = require("matplotlib.pyplot").figure(layout="constrained").add_subplot(projection=projection)
    if (tree := result.tree) is None:
        return draw_no_tree(result, ax)
    spatial = ax.name == "3d"
    view = view_of(tree, result.name, 3 if spatial else 2, _DIGITS)
    if spatial:
        _frame_space(ax, tree, view)
    _draw_marks(ax, tree, view)
    if not spatial:
        _frame_plane(ax, view)
    for letter, name in zip("xyz", view.axes, strict=False):
        text, keywords = plain(name)
        getattr(ax, f"set_{letter}label")(text, **keywords)
    labels = style.labels_to_draw(tree) if result.shows_labels else []
    if labels:
        from bnb.writers.pictures.labels import Labels

        Labels(ax, labels, view.points, view.everything[view.segments])
    lacks_labels = result.shows_labels and tree.labels and not labels and result.problem != "graph"
    unnamed = "too many labels to draw; an .html picture has them" if lacks_labels else ""
    set_heading(ax, [style.shortened(result.name), style.outcome(result), view.note, unnamed])
    _draw_legend(ax, tree)
    return ax


def draw_no_tree(result: IndexedResult, ax: Any) -> Any:
    set_heading(ax, [style.shortened(result.name), style.outcome(result)])
    text, keywords = plain(textwrap.fill(one_line(result.message), 50, max_lines=6))
    ax.annotate(text, (0.5, 0.5), xycoords="axes fraction", ha="center", va="center", **keywords)
    ax.set_axis_off()
    return ax


def _marks(sizes: style.Sizes) -> tuple[dict[str, Any], dict[str, Any]]:
    """Terminals and Steiner points differ in colour, shape and size."""
    rim = sizes.terminal / 10 if sizes.terminal > 4 else 0.0
    shared = {"linestyle": "none", "markeredgecolor": "white", "markeredgewidth": rim}
    return (
        {"marker": "o", "color": style.TERMINAL_COLOUR, "markersize": sizes.terminal, **shared},
        {"marker": "D", "color": style.STEINER_COLOUR, "markersize": sizes.steiner, **shared},
    )


def _draw_marks(ax: Any, tree: IndexedTree, view: View) -> None:
    points = view.points
    sizes, rasterized = style.sizes_for(len(points)), len(points) > _MOST_VECTOR_VERTICES
    pen = {"color": style.EDGE_COLOUR, "linewidth": sizes.edge, "linestyle": "-", "marker": "", "snap": False}
    for start in range(0, len(view.segments), _EDGES_PER_LINE):
        line = broken_line(view.everything, view.segments[start : start + _EDGES_PER_LINE])
        ax.plot(*line.T, solid_capstyle="round", rasterized=rasterized, label="_edges", **pen)
    terminal, steiner = _marks(sizes)
    ax.plot(*points[tree.n_terminals :].T, rasterized=rasterized, label="_steiner", snap=False, **steiner)
    ax.plot(*points[: tree.n_terminals].T, rasterized=rasterized, label="_terminals", snap=False, **terminal)


def _draw_legend(ax: Any, tree: IndexedTree) -> None:
    counts = ((tree.n_terminals, "terminal"), (len(tree.ids) - tree.n_terminals, "Steiner point"))
    handles = [
        require("matplotlib.lines").Line2D([], [], label=counted(*count), **mark)
        for count, mark in zip(counts, _marks(style.LEGEND_SIZES), strict=True)
    ]
    below = 8 if ax.name == "3d" else 32  # points, to clear the axis and its name
    anchor = require("matplotlib.transforms").offset_copy(ax.transAxes, ax.figure, y=-below, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    ax.legend(handles=handles, ncols=2, frameon=False, fontsize="small", handletextpad=0.2, **place)


def _frame_plane(ax: Any, view: View) -> None:
    """Limits are widened and not set, so that what the axes already show stays in sight."""
    low, high = box_around(view.everything, margin=0.02)
    ax.update_datalim([low, high])
    if isinstance(ax.xaxis.get_major_locator(), require("matplotlib.ticker").AutoLocator):
        digits = len(f"{max(-low[0], high[0]):.0f}")
        ax.locator_params("x", nbins="auto" if digits < 4 else 4)  # long numbers would run into each other
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="box")
    if not view.axes[1]:
        ax.set_yticks([])
        ax.spines[["left", "right", "top"]].set_visible(False)


def _frame_space(ax: Any, tree: IndexedTree, view: View) -> None:
    low, high = box_around(view.points)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    sides = (high - low) / (high - low).max()
    ax.set_box_aspect(sides, zoom=0.92)
    ax.set_proj_type("ortho")  # perspective would give near and far edges different scales
    for axis, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides, strict=True):
        axis.set_major_locator(require("matplotlib.ticker").MaxNLocator(max(2, round(5 * side)), steps=[1, 2, 5]))
        axis.set_pane_color((0.5, 0.55, 0.6, 0.05))
        axis.line.set_color(style.FRAME_COLOUR)
    ax.tick_params(labelsize="small")
    if len(view.points) <= _MOST_SHADOWED_VERTICES:  # a shadow on the floor shows depth in a still picture
        shadow = broken_line(view.points, tree.edges)
        shadow[:, 2] = low[2]
        ax.plot(
            *shadow.T, color=style.FRAME_COLOUR, alpha=0.45, linewidth=1.2, linestyle="-", marker="", label="_shadow"
        )
