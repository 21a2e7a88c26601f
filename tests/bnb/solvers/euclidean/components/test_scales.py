"""Clusters: the balls, the passes on each scale against brute force, and their sum against known optima."""

import itertools
import math

import numpy as np
import pytest

import bnb
from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped, heed_stop
from bnb.solvers.euclidean.components.balls import Balls, Scale
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells, lay_cells_of_scale
from bnb.solvers.euclidean.components.exits import find_exits
from bnb.solvers.euclidean.components.patience import Patience
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.scale_search import _ScaleSearch, bound_by_scales
from bnb.solvers.euclidean.components.scales import clustered_share, split_into_scales
from bnb.solvers.euclidean.components.thinning import thinned
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.prepare import prepare
from geometry.spanning import distance_matrix, edge_lengths, nearest_distances, spanning_edges
from geometry.tree import SteinerTree
from scripts.families import STRUCTURED_FAMILIES, sample
from tests.bnb.solvers.euclidean.components.brute_force import arbitrary_levels, shortest_trees

CLUSTERED = ["tight knots", "loose clusters", "nested clusters", "curves"]


def run_with(tree):
    run = Run(checked_options(threads=1))
    run.incumbent.offer(tree.length, tree)
    return run


def disjoint_radii(points, random):
    """Up to all that leaves the balls apart, and some of them 0."""
    most = 0.499 * nearest_distances(distance_matrix(points))
    return most * random.choice([0, 0.3, 1], len(points))


def price(scale, levels, fineness):
    run = Run(checked_options(threads=1))
    with Pricing(lay_cells_of_scale(scale, CellPlan(fineness), 2000), PassPlan(Rules()), levels, run) as pricing:
        assert pricing.grow_until_extinct()
    if scale.enclosures:
        pricing.take_in(find_exits(pricing, scale))
    return pricing


def test_balls_meet_the_balls_and_boxes_that_brute_force_finds():
    random = np.random.default_rng(0)
    some, others = (Balls(random.random((40, 3)), 0.3 * random.random(40) ** 4) for _ in range(2))
    distances = np.linalg.norm(some.centres[:, None] - others.centres, axis=2)
    expected = np.argwhere(distances <= some.radii[:, None] + others.radii)
    assert sorted(zip(*some.overlaps(others), strict=True)) == list(map(tuple, expected))

    halves = random.choice([0.01, 0.1], (40, 3))
    apart = np.maximum(np.abs(some.centres[:, None] - others.centres) - halves, 0)
    expected = np.argwhere(np.linalg.norm(apart, axis=2) <= some.radii[:, None])
    assert sorted(zip(*some.meetings(others.centres, halves), strict=True)) == list(map(tuple, expected))


def checked_scales(points):
    prepared = prepare(points)
    scales = split_into_scales(prepared.points, prepared.spanning_edges, run_with(prepared.spanning_tree))
    terminals = {(*point, 0.0) for point in prepared.points.tolist()}
    enclosures = []
    for scale in scales:
        centres, radii = scale.terminals
        own = {(*centre, radius) for centre, radius in zip(centres.tolist(), radii.tolist(), strict=True)}
        assert own <= terminals
        assert len(own) == len(radii)
        terminals -= own
        gaps = distance_matrix(centres) - radii - radii[:, None]
        assert (gaps[~np.eye(len(radii), dtype=bool)] > 0).all()
        if scale.enclosures:
            assert (scale.exit_costs() > 0).all()
            enclosures += zip(*scale.enclosures, strict=True)
            terminals |= {(*centre, radius) for centre, radius in enclosures[-len(scale.enclosures.radii) :]}
    assert not any(terminal[-1] for terminal in terminals)  # only points are ever left out
    for (a, radius_a), (b, radius_b) in itertools.combinations(enclosures, 2):
        distance = np.linalg.norm(a - b)
        assert distance > radius_a + radius_b or distance < radius_b - radius_a
    return scales


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("family", STRUCTURED_FAMILIES)
def test_each_terminal_is_in_one_scale_and_balls_are_apart_or_nested(family, d):
    assert checked_scales(sample(family, 150, d)) or family == "surface"


@pytest.mark.slow
def test_balls_stay_apart_where_long_clusters_lie_side_by_side():
    """At first each smallest ball holds some of the other cluster, then the two overlap, and then they nearly touch."""
    random = np.random.default_rng(0)
    clusters = []
    for distance in np.arange(5.5, 16, 0.5):
        first, second = random.random((2, 80, 2)) * [3, 12]
        scales = checked_scales(np.vstack([first, second + np.array([distance, 0])]))
        clusters.append(len(scales[0].enclosures.radii) if scales else 0)
    assert {0, 1, 2} <= set(clusters)


