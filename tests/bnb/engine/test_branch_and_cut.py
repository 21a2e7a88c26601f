import itertools
import math

import numpy as np
import pytest

from bnb.base.options import checked_options
from bnb.engine.branch_and_cut import branch_and_cut
from bnb.engine.cutting_planes import CutModel
from bnb.engine.run import Run
from bounds.cut_pool import Rows
from bounds.linear_program import LinearProgram, Solution
from bounds.subtours import Hypergraph, subtour_cuts


def check_hypergraph_tree(seed, n=7, m=11):
    """A use that knows nothing of quadratic trees, and has no heuristic and no first solution."""
    random, run = np.random.default_rng(seed), Run(checked_options(threads=1 + seed % 2))
    edges = [np.array(pair) for pair in itertools.pairwise(range(n))]
    edges += [random.choice(n, random.integers(3, 5), replace=False) for _ in range(m - len(edges))]
    ranks = np.array([len(edge) - 1.0 for edge in edges])
    graph = Hypergraph(n, np.cumsum([0, *map(len, edges)]), np.concatenate(edges))
    costs = ranks**0.3 * random.uniform(0.8, 1, m)

    def cost_of(chosen):
        if ranks[chosen].sum() != n - 1:
            return math.inf
        labels = np.arange(n)
        for edge in itertools.compress(edges, chosen):
            labels[np.isin(labels, labels[edge])] = labels[edge].min()
        return math.inf if labels.any() else costs[chosen].sum()

    def settle(chosen):
        run.incumbent.offer(cost_of(chosen), chosen)
        return cost_of(chosen)

    rows = Rows(np.array([m]), np.arange(m), ranks, np.array([n - 1.0]), np.array([n - 1.0]))
    model = CutModel(costs, rows, m, lambda x: Rows.of(subtour_cuts(graph, x)), lambda x: settle(x > 0.5), settle)
    branch_and_cut(model, run)
    assert run.proved
    assert run.incumbent.length == min(cost_of(np.array(mask)) for mask in itertools.product([False, True], repeat=m))


@pytest.mark.parametrize("seed", range(12))
def test_spanning_tree_in_a_hypergraph(seed):
    check_hypergraph_tree(seed)


def test_the_answer_is_right_even_if_every_lp_fails(monkeypatch):
    monkeypatch.setattr(LinearProgram, "solve", lambda *_: Solution(0.0, None, np.zeros(8)))
    check_hypergraph_tree(0, n=5, m=8)
