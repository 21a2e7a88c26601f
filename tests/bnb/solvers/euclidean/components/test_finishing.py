"""The bound of a proof against brute force over all subsets, with and without foreign rivals."""

import functools
import itertools

import numpy as np
import pytest

import bnb
from bnb.solvers.euclidean.components import pricing, proving
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.finishing import finishing_bound, listed_trees, not_outdone, tolls_of
from bnb.solvers.euclidean.components.pricing import PassPlan, Pricing
from bnb.solvers.euclidean.components.workspace import NO_HUB, Rules
from bounds.levels import Levels
from bounds.subtours import Hypergraph
from scripts.families import sample
from tests.bnb.solvers.euclidean.components.brute_force import arbitrary_levels, new_run, price, shortest_trees
from tests.checks import assert_optimal
from tests.shared_data import DATA, needs_data

QUICK = [("uniform", 6, 3, 1), ("uniform", 6, 3, 2), ("lattice", 6, 3, 0)]
SLOW = [(family, 6, 2, seed) for family in ("uniform", "sphere", "lattice") for seed in range(3)]
FRACTIONAL = [(14, 2, 5), (14, 2, 19), (8, 3, 7), (8, 3, 147), (10, 3, 33), (10, 3, 112)]  # nearly regular points
each_case = pytest.mark.parametrize(
    "case", [*QUICK, *(pytest.param(case, marks=pytest.mark.slow) for case in SLOW)], ids=str
)


