"""A search in a checkpoint: its standing and pool, and the pass under way as of its last whole size or window."""

import itertools
import secrets
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from bnb.engine.checkpoint_file import Contents, Saved, Table
from bnb.engine.run import Run
from bnb.solvers.euclidean.bottom_up.cover import LINK_TYPE
from bnb.solvers.euclidean.components.aims import Aim, PassReport
from bnb.solvers.euclidean.components.cells import CellPlan, Cells, block_type, terminal_type
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.ladder import Ladder
from bnb.solvers.euclidean.components.old_models import fill_from_format_1
from bnb.solvers.euclidean.components.passes import Pass
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing, PricingData
from bnb.solvers.euclidean.components.store import BranchRows
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.windows import Windows
from bnb.solvers.euclidean.components.workspace import Rules
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels


class Standing(NamedTuple):
    """How far a search has come."""

    ladder: Ladder
    spent: float  # the effort so far, on passes for a gap
    spent_on_proof: float
    scales_are_bounded: bool
    pool_is_filled: bool


def new_edition() -> str:
    """A name for one pass, by which a save knows the rows that it has already written."""
    return secrets.token_hex(8)


def describe(standing: Standing, pool: Pool, pricing: Pass | None, edition: str) -> Contents:
    """Nothing large is copied, and nothing that it refers to changes afterwards."""
    values = _values_of(standing)
    tables = _tables("pool", pool.trees)
    if pricing is None:
        return Contents(values, tables)

    plan = pricing.plan
    values["settings"] = list(plan.rules)
    values["plan"] = _for_json([plan.slack, plan.most_load])
    values["lists_short_trees"] = plan.lists_short_trees
    values["effort"] = pricing.effort
    tables |= _tables("found", pricing.found.trees)
    tables["found.lower_bounds"] = Table([pricing.found.lower_bounds])
    tables["levels.order"] = Table([pricing.levels.order])
    tables["levels.heights"] = Table([pricing.levels.heights])
    own = _of_windows(pricing) if isinstance(pricing, WindowPass) else _of_branches(pricing, edition)
    return Contents(values | own.values, tables | own.tables)


def _of_windows(pricing: WindowPass) -> Contents:
    cell_plan = pricing.cell_plan
    details = {
        "halo": pricing.windows.halo,
        "cells": [cell_plan.fineness, cell_plan.resolve_knots],
        "spots": pricing.spots,
    }
    tables = {"windows.cores": Table([pricing.windows.cores]), "windows.is_done": Table([pricing.is_done])}
    return Contents({"windows": details}, tables)


def _of_branches(pricing: Pricing, edition: str) -> Contents:
    store = pricing.store
    closed_rows = BranchRows(*(rows[:count] for rows, count in zip(store.rows, store.closed[-1], strict=True)))
    tables = _tables("cells", pricing.data.cells, edition) | _tables("store", closed_rows, edition)
    tables["store.closed"] = Table([np.array(store.closed)])
    return Contents({"real": np.dtype(pricing.data.cells.real).name}, tables)


def _values_of(standing: Standing) -> dict[str, Any]:
    """What did not fit in memory is left out, since the next run may have more."""
    ladder = standing.ladder
    last = ladder.last
    details = {
        "last": _for_json([*last.aim, *last[1:]]) if last else None,
        "steepness": ladder.steepness,
        "gave_up": ladder.gave_up,
        "spent": standing.spent,
        "spent_on_proof": standing.spent_on_proof,
        "scales_are_bounded": standing.scales_are_bounded,
        "pool_is_filled": standing.pool_is_filled,
    }
    return {"aim": _for_json(ladder.aim), "standing": details}


