"""PNG, SVG and PDF files. They go past pyplot, so they need no display and touch no backend."""

import contextlib
import io
import math
from collections.abc import Sequence
from typing import Any, BinaryIO

from bnb.writers.indexed_result import IndexedResult
from bnb.writers.pictures import require, style
from bnb.writers.pictures.history_axes import draw_history
from bnb.writers.pictures.lettering import leaving_fonts_to_the_viewer
from bnb.writers.pictures.tree_axes import draw_tree, projection_for

_TREE_INCHES = (6.4, 6.4)
_HISTORY_INCHES = (6.4, 4.2)
_USUAL_DPI = 150
_NOTEBOOK_DPI = 90
_MOST_PIXELS_ACROSS = 6000
_PIXELS_PER_SPACING = 10  # between neighbouring vertices, so that single edges show when one zooms in
_SETTINGS = {
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "steiner-bnb",  # the same tree gives the same file
    "pdf.fonttype": 42,  # TrueType, which publishers ask for
    "text.color": style.TEXT_COLOUR,
    "axes.edgecolor": style.FRAME_COLOUR,
    "axes.formatter.limits": (-4, 9),  # map coordinates are written out
    "grid.color": style.FAINT_COLOUR,
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
}


def write_figure(kind: str, results: Sequence[IndexedResult], file: BinaryIO, history: bool) -> None:
    """A PDF gets a page per result, and the others a panel."""
    fonts = leaving_fonts_to_the_viewer() if kind == "svg" else contextlib.nullcontext()
    with require("matplotlib.style").context(["default", _SETTINGS]), fonts:
        if kind == "pdf":
            with require("matplotlib.backends.backend_pdf").PdfPages(file, metadata={"CreationDate": None}) as pages:
                for result in results:
                    pages.savefig(_figure([result], history), bbox_inches="tight", pad_inches=0.2)
        else:
            undated = {"Date": None} if kind == "svg" else None
            _figure(results, history).savefig(file, format=kind, metadata=undated, bbox_inches="tight", pad_inches=0.2)


def small_png(result: IndexedResult) -> bytes:
    """For a notebook, which stores it: the pixels do not grow with the tree."""
    file = io.BytesIO()
    with require("matplotlib.style").context(["default", _SETTINGS]):
        _figure([result], False).savefig(file, format="png", dpi=_NOTEBOOK_DPI, bbox_inches="tight", pad_inches=0.2)
    return file.getvalue()


def _figure(results: Sequence[IndexedResult], history: bool) -> Any:
    columns = math.ceil(math.sqrt(len(results)))
    rows = math.ceil(len(results) / columns)
    width, height = _HISTORY_INCHES if history else _TREE_INCHES
    vertices = 0 if history else max(len(result.tree.ids) if result.tree else 0 for result in results)
    dpi = max(_USUAL_DPI, _PIXELS_PER_SPACING * math.sqrt(vertices) / width)
    dpi = round(min(dpi, _MOST_PIXELS_ACROSS / (columns * width)))
    figure = require("matplotlib.figure").Figure((columns * width, rows * height), dpi)
    # Fixed margins, as an automatic layout would draw every panel several times.
    margins = {"left": 0.1 / columns, "right": 1 - 0.05 / columns, "bottom": 0.12 / rows, "top": 1 - 0.12 / rows}
    grid = figure.add_gridspec(rows, columns, wspace=0.22, hspace=0.36, **margins)
    for place, result in enumerate(results):
        ax = figure.add_subplot(grid[place], projection=None if history else projection_for(result))
        (draw_history if history else draw_tree)(result, ax)
    return figure
