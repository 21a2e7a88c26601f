import itertools

import numpy as np
import pytest

from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.solvers.qmst.lagrangian.bound import BoundScratch, Minor, gilmore_lawler, level_costs
from bnb.solvers.qmst.local_search import local_search
from bnb.solvers.qmst.prepared import PreparedQmst
from bnb.solvers.qmst.separation import corners_of, quadratic_cut, violated_products
from bounds.cut_pool import VIOLATION
from bounds.subtours import Hypergraph, support_of
from geometry.jit.lanes import LANES
from tests.naive_qmst import connected_edges, optimum, sample, spanning_trees


def least_slack(n, ends, x, one, other):
    """The most that (6) or (7) allows the product of two edges, over all sets or pairs of disjoint sets."""
    labels = np.array(list(itertools.product(range(2 if one & other else 3), repeat=n)))

    def slack(sets):
        return sets.sum(axis=1) - 1 - sets[:, ends].all(axis=2) @ x

    if one & other:
        fits = labels[:, list(one ^ other)].all(axis=1) & ~labels[:, list(one & other)].any(axis=1)
        return slack(labels[fits] == 1).min()
    fits = (labels[:, list(one)].prod(axis=1) == 2) & (labels[:, list(other)].prod(axis=1) == 2)
    return (slack(labels[fits] == 1) + slack(labels[fits] == 2)).min()


@pytest.mark.parametrize("meeting", [True, False])
def test_a_quadratic_cut_is_found_exactly_when_enumeration_finds_one(meeting):
    random, outcomes = np.random.default_rng(7), []
    for trial in range(60):
        n = 4 + trial % 5
        ends = connected_edges(random, n, 0.4)
        trees, m, graph = spanning_trees(n, ends.tolist()), len(ends), Hypergraph.from_pairs(n, ends)
        x = random.dirichlet(np.ones(3)) @ random.choice(trees, 3)
        if meeting and trial % 2:  # (6) is exact even where subtour constraints are violated
            x = np.clip(x + random.normal(0, 0.2, m), 0, 1)
        pairs = [(e, f) for e in range(m) for f in range(e) if bool({*ends[e]} & {*ends[f]}) == meeting]
        first, second = random.permutation(pairs)[:10].T
        y = np.minimum(x[first], x[second]) * random.choice([1, 1, 0.7], len(first))
        found = dict(zip(*violated_products(support_of(graph, x), corners_of(ends, first, second), y), strict=True))
        for index, (e, f) in enumerate(zip(first, second, strict=True)):
            worst = y[index] - least_slack(n, ends, x, {*ends[e]}, {*ends[f]})
            outcomes.append(index in found)
            assert (index in found) == (worst > VIOLATION)
            if index in found:
                cut = quadratic_cut(graph, found[index], m)
                assert not found[index].all(axis=0).any()
                assert np.append(x, y[index])[cut.columns] @ cut.values - cut.upper == pytest.approx(worst)
                lifted = np.column_stack([trees, trees[:, e] * trees[:, f]])
                assert (lifted[:, cut.columns] @ cut.values <= cut.upper).all()
    assert 10 <= sum(outcomes) <= len(outcomes) - 10


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_matches_its_definition_and_levelling_changes_no_tree(seed):
    random, n = np.random.default_rng(seed), 3 + seed % 4
    ends = connected_edges(random, n, 0.8)
    ends = np.vstack([ends, ends[:4]])  # contraction makes parallel edges
    trees, m, stride = spanning_trees(n, ends.tolist()), len(ends), 2 * LANES
    minor = Minor(random.normal(size=m * stride), stride, random.normal(size=stride), *ends.T.copy(), np.arange(m))
    per_edge = np.zeros(m, int), np.zeros(stride), np.zeros(stride)
    scratch = BoundScratch(np.zeros(LANES * n * n), *per_edge, np.zeros(m * stride), -1e3, 1e2)
    totals, bounds = [], []
    for _ in range(4):
        paid = trees @ (minor.shares.reshape(m, stride)[:, :m] * (1 - np.eye(m))) + minor.linear[:m]
        prices = np.where(trees, paid, np.inf).min(axis=0)
        totals.append((paid * trees).sum(axis=1))
        bounds.append(gilmore_lawler(minor, scratch, n, m))
        assert scratch.prices[:m] == pytest.approx(prices)
        assert bounds[-1] == pytest.approx((trees @ prices).min())
        holding = np.where(trees, (trees @ prices)[:, None], np.inf).min(axis=0)
        assert bounds[-1] + scratch.surplus[:m] == pytest.approx(holding)
        level_costs(minor, scratch, n, m)
    assert np.allclose(totals, totals[0])
    assert bounds[0] - 1e-9 <= bounds[-1] <= totals[0].min() + 1e-9


@pytest.mark.parametrize("kind", ["mixed", "positive", "real"])
def test_local_search_finds_small_optima(kind):
    for seed in range(5):
        instance, run = sample(kind, 6, seed), Run(checked_options())
        prepared = PreparedQmst(instance, run)
        prepared.start()
        local_search(prepared, run)
        assert prepared.is_tree(run.incumbent.solution)
        assert run.incumbent.length == pytest.approx(optimum(instance))
