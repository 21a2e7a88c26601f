import itertools

import networkx as nx
import numpy as np
import pytest

from geometry.stable_sets import conflict_graph, disjoint_cliques, maximal_cliques, odd_cycles


@pytest.mark.parametrize("seed", range(12))
def test_subgraphs_agree_with_networkx(seed):
    graph = nx.gnp_random_graph(11, 0.2 + 0.05 * seed, seed)
    matrix = nx.to_numpy_array(graph) > 0
    assert sorted(maximal_cliques(matrix)) == sorted(sorted(found) for found in nx.find_cliques(graph) if found[1:])
    expected = sorted(sorted(cycle) for cycle in nx.chordless_cycles(graph, 7) if len(cycle) % 2)
    assert sorted(map(sorted, odd_cycles(matrix, 7))) == expected
    cliques = disjoint_cliques(matrix)
    assert cliques
    assert len(sum(cliques, [])) == len(set(sum(cliques, [])))
    assert all(matrix[pair] for clique in cliques for pair in itertools.combinations(clique, 2))


def test_a_pair_at_exactly_the_sum_of_its_etas_is_no_conflict():
    assert np.argwhere(np.triu(conflict_graph(np.arange(4.0)[:, None]))).tolist() == [[0, 3]]
