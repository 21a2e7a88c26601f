import numpy as np
import pytest

from geometry import topology
from geometry.rooted import fermat_point, from_topology, to_steiner_tree
from scripts.families import sample
from tests import naive


@pytest.mark.parametrize("n", [3, 4, 5, 6, 7])
def test_insertion_vectors_and_matchings_convert_both_ways(n):
    for insertions in topology.all_insertions(n):
        y = topology.matching_from_edges(topology.edges_from_insertions(insertions))
        assert (y[:n, n:].sum(axis=1) == 1).all()  # (6)
        assert list(y[:n, n:].sum(axis=0) + y[n:, n:].sum(axis=1)) == [3] + [2] * (n - 3)  # (7)
        assert (y[n:, n + 1 :].sum(axis=0) == 1).all()  # (8)
        assert topology.insertions_from_edges(topology.edges_from_matching(y)) == insertions


def test_every_topology_has_its_own_vector():
    vectors = [topology.insertions_from_edges(np.array(edges)) for edges in naive.full_topologies(6)]
    assert sorted(vectors) == list(topology.all_insertions(6))


def test_other_graphs_are_refused():
    with pytest.raises(ValueError, match="degree"):
        topology.parents(np.array([[0, 1], [1, 2], [2, 3]]))
    with pytest.raises(ValueError, match="cannot split"):
        topology.edges_from_insertions((0, 3))


def test_kernel_trees_keep_the_topology():
    points = sample("uniform", 6, 3)
    for insertions in topology.all_insertions(6):
        tree = to_steiner_tree(from_topology(points, topology.edges_from_insertions(insertions)))
        assert topology.insertions_from_edges(tree.edges) == insertions
        assert np.array_equal(tree.points[:6], points)


@pytest.mark.parametrize("family", ["uniform", "collinear", "duplicates", "lattice"])
def test_fermat_point(family):
    for seed in range(20):
        corners, point = sample(family, 3, 3, seed), np.empty(3)
        fermat_point(*corners, 3, point)
        total = np.linalg.norm(corners - point, axis=1).sum()
        assert total == pytest.approx(naive.shortest_length(corners), abs=1e-7)
