import itertools
import math

import networkx
import numpy as np
import pytest

import bnb
from bnb.solvers.euclidean.heuristic import forests, search
from bnb.solvers.euclidean.heuristic.small_trees import small_trees
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from geometry.spanning import edge_lengths, spanning_edges
from geometry.ties import has_many_ties
from scripts.families import sample, square_grid
from tests.checks import assert_valid

SQUARE = 1 + 3**0.5


def length_with(squares, side):
    """Of unit squares that meet at corners, and of the unit edges that complete them."""
    return squares * SQUARE + side**2 - 1 - 3 * squares


@pytest.fixture
def two_cycles(monkeypatch):
    monkeypatch.setattr(search, "_CYCLES", 2)
    monkeypatch.setattr(search, "_CHEAP", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("side", "squares", "turn"), [(8, 21, 0), (9, 26, 0.3), (11, 39, 0), (13, 55, 0.3), (15, 74, 0), (16, 85, 0.3)]
)
def test_square_grids_reach_the_known_lengths(two_cycles, side, squares, turn):
    points = square_grid(side, turn)
    result = bnb.solve(points, method="heuristic")
    assert_valid(points, result)
    assert result.length < length_with(squares, side) * (1 + 1e-8)


def test_a_rounded_grid_on_a_map_gets_as_many_squares(two_cycles):
    points = np.round(600 * square_grid(8, 0.3) + [420_000, 6_150_000])
    assert bnb.solve(points, method="heuristic").length < 600 * length_with(21, 8) * (1 + 1e-4)


def test_the_threads_have_no_say(two_cycles):
    one, three = (bnb.solve(square_grid(7), method="heuristic", threads=threads) for threads in (1, 3))
    assert np.array_equal(one.tree.points, three.tree.points)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_lattices_have_many_ties_and_random_points_do_not(d):
    assert has_many_ties(np.indices((3,) * d).reshape(d, -1).T.astype(float))
    assert not has_many_ties(sample("uniform", 200, d))


def small_trees_of(points):
    links = spanning_edges(points)
    return small_trees(points, Levels.of_links(len(points), links, edge_lengths(points, links))).trees


def test_the_small_trees_of_a_grid_are_its_squares_and_their_corners():
    trees = small_trees_of(square_grid(4, 0.3))
    assert trees.lengths[trees.sizes == 3] == pytest.approx([SQUARE / 2**0.5] * 36)
    assert np.isclose(trees.lengths[trees.sizes == 4], SQUARE).sum() == 9
    assert trees.replaced == pytest.approx(trees.sizes - 1)


def test_a_row_of_points_has_no_small_trees():
    assert not len(small_trees_of(np.column_stack([np.arange(9.0), np.zeros(9)])).sizes)


def is_forest(sets):
    return not sets or networkx.is_forest(networkx.Graph([(-1 - k, v) for k, some in enumerate(sets) for v in some]))


@pytest.mark.parametrize("seed", range(6))
def test_annealing_keeps_a_forest_and_finds_the_best(seed):
    random = np.random.default_rng(seed)
    sets = [np.sort(random.choice(14, random.integers(3, 5), replace=False)).tolist() for _ in range(11)]
    graph = Hypergraph(14, np.cumsum([0, *map(len, sets)]), np.concatenate(sets))
    gains = random.random(11)
    forest = forests.empty_forest(graph, gains)
    for _ in range(40):
        forests.anneal_forest(forest, random.integers(11, size=100), random.exponential(0.3, 100), random.random(100))
        assert is_forest(list(itertools.compress(sets, forest.chosen)))
    masks = [mask for mask in itertools.product([0, 1], repeat=11) if sum(mask) <= 6]
    best = max(math.fsum(gains * mask) for mask in masks if is_forest(list(itertools.compress(sets, mask))))
    assert gains[forest.best].sum() == pytest.approx(best) == forest.totals[forests.BEST]
