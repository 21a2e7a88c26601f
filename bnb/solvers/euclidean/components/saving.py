"""A search in a checkpoint: its aim, its pool, and the pass that is under way as of its last whole size."""

import secrets
from typing import Any

import numpy as np

from bnb.engine.checkpoint_file import Contents, Saved, Table
from bnb.engine.run import Run
from bnb.solvers.euclidean.bottom_up.cover import LINK_TYPE
from bnb.solvers.euclidean.bottom_up.shared_data import check_memory
from bnb.solvers.euclidean.components.cells import Cells, block_type, terminal_type
from bnb.solvers.euclidean.components.closing import Closed
from bnb.solvers.euclidean.components.effort import Aim
from bnb.solvers.euclidean.components.pricing import Plan, Pricing
from bnb.solvers.euclidean.components.store import Grown
from bnb.solvers.euclidean.components.workspace import Settings
from bnb.solvers.euclidean.heuristic.pool import Pool
from bnb.solvers.hypertree.full_trees import FullTrees
from bounds.levels import Levels


def describe(aim: Aim, pool: Pool, pricing: Pricing | None, edition: str) -> Contents:
    """Nothing large is copied, and nothing that it refers to changes afterwards. `edition` names the pass."""
    values: dict[str, Any] = {"aim": _finite(aim)}
    tables = _tables("pool", pool.trees)
    if pricing:
        store, (settings, *plan) = pricing.store, pricing.plan
        values |= {"settings": list(settings), "plan": _finite(plan), "real": np.dtype(pricing.data.cells.real).name}
        grown = Grown(*(rows[:count] for rows, count in zip(store.grown, store.closed[-1], strict=True)))
        tables |= _tables("cells", pricing.data.cells, edition) | _tables("store", grown, edition)
        arrays = {
            "found.lower_bounds": pricing.found.lower_bounds,
            "levels.order": pricing.levels.order,
            "levels.heights": pricing.levels.heights,
            "store.closed": np.array(store.closed),
        }
        tables |= _tables("found", pricing.found.trees) | {name: Table([array]) for name, array in arrays.items()}
    return Contents(values, tables)


def new_edition() -> str:
    return secrets.token_hex(8)


def saved_aim(saved: Saved) -> Aim:
    return Aim(*map(float, saved.values["progress"]["aim"]))


def saved_pool(saved: Saved) -> Pool:
    return Pool.of(_trees(saved, "pool"))


def saved_pass(saved: Saved, dimension: int, run: Run) -> Pricing | None:
    """Raises MemoryError if its branches do not fit."""
    values = saved.values["progress"]
    if "plan" not in values:
        return None
    real = np.dtype(values["real"]).type
    kinds = {"terminals": terminal_type(dimension), "blocks": block_type(dimension, real), "links": LINK_TYPE}
    records = {name: saved.records(f"cells.{name}", kind) for name, kind in kinds.items()}
    cells = Cells(**records, faces=saved.array("cells.faces"), residents=saved.array("cells.residents"))
    levels = Levels.of_row(saved.array("levels.order"), saved.array("levels.heights"))
    pricing = Pricing(cells, Plan(Settings(*values["settings"]), *map(float, values["plan"])), levels, run)
    store, closed = pricing.store, saved.array("store.closed")
    check_memory(run, store, int(closed[-1] @ [rows.itemsize for rows in store.grown]))
    branches, members = saved.records("store.branches", store.grown.branches.dtype), saved.array("store.members")
    for name, rows in (("spots", store.grown.spots), ("models", store.grown.models)):
        if len(rows) < closed[-1, -1]:
            raise MemoryError
        saved.fill(f"store.{name}", rows[: closed[-1, -1]])  # in the place where `extend` would copy them
    whole = store.grown._replace(branches=branches, members=members)
    for first, end in zip(closed, closed[1:], strict=False):
        store.extend(Grown(*(rows[a:b] for rows, a, b in zip(whole, first, end, strict=True))))
        pricing.data.close_size()
    pricing.found = Closed(_trees(saved, "found"), saved.array("found.lower_bounds"))
    return pricing


def _finite(numbers: Any) -> list[float | str]:
    """JSON has no infinity."""
    return [number if np.isfinite(number) else "inf" for number in map(float, numbers)]


def _tables(prefix: str, arrays: Any, edition: str | None = None) -> dict[str, Table]:
    return {f"{prefix}.{name}": Table([array], edition) for name, array in arrays._asdict().items()}


def _trees(saved: Saved, prefix: str) -> FullTrees:
    return FullTrees(*(saved.array(f"{prefix}.{name}") for name in FullTrees._fields))
