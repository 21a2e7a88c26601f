import itertools
import subprocess
import sys

import numpy as np
import pytest

import bnb
from bnb.base.options import CUTS
from bnb.problems.euclidean.generate import solid
from bnb.solvers.euclidean.matching.fixings import ROOT, Brancher, edges_from_clades
from bnb.solvers.euclidean.matching.flow import live_entries
from geometry.cuts import steiner_points_needed
from geometry.topology import all_insertions, insertions_from_edges
from scripts.families import FAMILIES, sample
from tests import naive
from tests.checks import ENVIRONMENT, assert_optimal, assert_valid


def naive_live_entries(allowed, capacity, cliques):
    live = np.zeros_like(allowed)
    for columns in itertools.product(*map(np.flatnonzero, allowed)):
        apart = all(len({columns[row] for row in clique}) == len(clique) for clique in cliques)
        if apart and np.array_equal(np.bincount(columns, minlength=len(capacity)), capacity):
            live[np.arange(len(allowed)), columns] = True
    return live


def test_the_flow_keeps_exactly_the_entries_of_some_matching():
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(200):
        allowed, capacity = random.random((6, 4)) < 0.65, np.bincount(random.integers(4, size=6), minlength=4)
        cliques = [[0, 1, 2], [3, 5]][: random.integers(3)]
        live = live_entries(allowed, capacity, cliques)
        assert np.array_equal(live, naive_live_entries(allowed, capacity, cliques))
        outcomes.add(bool(live.any()))
    assert outcomes == {False, True}


def complete_topologies(points, cuts):
    brancher, level = Brancher(points, cuts), [(None, None, ROOT)]
    for _ in points[1:]:
        level = [(fixing, *child) for *_, fixing in level for child in brancher.children(fixing)]
    return [edges_from_clades(parent.clades(attachment)) for parent, attachment, _ in level]


@pytest.mark.parametrize("n", [3, 4, 5, 6, 7])
def test_each_topology_is_reached_once(n):
    reached = complete_topologies(sample("uniform", n, 3), ())
    assert sorted(map(insertions_from_edges, reached)) == sorted(all_insertions(n))


@pytest.mark.parametrize("family", ["clustered", "collinear", "lattice"])
def test_the_cuts_remove_exactly_the_topologies_with_a_path_that_is_too_short(family):
    points = sample(family, 6, 2)
    need = steiner_points_needed(points)
    expected = [
        insertions_from_edges(np.array(edges))
        for edges in naive.full_topologies(6)
        if all(len(naive.path_edges(edges, *pair)) > need[pair] for pair in itertools.combinations(range(6), 2))
    ]
    assert len(expected) < 105
    assert sorted(map(insertions_from_edges, complete_topologies(points, CUTS))) == sorted(expected)
    assert len(expected) <= len(complete_topologies(points, ["stable-set"])) < 105


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_every_bound_and_cut_agrees_with_brute_force(family):
    for n, d in ((5, 2), (6, 3)):
        points = sample(family, n, d, 4)
        optimum = naive.shortest_length(points)
        settings = [{"bound": bound} for bound in ("newton", "socp", "smooth")] + [{"cuts": cut} for cut in CUTS]
        for setting in settings:
            assert_optimal(points, bnb.solve(points, method="matching", heuristic=False, **setting), optimum, 1e-6)
        assert_optimal(points, bnb.solve(points, method="smith", bound="smooth", heuristic=False), optimum, 1e-6)


def test_eight_terminals_agree_with_the_top_down_search():
    points = sample("uniform", 8, 3)
    result = bnb.solve(points, method="matching", heuristic=False)
    assert result.method == "matching"
    assert_optimal(points, result, bnb.solve(points, method="smith").length)


def test_a_time_limit_leaves_a_tree_and_a_valid_bound():
    points = solid("icosahedron").points
    result = bnb.solve(points, method="matching", time_limit=0.3)
    assert_valid(points, result)
    assert result.status == "time_limit"
    assert 0 < result.lower_bound < 9.276


def test_without_the_jit():
    points = sample("clustered", 5, 3)
    code = f"import bnb; print(bnb.solve({points.tolist()}, method='matching', heuristic=False).length)"
    environment = {**ENVIRONMENT, "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stdout
    assert float(printed) == pytest.approx(naive.shortest_length(points), rel=1e-7)
