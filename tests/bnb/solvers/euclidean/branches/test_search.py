import numpy as np
import pytest

import bnb
from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.problems.euclidean.generate import solid
from bnb.problems.euclidean.instance import PointSet
from bnb.solvers.euclidean.branches import worker, workspace
from bnb.solvers.euclidean.branches.subset_bound import SubsetBound
from bnb.writers.stp import points_to_stp
from scripts import agreement
from scripts.families import sample
from tests import naive
from tests.checks import assert_optimal, assert_valid, run_program
from tests.shared_data import DATA, needs_data, optima

MOST_TERMINALS = {"2": 30, "3": 17}


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3])
def test_it_agrees_with_smith_without_the_heuristic(d):
    assert [report for case in agreement.cases(84, [d], 11) if (report := agreement.disagreement(*case))] == []


@pytest.mark.slow
@pytest.mark.parametrize("family", ["uniform", "lattice", "sphere", "regular"])
def test_it_agrees_with_smith_in_4d(family):
    assert [report for n in (7, 8, 9) if (report := agreement.disagreement(family, n, 4, seed=1))] == []


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_brute_force_agrees_on_the_smallest_sizes(n):
    for seed in range(3):
        points = sample("uniform", n, 2, seed)
        assert_optimal(points, bnb.solve(points, method="branches", heuristic=False), naive.shortest_length(points))


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("d", MOST_TERMINALS)
def test_published_optima(d):
    rows = [row for row in optima("points") if row["dimension"] == d and int(row["terminals"]) <= MOST_TERMINALS[d]]
    assert len(rows) > 30
    for row in rows:
        (instance,) = (found for found in bnb.read(DATA / "points" / row["file"]) if found.name == row["name"])
        assert_optimal(instance.points, bnb.solve(instance, method="branches"), float(row["length"]), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 1e-7, 1e-5])
@pytest.mark.parametrize("shape", ["cube", "decagon"])
def test_symmetry_finds_the_best_of_nearly_equal_images(shape, noise):
    turns = 2 * np.pi * np.arange(10) / 10
    points = solid("cube").points if shape == "cube" else np.column_stack([np.cos(turns), np.sin(turns)])
    for seed in range(3):
        moved = points + noise * np.random.default_rng(seed).normal(size=points.shape)
        result = bnb.solve(moved, method="branches", heuristic=False)
        assert_optimal(moved, result, bnb.solve(moved, method="smith").length, 1e-8)


def test_the_icosahedron():
    points = solid("icosahedron").points
    assert_optimal(points, bnb.solve(points, heuristic=False), 9.2764492, 1e-8)


@pytest.mark.slow
def test_a_cluster_far_from_any_box_centre_is_resolved():
    result = bnb.solve(sample("clustered", 12, 3, seed=3), method="branches")
    assert result.status == "optimal"
    assert result.statistics["trees_joined"] < 20_000  # without small cells, all 945 x 945


def test_buffers_grow_as_needed(monkeypatch):
    points = sample("uniform", 13, 3)
    optimum = bnb.solve(points, method="smith").length
    monkeypatch.setattr(worker, "_FIRST_ROOM", (2, 1, 1))
    monkeypatch.setattr(worker, "_FIRST_SPLITS", 1)
    monkeypatch.setattr(workspace, "_FIRST_PAIRS", 1)
    assert_optimal(points, bnb.solve(points, method="branches", heuristic=False, threads=3), optimum, 1e-8)


def test_near_the_memory_limit_smith_goes_on_or_the_search_stops():
    few = sample("uniform", 12, 3)
    many = sample("uniform", 24, 3)
    result = bnb.solve(few, method="branches", memory_limit="1M")
    assert (result.status, result.method) == ("optimal", "smith")
    result = bnb.solve(many, method="branches", memory_limit="1M")
    assert (result.status, result.method) == ("memory_limit", "branches")
    assert_valid(many, result)


def test_subsets_give_a_valid_bound_above_the_trivial_one():
    points = 4 * sample("uniform", 16, 3)
    run = Run(checked_options())
    bound = SubsetBound(points, run)
    bound._solve(points[:12])
    assert naive.spanning_length(points) / 3**0.5 < run.incumbent.lower_bound < bnb.solve(points).length


def test_a_time_limit_returns_a_tree():
    points = solid("dodecahedron").points
    result = bnb.solve(points, time_limit=0.5)
    assert_valid(points, result)
    assert (result.status, result.method) == ("time_limit", "branches")
    assert result.lower_bound < 17.5


@pytest.mark.slow
def test_kernels_give_the_same_as_plain_python_which_checks_indices():
    points = sample("uniform", 6, 2)
    arguments = ("solve", "-", "--method", "branches", "--no-heuristic")
    plain = run_program(*arguments, input=points_to_stp(PointSet("plain", points)), env={"NUMBA_DISABLE_JIT": "1"})
    assert "optimal" in plain.stdout, plain.stderr
    assert float(plain.stdout.split()[3]) == pytest.approx(bnb.solve(points, method="smith").length, rel=1e-8)
