"""The colours, sizes and words that all kinds of picture share."""

import math
from typing import NamedTuple

from bnb.base.errors import InputError
from bnb.base.status import NEGLIGIBLE_GAP, relative_gap
from bnb.readers.text import one_line
from bnb.writers.indexed_result import IndexedResult, IndexedTree

# Blue and orange stay apart for colour-blind eyes and in grey.
TERMINAL_COLOUR = "#14508c"
STEINER_COLOUR = "#f08a1c"
EDGE_COLOUR = "#46525e"
TEXT_COLOUR = "#1f2933"
FRAME_COLOUR = "#9aa5b1"
FAINT_COLOUR = "#dde2e8"

MOST_LABELS = 100  # more would hide the tree
_MOST_LETTERS = 1000  # of all labels together: in the smallest type, they cover about a fifth of a picture
_LONGEST_NAME = 60
_FULL_SIZE_UP_TO = 40  # vertices


class Sizes(NamedTuple):
    """In points of 1/72 inch."""

    terminal: float
    steiner: float
    edge: float


LEGEND_SIZES = Sizes(8.0, 5.6, 1.8)


def sizes_for(vertices: int) -> Sizes:
    """Marks shrink with the distance between vertices, down to what still shows."""
    spacing = min(1.0, math.sqrt(_FULL_SIZE_UP_TO / max(vertices, 1)))
    marks = spacing**0.75  # a little slower than the spacing, as small marks are hard to tell apart
    return Sizes(LEGEND_SIZES.terminal * marks, LEGEND_SIZES.steiner * marks, LEGEND_SIZES.edge * spacing**0.55)


def labels_to_draw(tree: IndexedTree) -> list[str]:
    """Those of the first vertices. In a large tree of a graph, the terminals still get theirs."""
    labels = tree.labels if len(tree.labels) <= _FULL_SIZE_UP_TO else tree.labels[: tree.n_terminals]
    if len(labels) > MOST_LABELS or letters_in(labels) > _MOST_LETTERS:
        return []
    return labels


def letters_in(labels: list[str]) -> int:
    return sum(len(shortened(label)) for label in labels)


def shortened(name: str) -> str:
    name = one_line(name)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"


def outcome(result: IndexedResult) -> str:
    """The line below the name. It claims no more than the result proves."""
    if result.length is None or result.lower_bound is None:
        return "no tree exists"
    length = f"length {result.length:.8g}"
    gap = relative_gap(result.length, result.lower_bound)
    if result.status == "optimal" and gap <= NEGLIGIBLE_GAP:
        return f"{length}, proved optimal"
    return f"{length}, {shortened(result.status).replace('_', ' ')}, gap {100 * gap:.3g}%"


def check_history(result: IndexedResult) -> None:
    if result.tree and not len(result.history):
        raise InputError("this result was saved without its history; solve it again", shortened(result.name))
