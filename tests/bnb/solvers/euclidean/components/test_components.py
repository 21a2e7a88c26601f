import itertools
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import bnb
from bnb.base.status import Status
from bnb.engine.worker_pool import WorkerPool
from bnb.solvers.euclidean import auto
from bnb.solvers.euclidean.components import aims, columns, ladder, passes, patience, pricing
from scripts import agreement
from scripts.families import sample
from tests import naive
from tests.checks import ENVIRONMENT, assert_optimal, assert_valid
from tests.clocks import each_speed
from tests.shared_data import DATA, needs_data, optima


def solve(points, **options):
    return bnb.solve(points, **{"method": "components", "heuristic": False, "time_limit": 120, **options})


@pytest.mark.slow
@pytest.mark.parametrize(("d", "count"), [(2, 64), (3, 24)])
def test_it_agrees_with_smith_without_the_heuristic(d, count):
    """Tiny cells take kernels of their own, in double precision, and those are compiled for the plane only."""
    cases = agreement.cases(count, [d], 9, method="components")
    cases = [case for case in cases if d == 2 or case[0] not in ("clustered", "nearly duplicate", "nearly collinear")]
    assert [report for case in cases if (report := agreement.disagreement(*case, 1, "components", 120))] == []


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, 4, 5])
def test_brute_force_agrees_on_the_smallest_sizes(n):
    for seed in range(3):
        points = sample("uniform", n, 2, seed)
        assert_optimal(points, solve(points), naive.shortest_length(points))


@pytest.mark.slow
@pytest.mark.parametrize(("family", "n"), [("uniform", 100), ("clustered", 70)])
def test_it_agrees_with_plane_beyond_63_terminals(family, n):
    points = sample(family, n, 2)
    assert_optimal(points, solve(points), bnb.solve(points, method="plane").length, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_certified_pricing_alone_finds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(columns.Columns, "price_quickly", lambda *_: 0.0)
    monkeypatch.setattr(columns.Columns, "price_lifted", lambda *_: None)
    points = sample("uniform", 12, 2, seed)
    assert_optimal(points, solve(points), bnb.solve(points, method="plane").length, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("factor", [0.999, 0.99])
def test_lifting_finishes_from_poor_levels_and_a_poor_tree(seed, factor, monkeypatch):
    """The pool's own best tree is never offered, so only lifting and the passes can find the optimum."""
    best_levels = columns.Columns.best_levels
    monkeypatch.setattr(columns.Columns, "best_levels", lambda self: best_levels(self).scaled(factor))
    monkeypatch.setattr(columns, "choose_quickly", lambda *_, **__: None)
    points = sample(("uniform", "lattice", "clustered")[seed % 3], 10, 2, seed)
    result = solve(points)
    assert_optimal(points, result, bnb.solve(points, method="plane").length, 1e-8)
    assert result.statistics["liftings"] >= 1


@pytest.mark.slow
def test_a_pass_that_misses_a_tight_tree_proves_nothing(monkeypatch):
    monkeypatch.setattr(pricing.Pricing, "complete", property(lambda self: self.store.size >= 1))
    points = sample("uniform", 8, 2)
    with pytest.warns(RuntimeWarning, match="proves nothing"):
        result = solve(points, heuristic=True)
    assert result.status == "heuristic"
    assert result.gap > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0.2, 0.05, 0.01, 1e-3, 1e-5])
@pytest.mark.parametrize("family", ["uniform", "clustered", "lattice"])
def test_a_gap_is_reached_with_a_valid_bound(family, gap):
    points = sample(family, 30 if family != "lattice" else 14, 2)
    result = solve(points, gap=gap)
    assert (result.status, result.gap <= gap) == ("optimal", True)
    assert result.lower_bound <= bnb.solve(points, method="plane").length


