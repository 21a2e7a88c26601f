"""A repaired pass against a new one under the same levels."""

import numpy as np
import pytest

import bnb
from bnb.base.status import Status
from bnb.solvers.euclidean.components import columns, repairing
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.finishing import finishing_bound, listed_trees
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.repairing import repair_of
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels
from geometry.prepare import prepare
from geometry.spanning import edge_lengths, spanning_edges
from scripts.families import sample
from tests.bnb.solvers.euclidean.components.brute_force import new_run, price
from tests.checks import assert_optimal
from tests.naive import level_matrix

pytestmark = pytest.mark.slow
PLAN = PassPlan(Rules(1e-6, depth=2), lists_short_trees=True)


def bound_of(pricing, points):
    return finishing_bound(pricing.levels, listed_trees(pricing.levels, pricing.found), points, new_run())


@pytest.mark.parametrize("sizes_before", [2, np.inf])
@pytest.mark.parametrize(("n", "d", "seed"), [*((150, 2, seed) for seed in range(6)), (40, 3, 0)])
def test_a_repair_gives_the_bound_of_a_new_pass(n, d, seed, sizes_before, monkeypatch):
    monkeypatch.setattr(repairing, "_MOST_STALE", 1.0)
    monkeypatch.setattr(repairing, "_MOST_RAISED", 1.0)
    points, random = prepare(sample("uniform", n, d, seed)).points, np.random.default_rng(seed)
    links = spanning_edges(points)
    weights = (0.95 if d == 2 else 0.85) * np.minimum(edge_lengths(points, links), 1.3)
    pricing = Pricing(lay_cells(points, CellPlan(0.15), 10_000), PLAN, Levels.of_links(n, links, weights), new_run())
    while not pricing.complete and pricing.store.size < sizes_before:
        assert pricing.grow_size()
    for _ in range(3):
        raised = random.choice(np.flatnonzero(weights < 0.7), 2)
        weights[raised] += random.uniform(0.1, 0.3, 2)
        weights[random.integers(n - 1)] *= 0.8
        levels = Levels.of_links(n, links, weights)
        pricing = repair_of(pricing, levels)
        assert 0 < pricing._is_stale.mean() < 1
        assert pricing.grow_until_extinct()
        expected = bound_of(price(points, levels, PLAN, 0.15), points)
        assert bound_of(pricing, points) == pytest.approx(expected, rel=1e-8)
        assert expected < levels.total - 1e-3


@pytest.mark.parametrize("seed", range(20))
def test_no_level_has_risen_among_the_terminals_that_are_not_raised(seed, monkeypatch):
    monkeypatch.setattr(repairing, "_MOST_RAISED", 1.0)
    random = np.random.default_rng(seed)
    links, weights = spanning_edges(random.random((40, 2))), random.random(39)
    old = Levels.of_links(40, links, weights)
    new = Levels.of_links(40, links, weights + (random.random(39) < 0.1) * random.uniform(-0.1, 0.3, 39))
    others = np.setdiff1d(np.arange(40), repairing._raised_terminals(old, new, seed, 0.0))
    assert seed in others
    assert (level_matrix(new) <= level_matrix(old))[np.ix_(others, others)].all()


@pytest.fixture
def late_trees(monkeypatch):
    """The pool lacks the larger trees on a few terminals, which only the pass for a proof then finds."""
    add = columns.Columns.add

    def add_most(self, found, levels):
        if self._run.stage != "finishing" and len(found.lower_bounds):
            has_one = found.trees.hypergraph(self._n).sums_of(np.arange(self._n) % 25 == 0) > 0
            found = found.only(~has_one | (found.trees.sizes < 4))
        add(self, found, levels)

    monkeypatch.setattr(columns.Columns, "add", add_most)
    monkeypatch.setattr(columns, "_MOST_ROUNDS", 4)


@pytest.mark.parametrize("seed", range(3))
def test_a_late_tree_costs_a_repair(seed, late_trees):
    points = sample("uniform", 300, 2, seed)
    result = bnb.solve(points, method="components", heuristic=False)
    assert_optimal(points, result, bnb.solve(points, method="plane").length, 1e-8)
    assert result.statistics["repairs"] >= 1


def test_a_repair_is_resumed_from_a_checkpoint(late_trees, monkeypatch, tmp_path):
    points, grow_size = sample("uniform", 300, 2), Pricing.grow_size
    options = {"method": "components", "heuristic": False, "checkpoint": tmp_path / "saved"}

    def stop_in_a_repair(pricing):
        if isinstance(pricing, repairing._Repair) and pricing.store.size == 2:
            pricing.run.stop(Status.INTERRUPTED)
        return grow_size(pricing)

    with monkeypatch.context() as patch:
        patch.setattr(Pricing, "grow_size", stop_in_a_repair)
        assert bnb.solve(points, **options).status == "interrupted"
    assert_optimal(points, bnb.solve(points, **options), bnb.solve(points, method="plane").length, 1e-8)
