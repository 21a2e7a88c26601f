"""Draws the worked example of docs/components.md, from a real pass.

python -m scripts.components_figure docs/components.png
"""

import sys
from typing import Any

import numpy as np

from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels
from geometry.jit.lanes import LANES

NAMES = "ABCDE"
POINTS = np.array([[0, 0], [0, 1], [2, 0], [2, 1], [2.6, 1.8]])
LEVELS = Levels.of_row(np.arange(5), np.array([1, 3**0.5, 1, 1]))
_STEINER_POINTS = np.array([[0.5 / 3**0.5, 0.5], [2 - 0.5 / 3**0.5, 0.5]])
_EDGES = [(0, 5), (1, 5), (5, 6), (2, 6), (3, 6), (3, 4)]
_FINENESS, _MOST_BLOCKS = 0.04, 1000


def example_pass() -> Pricing:
    cells = lay_cells(POINTS, CellPlan(_FINENESS), _MOST_BLOCKS)
    with Pricing(cells, PassPlan(Rules(margin=1e-7, foreign=1, depth=2)), LEVELS, Run(Options(threads=1))) as pricing:
        while not pricing.complete:
            pricing.grow_size()
    return pricing


def _draw_levels(ax: Any) -> None:
    top = LEVELS.heights.max()
    for place in range(len(NAMES)):
        ax.plot([place, place], [0, 1], color="black")
    ax.plot([0, 1], [1, 1], [2, 4], [1, 1], [0.5, 0.5, 3, 3], [1, top, top, 1], color="black")
    ax.set_xticks(range(5), NAMES)
    ax.set_yticks([0, 1, top], ["0", "1", "√3"])
    ax.set(title="Levels", ylim=(0, 2))
    ax.spines[["top", "right"]].set_visible(False)


def _draw_branch(ax: Any, pricing: Pricing, members: list[int]) -> None:
    from matplotlib.collections import PolyCollection

    rows = pricing.store.rows
    blocks = pricing.data.cells.blocks
    (branch,) = (b for b in rows.branches if sorted(rows.members[b["first_member"] :][: b["leaves"]]) == members)
    own = slice(branch["first_spot"], branch["end_spot"])
    layers = [
        (blocks, blocks["inside"], "white", "cells"),
        (blocks[rows.spots["block"][own]], rows.spots["cells"][own], "#a6cee3", "where it lives"),
        (blocks[rows.spots["block"][own]], rows.models["cells"][own], "#ff9f43", "junctions"),
    ]
    for some, masks, colour, label in layers:
        block, lane = np.nonzero(masks[:, None] >> np.arange(LANES) & 1)
        centres = some["middle"][block] + some["offset"][block, :, lane]
        corners = centres[:, None] + some["half"][block, None] * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
        ax.add_collection(PolyCollection(corners, facecolor=colour, edgecolor="0.8", linewidth=0.3, label=label))
    places = np.vstack([POINTS, _STEINER_POINTS])
    for edge in _EDGES:
        ax.plot(*places[list(edge)].T, color="black", linewidth=1.2)
    ax.plot(*POINTS.T, "o", color="black")
    for name, point in zip(NAMES, POINTS, strict=True):
        ax.annotate(name, point, xytext=(-14 if point[0] < 1 else 7, -4), textcoords="offset points")
    ax.set(title=f"The branch on {', '.join(NAMES[member] for member in members)}", aspect="equal", xlim=(-0.2, 2.8))
    ax.axis("off")


def main(path: str) -> None:
    from matplotlib.figure import Figure

    pricing = example_pass()
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    levels, single, pair = figure.subplots(1, 3, width_ratios=[1, 2, 2])
    _draw_levels(levels)
    _draw_branch(single, pricing, [0])
    _draw_branch(pair, pricing, [0, 1])
    single.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=90)
    print("living branches by size:", np.diff(pricing.store.first_of_size)[1:], "spots:", pricing.store.spots)


if __name__ == "__main__":
    main(sys.argv[1])
