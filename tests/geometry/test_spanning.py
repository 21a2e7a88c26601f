import itertools

import numpy as np
import pytest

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


def test_eta_and_beta():
    points = sample("uniform", 6, 3)
    distances = distance_matrix(points)
    beta = bottleneck_distances(distances)
    for i, j in itertools.permutations(range(6), 2):
        assert beta[i, j] == pytest.approx(naive.bottleneck(points, i, j))
    assert np.array_equal(nearest_distances(distances), np.sort(distances)[:, 1])