@pytest.mark.slow
def test_the_bound_is_valid_after_any_stop(monkeypatch):
    points, do, bounds = sample("uniform", 40, 2), WorkerPool._do, []
    optimum = bnb.solve(points, method="plane").length
    for last in (2**k for k in itertools.count()):
        tasks = itertools.count()

        def counted(pool, *arguments, tasks=tasks, last=last):
            do(pool, *arguments)
            if next(tasks) == last:
                pool._run.stop(Status.TIME_LIMIT)

        monkeypatch.setattr(WorkerPool, "_do", counted)
        result = solve(points, threads=1)
        assert_valid(points, result)
        bounds.append(result.lower_bound)
        if result.status == "optimal":
            break
    assert max(bounds) <= optimum
    assert any(0.9 * optimum < bound < 0.99 * optimum for bound in bounds)


@pytest.mark.slow
def test_near_the_memory_limit_it_keeps_the_last_bound(monkeypatch):
    def check_memory(store, run, needed):
        if run.incumbent.lower_bound > 0.95 * run.incumbent.length:
            raise MemoryError

    monkeypatch.setattr(pricing.PricingStore, "check_memory", check_memory)
    result = solve(sample("uniform", 60, 2))
    assert result.status == "memory_limit"
    assert 1e-8 < result.gap < 0.05


@pytest.mark.slow
def test_a_pass_that_does_not_fit_in_memory_is_followed_by_a_coarser_one(monkeypatch):
    monkeypatch.setattr(passes.Passes, "shrink_windows", lambda _: False)
    gaps = []
    for most_spots in (13_000, 22_000):

        def check_memory(store, run, needed, most_spots=most_spots):
            if store.counts["spots"] > most_spots:
                raise MemoryError

        monkeypatch.setattr(pricing.PricingStore, "check_memory", check_memory)
        result = solve(sample("uniform", 100, 3), heuristic=True, threads=1)
        assert result.status == "memory_limit"
        gaps.append(result.gap)
    assert 0.1 < gaps[1] < gaps[0] < 0.25


@pytest.mark.slow
def test_where_the_wanted_gap_does_not_fit_at_once_the_widest_pass_is_taken(monkeypatch):
    monkeypatch.setattr(passes.Passes, "shrink_windows", lambda _: False)

    def check_memory(store, run, needed):
        if store.levels.total > 0.67 * run.incumbent.length:
            raise MemoryError

    monkeypatch.setattr(pricing.PricingStore, "check_memory", check_memory)
    result = solve(sample("uniform", 100, 3), heuristic=True, gap=0.25)
    assert (result.status, result.gap) == ("memory_limit", pytest.approx(0.35, abs=0.005))


@pytest.mark.slow
def test_auto_ends_with_a_small_gap_where_a_proof_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(aims, "LARGEST_PROOF", 1)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", 200_000)
    result = bnb.solve(sample("uniform", 70, 3), heuristic=False)
    assert (result.status, result.method) == ("heuristic", "components")
    assert result.gap < 0.1
    assert "longer than the shortest" in str(result)
    assert any(re.search(r"forecast to take about \d+ .*--method components", note) for note in result.notes)


@pytest.mark.slow
def test_auto_gives_up_a_pass_that_outlasts_its_effort(monkeypatch):
    monkeypatch.setattr(patience, "_OVERRUN", 1e-9)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", 0)
    result = bnb.solve(sample("uniform", 70, 3), heuristic=False)
    assert (result.status, result.method, "passes" in result.statistics) == ("heuristic", "components", False)


@pytest.mark.slow
def test_a_proof_that_outlasts_its_effort_is_followed_by_a_narrower_gap(monkeypatch):
    monkeypatch.setattr(patience, "_MOST_FOR_PROOF", 300_000)
    monkeypatch.setattr(aims.PassReport, "effort_of_proof", 1.0)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", 400_000)
    result = bnb.solve(sample("uniform", 50, 3))
    assert (result.status, result.gap < 0.05) == ("heuristic", True)
    assert any("seems out of reach" in note for note in result.notes)


