import numpy as np
import pytest

from geometry.prepare import prepare
from geometry.spanning import distance_matrix
from geometry.tree import SteinerTree, clean
from scripts.families import sample


@pytest.mark.parametrize(("family", "d", "rank"), [("collinear", 4, 1), ("coplanar", 5, 2), ("uniform", 300, 5)])
def test_points_are_turned_into_their_hull(family, d, rank):
    points = sample(family, 6, d)
    prepared = prepare(points)
    assert prepared.points.shape == (6, rank)
    assert prepared.spanning_tree.length == pytest.approx(5)
    assert distance_matrix(prepared.points) * prepared.scale == pytest.approx(distance_matrix(points))


def test_duplicates_hang_from_their_first_copy():
    prepared = prepare(np.array([[0.0, 1], [2, 1], [-0.0, 1], [2, 1]]))
    assert len(prepared.points) == 2
    assert sorted(prepared.restore(prepared.spanning_tree).edges.tolist()) == [[0, 1], [0, 2], [1, 3]]


def test_cleaning_merges_a_chain_of_steiner_points_into_a_terminal():
    points = np.array([[0, 0], [1, 0], [-1, 0.1], [0, 1], [1e-11, 0], [1e-11, 1e-11]])
    tree = clean(SteinerTree(points, np.array([[0, 4], [1, 4], [4, 5], [2, 5], [3, 5]]), 4))
    assert sorted(tree.edges.tolist()) == [[0, 1], [0, 2], [0, 3]]
    assert len(tree.points) == 4


def test_cleaning_keeps_a_small_true_steiner_point():
    corners = 1e-6 * np.array([[1, 0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)]])
    points = np.vstack([corners, [[1, 0], [0, 0]]])
    assert len(clean(SteinerTree(points, np.array([[0, 4], [1, 4], [2, 4], [0, 3]]), 4)).steiner_points) == 1
