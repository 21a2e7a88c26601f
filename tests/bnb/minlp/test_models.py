import numpy as np
import pytest

import bnb
from bnb.api.bound import relax
from bnb.api.compare import solve_model
from bnb.base.options import checked_options
from bnb.engine.progress import Reporter
from bnb.minlp.building import build
from bnb.minlp.choice import EXACT_MODELS, MODELS, ModelChoice
from bnb.minlp.scaling import paper_scaled, paper_unit
from bnb.problems.euclidean.instance import PointSet
from scripts.families import sample
from scripts.ouzia_maculan import INSTANCES
from tests import naive
from tests.checks import assert_valid
from tests.naive import GAMMA

pytest.importorskip("pyscipopt")

FOUR_TERMINALS = {
    "tetrahedron": INSTANCES["tetra"],
    "uniform": 1e3 * sample("uniform", 4, 3, 1) - 5e3,
    "planar": sample("uniform", 4, 2, 2),
    "degenerate": np.array([[0, 0, 0], [1, 0.1, 0], [2, 0, 0.1], [2.2, 1, 0.5]]),
}


def by_scip(points, choice, **settings):
    options = checked_options(**{"gap": 1e-4, "threads": 1, **settings})
    result = solve_model(PointSet.from_array(points), choice, options, Reporter())
    assert_valid(points, result)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("shape", FOUR_TERMINALS)
@pytest.mark.parametrize("name", EXACT_MODELS)
def test_exact_models_reach_the_optimum(name, shape):
    points = FOUR_TERMINALS[shape]
    optimum = naive.shortest_length(points)
    result = by_scip(points, ModelChoice(name), gap=0.2 if name == "m2" else 1e-4)  # M2's bound rises slowly
    assert result.status == "optimal"
    assert result.length == pytest.approx(optimum, rel=1e-4)
    assert result.statistics["model_value"] >= optimum * (1 - 1e-4)
    assert result.statistics["model_bound"] <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_three_terminals_and_fewer(name):
    triangle = np.array([[0, 0], [4, 0], [1, 3], [4, 0]], float)
    optimum, result = naive.shortest_length(triangle[:3]), by_scip(triangle, ModelChoice(name))
    assert 0 < result.statistics["model_bound"] <= optimum * (1 + 1e-7)
    assert result.status == ("optimal" if name in EXACT_MODELS else "heuristic")
    for points, length in ((triangle[:2], 4), (triangle[1::2], 0)):
        result = by_scip(points, ModelChoice(name))
        assert (result.status, result.length) == ("optimal", length)


def test_constraint_5_leaves_three_terminals_no_solution():
    model = build(paper_scaled(sample("uniform", 3, 2)), ModelChoice("r4")).formulation
    model.require("eq5", sum(model.y.values()) <= 2)
    model.scip.optimize()
    assert model.scip.getStatus() == "infeasible"


def test_constraint_28_is_not_convex():
    model = build(paper_scaled(np.array([[0.0], [1], [0.5]])), ModelChoice("r3")).formulation

    def feasible(x, v):
        solution = model.scip.createSol()
        values = {f"y_{p}_3": 1 for p in range(3)} | {f"v_{p}_3": v[p] for p in range(3)} | {"x_3_0": x}
        for variable in model.scip.getVars():
            solution[variable] = values[variable.name]
        return model.scip.checkSol(solution, original=True, printreason=False)

    assert feasible(0, [0, 1, 0.25])
    assert feasible(1, [1, 0, 0.25])
    assert not feasible(0.5, [0.5, 0.5, 0.25])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "name", "bound", "length"),
    [
        *(("tetra", name, 0.138889, 0.824958) for name in ("r1", "r2", "r3", "r5", "r6")),
        ("nsimp-3", "r2", 0.078125, 0.618718),
        ("octa", "r2", 0.107071, 0.969439),
        ("tetra", "r4", 0.58317, None),  # R4 has many best solutions, of different lengths
        ("octa", "r4", 0.666667, None),
        ("nsimp-3", "r4", 0.353553, None),
    ],
)
def test_the_papers_values(shape, name, bound, length):
    answer = relax(PointSet(shape, 7 * INSTANCES[shape] + 3), name, True, checked_options(), Reporter())
    assert "status" not in answer
    assert answer["lower_bound"] == pytest.approx(bound, abs=1e-6)
    assert length is None or answer["length"] == pytest.approx(length, abs=5e-5)


@pytest.mark.parametrize(("shape", "length"), [("tetra", 0.8130525), ("octa", 0.9560045), ("cube", 1.1924501)])
def test_the_papers_best_lengths(shape, length):
    points = INSTANCES[shape]
    assert bnb.solve(points, method="smith").length / paper_unit(points) == pytest.approx(length, abs=1e-7)


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_the_scaling_meets_assumption_1(size):
    points = paper_scaled(size * (sample("sphere", 9, 5) - 3)).points
    assert 0 <= points.min() <= points.max() <= 1 / 5


@pytest.mark.parametrize("smoothing", ["h", "l", "c"])
def test_smoothed_mmx_gives_valid_bounds(smoothing):
    points, width = np.array([[0, 0], [1, 0.25], [2, 0]]), 0.5
    optimum = naive.shortest_length(points)
    result = by_scip(points, ModelChoice("mmx", smoothing=smoothing, width=width))
    assert optimum - 3 * width * (GAMMA if smoothing == "c" else 4 / 15) <= result.lower_bound <= optimum
    assert (result.statistics["model_bound"] > optimum) == (smoothing == "l")
    assert result.length == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("time_limit", [0, 0.5])
def test_a_time_limit_leaves_a_tree_and_a_valid_bound(time_limit):
    points = INSTANCES["cube"]
    result = by_scip(points, ModelChoice("fm"), time_limit=time_limit)
    assert result.status == "time_limit"
    assert 0 <= result.lower_bound <= 6.1961524 <= result.length


def test_copies_of_scip_race_in_threads():
    result = by_scip(INSTANCES["tetra"], ModelChoice("fm"), threads=2)
    assert (result.status, result.length) == ("optimal", pytest.approx(2.4391576))