def joining_costs(levels, cost_of):
    """W, as a function of a set: a choice is one link or tree, or two choices that share a terminal."""

    @functools.cache
    def cheapest(members):
        costs = [cost_of.get(members, np.inf)]
        if len(members) == 2:
            costs.append(levels.bottlenecks(np.array(members[:1]), np.array(members[1:]))[0])
        for shared in members:
            rest = [member for member in members if member != shared]
            for size in range(1, len(rest) // 2 + 1):
                for part in itertools.combinations(rest, size):
                    other = set(rest) - set(part)
                    costs.append(cheapest(tuple(sorted({shared, *part}))) + cheapest(tuple(sorted({shared, *other}))))
        return min(costs)

    return cheapest


def as_found(shortest):
    found = FoundTrees.with_room(np.diff(shortest.graph.starts), shortest.points.shape[1])
    found.trees.members[:] = shortest.graph.members
    found.lower_bounds[:] = shortest.lengths
    return found


def bound_of_pass(points, levels, foreign=0, tolls=None, fineness=0.04, hub=NO_HUB):
    cells = lay_cells(points, CellPlan(fineness), 1000)
    cells = cells if tolls is None else cells._replace(tolls=tolls)
    with Pricing(cells, PassPlan(Rules(0.0, foreign, 2, hub), lists_short_trees=True), levels, new_run()) as one:
        assert one.grow_until_extinct()
    return finishing_bound(one.levels, listed_trees(one.levels, one.found), points, new_run())


@each_case
def test_under_any_levels_the_bound_is_the_cheapest_choice_among_all_trees(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    points = shortest.points
    for fineness in (0.04, 0.1, 0.3) * 3:
        levels = arbitrary_levels(points, random).scaled(random.choice([1, 1.1, 1.5]))
        expected = joining_costs(levels, dict(zip(shortest.sets, shortest.lengths, strict=True)))(shortest.sets[-1])
        tolls = tolls_of(listed_trees(levels, as_found(shortest)), points)
        hub = int(random.integers(len(points)))
        assert bound_of_pass(points, levels, fineness=fineness, hub=hub) == pytest.approx(expected, rel=1e-8)
        assert bound_of_pass(points, levels, 2, tolls, fineness, hub) == pytest.approx(expected, rel=1e-8)


# The points, the row and heights of the levels, and the hub. The second came up once in 3,500 random tries.
NEEDING_TOLLS = [
    (
        [(1.7, 0.84, 0), (0.43, 1.13, 0), (0.46, 1.04, 0), (1.28, 0.11, 0), (-0.15, -0.07, 0)],
        ([1, 2, 0, 3, 4], [0.37, 1.11, 0.9, 1.23]),
        4,
    ),
    (
        [
            (1.12, 1.45, 0.02),
            (1.19, 1.51, -0.07),
            (1.54, 0.05, 0.21),
            (1.33, 1.1, 1.57),
            (1.21, 0.95, 0.86),
            (0.02, 1.25, 0.61),
        ],
        ([3, 0, 1, 4, 5, 2], [0.96, 0.46, 0.94, 1.13, 1.19]),
        5,
    ),
]


@pytest.mark.parametrize(("case", "fineness"), [(0, 0.085), (0, 0.17), (1, 0.17)])
def test_foreign_rivals_need_their_tolls(case, fineness):
    places, row, hub = NEEDING_TOLLS[case]
    points, levels = np.array(places), Levels.of_row(*map(np.array, row))
    found = price(points, levels, PassPlan(Rules(), lists_short_trees=True), 0.04).found
    tolls = tolls_of(listed_trees(levels, found), points)
    optimum = bnb.solve(points, method="smith").length
    assert bound_of_pass(points, levels, 1, None, fineness, hub) > 1.002 * optimum
    assert 0.99 * optimum < bound_of_pass(points, levels, 1, tolls, fineness, hub) <= optimum


@each_case
def test_no_terminal_adds_more_gain_than_its_toll(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    for _ in range(5):
        levels = arbitrary_levels(shortest.points, random).scaled(1.3)
        in_list = random.random(len(shortest.sets)) < 0.3
        cost_of = dict(itertools.compress(zip(shortest.sets, shortest.lengths, strict=True), in_list))
        cheapest = joining_costs(levels, cost_of)
        worths = zip(shortest.sets, levels.worths(shortest.graph), strict=True)
        gains = {members: worth - cheapest(members) for members, worth in worths}
        tolls = tolls_of(listed_trees(levels, as_found(shortest).only(in_list)), shortest.points)
        for members, gain in gains.items():
            for terminal in members:
                without = gains.get(tuple(member for member in members if member != terminal), 0)
                assert gain - without <= tolls[terminal] + 1e-8


@each_case
def test_a_tree_is_outdone_just_if_listed_ones_and_links_join_its_terminals_as_cheaply(case):
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    levels = arbitrary_levels(shortest.points, random).scaled(1.3)
    is_small = np.diff(shortest.graph.starts) <= 3
    cheapest = joining_costs(
        levels, dict(itertools.compress(zip(shortest.sets, shortest.lengths, strict=True), is_small))
    )
    listed = listed_trees(levels, as_found(shortest).only(is_small))
    trees = listed_trees(levels, as_found(shortest))
    kept = not_outdone(trees, listed, levels, shortest.points, new_run())
    kept_sets = {tuple(members) for members in np.split(kept.members, np.cumsum(kept.sizes))[:-1]}
    for members, length in zip(shortest.sets, shortest.lengths, strict=True):
        if abs(length / cheapest(members) - 1) > 1e-8:
            assert (members in kept_sets) == (length < cheapest(members))


def test_the_pairs_of_a_hypergraph_are_those_within_its_edges():
    graph = Hypergraph(5, np.array([0, 2, 5]), np.array([0, 1, 1, 3, 4]))
    assert np.column_stack(graph.member_pairs()).tolist() == [[0, 1], [2, 3], [2, 4], [3, 4]]


@pytest.mark.slow
@pytest.mark.parametrize("with_tolls", [False, True])
@pytest.mark.parametrize(("n", "d", "seed"), FRACTIONAL)
def test_inputs_whose_lp_is_fractional_are_proved_by_lifting(n, d, seed, with_tolls, monkeypatch):
    monkeypatch.setattr(proving, "_CLUSTERED", 0 if with_tolls else 2)
    points = sample("nearly regular", n, d, seed)
    result = bnb.solve(points, method="components", heuristic=False)
    assert_optimal(points, result, bnb.solve(points).length, 1e-8)
    assert result.statistics["liftings"] >= 1


@pytest.mark.slow
@pytest.mark.parametrize(("family", "n", "d", "seed"), [("nearly regular", 10, 3, 33), ("uniform", 24, 3, 0)])
def test_turned_and_shuffled_points_have_the_same_optimum(family, n, d, seed):
    points, random = sample(family, n, d, seed), np.random.default_rng(seed)
    turned = random.permutation(points) @ np.linalg.qr(random.normal(size=(d, d)))[0]
    first, second = (bnb.solve(each, method="components", heuristic=False) for each in (points, turned))
    assert first.status == "optimal"
    assert_optimal(turned, second, first.length, 1e-8)


@each_case
@pytest.mark.parametrize("most", [1, 2, 3])
def test_the_bound_is_valid_however_small_the_largest_branch(case, most, monkeypatch):
    monkeypatch.setattr(pricing, "MAX_SIZE", most)
    shortest, random = shortest_trees(*case), np.random.default_rng(case[-1])
    for _ in range(4):
        levels = arbitrary_levels(shortest.points, random).scaled(1.3)
        one = price(shortest.points, levels, PassPlan(Rules(), lists_short_trees=True), 0.1)
        expected = joining_costs(one.levels, dict(zip(shortest.sets, shortest.lengths, strict=True)))(shortest.sets[-1])
        listed = listed_trees(one.levels, one.found)
        assert finishing_bound(one.levels, listed, shortest.points, new_run()) == pytest.approx(expected, rel=1e-8)
        assert (one.store.rows.branches["leaves"] <= most).all()


@pytest.mark.slow
def test_a_branch_that_grows_too_long_costs_only_a_little_of_the_bound(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_SIZE", 6)
    points = sample("uniform", 60, 2)
    result = bnb.solve(points, method="components")
    optimum = bnb.solve(points, method="plane").length
    assert 0.99 * optimum < result.lower_bound < optimum * (1 - 1e-8)


@pytest.mark.slow
def test_a_pass_with_foreign_rivals_that_meets_too_large_a_branch_starts_again_without(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_SIZE", 3)
    monkeypatch.setattr(proving, "_CLUSTERED", 0)
    points = sample("nearly regular", 14, 2, 19)
    result = bnb.solve(points, method="components", heuristic=False)
    assert result.statistics["passes"] >= 1
    assert result.lower_bound <= bnb.solve(points, method="plane").length


@pytest.mark.slow
@needs_data
def test_the_default_proves_a_set_whose_lifting_takes_many_integer_programs():
    result = bnb.solve(np.load(DATA.parent / "cases/searching/fractional45.npy"))
    assert (result.status, result.length) == ("optimal", pytest.approx(8.679945188, rel=1e-8))