@pytest.mark.slow
def test_a_proof_that_does_not_fit_is_tried_on_coarser_cells(monkeypatch):
    points, blocks = sample("uniform", 80, 2), []

    def check_memory(store, run, needed):
        if "a proof" in run.stage and store.size == 2 and len(store._blocks) not in blocks:
            blocks.append(len(store._blocks))
            if len(blocks) < 3:
                raise MemoryError

    monkeypatch.setattr(pricing.PricingStore, "check_memory", check_memory)
    assert_optimal(points, solve(points, threads=1), bnb.solve(points, method="plane").length, 1e-8)
    assert blocks[0] > blocks[1] > blocks[2]


@pytest.mark.slow
def test_the_progress_line_says_how_much_of_a_pass_is_done(monkeypatch):
    stages, spend = [], pricing.Pricing._spend
    monkeypatch.setattr(
        pricing.Pricing, "_spend", lambda one, amount: spend(one, amount) or stages.append(one.run.stage)
    )
    solve(sample("uniform", 25, 3), heuristic=True)
    shares = [int(found[1]) for stage in stages if (found := re.search(r"a proof, size \d+, about (\d+)% done", stage))]
    assert shares == sorted(shares)
    assert (shares[0] < 25, shares[-1] > 90) == (True, True)


@pytest.mark.slow
def test_auto_leaves_to_branches_what_pricing_finds_hard(monkeypatch):
    monkeypatch.setattr(aims, "LARGEST_PROOF", 1)
    monkeypatch.setattr(auto, "_PRICING_FROM", 15)
    monkeypatch.setattr(auto, "_EFFORT_BEFORE_BRANCHES", 1)  # so none is left after the first pass
    monkeypatch.setattr(patience, "_OVERRUN", 1e9)
    result = bnb.solve(sample("uniform", 15, 3), heuristic=False)
    assert (result.status, result.method, result.statistics["passes"]) == ("optimal", "branches", 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "n", "effort"), [("uniform", 60, 150_000), ("tight knots", 40, 100_000), ("lattice", 60, 300_000)]
)
def test_the_default_repeats_whatever_the_speed_of_the_clock(family, n, effort, monkeypatch):
    """The last two end with a pass that is given up in the middle of a size."""
    monkeypatch.setattr(aims, "LARGEST_PROOF", 1)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", effort)
    monkeypatch.setattr(patience, "_AFTER_SCALES", 10_000)
    monkeypatch.setattr(ladder, "_SLIGHT_EFFORT", 0)
    monkeypatch.setattr(ladder, "_SURPRISE", 4 if family == "uniform" else 0.5)
    outcomes = []
    for _ in each_speed(monkeypatch):
        result = bnb.solve(sample(family, n, 3), threads=1)
        counts = result.nodes, result.statistics["locator_calls"]
        outcomes.append((result.status, result.lower_bound, counts, result.tree.points.tolist()))
    assert result.status == "heuristic"
    assert outcomes[0] == outcomes[1] == outcomes[2]


def test_too_many_dimensions_are_refused():
    with pytest.raises(bnb.InputError, match="up to 63 dimensions"):
        solve(np.eye(70))


@pytest.mark.slow
@needs_data
def test_published_optima():
    rows = [row for row in optima("points") if (row["dimension"], row["terminals"]) in {("2", "20"), ("3", "11")}]
    assert len(rows) > 15
    for row in rows:
        (instance,) = (found for found in bnb.read(DATA / "points" / row["file"]) if found.name == row["name"])
        assert_optimal(instance.points, solve(instance), float(row["length"]), 1e-8)


@pytest.mark.slow
def test_kernels_run_as_plain_python_which_checks_indices():
    code = "import bnb, json, sys; print(bnb.solve(json.loads(sys.argv[1]), method='components').to_json())"
    points, environment = sample("uniform", 4, 2, 1), {**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"}
    result = json.loads(subprocess.check_output([sys.executable, "-c", code, str(points.tolist())], env=environment))
    assert (result["status"], result["length"]) == ("optimal", pytest.approx(naive.shortest_length(points), rel=1e-7))
