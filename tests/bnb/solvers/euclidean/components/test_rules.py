"""Single rules of a pass, where leaving one out seldom changes a bound. Most follow the edges from the terminals."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from bnb.solvers.euclidean.components import repairing
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.window_pass import WindowPass
from bnb.solvers.euclidean.components.windows import Windows
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels
from geometry.jit.lanes import LANES
from geometry.prepare import prepare
from scripts.families import sample
from tests.bnb.solvers.euclidean.components.brute_force import arbitrary_levels, new_run, price, shortest_found
from tests.naive import level_matrix


def listing_plan(hub):
    return PassPlan(Rules(1e-7, hub=hub), lists_short_trees=True)


def is_unbeaten(terminal, places, points, levels, hub, tolls=0.0):
    """Where in the hull the edge from a terminal is shorter than all its rivals. It then is so all the way there."""
    distances, level = cdist(places, points), level_matrix(levels)[terminal]
    edges = np.delete(np.maximum(distances + tolls, level), terminal, axis=1).min(axis=1)
    return (distances[:, terminal] < np.minimum(edges, level[hub])) & (Delaunay(points).find_simplex(places) >= 0)


def assert_unbeaten_edges_live(pricing, points):
    cells, rows = pricing.data.cells, pricing.store.rows
    centres = np.vstack(cells.blocks["middle"][:, None] + cells.blocks["offset"].transpose(0, 2, 1))
    edges = rows.branches[rows.branches["left"] < 0]
    assert len(edges) == len(points)
    for edge in edges:
        spots = rows.spots[edge["first_spot"] : edge["end_spot"]]
        lives = np.zeros((len(cells.blocks), LANES), np.bool_)
        lives[spots["block"]] = spots["cells"][:, None] >> np.arange(LANES) & 1
        unbeaten = is_unbeaten(edge["right"], centres, points, pricing.levels, pricing.plan.rules.hub, cells.tolls)
        assert lives.ravel()[unbeaten].all()


@pytest.mark.parametrize("seed", range(3))
def test_an_edge_lives_wherever_neither_nothing_nor_another_edge_with_its_toll_beats_it(seed):
    points, random = prepare(sample("uniform", 8, 3, seed)).points, np.random.default_rng(seed)
    levels = Levels.of_row(random.permutation(8), random.uniform(0.2, 1.5, 7))
    cells = lay_cells(points, CellPlan(0.04), 1000)._replace(tolls=random.uniform(0, 0.3, 8))
    with Pricing(cells, PassPlan(Rules(foreign=1, hub=0)), levels, new_run()) as pricing:
        assert pricing.grow_size()
    assert_unbeaten_edges_live(pricing, points)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_no_edge_leaves_its_window_or_enters_one_that_lacks_its_terminal(seed):
    """Three slabs, whose halos are shorter than an edge may be."""
    random = np.random.default_rng(seed)
    points = prepare(random.random((10, 2)) * [3, 1]).points
    axis = np.ptp(points, axis=0).argmax()
    along = np.sort(points[:, axis])
    cores = np.tile([[-np.inf], [np.inf]], (3, 1, 2))
    cores[:2, 1, axis] = cores[1:, 0, axis] = random.uniform(along[[1, 5]], along[[4, 8]])
    windows = Windows(cores, random.uniform(0.4, 1.2))
    levels = arbitrary_levels(points, random).scaled(1.3)
    pricing = WindowPass(points, windows, CellPlan(0.1), listing_plan(0), levels, new_run())
    assert pricing.grow_until_extinct()

    places = random.uniform(points.min(axis=0), points.max(axis=0), (5000, 2))
    for number in range(3):
        for terminal in np.flatnonzero(windows.is_in_core(number, points)):
            reached = places[is_unbeaten(terminal, places, points, pricing.levels, 0)]
            assert len(windows.terminals_of(number, reached)) == len(reached)
            for other in range(3):
                assert terminal in windows.terminals_of(other, points) or not windows.is_in_core(other, reached).any()


def before_a_rise(seed):
    """A pass in which one terminal has the level 0 to another, and the levels in which that has risen."""
    points, random = prepare(sample("uniform", 8, 3, seed)).points, np.random.default_rng(seed)
    order, heights = random.permutation(8), random.uniform(0.8, 1.2, 7)
    earlier = price(points, Levels.of_row(order, heights * (np.arange(7) > 0)), listing_plan(int(order[-1])), 0.1)
    return points, earlier, Levels.of_row(order, heights)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_repair_revives_what_the_edge_from_a_raised_terminal_had_beaten(seed, monkeypatch):
    monkeypatch.setattr(repairing, "_MOST_STALE", 1.0)
    monkeypatch.setattr(repairing, "_MOST_RAISED", 1.0)
    points, earlier, levels = before_a_rise(seed)
    with repairing.repair_of(earlier, levels) as repair:
        assert repair.grow_size()
    assert_unbeaten_edges_live(repair, points)


@pytest.mark.slow
def test_a_branch_with_a_stale_part_is_stale():
    _, earlier, _ = before_a_rise(0)
    rows = earlier.store.rows
    is_stale = (rows.branches["left"] < 0) & (rows.branches["right"] % 3 == 0)
    repairing._mark_stale(rows, np.zeros(len(earlier.data.cells.blocks), np.bool_), is_stale)
    has_stale_terminal = earlier.store.sets_from(0).sums_of(np.arange(8) % 3 == 0) > 0
    assert has_stale_terminal[8:].any()
    assert (is_stale == has_stale_terminal).all()


@pytest.mark.slow
def test_a_stale_branch_is_grown_again_from_sound_parts():
    _, earlier, _ = before_a_rise(0)
    is_stale = earlier.store.rows.branches["leaves"] > 1
    with repairing._Repair(earlier, earlier.levels, is_stale) as repair:
        assert repair.grow_until_extinct()
    assert any(len(members) > 2 for members in shortest_found(earlier))
    assert shortest_found(repair) == pytest.approx(shortest_found(earlier))


@pytest.mark.slow
def test_the_replica_of_a_repair_has_its_lists():
    _, earlier, _ = before_a_rise(0)
    with repairing._Repair(earlier, earlier.levels, earlier.store.rows.branches["leaves"] > 1) as repair:
        assert repair.grow_until_extinct()
    replica = repair.data.copier()(new_run())
    for number in range(repair.data.updates):
        repair.data.update(number)(replica)
    own, copied = repair.store.living.lists, replica.store.living.lists
    end = own.first_entry[-1, -1]
    assert (copied.first_entry == own.first_entry).all()
    assert (copied.entries["spot"][:end] == own.entries["spot"][:end]).all()
