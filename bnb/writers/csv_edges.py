"""Trees as a CSV table, one row per edge."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from bnb.writers.indexed_result import IndexedResult

_FORMAT = 1
_ENDS = ("from", "to")
_FORMULA_STARTS = ("=", "+", "-", "@")


def results_to_csv(results: Sequence[IndexedResult]) -> str:
    trees = [result.tree for result in results if result.tree]
    dimension = max((tree.points.shape[1] for tree in trees if tree.points is not None), default=0)
    axes = list("xyz"[:dimension]) if dimension <= 3 else [f"x{k + 1}" for k in range(dimension)]
    columns = ["format", "instance", "status", *_ENDS, "length"]
    columns += [f"{end}_{fact}" for fact in ("kind", "label") for end in _ENDS]
    columns += [f"{end}_{axis}" for end in _ENDS for axis in axes]

    text = io.StringIO()
    text.write(",".join(columns) + "\n")
    # All text is quoted, so that a spreadsheet which splits at semicolons or tabs has no reason to split a label.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for result in results:
        start = [_FORMAT, spreadsheet_safe(result.name), result.status]
        writer.writerows(start + row for row in _edge_rows(result, dimension))
        if len(results) > 1 and not (result.tree and len(result.tree.edges)):  # it must not vanish from a batch
            writer.writerow(start + [""] * (len(columns) - len(start)))
    return marked_unless_ascii(text.getvalue())


def marked_unless_ascii(table: str) -> str:
    """Without a byte-order mark, Excel assumes a local code page."""
    return table if table.isascii() else "\ufeff" + table


def spreadsheet_safe(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers stay as they are."""
    if isinstance(value, str) and (value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value


def _edge_rows(result: IndexedResult, dimension: int) -> Iterator[list[Any]]:
    if (tree := result.tree) is None:
        return
    ids = [spreadsheet_safe(vertex) for vertex in tree.ids]
    kinds = ["terminal"] * tree.n_terminals + ["steiner"] * (len(ids) - tree.n_terminals)
    labels = [spreadsheet_safe(tree.label(vertex) or "") for vertex in range(len(ids))]
    points = [[]] * len(ids) if tree.points is None else tree.points.tolist()
    gap = [""] * (dimension - (len(points[0]) if points else 0))
    for (a, b), length in zip(tree.edges.tolist(), tree.lengths(), strict=True):
        yield [ids[a], ids[b], length, kinds[a], kinds[b], labels[a], labels[b], *points[a], *gap, *points[b], *gap]
