"""A result as HTML for a notebook: its summary, and a picture where one can be drawn. It holds no script."""

import base64
import html
from collections.abc import Sequence

from bnb.readers.text import one_line
from bnb.writers.indexed_result import IndexedResult
from bnb.writers.pictures.figures import small_png
from bnb.writers.protocols import Writable

_MOST_EDGES = 200_000  # chosen: a notebook draws unasked, so it must not take more than a few seconds
_CELL = 'style="text-align: left"'


def result_to_html(result: Writable, heading: str, rows: Sequence[tuple[str, str]]) -> str:
    cells = "".join(f"<tr><th {_CELL}>{_text(key)}</th><td {_CELL}>{_text(value)}</td></tr>" for key, value in rows)
    # The two classes keep MathJax 2 and 3 from reading a name with dollar signs as TeX.
    summary = f"<p><b>{_text(heading)}</b></p><table>{cells}</table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{summary}{_picture(result)}</div>'


def _picture(result: Writable) -> str:
    """An image, or why there is none. Nothing for a tree whose vertices have no places."""
    if result.tree is None:
        return ""
    if len(result.tree.edges) > _MOST_EDGES:
        return "<p>This tree is too large to draw unasked. Call .plot() or .save() for a picture.</p>"
    indexed = IndexedResult.of(result)
    if indexed.tree is None or indexed.tree.points is None:
        return ""
    try:
        image = base64.b64encode(small_png(indexed)).decode("ascii")
    except ImportError as missing:
        return f"<p>No picture: {_text(str(missing))}</p>"
    return f'<img alt="A picture of the tree" src="data:image/png;base64,{image}">'


def _text(text: str) -> str:
    return html.escape(one_line(text))