def test_random_points_are_not_taken_for_clustered():
    shares = {}
    for family in ("uniform", "lattice", "surface", *CLUSTERED):
        points = sample(family, 300, 3)
        shares[family] = clustered_share(points, spanning_edges(points))
    assert {family for family, share in shares.items() if share > 0.5} == set(CLUSTERED)


def test_an_outlier_does_not_make_random_points_clustered():
    points = np.vstack([sample("uniform", 40, 3), [50, 0, 0]])
    assert clustered_share(points, spanning_edges(points)) < 0.3


def test_thinning_keeps_the_ends_and_corners_of_a_line_and_nearly_all_its_length():
    steps = np.arange(100.0)
    points = np.vstack([np.column_stack([steps, 0 * steps]), np.column_stack([0 * steps, steps + 1])])
    kept = thinned(points, spanning_edges(points))
    assert {0, 99, 199} <= set(kept)
    assert len(kept) < 80
    assert edge_lengths(points[kept], spanning_edges(points[kept])).sum() == 199


IN_PLANE = [(family, 6, 2, seed) for family in ("uniform", "lattice") for seed in range(4)]


@pytest.mark.parametrize(
    "case",
    [("uniform", 6, 3, 1), ("uniform", 6, 3, 2), *(pytest.param(case, marks=pytest.mark.slow) for case in IN_PLANE)],
    ids=str,
)
def test_among_balls_the_levels_fall_just_until_they_suit_every_tree(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    for fineness in (0.04, 0.1, 0.3) * 3:
        radii = disjoint_radii(shortest.points, random)
        costs = shortest.lengths - np.add.reduceat(radii[shortest.graph.members], shortest.graph.starts[:-1])
        levels = arbitrary_levels(shortest.points, random)
        levels = levels.scaled(1 / (levels.worths(shortest.graph) / costs).max())
        scale = Scale(Balls(shortest.points, radii))
        assert price(scale, levels.scaled(0.9999), fineness).levels.total == levels.scaled(0.9999).total
        for factor in (1.0001, 1.3):
            fallen = price(scale, levels.scaled(factor), fineness).levels
            assert (fallen.worths(shortest.graph) <= costs * (1 + 1e-12)).all()


def test_among_balls_a_steiner_point_is_found_where_no_edge_is_below_its_worth():
    """The triangle's sides are √2, so the edges cost 0.81 each."""
    scale = Scale(Balls(np.eye(3), np.full(3, 0.3)))
    cost = math.sqrt(6) - 0.9
    levels = Levels.of_row(np.arange(3), np.full(2, 0.8))
    assert price(scale, levels, 0.1).feasible_total() == pytest.approx(cost)


def shortest_exits(scale, directions):
    """Upper bounds: for each subset, the shortest tree on it and one of some points of the sphere."""
    centres, radii = scale.terminals
    n = len(radii)
    ends = scale.enclosures.centres + scale.enclosures.radii * directions
    sets = [members for size in range(1, n + 1) for members in itertools.combinations(range(n), size)]
    costs = [
        min(bnb.solve(np.vstack([centres[list(members)], end]), method="smith", crs="none").length for end in ends)
        - radii[list(members)].sum()
        for members in sets
    ]
    starts = np.cumsum([0, *(len(members) + 1 for members in sets)])
    return Hypergraph(n + 1, starts, np.concatenate([[*members, n] for members in sets])), np.array(costs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_levels_fall_until_they_suit_every_tree_to_the_sphere(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(4, 2))
    radii = disjoint_radii(points, random) * (seed % 2)
    centre = random.normal(size=(1, 2))
    radius = (np.linalg.norm(points - centre, axis=1) + radii).max() * random.choice([1.01, 1.3, 2])
    scale = Scale(Balls(points, radii), Balls(centre, np.array([radius])), np.zeros(4, np.int64))
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    graph, costs = shortest_exits(scale, np.column_stack([np.cos(angles), np.sin(angles)]))

    links, link_costs = scale.links()
    for fineness in (0.03, 0.1, 0.4) * 3:
        levels = Levels.of_links(5, links, link_costs * random.uniform(0.6, 1.2, len(links)))
        assert (price(scale, levels, fineness).levels.worths(graph) <= costs).all()

    # Where only exits limit the levels, fine cells lose little.
    weights = np.concatenate([0.5 * link_costs[:-4], 2 * link_costs[-4:]])
    levels = Levels.of_links(5, links, weights)
    fallen = price(scale, levels, 0.03).levels
    assert (fallen.worths(graph) / costs).max() > 0.97


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.0, 0.3])
def test_an_exit_is_found_with_no_more_than_its_cost_however_the_cells_lie(radius):
    """Two balls, 2 apart and at a depth below the sphere, are joined at 120°. The root edge runs straight out."""
    random = np.random.default_rng(0)
    for fineness in (0.05, 0.2, 0.6) * 20:
        height = random.uniform(2, 6)
        depth = random.uniform(1.8, 2.4)
        places = (np.array([-1, 1]) + 1j * height) * np.exp(2j * np.pi * random.random())
        terminals = Balls(np.column_stack([places.real, places.imag]), np.full(2, radius))
        scale = Scale(terminals, Balls(np.zeros((1, 2)), np.array([height + depth])), np.zeros(2, np.int64))
        cost = depth + math.sqrt(3) - 2 * radius
        levels = Levels.of_links(3, *scale.links())
        found = price(scale, levels.scaled(1.0001 * cost / levels.total), fineness).found
        assert found.lower_bounds[found.trees.sizes == 3].min() <= cost


