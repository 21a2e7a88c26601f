"""How far a bottom-up search has come, and its form in a checkpoint."""

from dataclasses import dataclass, field

import numpy as np

from bnb.engine.checkpoint_file import Contents, Saved, Table
from bnb.engine.ranges import Span
from bnb.engine.run import Run
from bnb.solvers.euclidean.bottom_up.cover import LINK_TYPE
from bnb.solvers.euclidean.branches.cells import block_type
from bnb.solvers.euclidean.branches.growing import CANDIDATE_TYPE
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.shared_data import BranchesData
from bnb.solvers.euclidean.branches.splits import SPLIT_TYPE
from bnb.solvers.euclidean.branches.store import Grown
from geometry.jit import new_records
from geometry.symmetry import Symmetries

# The steps of each size in their order, and the one after the last size. Checkpoints hold these names.
SPLITS, LARGER_SPLITS, CEILINGS, GROWING, JOINING = "splits", "larger splits", "ceilings", "growing", "joining"
_FOREVER = "forever"  # the edition of a table whose rows never change


@dataclass
class Step:
    """One range of like items that is being shared out, with what earlier steps of the size left for it."""

    size: int  # that is growing; the join comes at the size after the last
    name: str
    spans: list[Span]  # the items to do: groups to split from, candidates, or places in `leaders`
    splits: np.ndarray = field(default_factory=lambda: new_records(SPLIT_TYPE, 0))  # sorted by set
    candidates: np.ndarray = field(default_factory=lambda: new_records(CANDIDATE_TYPE, 0))
    leaders: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    found: list[np.ndarray] = field(default_factory=lambda: [new_records(SPLIT_TYPE, 0)])  # by this step, unsorted


def describe(data: BranchesData, step: Step, values: dict[str, float]) -> Contents:
    """To be called under the pool's lock. Nothing large is copied."""
    layout, store = data.layout, data.store
    fixed = {
        "layout.points": layout.points,
        "layout.axes": layout.axes,
        "layout.distances": layout.distances,
        "layout.component_sets": layout.components[0],
        "layout.component_lengths": layout.components[1],
        "layout.blocks": layout.blocks,
        "layout.links": layout.links,
        "layout.images": layout.symmetries.images,
    }
    this_step, (groups, branches, spots) = (step.size, step.name), store.contents().values()
    tables = {
        **{name: Table([array], _FOREVER) for name, array in fixed.items()},
        "store.first_of_size": Table([store.index.first_of_size]),
        "store.groups": Table(groups, len(store.closed)),
        "store.branches": Table(branches, _FOREVER),
        "store.spots": Table(spots, _FOREVER),
        "step.spans": Table([np.array(step.spans, np.int64).reshape(-1, 2)]),
        "step.splits": Table([step.splits], this_step),
        "step.found": Table(list(step.found), this_step),
        # Ceilings only fall, and each is valid whenever it is read. The name is fixed by format 1.
        "step.tasks": Table([step.candidates], None if step.name == CEILINGS else this_step),
        "step.leaders": Table([step.leaders]),
    }
    of_layout = {"margin": layout.margin, "asymmetry": layout.symmetries.asymmetry, "real": np.dtype(layout.real).name}
    return Contents({**values, **of_layout, "size": step.size, "step": step.name}, tables)


def restore(saved: Saved, run: Run) -> tuple[BranchesData, Step]:
    """Raises MemoryError if the store does not fit."""
    data = BranchesData(_layout(saved), run)
    store = data.store
    kinds = dict(zip(("store.groups", "store.branches", "store.spots"), store.rows, strict=True))
    store.check_memory(run, sum(saved.rows(table) * rows.itemsize for table, rows in kinds.items()))
    nothing = Grown(*(rows[:0] for rows in store.rows))
    spots = saved.fill("store.spots", store.room("spots", saved.rows("store.spots")))
    store.extend(nothing._replace(spots=spots, branches=saved.records("store.branches", nothing.branches.dtype)))
    groups = saved.records("store.groups", nothing.groups.dtype)
    *closed, growing = np.split(groups, saved.array("store.first_of_size")[2:])
    for of_size in closed:
        store.extend(nothing._replace(groups=of_size))
        data.close_size()
    store.extend(nothing._replace(groups=growing))
    return data, Step(
        size=saved.values["progress"]["size"],
        name=saved.values["progress"]["step"],
        spans=[(first, end) for first, end in saved.array("step.spans").tolist()],
        splits=saved.records("step.splits", SPLIT_TYPE),
        candidates=saved.records("step.tasks", CANDIDATE_TYPE),
        leaders=saved.array("step.leaders"),
        found=[saved.records("step.found", SPLIT_TYPE)],
    )


def _layout(saved: Saved) -> Layout:
    values, points = saved.values["progress"], saved.array("layout.points")
    real = np.dtype(values["real"]).type
    return Layout(
        points=points,
        axes=saved.array("layout.axes"),
        distances=saved.array("layout.distances"),
        components=(saved.array("layout.component_sets"), saved.array("layout.component_lengths")),
        blocks=saved.records("layout.blocks", block_type(points.shape[1], real)),
        links=saved.records("layout.links", LINK_TYPE),
        symmetries=Symmetries(saved.array("layout.images"), values["asymmetry"]),
        margin=values["margin"],
        real=real,
    )
