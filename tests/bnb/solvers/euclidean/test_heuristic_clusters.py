import networkx
import numpy as np
import pytest

import bnb
from bnb.base.options import checked_options
from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.solvers.euclidean.heuristic import annealing, clusters, long_edges, search, steps
from geometry.prepare import prepare
from scripts.families import STRUCTURED_FAMILIES, sample
from tests import naive
from tests.checks import assert_valid

TETRAHEDRON = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def knots_at(centres, size, width):
    """One row of points for each centre."""
    return centres[:, None] + width * np.random.default_rng(0).normal(size=(len(centres), size, centres.shape[1]))


def improved(points, cycles, threads=1):
    prepared = prepare(points)
    run = Run(checked_options(threads=threads))
    run.incumbent.offer(prepared.spanning_tree.length, prepared.spanning_tree)
    search.improve_tree(prepared.spanning_tree, run, cycles)
    return prepared.restore(run.incumbent.solution)


def assert_spans(tree, points):
    assert networkx.is_tree(networkx.MultiGraph(tree.edges.tolist()))
    assert set(tree.edges.ravel()) == set(range(len(tree.points)))
    assert np.array_equal(tree.points[: tree.n_terminals], points)


def coarse_bound(knots):
    """The shortest tree on one point of each knot, plus the knots' spanning trees."""
    proof = bnb.solve(knots[:, 0], method="smith")
    assert proof.status == "optimal"
    return proof.length + sum(naive.spanning_length(knot) for knot in knots)


@pytest.mark.parametrize(
    ("count", "size", "width"), [(3, 30, 1e-3), (4, 25, 1e-2), (9, 3, 1e-4), (9, 20, 1e-6), (10, 8, 1e-3)]
)
def test_the_first_cycle_beats_the_coarse_tree_with_the_spanning_trees_of_the_knots(count, size, width):
    knots = knots_at(sample("uniform", count, 3, 1), size, width)
    tree = improved(np.vstack(knots), cycles=1)
    assert_spans(tree, np.vstack(knots))
    assert tree.length <= coarse_bound(knots)


@pytest.mark.slow
def test_knots_in_more_dimensions():
    knots = knots_at(sample("uniform", 7, 4), 20, 1e-3)
    assert improved(np.vstack(knots), cycles=1).length <= coarse_bound(knots)


def test_each_scale_of_nested_clusters_gets_its_steiner_points():
    places = TETRAHEDRON[:, None, None] + 1e-2 * TETRAHEDRON[:, None] + 1e-4 * TETRAHEDRON
    copies = 1 + 4 * 1e-2 + 16 * 1e-4
    assert improved(places.reshape(-1, 3), cycles=1).length <= copies * bnb.solve(TETRAHEDRON).length


def test_a_first_tree_with_steiner_points_is_no_obstacle():
    knots = knots_at(TETRAHEDRON, 25, 1e-3)
    prepared = prepare(np.vstack(knots))
    first_tree = steps.editable_copy(prepared.spanning_tree).to_tree()
    run = Run(checked_options(threads=1))
    search.improve_tree(first_tree, run, cycles=1)
    assert run.incumbent.length * prepared.scale <= coarse_bound(knots)


@pytest.mark.slow
@pytest.mark.parametrize("family", STRUCTURED_FAMILIES)
def test_two_cycles_come_within_a_thousandth_of_the_optimum_in_the_plane(family):
    points = sample(family, 70, 2, 1)
    proof = bnb.solve(points, method="plane")
    assert proof.status == "optimal"
    assert improved(points, cycles=2).length <= 1.001 * proof.length


@pytest.mark.slow
@pytest.mark.parametrize("family", STRUCTURED_FAMILIES)
def test_structured_points_get_a_valid_result(monkeypatch, family):
    monkeypatch.setattr(search, "_CYCLES", 2)
    monkeypatch.setattr(search, "_CHEAP", 0)
    points = sample(family, 100, 3)
    assert_valid(points, bnb.solve(points, method="heuristic"))


@pytest.mark.slow
@pytest.mark.parametrize("tile", [60, 1000])
def test_the_threads_have_no_say_on_clusters(monkeypatch, tile):
    for module in (steps, annealing):
        monkeypatch.setattr(module, "TILE", tile)
    points = sample("nested clusters", 200, 3)
    one, three = (improved(points, 2, threads) for threads in (1, 3))
    assert np.array_equal(one.points, three.points)
    assert np.array_equal(one.edges, three.edges)


def test_a_stop_after_the_coarse_problem_keeps_its_tree(monkeypatch):
    knots = knots_at(TETRAHEDRON, 25, 1e-4)
    hang_clusters = steps.TreeImprover.hang_clusters

    def stop_and_hang(improver, effort):
        improver._run.stop(Status.TIME_LIMIT)
        hang_clusters(improver, effort)

    monkeypatch.setattr(steps.TreeImprover, "hang_clusters", stop_and_hang)
    tree = improved(np.vstack(knots), cycles=np.inf)
    assert_spans(tree, np.vstack(knots))
    assert tree.length <= 1.001 * coarse_bound(knots)


def test_the_finest_clusters_are_contracted_first():
    centres = np.vstack(knots_at(TETRAHEDRON, 1, 0) + 1e-2 * TETRAHEDRON)
    spanning = prepare(np.vstack(knots_at(centres, 12, 1e-5))).spanning_tree
    fine = clusters.coarse_problem(spanning)
    coarse = clusters.coarse_problem(fine.spanning_tree)
    assert (fine.kept // 12).tolist() == list(range(16))
    assert (coarse.kept // 4).tolist() == list(range(4))
    assert clusters.coarse_problem(coarse.spanning_tree) is None
    assert_spans(fine.whole_tree(coarse.whole_tree(coarse.spanning_tree)), spanning.points)


def test_nearest_terminals_are_found_across_edges_of_no_length():
    edges = np.array([[0, 4], [1, 4], [4, 5], [2, 5], [3, 5]])
    assert long_edges._nearest_terminals(edges, np.array([2.0, 0, 1, 3, 3]), 4).tolist() == [0, 1, 2, 3, 1, 1]


@pytest.mark.parametrize(("family", "n", "d"), [("uniform", 1000, 2), ("uniform", 200, 3), ("lattice", 200, 3)])
def test_points_without_clusters_get_no_further_steps(family, n, d):
    improver = steps.TreeImprover(prepare(sample(family, n, d)).spanning_tree, Run(checked_options(threads=1)))
    assert improver.coarse is None
    assert improver._annealer._long_edges is None


@pytest.mark.parametrize("family", STRUCTURED_FAMILIES)
@pytest.mark.parametrize(("n", "d"), [(4, 2), (200, 3), (1000, 7)])
def test_a_structured_family_gives_as_many_distinct_points_as_asked(family, n, d):
    assert np.unique(sample(family, n, d), axis=0).shape == (n, d)
