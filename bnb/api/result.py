"""What a solve returns."""

import decimal
import json
import os
from dataclasses import dataclass, field
from typing import Any

from bnb.base.option_checks import file_path
from bnb.base.status import NEGLIGIBLE_GAP, Status
from bnb.base.versions import RESULT_FORMAT
from bnb.base.wording import counted
from bnb.problems.graph.tree import plain_label


@dataclass(frozen=True, eq=False)
class Result:
    """The best tree found and what is proved of it. Where none exists, the tree and its figures are None.

    Attributes:
        name: The instance's name.
        problem: "euclidean", "graph" or "qmst".
        method: The method that really ran.
        status: "optimal" only when the gap is proved; else why the search ended. It equals its JSON string.
        length: The cost of the tree, in the input's units.
        lower_bound: No tree costs less. It is valid after an early stop too.
        gap: (length - lower_bound) / |length|.
        seconds: Solving time, without imports and compiling.
        nodes: The nodes of the search.
        tree: The tree, in the input's own points or vertices.
        statistics: Counts of the method's work. The keys may change.
        message: Why no tree exists.
        history: Rows (seconds, length, lower bound), of which the last is the result.
        notes: Sentences on how the input was read, and on what the status leaves open.
        components: Where no tree exists in a graph: the terminals of each of its components.
        instance: The problem as it was read.
    """

    name: str
    problem: str
    method: str
    status: Status
    length: float | None
    lower_bound: float | None
    gap: float | None
    seconds: float
    nodes: int
    tree: Any = field(repr=False)
    statistics: dict[str, float] = field(default_factory=dict, repr=False)
    message: str = field(default="", repr=False)
    history: list[tuple[float, float, float]] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    components: list[list[Any]] = field(default_factory=list, repr=False)
    instance: Any = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON result, as plain Python values."""
        keys = ("name", "problem", "method", "status", "length", "lower_bound", "gap", "seconds", "nodes")
        head = {"format": RESULT_FORMAT, **{key: getattr(self, key) for key in keys}, "status": self.status.value}
        body = {"edges": [], "message": self.message} if self.tree is None else self.tree.json_fields()
        if self.components:
            body["components"] = [list(map(plain_label, group)) for group in self.components]
        history = [list(map(float, row)) for row in self.history]
        return {**head, **body, "notes": list(self.notes), "statistics": dict(self.statistics), "history": history}

    def to_json(self) -> str:
        """The JSON result, on one line."""
        return json.dumps(self.to_dict(), allow_nan=False, default=str)

    def save(self, path: str | os.PathLike[str], *, labels: bool = True) -> None:
        """Write the result or a picture of it, as `-o` and `--plot` do. The file is replaced in one step.

        Args:
            path: Its suffix picks the format: .json, .jsonl, .csv, .stp, .geojson, .obj or .ost; or, for a picture,
                .png, .svg, .pdf or .html.
            labels: Whether a picture shows the labels of vertices.

        Raises:
            InputError: If the file cannot be written, or its format cannot hold this tree.
        """
        from bnb.writers.saving import saver

        saver([self.instance], file_path("what is saved", path), labels)([self])

    def plot(self, ax: Any = None, *, labels: bool = True) -> Any:
        """Draw the tree, and return the axes.

        Args:
            ax: The matplotlib axes to draw on. None opens a new pyplot figure.
            labels: Whether to show the labels of vertices.
        """
        from bnb.writers.indexed_result import IndexedResult
        from bnb.writers.pictures.tree_axes import draw_tree

        return draw_tree(IndexedResult.of(self, labels), ax)

    def plot_history(self, ax: Any = None) -> Any:
        """Draw the length and the lower bound over time, and return the axes.

        Args:
            ax: The matplotlib axes to draw on. None opens a new pyplot figure.
        """
        from bnb.writers.indexed_result import IndexedResult
        from bnb.writers.pictures.history_axes import draw_history

        return draw_history(IndexedResult.of(self), ax)

    def __str__(self) -> str:
        rows = (f"  {key:<15} {value}" for key, value in self._summary_rows())
        return "\n".join([self._heading(), *rows])

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from bnb.writers.notebook import result_to_html

        return result_to_html(self, self._heading(), self._summary_rows())

    def _heading(self) -> str:
        return f"{self.name}: {self.status}"

    def _summary_rows(self) -> list[tuple[str, str]]:
        if self.tree is None:
            rows = [("cause", self.message)]
        else:
            rows = [("length", f"{self.length:.10g}")]
            if self.status != Status.OPTIMAL or (self.gap or 0) > NEGLIGIBLE_GAP:
                rows.append(("lower bound", f"{self.lower_bound:.10g} (gap {100 * (self.gap or 0):.3g}%)"))
                if self.length and self.lower_bound and self.lower_bound > 0:
                    rows.append(("proved", _gap_in_words(self.length / self.lower_bound - 1)))
            rows += self.tree.summary_rows()
        rows.append(("time", f"{self.seconds:.2f} s ({self.method}, {counted(self.nodes, 'node')})"))
        return rows


def _gap_in_words(excess: float) -> str:
    """Rounded up to two digits, so that it stays true."""
    percent = decimal.Context(prec=2, rounding=decimal.ROUND_CEILING).create_decimal(100 * excess)
    return f"at most {percent:f}% longer than the shortest; it may be the shortest"
