"""Turns what `--start` and `start=` are given into one checked tree for each instance."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bnb.api.callback import Improvement
from bnb.api.result import Result
from bnb.base.errors import InputError, InvalidResult
from bnb.base.option_checks import file_path
from bnb.problems.protocols import Instance
from bnb.problems.start import Start, checked_start
from bnb.readers.stored_results import read_solutions

_KINDS = "a file, a result, a tree, a dictionary with the keys of a JSON result, or a graph's edges"


def checked_starts(instances: Sequence[Instance], given: Any) -> list[Start | None]:
    """`given` is None, one file for all instances, or a list with an entry for each."""
    if given is None:
        return [None] * len(instances)
    if _is_path(given):
        return _from_file(instances, file_path("the start", given))
    if not isinstance(given, list | tuple) or len(given) != len(instances):
        raise InputError("the start of solve_all must be a file, or a list with a start or None for each problem")
    if len(given) > 1:  # the results of an earlier batch serve, even if some of its instances have no tree
        given = [None if isinstance(entry, Result) and entry.tree is None else entry for entry in given]
    return [_start_of(instance, entry) for instance, entry in zip(instances, given, strict=True)]


def start_files(given: Any) -> list[Path]:
    """The files that `checked_starts` has read."""
    entries = given if isinstance(given, list | tuple) else [given]
    return [Path(entry) for entry in entries if _is_path(entry)]


def _is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def _start_of(instance: Instance, given: Any) -> Start | None:
    if given is None or _is_path(given):
        return checked_starts([instance], given)[0]
    return _checked(instance, _as_saved(given))


def _from_file(instances: Sequence[Instance], path: Path) -> list[Start | None]:
    """Trees go to instances by name, and those of one name in their order. A lone tree needs no name."""
    solutions = read_solutions(path)
    if len(instances) == len(solutions.results) == 1:
        return [_checked(instances[0], solutions.results[0], solutions.rounding, str(path))]
    by_name = defaultdict(list)
    for saved in solutions.results:
        by_name[str(saved.get("name"))].append(saved)
    if instances and not any(instance.name in by_name for instance in instances):
        raise InputError(f"no tree in it has the name of an instance, such as {instances[0].name}", str(path))
    starts: list[Start | None] = []
    earlier = Counter[str]()
    for instance in instances:
        namesakes = by_name[instance.name][earlier[instance.name] :]
        earlier[instance.name] += 1
        has_tree = bool(namesakes) and not _has_no_tree(namesakes[0])
        starts.append(_checked(instance, namesakes[0], solutions.rounding, str(path)) if has_tree else None)
    return starts


def _has_no_tree(saved: dict[str, Any]) -> bool:
    """Of an infeasible result, STP keeps only the name."""
    return saved.get("status") == "infeasible" or saved.keys() == {"name"}


def _checked(instance: Instance, saved: dict[str, Any], rounding: float = 0.0, source: str | None = None) -> Start:
    if _has_no_tree(saved):
        raise InputError(f"the start for {instance.name} holds no tree", source)
    try:
        return checked_start(instance, saved, rounding)
    except InvalidResult as defect:
        raise InputError(f"the start does not fit {instance.name}: {defect}", source) from None


def _as_saved(given: Any) -> dict[str, Any]:
    """The keys of a JSON result, but with a graph's own vertices."""
    if isinstance(given, Result):
        tree = {} if given.tree is None else _as_saved(given.tree)
        return {"problem": given.problem, "status": given.status, "length": given.length, **tree}
    if isinstance(given, Improvement):
        return _as_saved(given.tree)
    if isinstance(given, Mapping) and not hasattr(given, "data"):  # the edges of NetworkX are a mapping too
        saved = {key: _plain(value) for key, value in given.items()}
    elif hasattr(given, "edges"):
        saved = {"edges": given.edges, "points": getattr(given, "points", None)}
    elif isinstance(_plain(given), Iterable):
        saved = {"edges": given}
    else:
        raise InputError(f"the start must be {_KINDS}, not {given!r}")
    edges: Any = saved.get("edges")
    if isinstance(edges, Mapping) and callable(edges):
        edges = edges()  # those of a multigraph then come without keys
    return {**saved, "edges": _rows(edges), "points": _rows(saved.get("points"))}


def _rows(table: Any) -> Any:
    """Lists of plain values, as JSON has them. What is no table is left for `verify` to refuse."""
    table = _plain(table)
    if not isinstance(table, Iterable):
        return table
    return [list(map(_plain, row)) if isinstance(row, list | tuple) else _plain(row) for row in table]


def _plain(value: Any) -> Any:
    """A number or an array of NumPy, or a data frame, in Python's own types."""
    return np.asarray(value).tolist() if hasattr(value, "__array__") else value
