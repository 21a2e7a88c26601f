"""Terminals that lie far closer to each other than to the rest."""

import numpy as np
import pytest

import bnb
from bnb.solvers.euclidean.auto import size_between_knots
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bounds.newton import locate_newton
from geometry.prepare import prepare
from scripts.families import sample
from tests import naive
from tests.checks import assert_optimal, assert_valid

pytestmark = pytest.mark.slow  # they need the kernels of double precision


def with_knot(others, size, width, d=3, seed=0):
    random = np.random.default_rng(seed)
    return np.vstack([random.random((others, d)), 0.5 + width * random.random((size, d))])


def shortest_length(points):
    """The cone solver of `naive` is too coarse for a knot."""
    prepared = prepare(points)
    located = (locate_newton(prepared.points, np.array(edges)) for edges in naive.full_topologies(len(points)))
    return prepared.scale * min(each.tree.length for each in located)


@pytest.mark.parametrize("width", [1e-4, 1e-6, 1e-7, 1e-8, 1e-9, 1e-13])
def test_every_method_agrees_with_all_topologies(width):
    points = with_knot(3, 4, width, 2, seed=round(-np.log10(width)))
    optimum = shortest_length(points)
    for method in ("smith", "branches", "components", "plane"):
        result = bnb.solve(points, method=method, heuristic=False)
        assert_optimal(points, result, optimum, 1e-8)
        assert result.lower_bound <= optimum * (1 + 1e-12)


def test_a_knot_adds_few_nodes():
    points = with_knot(8, 8, 1e-7)
    result = bnb.solve(points, threads=1)
    assert_optimal(points, result, bnb.solve(points[:9]).length, 1e-6)
    assert (result.method, result.nodes < 20_000) == ("smith", True)


@pytest.mark.parametrize(
    ("others", "size", "d", "counted"), [(13, 6, 3, 14), (7, 8, 7, 10), (20, 6, 3, 0), (3, 20, 3, 0), (13, 2, 3, 0)]
)
def test_smith_is_chosen_where_both_the_knots_and_the_rest_are_small(others, size, d, counted):
    assert size_between_knots(prepare(with_knot(others, size, 1e-5, d))) == counted


def test_components_tells_the_terminals_of_a_knot_apart():
    points = with_knot(9, 6, 1e-6, 2)
    result = bnb.solve(points, method="components", time_limit=300)
    assert_optimal(points, result, bnb.solve(points).length, 1e-8)


def test_a_tree_that_loses_by_the_width_of_a_knot_is_no_fault():
    points = sample("knot", 10, 2, 31)
    assert_optimal(points, bnb.solve(points, method="components", heuristic=False), bnb.solve(points).length, 1e-8)


def test_only_the_cells_of_a_proof_resolve_one_knot_among_many_terminals():
    points = prepare(with_knot(130, 6, 1e-7, 2)).points
    for_gap, for_proof = (lay_cells(points, CellPlan(0.2, wanted), 10**5) for wanted in (False, True))
    assert (for_gap.real, for_proof.real) == (np.float32, np.float64)
    assert for_proof.blocks["radius"].min() < 2e-7 < for_gap.blocks["radius"].min()


def test_copies_that_differ_by_rounding_are_merged():
    distinct = sample("uniform", 10, 3)
    points = np.repeat(distinct, 6, axis=0) + 1e-13 * np.random.default_rng(0).normal(size=(60, 3))
    assert_optimal(points, bnb.solve(points), bnb.solve(distinct).length, 1e-8)


@pytest.mark.parametrize("gap", [1e-8, 1e-10])
def test_merging_stays_within_the_gap(gap):
    """A chain of ever longer edges, of which some fit. It is nearly straight, so its spanning tree is the shortest."""
    along = np.cumsum([0, 1, *np.geomspace(1e-12, 1e-7, 12), 1])
    points = np.random.default_rng(0).permutation(np.column_stack([along, 1e-6 * along**2]))
    result = bnb.solve(points, gap=gap)
    assert_valid(points, result)
    assert result.status == "optimal"
    assert result.lower_bound <= result.length <= naive.spanning_length(points) * (1 + 1e-14)


def test_merged_terminals_hang_from_their_spanning_edges():
    points = np.array([[3e-10, 0], [1, 1], [0, 0], [1e-10, 0], [1e-10, 0], [5e-8, 0]])
    assert len(prepare(points).points) == 5
    prepared = prepare(points, spare=1e-9)
    assert len(prepared.points) == 3
    edges = {frozenset(edge) for edge in prepared.restore(prepared.spanning_tree).edges.tolist()}
    assert edges == set(map(frozenset, [(0, 3), (3, 2), (3, 4), (0, 5), (5, 1)]))


def test_a_checkpoint_with_merged_terminals_resumes_whole_and_refuses_a_smaller_gap(tmp_path):
    points, checkpoint = with_knot(6, 2, 2e-9), tmp_path / "search.ckpt"
    first, again = (bnb.solve(points, method="smith", checkpoint=checkpoint) for _ in range(2))
    assert (again.status, again.length, again.tree.mst_length) == ("optimal", first.length, first.tree.mst_length)
    with pytest.raises(bnb.InputError, match="cannot prove 1e-09"):
        bnb.solve(points, method="smith", checkpoint=checkpoint, gap=1e-9)
