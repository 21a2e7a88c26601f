"""Builds the chosen model, after checking that it can be built."""

import importlib.util
from math import comb
from typing import TYPE_CHECKING, NamedTuple

from bnb.base.errors import InputError
from bnb.minlp.choice import ModelChoice
from bnb.minlp.scaling import paper_unit
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.protocols import Instance
from geometry.prepare import PreparedPoints

if TYPE_CHECKING:
    from bnb.minlp.formulation import Formulation

# Each takes a few seconds to build, and is far beyond what a MINLP solver can finish.
_MAX_COMPONENTS = 7_000  # possible edges times dimension: 40 terminals in 3-D
_MAX_CUTS = 50_000
_LEAST_WIDTH = 1e-4  # of the diameter; the square of a smaller lambda is lost in a solver's tolerances


class Built(NamedTuple):
    formulation: "Formulation"
    excess: float  # the most by which the model's optimum can pass the shortest length


def checked_points(instance: Instance, *choices: ModelChoice) -> PointSet:
    """Refuse, before any work, whatever these models cannot be built for."""
    if not isinstance(instance, PointSet):
        raise InputError(f"the models are for points, and this is a {instance.problem} problem", instance.name)
    for choice in choices:
        check_size(instance, f"the model {choice.name}")
        _check_settings(instance, choice)
    if not importlib.util.find_spec("pyscipopt"):
        raise ImportError('the models need SCIP. Install it with: pip install ".[minlp]"')
    return instance


def _check_settings(instance: PointSet, choice: ModelChoice) -> None:
    n, d = instance.points.shape
    pairs, inner = comb(n, 2), comb(max(n - 2, 0), 2)
    most = {"11": pairs * n, "12": pairs * n, "13": n * inner, "19": 2 * pairs * inner}
    most["15"] = most["16"] = pairs * inner * comb(d, 3)
    for cut in choice.cuts:
        if most.get(cut, 0) > _MAX_CUTS:
            cause = f"cut {cut} is too large for {n} terminals in {d}-D: up to {most[cut]:,} rows, over {_MAX_CUTS:,}"
            raise InputError(cause, instance.name)
    if choice.width is not None:
        diameter = paper_unit(instance.points) / d
        if not _LEAST_WIDTH * diameter <= choice.width <= diameter:
            span = f"from {_LEAST_WIDTH * diameter:.3g} to the terminals' diameter, {diameter:.3g}"
            raise InputError(f"lambda must be {span}, not {choice.width:g}", instance.name)


def check_size(instance: PointSet, purpose: str) -> None:
    n, d = instance.points.shape
    components = (n * (n - 2) + comb(max(n - 2, 0), 2)) * d
    if components > _MAX_COMPONENTS:
        raise InputError(
            f"{n:,} terminals in {d}-D are too many for {purpose}: its possible edges have {components:,} "
            f"coordinates, and the limit is {_MAX_COMPONENTS:,}. `solve` takes larger instances",
            instance.name,
        )


def build(scaled: PreparedPoints, choice: ModelChoice) -> Built:
    """The model on three or more terminals from `paper_scaled`, with its objective in the paper's units."""
    from bnb.minlp import fm, m1, m2, m3, m4, mmx
    from bnb.minlp.cuts import add_cuts
    from bnb.minlp.formulation import Formulation
    from bnb.minlp.norms import Norms

    model = Formulation(choice.name, scaled.points)
    norms = Norms(model, choice, scaled.scale)
    if choice.name == "mmx":
        mmx.mmx(model, norms)
    else:
        exact = {"fm": fm.fm, "m1": m1.m1, "m2": m2.m2, "m3": m3.m3, "m4": m4.m4}
        relaxed = {"r1": mmx.r1, "r2": m1.r2, "r3": m2.r3, "r4": m1.r4, "r5": m3.r5, "r6": m4.r6}
        model.limit_terminals_per_steiner_point()
        (exact | relaxed)[choice.name](model)
    add_cuts(model, norms, choice.cuts)
    return Built(model, norms.excess)