@pytest.mark.slow
def test_the_passes_on_a_scale_heed_an_exit_that_their_pool_lacks(monkeypatch):
    """The shortest tree joins the two points at 120°, and runs straight on to the sphere. Edges alone need 3.9."""
    monkeypatch.setattr("bnb.solvers.euclidean.components.aims.most_blocks", lambda n, run: 2000)
    terminals = Balls.of_points(np.array([[-1.0, 10.0], [1.0, 10.0]]))
    scale = Scale(terminals, Balls(np.zeros((1, 2)), np.array([12.0])), np.zeros(2, np.int64))
    search = _ScaleSearch(scale, Run(checked_options(threads=1)))
    while search.can_go_on(math.inf):
        search.take_pass(math.inf)
    assert 3.4 < search.bound <= 2 + math.sqrt(3)


def test_a_pass_on_a_scale_gives_no_bound_if_its_last_size_is_not_closed(monkeypatch):
    monkeypatch.setattr("bnb.solvers.euclidean.components.pricing.MAX_SIZE", 1)
    monkeypatch.setattr("bnb.solvers.euclidean.components.pricing.FALLS_OF_OVERSIZED", (0.0,))
    search = _ScaleSearch(Scale(Balls.of_points(np.eye(3))), Run(checked_options(threads=1)))
    search._ladder.aim = search._ladder.aim._replace(gap=0.1)
    search.take_pass(math.inf)
    assert search.bound == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", [*CLUSTERED, "clustered"])
def test_the_scales_add_up_to_no_more_than_the_optimum_in_the_plane(family, seed):
    prepared = prepare(sample(family, 48 + 24 * seed, 2, seed))
    best = bnb.solve(prepared.points, method="plane")
    assert best.status == "optimal"
    run = run_with(SteinerTree(best.tree.points, best.tree.edges, len(prepared.points)))
    if bound_by_scales(prepared.points, prepared.spanning_edges, run, Patience(run, 2e5)):
        assert (0.98 if family == "tight knots" else 0.7) * best.length < run.incumbent.lower_bound < best.length


@pytest.mark.slow
@pytest.mark.parametrize("width", [1e-5, 0.003, 0.05])
@pytest.mark.parametrize("knots", [2, 3])
def test_the_scales_add_up_to_no_more_than_the_optimum_in_space(knots, width):
    random = np.random.default_rng(knots)
    prepared = prepare(np.eye(3)[np.arange(12) % knots] + width * random.random((12, 3)))
    best = bnb.solve(prepared.points, method="smith")
    run = run_with(SteinerTree(best.tree.points, best.tree.edges, 12))
    assert bound_by_scales(prepared.points, prepared.spanning_edges, run, Patience(run, 2e5))
    assert (0.997 - 2 * width) * best.length < run.incumbent.lower_bound < best.length


@pytest.mark.slow
def test_the_default_bounds_knots_within_a_few_percent():
    result = bnb.solve(sample("tight knots", 60, 3))
    assert (result.method, result.gap < 0.02) == ("components", True)


def test_cells_are_left_unfinished_at_a_stop():
    run = Run(checked_options(time_limit=0))
    with pytest.raises(RunStopped):
        lay_cells(sample("uniform", 20, 3), CellPlan(0.3), 100, lambda: heed_stop(run))
