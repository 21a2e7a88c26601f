import itertools

import numpy as np
import pytest

from bnb.minlp.building import build
from bnb.minlp.choice import VALID_CUTS, ModelChoice, checked_choices
from bnb.minlp.scaling import paper_scaled
from bounds.newton import locate_newton
from geometry.topology import all_insertions, edges_from_insertions, parents
from scripts.families import FAMILIES, sample
from tests import naive
from tests.bnb.minlp.test_models import by_scip

pytest.importorskip("pyscipopt")

SCALENE = np.array([[0, 0], [4, 0], [1, 3]], float)


def optimal_trees(points):
    """Up to three of the shortest full topologies, which tie where the optimum is degenerate or symmetric."""
    trees = [locate_newton(points, edges_from_insertions(vector)).tree for vector in all_insertions(len(points))]
    least = min(tree.length for tree in trees)
    return sorted((tree for tree in trees if tree.length <= least * (1 + 1e-11)), key=lambda tree: tree.length)[:3]


def admits(scaled, choice, tree, random):
    """Whether the model has a solution at this tree, under a random one of its labellings."""
    model = build(scaled, choice).formulation
    scip, n = model.scip, tree.n_terminals
    order, parent = [int(random.integers(n, 2 * n - 2))], parents(tree.edges)
    while len(order) < n - 2:
        beside = [v for v in model.S if v not in order and any(u == parent[v] or v == parent[u] for u in order)]
        order.append(int(random.choice(beside)))
    label = {v: v for v in model.P} | dict(zip(order, model.S, strict=True))
    edges = {tuple(sorted((label[a], label[b]))) for a, b in tree.edges.tolist()}
    for edge, y in model.y.items():
        scip.addCons(y == int(edge in edges))
    for v in order:
        for x, value in zip(model.x[label[v]], tree.points[v].tolist(), strict=True):
            scip.addCons(x == value)
    scip.setParam("limits/solutions", 1)
    scip.optimize()
    return scip.getNSols() > 0


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "d"), [(6, 2), (6, 3), (5, 4)])
def test_no_cut_or_model_excludes_an_optimum(family, n, d):
    scaled, random = paper_scaled(sample(family, n, d, 3)), np.random.default_rng(n + d)
    for tree in optimal_trees(scaled.points):
        name = random.choice(["mmx", "fm", "m1", "m2", "m3", "m4"])
        assert admits(scaled, ModelChoice(name, VALID_CUTS), tree, random)


@pytest.mark.slow
@pytest.mark.parametrize(("smoothing", "overestimate"), [*itertools.product("hlc", ["l", "h-hat", "tangents"])])
@pytest.mark.parametrize("family", ["uniform", "collinear"])
def test_smoothed_cuts_keep_the_optimum(family, smoothing, overestimate):
    scaled = paper_scaled(sample(family, 5, 3))
    choice = ModelChoice("mmx", ("10", "11", "13", "14"), smoothing, 0.3, overestimate)
    assert admits(scaled, choice, optimal_trees(scaled.points)[0], np.random.default_rng(0))


@pytest.mark.slow
@pytest.mark.parametrize("cut", VALID_CUTS)
def test_each_cut_excludes_some_tree(cut):
    scaled = paper_scaled(sample("nearly collinear", 7, 3, 5) + 0.02 * sample("uniform", 7, 3))
    random = np.random.default_rng(0)

    def excluded():
        edges = edges_from_insertions([random.integers(2 * k - 3) for k in range(2, 7)])
        tree = locate_newton(scaled.points, edges).tree
        tree.points[7:] = random.random((5, 3)) * scaled.points.max(axis=0)
        return not admits(scaled, ModelChoice("mmx", (cut,)), tree, random) and admits(
            scaled, ModelChoice("mmx"), tree, random
        )

    assert any(excluded() for _ in range(30))


@pytest.mark.slow
def test_cut_12_excludes_the_optimum_of_a_scalene_triangle():
    scaled, random = paper_scaled(SCALENE), np.random.default_rng(0)
    (tree,) = optimal_trees(scaled.points)
    assert not admits(scaled, ModelChoice("mmx", ("12",)), tree, random)
    assert "12" not in checked_choices("mmx", cuts="all")[0].cuts


@pytest.mark.slow
def test_a_bound_that_rests_on_cut_12_is_not_reported():
    points = sample("uniform", 4, 3)
    result = by_scip(points, ModelChoice("mmx", ("12",)))
    assert result.statistics["model_bound"] > 1.01 * naive.shortest_length(points)
    assert (result.status, result.lower_bound) == ("heuristic", 0)


@pytest.mark.parametrize(("n", "counts"), [(4, [8, 12, 4, 0, 6]), (6, [24, 60, 36, 4, 90])])
def test_the_counts_of_the_papers_table_2(n, counts):
    cuts = ("10", "11", "13", "14", "15")
    model = build(paper_scaled(sample("uniform", n, 3)), ModelChoice("mmx", cuts)).formulation
    assert [model.count(f"cut_{cut}") for cut in cuts] == counts
