import functools
import itertools
import math
import pkgutil

import networkx
import numpy as np
import pytest

import bnb
from bnb.base.options import checked_options
from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.problems.euclidean.instance import PointSet
from bnb.solvers.euclidean.plane.search import search_plane
from bnb.writers.stp import points_to_stp
from geometry.prepare import prepare
from scripts import agreement
from scripts.families import sample
from tests.checks import assert_optimal, assert_valid, run_program
from tests.shared_data import DATA, needs_data, optima

solve = functools.partial(bnb.solve, method="plane", heuristic=False, threads=1)


def disagreements(count, first_seed):
    cases = agreement.cases(count, [2], 10, first_seed, "plane")
    return [report for case in cases if (report := agreement.disagreement(*case, threads=1, method="plane"))]


def test_agrees_with_smith_on_awkward_inputs():
    assert disagreements(195, 0) == []


@pytest.mark.slow
def test_exact_ties_keep_the_optimum_even_if_no_site_is_shaken(monkeypatch):
    monkeypatch.setattr("bnb.solvers.euclidean.plane.sites._MOST_OF_NEAREST", 0.0)
    assert disagreements(130, 1000) == []


@pytest.mark.slow
@needs_data
def test_matches_the_published_optima():
    rows = [row for row in optima("points") if row["dimension"] == "2"]
    assert rows
    for file, group in itertools.groupby(rows, lambda row: row["file"]):
        instances = {instance.name: instance for instance in bnb.read(DATA / "points" / file)}
        for row in group:
            points = (instances.get(row["name"]) or next(iter(instances.values()))).points
            assert_optimal(points, solve(points), float(row["length"]), tolerance=1e-8)


@pytest.mark.parametrize("columns", [2, 3, 4, 5, 6, 7])
def test_ladders_have_the_lengths_of_chung_and_grahams_formula(columns):
    points = np.indices((2, columns)).reshape(2, -1).T.astype(float)
    along = columns * (1 + math.sqrt(3) / 2) - 1
    assert_optimal(points, solve(points), math.hypot(along, columns % 2 / 2), tolerance=1e-8)


def test_a_honeycomb_is_its_own_shortest_network_despite_its_ties():
    cells = np.array([(a, b) for a in range(10) for b in range(10) if (a - b) % 3], float)
    points = cells @ [[1, 0], [0.5, math.sqrt(3) / 2]]
    result = solve(points, time_limit=60)
    assert_optimal(points, result, len(points) - 1, tolerance=1e-8)


def test_a_plane_in_space_and_knots_of_copies_change_nothing():
    random = np.random.default_rng(0)
    points = sample("uniform", 40, 2)
    knotted = np.repeat(points, 5, axis=0) + 1e-13 * random.normal(size=(200, 2))
    tilted = points @ np.linalg.qr(random.normal(size=(4, 2)))[0].T + 7
    for variant in (knotted, tilted):
        assert_optimal(variant, solve(variant), solve(points).length, tolerance=1e-9)


@pytest.mark.parametrize("gap", [1e-9, 1e-5, 0.05])
@pytest.mark.parametrize("family", ["uniform", "knotted", "120 degrees"])
def test_any_gap_is_closed(family, gap):
    points = sample(family, 24, 2)
    result = solve(points, gap=gap)
    assert result.status == "optimal"
    assert result.gap <= gap
    assert result.lower_bound <= solve(points).length


def test_two_threads_share_a_large_part():
    points = sample("uniform", 400, 2)
    assert_optimal(points, solve(points, threads=2), solve(points).length, tolerance=1e-8)


def started(points):
    prepared = prepare(points)
    run = Run(checked_options(threads=1))
    run.incumbent.offer(prepared.spanning_tree.length, prepared.spanning_tree)
    return prepared, run


def test_every_tree_and_bound_on_the_way_is_valid(monkeypatch):
    monkeypatch.setattr("bnb.solvers.euclidean.plane.search._OFFER_BRANCHES", -1)
    prepared, run = started(sample("uniform", 90, 2))
    bounds = []
    trees = []
    incumbent = run.incumbent
    monkeypatch.setattr(incumbent, "raise_bound", bounds.append)
    monkeypatch.setattr(incumbent, "offer", lambda _, tree: trees.append(tree))
    search_plane(prepared.points, run)
    assert run.statistics()["parts"] > 1
    assert 1 - 1e-8 < max(bounds) / min(tree.length for tree in trees) <= 1
    for tree in trees:
        assert len(tree.edges) == len(tree.points) - 1
        assert networkx.is_tree(networkx.Graph(tree.edges.tolist()))


def test_a_stop_at_any_moment_proves_nothing_false(monkeypatch):
    points = sample("uniform", 25, 2)
    prepared, _ = started(points)
    optimum = solve(points).length / prepared.scale
    for patience in itertools.count(0, 4):
        _, run = started(points)
        polls = itertools.count()
        monkeypatch.setattr(run, "should_stop", lambda polls=polls, patience=patience: next(polls) >= patience)
        search_plane(prepared.points, run)
        assert run.incumbent.lower_bound <= optimum <= run.incumbent.length * (1 + 1e-9)
        if run.proved:
            break
    assert patience > 20


def test_a_blow_up_ends_at_the_memory_limit_with_a_tree(monkeypatch):
    monkeypatch.setattr(Run, "memory_left", lambda _: 2**20)
    points = sample("triangular", 100, 2)
    result = solve(points)
    assert result.status == Status.MEMORY_LIMIT
    assert result.length < result.tree.mst_length
    assert_valid(points, result)


@pytest.mark.slow
def test_kernels_give_the_same_as_plain_python_which_checks_indices():
    points = sample("uniform", 12, 2, seed=3)
    text = points_to_stp(PointSet("plain", points))
    plain = run_program("solve", "-", "--method", "plane", input=text, env={"NUMBA_DISABLE_JIT": "1"})
    assert "optimal" in plain.stdout, plain.stderr
    assert float(plain.stdout.split()[3]) == pytest.approx(solve(points).length, rel=1e-8)


@pytest.mark.parametrize("step", ["sites.spanning_edges", "generation.new_terminals", "catalogue._sectors"])
def test_no_long_step_follows_a_stop(step, monkeypatch):
    prepared, run = started(sample("uniform", 30, 2))
    calls_after_stop = []
    for name in {step, "catalogue.hierarchy", "generation.known_trees", "search.greedy_choice"}:
        path = f"bnb.solvers.euclidean.plane.{name}"

        def noting(*arguments, name=name, original=pkgutil.resolve_name(path)):  # noqa: B008
            if run.stop_reason:
                calls_after_stop.append(name)
            if name == step:
                run.stop(Status.INTERRUPTED)
            return original(*arguments)

        monkeypatch.setattr(path, noting)
    assert search_plane(prepared.points, run)
    assert (run.stop_reason, calls_after_stop) == (Status.INTERRUPTED, [])
