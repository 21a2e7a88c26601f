import itertools

import numpy as np
import pytest

from bounds.clusters import cluster_cuts
from bounds.cut_pool import VIOLATION, Rows
from bounds.flow import minimum_cut, new_network
from bounds.subtours import Hypergraph, subtour_cuts, violated_sets


def subsets(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


def test_minimum_cut_is_least_also_after_supplies_change():
    random = np.random.default_rng(0)
    for _ in range(100):
        n, arcs = random.integers(2, 8), random.integers(0, 20)
        tails, heads = random.integers(n, size=(2, arcs))
        capacities = random.random(arcs)
        supply = random.normal(size=n)
        network = new_network(tails, heads, capacities, supply)
        for _ in range(3):
            minimum_cut(network)
            sides = np.vstack([network.source_side, subsets(n)])
            values = (sides[:, tails] & ~sides[:, heads]) @ capacities - sides @ supply
            assert values[0] == pytest.approx(values.min(), abs=1e-9)
            change = random.normal(size=n)
            supply += change
            network.supply[:] += change


@pytest.mark.parametrize("largest_edge", [2, 5])
def test_a_subtour_is_found_exactly_when_enumeration_finds_one(largest_edge):
    random = np.random.default_rng(largest_edge)
    outcomes = []
    for _ in range(400):
        n, m = random.integers(3, 9), random.integers(1, 20)
        edges = [random.choice(n, random.integers(2, min(largest_edge, n) + 1), replace=False) for _ in range(m)]
        sizes = np.array([len(edge) for edge in edges])
        graph = Hypergraph(n, np.cumsum([0, *sizes]), np.concatenate(edges))
        point = random.random(m) * (random.random(m) < 0.8)
        point *= random.uniform(0.5, 1) * (n - 1) / (point @ (sizes - 1) or 1)
        sets = subsets(n)[1:]
        used = np.column_stack([np.maximum(sets[:, edge].sum(axis=1) - 1, 0) for edge in edges])
        worst = (used @ point - sets.sum(axis=1) + 1).max()
        cuts = subtour_cuts(graph, point)
        outcomes.append(bool(cuts))
        assert bool(cuts) == (worst > VIOLATION)
        constraints = np.column_stack([used, sets.sum(axis=1) - 1]).tolist()
        for cut in cuts + cluster_cuts(graph, point, np.arange(m)):
            assert [*np.bincount(cut.columns, cut.values, m), cut.upper] in constraints
        if cuts:
            excess = Rows.of(cuts).excess(point)
            assert excess.min() > VIOLATION
            assert excess.max() <= worst + 1e-9
    assert 50 < sum(outcomes) < 350


def test_a_short_cycle_is_found_on_a_long_path():
    pairs = np.array([*itertools.pairwise(range(1000)), (500, 503)])
    graph = Hypergraph.from_pairs(1000, pairs)
    assert not len(violated_sets(graph, np.append(np.ones(999), 0)))
    assert violated_sets(graph, np.append(np.ones(999), 0.1))[-1, 500:504].all()


def test_separate_cycles_give_separate_cuts():
    graph = Hypergraph.from_pairs(8, np.array([*itertools.combinations(range(4), 2)] * 2) + np.repeat([[0], [4]], 6, 0))
    sets = violated_sets(graph, np.ones(12))
    assert (sets[:, :4].any(axis=1) != sets[:, 4:].any(axis=1)).all()
    assert sets.any(axis=0).all()
