"""The form of a bottom-up search in a checkpoint. The names of its tables and values are fixed by format 1."""

import numpy as np

from bnb.engine.checkpoint_file import Contents, Saved, Table
from bnb.engine.run import Run
from bnb.solvers.euclidean.bottom_up.cover import LINK_TYPE
from bnb.solvers.euclidean.branches.candidates import CANDIDATE_TYPE
from bnb.solvers.euclidean.branches.cells import block_type
from bnb.solvers.euclidean.branches.full_trees import UsefulTrees
from bnb.solvers.euclidean.branches.layout import Layout
from bnb.solvers.euclidean.branches.shared_data import BranchesData
from bnb.solvers.euclidean.branches.splits import SPLIT_TYPE
from bnb.solvers.euclidean.branches.steps import CEILINGS, Step
from bnb.solvers.euclidean.branches.store import BranchStore, GroupRows
from geometry.symmetry import Symmetries

_FOREVER = "forever"  # the edition of a table whose rows never change


def describe(data: BranchesData, step: Step, values: dict[str, float]) -> Contents:
    """To be called under the pool's lock. Nothing large is copied."""
    layout = data.layout
    all_values = {
        **values,
        "margin": layout.allowance,
        "asymmetry": layout.symmetries.asymmetry,
        "real": np.dtype(layout.real).name,
        "size": step.size,
        "step": step.name,
    }
    return Contents(all_values, {**_layout_tables(layout), **_store_tables(data.store), **_step_tables(step)})


def restore(saved: Saved, run: Run) -> tuple[BranchesData, Step]:
    """Raises MemoryError if the store does not fit."""
    data = BranchesData(_saved_layout(saved), run)
    _fill_store(saved, data, run)
    return data, _saved_step(saved)


def _layout_tables(layout: Layout) -> dict[str, Table]:
    arrays = {
        "layout.points": layout.points,
        "layout.axes": layout.axes,
        "layout.distances": layout.distances,
        "layout.component_sets": layout.full_trees.sets,
        "layout.component_lengths": layout.full_trees.lengths,
        "layout.blocks": layout.blocks,
        "layout.links": layout.links,
        "layout.images": layout.symmetries.images,
    }
    return {name: Table([array], _FOREVER) for name, array in arrays.items()}


def _saved_layout(saved: Saved) -> Layout:
    values = saved.values["progress"]
    points = saved.array("layout.points")
    real = np.dtype(values["real"]).type
    return Layout(
        points=points,
        axes=saved.array("layout.axes"),
        distances=saved.array("layout.distances"),
        full_trees=UsefulTrees(saved.array("layout.component_sets"), saved.array("layout.component_lengths")),
        blocks=saved.records("layout.blocks", block_type(points.shape[1], real)),
        links=saved.records("layout.links", LINK_TYPE),
        symmetries=Symmetries(saved.array("layout.images"), values["asymmetry"]),
        allowance=values["margin"],
        real=real,
    )


def _store_tables(store: BranchStore) -> dict[str, Table]:
    contents = store.contents()
    return {
        "store.first_of_size": Table([store.index.first_of_size]),
        "store.groups": Table(contents["groups"], len(store.closed)),  # closing a size sorts its groups
        "store.branches": Table(contents["branches"], _FOREVER),
        "store.spots": Table(contents["spots"], _FOREVER),
    }


def _fill_store(saved: Saved, data: BranchesData, run: Run) -> None:
    """Take in all branches and spots at once, and then the groups size by size, which builds their index."""
    store = data.store
    needed = sum(saved.rows(f"store.{name}") * rows.itemsize for name, rows in store.rows._asdict().items())
    store.check_memory(run, needed)

    no_rows = GroupRows(*(rows[:0] for rows in store.rows))
    spots = saved.fill("store.spots", store.room("spots", saved.rows("store.spots")))
    branches = saved.records("store.branches", no_rows.branches.dtype)
    store.extend(no_rows._replace(branches=branches, spots=spots))

    groups = saved.records("store.groups", no_rows.groups.dtype)
    ends_of_sizes = saved.array("store.first_of_size")[2:]
    *closed, growing = np.split(groups, ends_of_sizes)
    for of_size in closed:
        store.extend(no_rows._replace(groups=of_size))
        data.close_size()
    store.extend(no_rows._replace(groups=growing))


def _step_tables(step: Step) -> dict[str, Table]:
    edition = (step.size, step.name)
    return {
        "step.spans": Table([np.array(step.spans, np.int64).reshape(-1, 2)]),
        "step.splits": Table([step.splits], edition),
        "step.found": Table(list(step.found), edition),
        # Ceilings fall in place, so they are written anew each time. Each is valid whenever it is read.
        "step.tasks": Table([step.candidates], None if step.name == CEILINGS else edition),
        "step.leaders": Table([step.leaders]),
    }


def _saved_step(saved: Saved) -> Step:
    values = saved.values["progress"]
    return Step(
        size=values["size"],
        name=values["step"],
        spans=[(first, end) for first, end in saved.array("step.spans").tolist()],
        splits=saved.records("step.splits", SPLIT_TYPE),
        candidates=saved.records("step.tasks", CANDIDATE_TYPE),
        leaders=saved.array("step.leaders"),
        found=[saved.records("step.found", SPLIT_TYPE)],
    )
