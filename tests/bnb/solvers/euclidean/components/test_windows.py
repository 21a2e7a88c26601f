"""A pass in windows against brute force, and against a pass over all terminals at once."""

import gc
import weakref

import numpy as np
import pytest

import bnb
from bnb.base.status import Status
from bnb.solvers.euclidean.components import passes, window_pass
from bnb.solvers.euclidean.components.cells import CellPlan
from bnb.solvers.euclidean.components.finishing import finishing_bound, listed_trees
from bnb.solvers.euclidean.components.pricing import PassPlan, PricingStore
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.windows import Windows, split_into_windows
from bnb.solvers.euclidean.components.workspace import Rules
from geometry.prepare import prepare
from scripts.families import sample
from tests.bnb.solvers.euclidean.components.brute_force import (
    arbitrary_levels,
    new_run,
    noisy_levels,
    price,
    shortest_found,
    shortest_trees,
)
from tests.checks import assert_optimal
from tests.naive import level_matrix

pytestmark = pytest.mark.slow
LISTING = PassPlan(Rules(1e-7), lists_short_trees=True)


def grid_of_windows(points, parts, halo):
    """Equal boxes, which may be far smaller than the search would make them. Each has two terminals or more."""
    borders = np.linspace(points.min(axis=0), points.max(axis=0), parts + 1).T
    borders[:, 0], borders[:, -1] = -np.inf, np.inf
    axes = np.arange(points.shape[1])
    cores = [[borders[axes, place], borders[axes, np.add(place, 1)]] for place in np.ndindex(*[parts] * len(axes))]
    windows = Windows(np.array(cores), halo)
    assert windows.sizes(points).min() >= 2
    return windows


def halves_of(points, halo):
    windows = split_into_windows(np.repeat(points, 8, axis=0), halo, np.inf, least_windows=2)
    assert len(windows.cores) == 2
    return windows


def price_in(windows, points, levels, plan, fineness):
    run = new_run()
    pricing = WindowPass(points, windows, CellPlan(fineness), plan, levels, run)
    assert pricing.grow_until_extinct()
    return pricing, run.statistics().get("escapes", 0)