def saved_standing(saved: Saved, dimension: int) -> Standing:
    """Of a file that has only the aim, it is that of a search which starts there."""
    values = saved.values["progress"]
    ladder = Ladder(Aim(*map(float, values["aim"])), dimension)
    if "standing" not in values:
        return Standing(ladder, 0.0, 0.0, scales_are_bounded=not ladder.aim.gap, pool_is_filled=False)
    details = values["standing"]
    if details["last"]:
        gap, most_load, reached, fall, spots, seconds, effort = map(float, details["last"])
        ladder.last = PassReport(Aim(gap, most_load), reached, fall, int(spots), seconds, effort)
    ladder.steepness = details["steepness"]
    ladder.gave_up = details["gave_up"]
    spent = details["spent"], details.get("spent_on_proof", 0.0)
    return Standing(ladder, *spent, details["scales_are_bounded"], details["pool_is_filled"])


def saved_pool(saved: Saved) -> Pool:
    return Pool.of(_saved_trees(saved, "pool"))


def saved_pass(saved: Saved, points: np.ndarray, run: Run) -> Pass | None:
    """None if it was saved between passes. Raises MemoryError if its branches do not fit."""
    values = saved.values["progress"]
    if "plan" not in values:
        return None
    slack, most_load = map(float, values["plan"])
    plan = PassPlan(Rules(*values["settings"]), slack, most_load, values.get("lists_short_trees", False))
    levels = Levels.of_row(saved.array("levels.order"), saved.array("levels.heights"))
    pricing: Pass
    if details := values.get("windows"):
        windows = Windows(saved.array("windows.cores"), details["halo"])
        pricing = WindowPass(points, windows, CellPlan(*details["cells"]), plan, levels, run)
        pricing.is_done = saved.array("windows.is_done")
        pricing.spots = details["spots"]
    else:
        pricing = Pricing(_saved_cells(saved, points.shape[1], np.dtype(values["real"]).type), plan, levels, run)
        _fill_store(saved, pricing.data, run)
    pricing.effort = values.get("effort", pricing.effort)
    pricing.found = FoundTrees(_saved_trees(saved, "found"), saved.array("found.lower_bounds"))
    return pricing


def _saved_cells(saved: Saved, dimension: int, real: type) -> Cells:
    zeros = np.zeros(saved.rows("cells.terminals"))
    return Cells(
        terminals=saved.records("cells.terminals", terminal_type(dimension)),
        blocks=saved.records("cells.blocks", block_type(dimension, real)),
        links=saved.records("cells.links", LINK_TYPE),
        faces=saved.array("cells.faces"),
        residents=saved.array("cells.residents"),
        radii=zeros,  # passes on clusters are not saved
        tolls=saved.array("cells.tolls") if "lists_short_trees" in saved.values["progress"] else zeros,
    )


def _fill_store(saved: Saved, data: PricingData, run: Run) -> None:
    """Read the rows, and close the sizes one by one as the pass did."""
    store = data.store
    closed = saved.array("store.closed")
    store.check_memory(run, int(closed[-1] @ [rows.itemsize for rows in store.rows]))
    spots = store.room("spots", saved.rows("store.spots"))
    models = store.room("models", len(spots))
    if saved.format == 1:
        fill_from_format_1(saved, data.cells, spots, models)
    else:
        saved.fill("store.spots", spots)
        saved.fill("store.models", models)
    branches = saved.records("store.branches", store.rows.branches.dtype)
    whole = BranchRows(branches, saved.array("store.members"), spots, models)
    for firsts, ends in itertools.pairwise(closed):
        store.extend(BranchRows(*(rows[first:end] for rows, first, end in zip(whole, firsts, ends, strict=True))))
        data.close_size()


def _saved_trees(saved: Saved, prefix: str) -> FullTrees:
    return FullTrees(*(saved.array(f"{prefix}.{name}") for name in FullTrees._fields))


def _for_json(numbers: Iterable[float]) -> list[float | str]:
    """JSON has no infinity."""
    return [number if np.isfinite(number) else "inf" for number in map(float, numbers)]


def _tables(prefix: str, arrays: Any, edition: str | None = None) -> dict[str, Table]:
    """One for each field of a named tuple."""
    return {f"{prefix}.{name}": Table([array], edition) for name, array in arrays._asdict().items()}
