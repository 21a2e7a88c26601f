"""The certified pass alone, since a good pool would hide one that prunes too much."""

import numpy as np
import pytest

from bnb.solvers.euclidean.components.pricing import PassPlan
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.levels import Levels
from geometry.spanning import edge_lengths, spanning_edges
from tests.bnb.solvers.euclidean.components.brute_force import (
    arbitrary_levels,
    best_levels,
    price,
    shortest_found,
    shortest_trees,
)
from tests.naive import level_matrix

FAMILIES = ("uniform", "sphere", "lattice", "regular", "clustered", "nearly duplicate")
CASES = [
    (family, 7 if family in FAMILIES[:2] else 6, d, 0) for d in (2, 3) for family in FAMILIES[: 6 if d == 2 else 4]
]
CASES += [("uniform", 6, d, seed) for d in (2, 3) for seed in range(1, 5)]
QUICK_CASES = [("uniform", 6, 3, 1), ("uniform", 6, 3, 2), ("lattice", 6, 3, 0)]  # these share one set of kernels


def each_of(cases):
    marked = [pytest.param(case, marks=[] if case in QUICK_CASES else [pytest.mark.slow]) for case in cases]
    return pytest.mark.parametrize("case", marked, ids=lambda case: "-".join(map(str, case)))


each_case = each_of(CASES)
FINENESS = (0.04, 0.1, 0.3)


@each_case
def test_the_greatest_ratio_is_that_of_brute_force(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    for turn in range(9):
        levels = arbitrary_levels(shortest.points, random)
        ratio = random.choice([1.000001, 1.02, 1.3])
        levels = levels.scaled(ratio / (levels.worths(shortest.graph) / shortest.lengths).max())
        rules = Rules(foreign=turn % 2 + 1, depth=2, hub=turn % len(shortest.points))
        pricing = price(shortest.points, levels, PassPlan(rules), FINENESS[turn % 3])
        assert levels.total / pricing.feasible_total() == pytest.approx(ratio, rel=1e-8)


@each_case
@pytest.mark.parametrize("most_load", [np.inf, 1.0])
def test_levels_that_fell_during_a_pass_suit_every_full_tree(case, most_load):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    for fineness in FINENESS:
        levels = arbitrary_levels(shortest.points, random).scaled(1.1)
        pricing = price(shortest.points, levels, PassPlan(Rules(), 0.0, most_load), fineness)
        assert (pricing.levels.worths(shortest.graph) <= shortest.lengths * (1 + 1e-12)).all()
        assert (level_matrix(pricing.levels) <= level_matrix(levels)).all()


@pytest.mark.slow
def test_a_crowded_place_lowers_only_its_own_levels():
    lattice, row = np.indices((5, 5)).reshape(2, -1).T, np.column_stack([np.arange(30) + 6, np.arange(30) % 2 * 0.1])
    points = np.vstack([lattice, row])
    edges = spanning_edges(points)
    levels = Levels.of_links(55, edges, 0.9 * edge_lengths(points, edges))
    free, held = (
        level_matrix(price(points, levels, PassPlan(Rules(), 0.0, load), 0.1).levels) for load in (np.inf, 1.5)
    )
    assert (held[27:, 27:] == free[27:, 27:]).all()
    assert held[:25, :25].mean() < 0.99 * free[:25, :25].mean()


@each_case
@pytest.mark.parametrize("margin", [0.0, 0.01, 0.1, 0.4])
def test_a_margin_collects_every_full_tree_within_it(case, margin):
    shortest = shortest_trees(*case)
    arbitrary = arbitrary_levels(shortest.points, np.random.default_rng(0)).feasible_for(
        shortest.graph, shortest.lengths
    )
    for levels, fineness in ((best_levels(shortest)[0], 0.04), (arbitrary, 0.1)):
        found = shortest_found(price(shortest.points, levels, PassPlan(Rules(margin + 1e-8, 1, 2)), fineness))
        wanted = shortest.full & (shortest.lengths <= levels.worths(shortest.graph) + margin + 1e-9)
        assert wanted.any()
        for index in np.flatnonzero(wanted):
            assert found[shortest.sets[index]] == pytest.approx(shortest.lengths[index], rel=1e-8)


@each_of([case for case in CASES if case[0] == "uniform"])
def test_a_tree_of_the_optimum_that_is_withheld_from_the_pool_is_found(case):
    shortest = shortest_trees(*case)
    pool = np.flatnonzero(shortest.full)
    _, solution = best_levels(shortest, pool)
    withheld = max(pool[solution.shares > 0.5], key=lambda index: len(shortest.sets[index]))
    levels, without = best_levels(shortest, pool[pool != withheld])
    assert without.value > solution.value + 1e-6
    found = shortest_found(price(shortest.points, levels, PassPlan(Rules(foreign=1, depth=2)), 0.1))
    assert found[shortest.sets[withheld]] == pytest.approx(shortest.lengths[withheld], rel=1e-9)


@each_case
def test_the_dual_gives_levels_that_are_feasible_and_reach_the_value_of_the_program(case):
    shortest = shortest_trees(*case)
    levels, solution = best_levels(shortest)
    assert solution.shares @ shortest.lengths == pytest.approx(solution.value, rel=1e-8)
    for candidate in (levels, solution.levels):
        assert candidate.total == pytest.approx(solution.value, rel=2e-7)
        assert (candidate.worths(shortest.graph) <= shortest.lengths + 1e-8).all()