@pytest.mark.parametrize("case", [("uniform", 7, d, seed) for d in (2, 3) for seed in range(2)], ids=str)
def test_the_levels_that_windows_leave_suit_every_full_tree(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    escapes = 0
    for halo in (0.6, 0.8, 1.0, 1.5):
        levels = arbitrary_levels(shortest.points, random).scaled(1.3)
        pricing, more = price_in(halves_of(shortest.points, halo), shortest.points, levels, PassPlan(Rules()), 0.1)
        escapes += more
        assert (pricing.levels.worths(shortest.graph) <= shortest.lengths * (1 + 1e-12)).all()
        assert (level_matrix(pricing.levels) <= level_matrix(levels)).all()
    assert escapes


@pytest.mark.parametrize(("n", "d", "parts", "seed"), [(80, 2, 7, 0), (80, 2, 7, 1), (120, 2, 5, 2), (30, 3, 2, 0)])
def test_small_windows_collect_what_a_whole_pass_does(n, d, parts, seed):
    """Their cores are about as wide as an edge is long, so nearly every branch crosses a border."""
    points = prepare(sample("uniform", n, d, seed)).points
    levels = noisy_levels(points, np.random.default_rng(seed)).scaled(1.0 if d == 2 else 0.93)
    for halo in (2.4, 4.5):
        in_windows, _ = price_in(grid_of_windows(points, parts, halo), points, levels, LISTING, 0.15)
        fallen = in_windows.levels
        whole = price(points, fallen, LISTING, 0.15)
        bounds = [
            finishing_bound(fallen, listed_trees(fallen, one.found), points, new_run()) for one in (in_windows, whole)
        ]
        assert bounds[0] == pytest.approx(bounds[1], rel=1e-8)
        assert bounds[0] < 0.9999 * fallen.total
    assert fallen.total == pytest.approx(levels.total, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_small_windows_find_every_tree_within_a_margin(seed):
    points = prepare(sample("uniform", 80, 2, seed)).points
    levels = noisy_levels(points, np.random.default_rng(seed))
    levels = price(points, levels, PassPlan(Rules()), 0.1).levels
    plan = LISTING._replace(rules=Rules(0.05, depth=2))
    in_windows, _ = price_in(grid_of_windows(points, 6, 5.0), points, levels, plan, 0.1)
    whole = price(points, in_windows.levels, plan, 0.1)
    is_full = whole.found.trees.shortest_edges(points) > 0.1
    is_within = whole.found.trees.lengths < whole.levels.worths(whole.found.trees.hypergraph(80)) + 0.04
    whole.found = whole.found.only(is_full & is_within)
    assert len(shortest_found(whole)) > 50
    assert shortest_found(whole).keys() <= shortest_found(in_windows).keys()


@pytest.mark.parametrize("family", ["uniform", "clustered", "lattice", "curves"])
def test_the_cores_fill_space_and_do_not_overlap(family):
    points = prepare(sample(family, 2000, 3)).points
    windows = split_into_windows(points, 1.0, 400)
    places = np.random.default_rng(0).uniform(2 * points.min(), 2 * points.max(), (2000, 3))
    assert len(windows.cores) > 4
    assert (sum(windows.is_in_core(number, places) for number in range(len(windows.cores))) == 1).all()
    assert windows.sizes(points).tolist() == [len(windows.terminals_of(k, points)) for k in range(len(windows.cores))]


@pytest.fixture
def little_memory(monkeypatch):
    """No store may hold over so many spots, of which the forecast knows nothing."""

    def limit(most_spots):
        def check_memory(store, run, needed):
            if store.counts["spots"] > most_spots:
                raise MemoryError

        monkeypatch.setattr(PricingStore, "check_memory", check_memory)

    return limit


def test_a_pass_that_does_not_fit_is_taken_in_ever_smaller_windows(little_memory):
    points = sample("uniform", 600, 2)
    little_memory(25_000)
    result = bnb.solve(points, method="components", gap=0.03)
    assert (result.status, result.statistics["windows"] > 2) == ("optimal", True)
    assert result.lower_bound <= bnb.solve(points, method="plane").length


def test_a_long_input_is_proved_in_windows(monkeypatch):
    points = sample("uniform", 300, 2) * [30, 1]
    monkeypatch.setattr(passes.Passes, "room", lambda _: 70_000)
    result = bnb.solve(points, method="components")
    assert_optimal(points, result, bnb.solve(points, method="plane").length, 1e-8)
    assert result.statistics["windows"] > 1


def test_a_resumed_pass_prices_only_the_windows_that_are_left(monkeypatch, tmp_path):
    points, priced, price_window = sample("uniform", 600, 2), [], window_pass.price_window
    options = {"method": "components", "gap": 0.1, "heuristic": False, "threads": 1}
    monkeypatch.setattr(passes.Passes, "room", lambda _: 10_000)

    def note(task, run):
        priced.append(task.windows.cores[0].tolist())
        if len(priced) == stop_at:
            run.stop(Status.INTERRUPTED)
        return price_window(task, run)

    monkeypatch.setattr(window_pass, "price_window", note)
    stop_at = 0
    unbroken = bnb.solve(points, **options)
    all_windows = priced.copy()
    priced.clear()
    stop_at = 3
    assert bnb.solve(points, checkpoint=tmp_path / "saved", **options).status == "interrupted"
    resumed = bnb.solve(points, checkpoint=tmp_path / "saved", **options)
    assert priced == all_windows[:3] + all_windows[2:]
    assert (resumed.status, resumed.lower_bound) == ("optimal", pytest.approx(unbroken.lower_bound, rel=1e-12))


def test_no_pass_or_window_outlives_its_use(monkeypatch):
    """Without the garbage collector, which may not run for many windows."""
    stores, most, start = weakref.WeakSet(), [], PricingStore.__init__

    def note(store, *arguments):
        most.append(len(stores))
        stores.add(store)
        start(store, *arguments)

    points, options = sample("uniform", 300, 2), {"method": "components", "gap": 0.03}
    monkeypatch.setattr(passes.Passes, "room", lambda _: 15_000)
    bnb.solve(points, **options)  # compiling leaves cycles
    monkeypatch.setattr(PricingStore, "__init__", note)
    gc.disable()
    try:
        assert bnb.solve(points, **options).statistics["windows"] > 2
    finally:
        gc.enable()
    assert max(most) == 0


def test_a_resumed_pass_that_does_not_fit_is_taken_in_smaller_windows(little_memory, monkeypatch, tmp_path):
    points, price_window = sample("uniform", 600, 2), window_pass.price_window
    options = {"method": "components", "gap": 0.1, "heuristic": False, "checkpoint": tmp_path / "saved"}
    monkeypatch.setattr(passes.Passes, "room", lambda _: 14_000)

    def stop_in_the_last_pass(task, run):
        if "9.8%, window 2" in run.stage:
            run.stop(Status.INTERRUPTED)
        return price_window(task, run)

    with monkeypatch.context() as patch:
        patch.setattr(window_pass, "price_window", stop_in_the_last_pass)
        assert bnb.solve(points, **options).status == "interrupted"
    little_memory(6000)
    assert bnb.solve(points, **options).status == "optimal"


def test_a_pass_in_windows_is_given_up_at_its_effort():
    points = prepare(sample("uniform", 80, 2)).points
    levels = noisy_levels(points, np.random.default_rng(0))
    pricing = WindowPass(points, grid_of_windows(points, 3, 3.0), CellPlan(0.15), LISTING, levels, new_run())
    assert pricing.take_step()
    pricing.most_effort = 1.1 * pricing.effort + 0.1
    assert (pricing.grow_until_extinct(), pricing.is_over_effort) == (False, True)
