"""The induction itself, on trees with short edges: each branch is stored, and lives wherever its root edge runs."""

import functools

import numpy as np
import pytest

from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.junctions import balanced_cells
from bnb.solvers.euclidean.components.pricing import PassPlan
from bnb.solvers.euclidean.components.refining import split_cell
from bnb.solvers.euclidean.components.workspace import Rules, new_workspace
from bounds.levels import Levels
from bounds.newton import locate_newton
from geometry.jit.lanes import LANES
from tests.bnb.solvers.euclidean.components.brute_force import (
    arbitrary_levels,
    best_levels,
    edges_toward,
    price,
    shortest_trees_on,
)
from tests.naive import full_topologies

pytestmark = pytest.mark.slow  # they need the kernels of the plane


def shortest_on(places):
    return shortest_trees_on(np.column_stack([np.real(places), np.imag(places)]))


@functools.cache
def with_short_edges(seed):
    """The subsets and the tree of three to five terminals whose shortest network is full."""
    random, third = np.random.default_rng(seed), np.exp(1j * np.pi / 3)
    while True:
        heading = np.exp(2j * np.pi * random.random())
        ends = [(0j, heading * third**sixths) for sixths in (0, 2, 4)]
        lengths = iter(np.where(random.random(7) < 0.3, 10 ** random.uniform(-2, -0.7, 7), random.uniform(0.5, 1, 7)))
        while len(ends) < 3 + seed % 3:
            start, heading = ends.pop(random.integers(len(ends)))
            corner = start + next(lengths) * heading
            ends += [(corner, heading * third), (corner, heading / third)]
        shortest = shortest_on([start + next(lengths) * heading for start, heading in ends])
        if shortest.full[-1]:
            trees = [locate_newton(shortest.points, np.array(edges)).tree for edges in full_topologies(len(ends))]
            return shortest, min(trees, key=lambda tree: tree.length)


def assert_branches_live(pricing, tree):
    rows, blocks = pricing.store.rows, pricing.data.cells.blocks
    centres = blocks["middle"][:, None] + blocks["offset"].transpose(0, 2, 1)
    numbers = {(left, right): k for k, (left, right) in enumerate(rows.branches[["left", "right"]].tolist())}
    edges = np.vstack([tree.edges, tree.edges[:, ::-1]]).tolist()

    @functools.cache
    def number(top, parent):
        children = sorted(number(b, top) for a, b in edges if a == top and b != parent)
        return numbers[tuple(children[::-1]) or (-1, top)]

    for top, parent in edges_toward(tree, pricing.plan.rules.hub):
        branch = rows.branches[number(top, parent)]
        own = slice(branch["first_spot"], branch["end_spot"])
        living, junctions = np.zeros((2, len(blocks)), int)
        living[rows.spots["block"][own]] = rows.spots["cells"][own]
        junctions[rows.spots["block"][own]] = rows.models["cells"][own]
        # The shares of the edge between which it runs through each cell.
        start, step = tree.points[top], tree.points[parent] - tree.points[top]
        middle, half = (centres - start) / step, blocks["half"][:, None] * (1 - 1e-5) / np.abs(step)
        enters, leaves = (middle - half).max(axis=2), (middle + half).min(axis=2)
        block, lane = np.nonzero(np.maximum(enters, 0) < np.minimum(leaves, 1))
        assert (living[block] >> lane & 1).all()
        block, lane = np.nonzero((enters < 0) & (leaves > 0))
        assert (junctions[block] >> lane & 1).all()


@pytest.mark.parametrize("seed", range(45))
def test_each_branch_of_a_tree_at_the_very_margin_lives_along_its_root_edge(seed):
    (shortest, tree), random = with_short_edges(seed), np.random.default_rng(seed)
    arbitrary = arbitrary_levels(shortest.points, random).feasible_for(shortest.graph, shortest.lengths)
    best = best_levels(shortest)[0]
    low = best.lowered(shortest.graph.only(np.array([random.integers(len(shortest.points))])), np.zeros(1))
    for levels, fineness in ((best, 0.3), (best, 0.1), (low, 0.05), (arbitrary, 0.05)):
        margin = tree.length - levels.total + 1e-8
        rules = Rules(margin, 1, 2, hub=int(random.integers(len(shortest.points))))
        assert_branches_live(price(shortest.points, levels, PassPlan(rules), fineness), tree)


@pytest.mark.parametrize("ratio", [4.0, 8.0])
def test_a_foreign_rival_gets_no_credit_for_being_worth_more(ratio):
    """Far above feasible levels, a tree on terminal 0 and one of the knot would pass for better than the knot's."""
    third = np.exp(1j * np.pi / 3)
    shortest = shortest_on([1j, *0.1 * np.array([third**2, third**4 - 1, third**4 + 0.1 * third**5]), 12.0])
    kept = np.flatnonzero([0 not in members or members == (0, 1) for members in shortest.sets])
    levels = best_levels(shortest, kept)[0].lowered(shortest.graph.only(kept[:1]), np.array([0.7]))
    ratios = levels.worths(shortest.graph) / shortest.lengths
    assert shortest.sets[ratios.argmax()] == (1, 2, 3, 4)
    levels = levels.scaled(ratio / ratios.max())
    pricing = price(shortest.points, levels, PassPlan(Rules(foreign=1, depth=2)), 0.05)
    assert levels.total / pricing.feasible_total() == pytest.approx(ratio, rel=1e-8)


def test_the_parts_of_a_refined_cell_fill_it():
    cells = lay_cells(with_short_edges(0)[0].points, CellPlan(0.3), 100)
    stack, block = new_workspace(cells, Rules(), bytearray(1)).refinement, cells.blocks[0]
    part = stack.parts[0]
    split_cell(stack, block, 5, part)
    assert part.middle == pytest.approx(block.middle + block.offset[:, 5])
    assert part.radius == pytest.approx(np.linalg.norm(part.half))
    assert part.half * 4 == pytest.approx(block.half)
    assert sorted((part.offset.T / part.half).round(4).tolist()) == [
        [x, y] for x in (-3, -1, 1, 3) for y in (-3, -1, 1, 3)
    ]


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_two_terminals_are_balanced_in_each_cell_that_sees_them_at_120_degrees(seed):
    points = with_short_edges(seed)[0].points
    levels = Levels.of_row(np.arange(3), np.zeros(2))
    pricing = price(points, levels, PassPlan(Rules(margin=10.0)), 0.15)
    cells, rows = pricing.data.cells, pricing.store.rows
    loaded, crossed = new_workspace(cells, Rules(), bytearray(1)).loaded, 0
    spots = [{rows.spots[at].block: at for at in range(one.first_spot, one.end_spot)} for one in rows.branches[:3]]
    for a, b in ((0, 1), (0, 2), (1, 2)):
        for place in spots[a].keys() & spots[b].keys():
            block = cells.blocks[place]
            corners = block.middle + block.offset.T[:, None] + block.half * [[1, 1], [1, -1], [-1, 1], [-1, -1]]
            edges = corners[:, :, None] - rows.branches["junction"][[a, b]]
            sums = np.linalg.norm((edges / np.linalg.norm(edges, axis=3, keepdims=True)).sum(axis=2), axis=2)
            wanted = int(((sums.min(axis=1) < 1) & (sums.max(axis=1) > 1)) @ (1 << np.arange(LANES)))
            left, right = ((rows.branches[k], rows.models[spots[k][place]]) for k in (a, b))
            assert not wanted & ~balanced_cells(loaded, block, *left, *right)
            crossed += wanted.bit_count()
    assert crossed
