import subprocess
import sys

import numpy as np
import pytest

from geometry.jit import kernel
from geometry.kruskal import (
    NO_LINK,
    KruskalTree,
    bottleneck,
    bottleneck_distances,
    highest_between,
    isolated_stretches,
    single_linkage,
)
from tests import naive
from tests.checks import ENVIRONMENT


def random_graph(n, m, seed):
    """With tied weights, loops and parallel links. Few links leave a forest."""
    random = np.random.default_rng(seed)
    return random.integers(0, n, (m, 2)), random.integers(0, 12, m) / 4


@kernel
def all_bottlenecks(tree, out):
    for a in range(len(out)):
        for b in range(len(out)):
            out[a, b] = bottleneck(tree, a, b)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize(("n", "m"), [(1, 0), (2, 0), (2, 5), (9, 4), (16, 60), (17, 20), (33, 200)])
def test_both_queries_give_the_bottleneck_distances_of_any_graph(n, m, compiled):
    for seed in range(5):
        links, weights = random_graph(n, m, seed)
        expected = naive.bottleneck_matrix(n, links, weights)
        tree = KruskalTree.of_links(n, links, weights, compiled)
        assert (tree.bottlenecks(np.arange(n)[:, None], np.arange(n)) == expected).all()
        found = np.empty((n, n))
        all_bottlenecks(tree, found)
        assert (found == expected).all()


def test_of_equal_heights_the_first_is_the_highest():
    heights = np.random.default_rng(0).integers(0, 3, 20) + 0.0
    tree = KruskalTree.of_row(np.arange(21), heights)
    for last in range(21):
        for first in range(last):
            assert highest_between(tree, first, last) == first + heights[first:last].argmax()


@pytest.mark.parametrize("compiled", [True, False])
def test_each_link_appends_the_cluster_of_its_second_end(compiled):
    links = np.array([[3, 1], [0, 1], [3, 0], [5, 2]])
    order, deciding = single_linkage(6, links, np.arange(4), compiled)
    assert order.tolist() == [0, 3, 1, 4, 5, 2]
    assert deciding.tolist() == [1, 0, NO_LINK, NO_LINK, 3]


def test_a_matrix_of_distances_is_a_complete_graph():
    links = np.argwhere(np.tri(7, k=-1))
    weights = np.random.default_rng(0).integers(0, 9, len(links)) + 0.0
    distances = np.zeros((7, 7))
    distances[tuple(links.T)] = weights
    assert (bottleneck_distances(distances + distances.T) == naive.bottleneck_matrix(7, links, weights)).all()


def test_a_matrix_and_the_planar_terminals_compile_no_merging():
    code = """
import numpy as np
from bnb.solvers.euclidean.plane.terminals import new_terminals
from geometry import kruskal
kruskal._compiled_merge_into_row = None
terminals = new_terminals(np.array([0, 1, 3j]), np.array([[0, 1], [0, 2]]))
print(kruskal.bottleneck(terminals.kruskal, 1, 2), kruskal.bottleneck_distances(1 - np.eye(3)).sum())
"""
    assert subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT).split() == [b"3.0", b"6.0"]


def test_isolated_stretches_come_inner_ones_first():
    found = [(part.start, part.stop, far) for part, far in isolated_stretches([1, 1, 5, 2, 30, 20], 2)]
    assert found == [(0, 3, 5), (3, 5, 5), (0, 5, 30)]
