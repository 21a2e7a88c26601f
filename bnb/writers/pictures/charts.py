"""Trees and histories as plotly.js figures, in plain dictionaries."""

import html
import math
import unicodedata
from typing import Any

import numpy as np

from bnb.base.wording import counted
from bnb.readers.text import one_line
from bnb.writers.indexed_result import IndexedResult, IndexedTree
from bnb.writers.pictures import style
from bnb.writers.pictures.label_places import place_labels
from bnb.writers.pictures.view import View, box_around, broken_line, points_of, view_of

_DIGITS_IN_SPACE = 6  # WebGL has single precision
_DIGITS_IN_PLANE = 9  # plotly rounds the coordinates of what it draws
_MOST_SVG_VERTICES = 5000  # a plane with more needs WebGL to stay quick
_MOST_MARKED_VERTICES = 20_000  # more marks would hide the edges, so they wait for a click on the legend
_SCENE_DIAGONAL = 2.3  # of the box, in plotly's units, which fills most of the window's height
_EYE = (0.9, -1.6, 0.95)
_SMALL_CHART = np.array([800, 480])  # pixels
_LABEL_PIXELS, _LABEL_GAP = 12, 8
_LETTER_WIDTH = 0.6  # of the font's size; only the browser knows the true one
_PIXELS_PER_POINT = 1.5
_SMALLEST = style.Sizes(3.0, 2.5, 0.7)  # pixels; a page can be zoomed, and its marks do not grow


def tree_chart(result: IndexedResult, tree: IndexedTree) -> tuple[dict[str, Any], str]:
    """The figure, and how it was projected."""
    spatial = points_of(tree, result.name).shape[1] > 2
    view = view_of(tree, result.name, *((3, _DIGITS_IN_SPACE) if spatial else (2, _DIGITS_IN_PLANE)))
    kind = "scatter3d" if spatial else "scatter" if len(view.points) <= _MOST_SVG_VERTICES else "scattergl"
    traces = [{"type": kind, **trace} for trace in _traces(tree, view)]
    annotations = _labels(tree, view) if result.shows_labels else []
    layout = {**_layout(), **(_space if spatial else _plane)(view, annotations)}
    if kind == "scattergl":
        layout["shapes"] = [_as_shape(traces[0])]
        layout["xaxis"]["showgrid"] = layout["yaxis"]["showgrid"] = False  # it would cover the edges of a lattice
        traces[0] = {"x": [None], "y": [None], "showlegend": False}  # keeps the axes up while all marks are hidden
    return {"data": traces, "layout": layout}, view.note


def history_chart(result: IndexedResult) -> dict[str, Any]:
    style.check_history(result)
    seconds, lengths, bounds = result.history.T.tolist()
    curves = (("length", lengths, style.TERMINAL_COLOUR), ("lower bound", bounds, style.STEINER_COLOUR))
    shared = {"type": "scatter", "mode": "lines+markers", "x": seconds, "marker": {"size": 5}}
    traces = [{**shared, "name": name, "y": y, "line": {"shape": "hv", "color": colour}} for name, y, colour in curves]
    axes = {"xaxis": {**_axis("seconds"), "rangemode": "tozero"}, "yaxis": _axis("length")}
    return {"data": traces, "layout": {**_layout(), **axes, "hovermode": "x unified"}}


def _traces(tree: IndexedTree, view: View) -> list[dict[str, Any]]:
    points, n = view.points, tree.n_terminals
    sizes = style.Sizes(*np.maximum(np.multiply(style.sizes_for(len(points)), _PIXELS_PER_POINT), _SMALLEST).tolist())
    if points.shape[1] == 3:  # plotly draws marks in space larger, and lines thinner
        sizes = style.Sizes(0.6 * sizes.terminal, 0.55 * sizes.steiner, 1.8 * sizes.edge)
    low, high = box_around(points)
    digits = 8 - math.floor(math.log10((high - low).max()))  # more only swell the page
    points = points.round(digits)

    def marks(vertices: range, noun: str, marker: dict[str, Any]) -> dict[str, Any]:
        names = [_escaped(one_line(tree.label(vertex) or f"{noun} {vertex}")) for vertex in vertices]
        return {
            "mode": "markers",
            "name": counted(len(vertices), noun),
            "marker": marker,
            "visible": True if len(points) <= _MOST_MARKED_VERTICES else "legendonly",
            "hovertext": names,
            "hoverinfo": "+".join([*"xyz"[: points.shape[1]], "text"]),
            **_columns(points[vertices]),
        }

    line = {"color": style.EDGE_COLOUR, "width": sizes.edge}
    edges = {"mode": "lines", "name": "edges", "line": line, "hoverinfo": "skip", "showlegend": False}
    steiner = {"color": style.STEINER_COLOUR, "size": sizes.steiner, "symbol": "diamond"}
    return [
        {**edges, **_columns(broken_line(view.everything.round(digits), view.segments))},
        marks(range(n, len(points)), "Steiner point", steiner),
        marks(range(n), "terminal", {"color": style.TERMINAL_COLOUR, "size": sizes.terminal}),
    ]


