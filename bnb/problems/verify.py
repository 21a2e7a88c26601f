"""Checks a saved result of any problem against its instance. Nothing here is used by any search."""

import math
from collections.abc import Callable
from typing import Any

from bnb.base.errors import InvalidResult
from bnb.problems.euclidean import verify as euclidean
from bnb.problems.graph import verify as graph
from bnb.problems.protocols import Instance
from bnb.problems.qmst import verify as qmst
from bnb.problems.tree_checks import is_number

_TOLERANCE = 1e-9  # relative
# Each gives the true length of a saved tree, and raises InvalidResult if it is no tree of the instance.
_TREE_LENGTH: dict[str, Callable[[Any, dict[str, Any]], float]] = {
    "euclidean": euclidean.verify,
    "graph": graph.verify,
    "qmst": qmst.verify,
}


def verify_among(instances: list[Instance], saved: dict[str, Any], rounding: float = 0.0) -> tuple[Instance, float]:
    """Verify against the only instance, or else against those of the result's name."""
    defect = InvalidResult("the file has no instance of this name; choose one with --instance")
    for instance in instances:
        if len(instances) == 1 or instance.name == saved.get("name"):
            try:
                return instance, verify_result(instance, saved, rounding)
            except InvalidResult as found:
                defect = found
    raise defect


def verify_result(instance: Instance, saved: dict[str, Any], rounding: float = 0.0) -> float:
    """The length of the saved tree. Raises InvalidResult, naming the defect, unless all is consistent.

    `rounding` is the absolute error of the stated figures, for a format that drops digits.
    """
    if saved.get("problem", instance.problem) != instance.problem:
        raise InvalidResult(f"it answers a {saved['problem']} problem, but the instance is {instance.problem}")
    if saved.get("status") == "infeasible":
        raise InvalidResult("it holds no tree: it is empty, or its status is infeasible")
    length, stated = _TREE_LENGTH[instance.problem](instance, saved), saved.get("length")
    if not is_number(stated) or not math.isclose(length, saved["length"], rel_tol=_TOLERANCE, abs_tol=rounding):
        raise InvalidResult(f"the stated length is {stated}, but the edges add up to {length!r}")
    bound = saved.get("lower_bound", length)
    if not is_number(bound) or bound > length + max(_TOLERANCE * abs(length), rounding):
        raise InvalidResult(f"the lower bound {bound} is not a number at or below the length {length!r}")
    return length
