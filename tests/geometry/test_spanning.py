import itertools

import numpy as np
import pytest
from scipy.spatial import KDTree

from bnb.problems.tree_checks import check_tree
from geometry.kruskal import bottleneck_distances
from geometry.spanning import (
    distance_matrix,
    edge_lengths,
    nearest_distances,
    spanning_edges,
)
from scripts.families import sample
from tests import naive


@pytest.mark.parametrize("family", ["uniform", "lattice", "clustered", "coplanar", "collinear", "duplicates"])
@pytest.mark.parametrize(("n", "d"), [(9, 1), (40, 3), (900, 2), (900, 3), (620, 12)])
def test_spanning_tree_is_minimal(family, n, d):
    points = sample(family, n, d)
    edges = spanning_edges(points)
    check_tree(range(n), edges.tolist())
    assert edge_lengths(points, edges).sum() == pytest.approx(naive.spanning_length(points), rel=1e-12)


@pytest.mark.parametrize("family", ["nested clusters", "loose clusters", "curves", "clustered"])
@pytest.mark.parametrize("d", [2, 3])
def test_scouts_change_no_edge(family, d, monkeypatch):
    points = sample(family, 1500, d).round(4)  # so that some distances tie
    edges = spanning_edges(points)
    monkeypatch.setattr("geometry.spanning._STRIDES", (1,))
    assert np.array_equal(edges, spanning_edges(points))


def test_in_nested_clusters_few_points_ask_for_a_far_one(monkeypatch):
    asked = []
    query = KDTree.query

    def counting(tree, asking, *arguments, **options):
        asked.append(len(asking))
        return query(tree, asking, *arguments, **options)

    points = sample("nested clusters", 3000, 3)
    monkeypatch.setattr(KDTree, "query", counting)
    edges = spanning_edges(points)
    with_scouts = sum(asked)
    asked.clear()
    monkeypatch.setattr("geometry.spanning._STRIDES", (1,))
    assert np.array_equal(edges, spanning_edges(points))
    assert with_scouts < sum(asked) / 3


def test_a_poll_can_end_the_rounds():
    def stop():
        raise TimeoutError

    with pytest.raises(TimeoutError):
        spanning_edges(sample("uniform", 900, 2), stop)


def test_eta_and_beta():
    points = sample("uniform", 6, 3)
    distances = distance_matrix(points)
    beta = bottleneck_distances(distances)
    for i, j in itertools.permutations(range(6), 2):
        assert beta[i, j] == pytest.approx(naive.bottleneck(points, i, j))
    assert np.array_equal(nearest_distances(distances), np.sort(distances)[:, 1])
