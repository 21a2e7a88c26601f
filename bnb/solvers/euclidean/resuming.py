"""What every checkpoint holds, whatever the method, and which commands may go on from it."""

import hashlib

import numpy as np

from bnb.base.errors import InputError
from bnb.base.options import Options
from bnb.engine.checkpoint_file import Contents, Saved, Table, refusal
from bnb.engine.run import Run
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.protocols import Instance
from geometry.prepare import PreparedPoints
from geometry.tree import SteinerTree

_PREPARED_ARRAYS = ("points", "spanning_edges", "centre", "axes", "first_copy", "own_spanning_edges")


def fingerprint(instance: PointSet) -> str:
    """Of the coordinates in their order. The name, the labels and the file's format do not count."""
    shape = np.array(instance.points.shape, "<i8")
    coordinates = (instance.points + 0.0).astype("<f8")
    return hashlib.sha256(shape.tobytes() + coordinates.tobytes()).hexdigest()


def check_resumable(saved: Saved, instance: Instance, options: Options) -> None:
    """Refuse rather than start again, which would overwrite the work of hours for a slip in the command."""
    values = saved.values
    if not isinstance(instance, PointSet) or values["instance"] != fingerprint(instance):
        raise refusal(saved.path, f"this checkpoint is of another instance than {instance.name} ({values['name']})")
    unfinished = "progress" in values
    if unfinished and options.method not in ("auto", values["method"], values["first_method"]):
        cause = f"this checkpoint holds an unfinished search by {values['method']}, which {options.method} cannot go on"
        raise InputError(f"{cause} with. Leave out --method, or name another file", str(saved.path))
    merged = (instance.points[saved.array("prepared.first_copy")] != instance.points).any()
    if (unfinished or merged) and options.gap < values["gap"]:
        cause = f"this checkpoint was pruned for the gap {values['gap']!r}, so it cannot prove {options.gap!r}"
        raise InputError(f"{cause}. Give --gap {values['gap']!r}, or name another file", str(saved.path))


def describe(instance: PointSet, prepared: PreparedPoints, run: Run, first_method: str) -> Contents:
    length, lower_bound, tree = run.incumbent.snapshot()
    values = {
        "instance": fingerprint(instance),
        "name": instance.name,
        "method": run.method,
        "first_method": first_method,
        "gap": run.options.gap,
        "scale": prepared.scale,
        "length": length,
        "lower_bound": lower_bound,
        "nodes": run.nodes,
        "statistics": {name: np.asarray(amount).item() for name, amount in run.statistics().items()},
    }
    arrays = {f"prepared.{name}": getattr(prepared, name) for name in _PREPARED_ARRAYS}
    arrays |= {"tree.points": tree.points, "tree.edges": tree.edges}
    return Contents(values, {name: Table([array]) for name, array in arrays.items() if array is not None})


def saved_preparation(saved: Saved, instance: PointSet) -> PreparedPoints:
    """As it was: another machine may round differently, or turn the axes another way."""
    tables = {name: f"prepared.{name}" for name in _PREPARED_ARRAYS}
    arrays: dict = {name: saved.array(table) if table in saved else None for name, table in tables.items()}
    return PreparedPoints(**arrays, scale=saved.values["scale"], original=instance.points)


def restore_incumbent(saved: Saved, run: Run) -> None:
    tree = SteinerTree(saved.array("tree.points"), saved.array("tree.edges"), saved.rows("prepared.points"))
    run.incumbent.offer(saved.values["length"], tree)
    run.incumbent.raise_bound(saved.values["lower_bound"])
    run.count(saved.values["nodes"], **saved.values["statistics"])
