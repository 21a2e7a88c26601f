"""A table with one row for each result of a batch, as CSV or Markdown."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bnb.base.errors import InputError
from bnb.readers.text import one_line
from bnb.writers.csv_edges import marked_unless_ascii, spreadsheet_safe
from bnb.writers.protocols import Writable

_FORMAT = 1
_TEXT_COLUMNS = ("name", "problem", "method", "status")
_NUMBER_COLUMNS = {  # with how Markdown, which people read, rounds each
    "length": ".10g",
    "lower_bound": ".10g",
    "gap": ".3g",
    "seconds": ".2f",
    "nodes": "d",
    "terminals": "d",
    "steiner_points": "d",
    "mst_length": ".10g",
}
_COLUMNS = (*_TEXT_COLUMNS, *_NUMBER_COLUMNS)
# What Markdown or its dialects would obey. An underscore within a word means nothing to them.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$^]|(?<![^\W_])_|_(?![^\W_])")


def summary_writer(path: Path) -> Callable[[Sequence[Writable]], str]:
    """What turns results into the text of this file."""
    writers = {".csv": _to_csv, ".md": _to_markdown, ".markdown": _to_markdown}
    if path.suffix.lower() not in writers:
        raise InputError(f"the suffix picks a summary's format, and must be one of {', '.join(writers)}", str(path))
    return writers[path.suffix.lower()]


def _to_csv(results: Sequence[Writable]) -> str:
    text = io.StringIO()
    text.write(",".join((*_COLUMNS, "format")) + "\n")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for row in map(_row_of, results):
        writer.writerow([*(spreadsheet_safe(row.get(column)) for column in _COLUMNS), _FORMAT])
    return marked_unless_ascii(text.getvalue())


def _to_markdown(results: Sequence[Writable]) -> str:
    lines = [list(_COLUMNS), ["---"] * len(_TEXT_COLUMNS) + ["---:"] * len(_NUMBER_COLUMNS)]
    for row in map(_row_of, results):
        texts = [_MARKUP.sub(r"\\\g<0>", one_line(row[column])) for column in _TEXT_COLUMNS]
        numbers = ["" if row.get(key) is None else format(row[key], spec) for key, spec in _NUMBER_COLUMNS.items()]
        lines.append(texts + numbers)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _row_of(result: Writable) -> dict[str, Any]:
    """The JSON result, with counts of its vertices. A tree has one vertex more than edges."""
    row = result.to_dict()
    if result.tree is None:
        return row
    vertices = len(row["edges"]) + 1
    terminals = len(row["terminals"]) if "terminals" in row else row.get("n_terminals", vertices)
    return {**row, "terminals": terminals, "steiner_points": vertices - terminals if terminals else 0}
