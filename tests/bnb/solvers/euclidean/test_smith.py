import numpy as np
import pytest

import bnb
from bnb.base.options import CUTS
from bnb.engine import branch_and_bound
from scripts.families import sample
from tests import naive
from tests.checks import assert_optimal
from tests.shared_data import DATA, needs_data, optima

FAMILIES = ["uniform", "lattice", "clustered", "collinear", "coplanar", "duplicates"]
SMALL_ROWS = [row for row in optima("points") if int(row["terminals"]) <= (12 if int(row["dimension"]) <= 4 else 11)]


@pytest.mark.slow
@pytest.mark.parametrize("d", range(1, 7))
@pytest.mark.parametrize("family", FAMILIES)
def test_brute_force_agrees_with_each_cut_on_and_off(family, d):
    largest = 7 if (FAMILIES.index(family) + d) % 6 == 0 else 6
    for n in (4, 5, largest):
        points = sample(family, n, d)
        optimum = naive.shortest_length(points)
        for cuts in ["all", "none", *CUTS, *({*CUTS} - {cut} for cut in CUTS)]:
            result = bnb.solve(points, method="smith", cuts=cuts, heuristic=False)
            assert_optimal(points, result, optimum)
            assert result.lower_bound <= optimum * (1 + 1e-12)


@pytest.mark.slow
@needs_data
def test_published_optima():
    assert len(SMALL_ROWS) > 100
    for row in SMALL_ROWS:
        (instance,) = (found for found in bnb.read(DATA / "points" / row["file"]) if found.name == row["name"])
        assert_optimal(instance.points, bnb.solve(instance, method="smith"), float(row["length"]))


@pytest.mark.parametrize("cut", CUTS)
def test_each_cut_prunes_and_can_be_switched_off(cut):
    points = sample("clustered", 10, 2)
    on, off = (bnb.solve(points, method="smith", cuts=cuts, threads=1) for cuts in (cut, "none"))
    assert {name for name in CUTS if on.statistics[f"pruned_by_{name}"]} == {cut}
    assert on.statistics["locator_calls"] < off.statistics["locator_calls"]
    assert off.statistics[f"pruned_by_{cut}"] == 0
    assert on.length == pytest.approx(off.length, rel=1e-8)


@pytest.mark.parametrize("family", ["uniform", "lattice", "nearly duplicate"])
def test_the_socp_bound_proves_the_same(family):
    points = sample(family, 6, 3)
    assert_optimal(points, bnb.solve(points, bound="socp", heuristic=False), bnb.solve(points).length, 1e-8)


def test_threads_and_a_full_frontier_lose_nothing(monkeypatch):
    points = sample("uniform", 12, 3)
    optimum = bnb.solve(points, method="smith", threads=1).length
    monkeypatch.setattr(branch_and_bound, "_FRONTIER_BYTES", 0)
    monkeypatch.setattr(branch_and_bound, "_LEAST_CAPACITY", 2)
    assert_optimal(points, bnb.solve(points, method="smith", threads=5, heuristic=False), optimum, 1e-8)


def test_a_loose_gap_is_met_with_a_valid_bound():
    points = sample("uniform", 11, 3)
    exact, loose = (bnb.solve(points, method="smith", gap=gap, heuristic=False) for gap in (0, 0.05))
    assert exact.status == loose.status == "optimal"
    assert loose.gap <= 0.05
    assert loose.lower_bound <= exact.length <= loose.length * (1 + 1e-9)
    assert loose.nodes < exact.nodes


@pytest.mark.slow
def test_ten_terminals_in_300_dimensions():
    flat = sample("uniform", 10, 3)
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(300, 3)))[0].T
    assert_optimal(flat @ rotation, bnb.solve(flat @ rotation), bnb.solve(flat).length, 1e-8)
    # Spread over all nine dimensions that ten points can span.
    points = flat @ rotation + 0.003 * np.random.default_rng(1).normal(size=(10, 300))
    assert_optimal(points, bnb.solve(points), bnb.solve(points[::-1], cuts="none", heuristic=False).length, 1e-8)
