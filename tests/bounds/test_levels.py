import itertools

import numpy as np
import pytest

from bounds.levels import Levels, level_to
from bounds.subtours import Hypergraph
from tests.naive import bottleneck_matrix, level_matrix, worth

N = 9
PAIRS = np.array(list(itertools.combinations(range(N), 2)))


def random_case(seed):
    """Weights with ties, their levels, and some sets."""
    random = np.random.default_rng(seed)
    weights = random.integers(1, 30, len(PAIRS)) / 10
    sets = [random.choice(N, random.integers(2, N), replace=False) for _ in range(12)]
    graph = Hypergraph(N, np.cumsum([0, *map(len, sets)]), np.concatenate(sets))
    return weights, Levels.of_links(N, PAIRS, weights), sets, graph


@pytest.mark.parametrize("seed", range(10))
def test_levels_are_bottleneck_distances_and_worths_their_spanning_trees(seed):
    weights, levels, sets, graph = random_case(seed)
    matrix = bottleneck_matrix(N, PAIRS, weights)
    assert (level_matrix(levels) == matrix).all()
    assert levels.worths(graph) == pytest.approx([worth(matrix, members) for members in sets])
    assert levels.total == pytest.approx(worth(matrix, range(N)))
    for members in sets:
        for other in set(range(N)) - set(members):
            assert level_to(levels, np.sort(levels.place[members]), len(members), other) == matrix[other, members].min()


@pytest.mark.parametrize("seed", range(10))
def test_making_levels_feasible_only_lowers_them_and_costs_no_more_than_the_violations(seed):
    _, levels, _, graph = random_case(seed)
    lengths = levels.worths(graph) * np.random.default_rng(seed).uniform(0.8, 1.3, 12)
    lowered = levels.feasible_for(graph, lengths)
    assert (lowered.worths(graph) <= lengths).all()
    assert (level_matrix(lowered) <= level_matrix(levels)).all()
    assert lowered.total >= levels.total - np.maximum(levels.worths(graph) - lengths, 0).sum() - 1e-12


def test_any_heights_make_levels():
    assert Levels.of_row(np.arange(4), np.array([np.nan, -1.0, 2.0])).heights.tolist() == [0, 0, 2]


def test_single_terminals_have_a_worth_of_the_usual_type():
    worths = random_case(0)[1].worths(Hypergraph(N, np.arange(3), np.arange(2)))
    assert (worths.tolist(), worths.dtype) == ([0, 0], np.float64)