def _as_shape(edges: dict[str, Any]) -> dict[str, Any]:
    """One SVG path. Without a graphics card, so many WebGL lines take several times as long to draw."""
    x, y = edges["x"], edges["y"]
    path = "".join(f"M{x[k]},{y[k]}L{x[k + 1]},{y[k + 1]}" for k in range(0, len(x), 3))
    return {"type": "path", "path": path, "line": edges["line"], "layer": "below", "opacity": 1}


def _layout() -> dict[str, Any]:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"}
    return {
        "font": {"family": "system-ui, sans-serif", "color": style.TEXT_COLOUR},
        "legend": {**legend, "traceorder": "reversed"},
        "margin": {"l": 20, "r": 20, "t": 40, "b": 20},
    }


def _plane(view: View, annotations: list[dict[str, Any]]) -> dict[str, Any]:
    low, high = box_around(view.points)
    x, y = ({**_axis(_escaped(name)), "range": [low[k], high[k]]} for k, name in enumerate(view.axes))
    axes = {"xaxis": x, "yaxis": {**y, "scaleanchor": "x", "scaleratio": 1, "visible": bool(view.axes[1])}}
    return {**axes, "annotations": annotations, "dragmode": "pan", "hovermode": "closest"}


def _space(view: View, annotations: list[dict[str, Any]]) -> dict[str, Any]:
    low, high = box_around(view.points)
    sides = (high - low) / np.linalg.norm(high - low)
    scene = {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", (_SCENE_DIAGONAL * sides).tolist(), strict=True)),
        "camera": {"eye": dict(zip("xyz", _EYE, strict=True)), "projection": {"type": "orthographic"}},
        "annotations": annotations,
    }
    for letter, name, *limits in zip("xyz", view.axes, low.tolist(), high.tolist(), strict=True):
        # WebGL text obeys tags and knows no escapes, so a look-alike stands in for the bracket.
        title = name.replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}")
        scene[f"{letter}axis"] = {**_axis(title), "range": limits, "nticks": 6, "showspikes": False}
    return {"scene": scene}


def _axis(title: str) -> dict[str, Any]:
    lines = {"gridcolor": style.FAINT_COLOUR, "zeroline": False}
    return {"title": {"text": title}, "automargin": True, "exponentformat": "e", "minexponent": 9, **lines}


def _labels(tree: IndexedTree, view: View) -> list[dict[str, Any]]:
    """Where there are too many, they show only under the pointer."""
    labels = {vertex: style.shortened(label) for vertex, label in enumerate(style.labels_to_draw(tree)) if label}
    if not labels:
        return []
    page, frame = _on_page(view)
    widths = [sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text) for text in labels.values()]
    sizes = np.array([[_LETTER_WIDTH * (width + 1), 1.3] for width in widths]) * _LABEL_PIXELS
    places = place_labels(page[list(labels)], sizes, page[: len(view.points)], page[view.segments], frame, _LABEL_GAP)
    looks = {"font": {"size": _LABEL_PIXELS}, "borderpad": 0, "arrowhead": 0, "arrowwidth": 0.7, "standoff": 4}
    return [
        {
            "text": _escaped(text),
            **dict(zip("xyz", view.points[vertex].tolist(), strict=False)),
            **{"ax": round(place.offset[0], 1), "ay": round(-place.offset[1], 1), **looks},
            "arrowcolor": style.FRAME_COLOUR if place.is_far else "rgba(0,0,0,0)",
        }
        for (vertex, text), place in zip(labels.items(), places, strict=True)
        if place
    ]


def _on_page(view: View) -> tuple[np.ndarray, np.ndarray]:
    """The pixels of all points as the page opens in a small window, and its frame. A larger one only spreads them."""
    low, high = box_around(view.points)
    points = view.everything - low
    if points.shape[1] == 2:
        scale = (_SMALL_CHART / (high - low)).min()
        return points * scale, np.array([[0, 0], (high - low) * scale])
    right = np.cross([0, 0, 1], _EYE)
    axes = np.array([right, np.cross(_EYE, right)])
    page = points @ (axes / np.linalg.norm(axes, axis=1)[:, None]).T * _SMALL_CHART[1] / np.linalg.norm(high - low)
    return page, np.array([[-np.inf] * 2, [np.inf] * 2])


def _columns(points: np.ndarray) -> dict[str, list[float | None]]:
    """JSON has no NaN, and plotly breaks a line at null."""
    columns = ([None if math.isnan(value) else value for value in column] for column in points.T.tolist())
    return dict(zip("xyz", columns, strict=False))


def _escaped(text: str) -> str:
    """plotly obeys tags such as <a> and <b>, and decodes these three entities."""
    return html.escape(text, quote=False)
