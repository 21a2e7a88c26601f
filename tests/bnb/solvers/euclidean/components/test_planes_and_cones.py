"""plane ≤ true length ≤ cone, in every living cell of a known tree's branches in 3-D.

A plane that is a little too high seldom loses a tree, so the tests of survival would miss it.
"""

import itertools
import math

import numpy as np
import pytest

from bnb.solvers.euclidean.bottom_up.planes import SLOPE_STEP
from bnb.solvers.euclidean.components.pricing import PassPlan
from bnb.solvers.euclidean.components.workspace import Rules
from bounds.lane_newton import MAX_FORCE
from bounds.newton import locate_newton
from geometry.jit.lanes import LANES
from tests.bnb.solvers.euclidean.components.brute_force import best_levels, edges_toward, price, shortest_trees_on
from tests.naive import full_topologies

CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


def full_tree_in_space(n, random):
    """Unit forces at 120° in a plane that turns at random about each edge, until that tree is the shortest."""
    while True:
        ends = [(np.zeros(3), np.array([np.cos(turn), np.sin(turn), 0])) for turn in np.arange(3) * 2 * np.pi / 3]
        while len(ends) < n:
            start, heading = ends.pop(random.integers(len(ends)))
            across = np.cross(heading, random.normal(size=3))
            across *= 3**0.5 / 2 / np.linalg.norm(across)
            corner = start + random.uniform(0.3, 1) * heading
            ends += [(corner, heading / 2 + across), (corner, heading / 2 - across)]
        shortest = shortest_trees_on(np.array([start + random.uniform(0.5, 1) * heading for start, heading in ends]))
        if shortest.full[-1]:
            trees = [locate_newton(shortest.points, np.array(edges)).tree for edges in full_topologies(n)]
            return shortest, min(trees, key=lambda tree: tree.length)


def branches_of(tree, root, stored):
    """The numbers in the store of the branches that hang from a root."""
    numbers = {pair: k for k, pair in enumerate(stored[["left", "right"]].tolist())}
    edges = np.vstack([tree.edges, tree.edges[:, ::-1]]).tolist()

    def number(top, parent):
        children = sorted((number(b, top) for a, b in edges if a == top and b != parent), reverse=True)
        return numbers[tuple(children) or (-1, top)]

    return [number(top, parent) for top, parent in edges_toward(tree, root)]


def topology_of(stored, number):
    """The branch's terminals, and its edges with the anchor as node 0 and those terminals after it."""
    terminals, edges, steiner = [], [], itertools.count(stored[number]["leaves"] + 1)

    def hang(branch, parent):
        if branch["left"] < 0:
            terminals.append(branch["right"])
            edges.append((len(terminals), parent))
        else:
            edges.append((node := next(steiner), parent))
            hang(stored[branch["left"]], node)
            hang(stored[branch["right"]], node)

    hang(stored[number], 0)
    return terminals, np.array(edges)


def overlength(tree, node, parent):
    """The terminals below a node, and by how much its edges below exceed the distance between their two sides."""
    children = [b for a, b in np.vstack([tree.edges, tree.edges[:, ::-1]]).tolist() if a == node and b != parent]
    if not children:
        return [node], 0.0
    sides, excesses = zip(*(overlength(tree, child, node) for child in children), strict=True)
    across = itertools.product(*sides) if len(sides) == 2 else itertools.product([node], *sides)
    longest = min(math.dist(*tree.points[list(pair)]) for pair in across)
    own = sum(max(math.dist(*tree.points[[node, child]]) - longest, 0) for child in children)
    return sum(sides, []), sum(excesses) + own


def true_length(terminals, edges, anchor):
    """Bounds on a branch's least length with its root edge ending at the anchor, by the locator in double precision.

    A plane need not hold for edges longer than a shortest network can have, so the upper one pays for any such.
    """
    if len(terminals) == 1:
        return (math.dist(terminals[0], anchor),) * 2
    lower_bound, tree = locate_newton(np.vstack([anchor, terminals]), edges)
    return lower_bound, tree.length + (MAX_FORCE - 1) * overlength(tree, 0, None)[1]


def plane_and_cone(model, lane, offset):
    """At an offset from the cell's centre, straight from the stored numbers."""
    value, base = (
        model[name][0, lane] * float(model["step"]) + model["least"] for name in ("value_steps", "base_steps")
    )
    plane = value + SLOPE_STEP * model["slope"][:, lane] @ offset
    *to_centre, tip = model["shape_steps"][:, lane] * float(model["step"])
    distance = np.linalg.norm(to_centre + offset)
    width = max(distance, tip)
    return plane, base + (distance**2 / width + width) / 2


@pytest.mark.parametrize(("n", "seed"), [(4, 1), pytest.param(5, 2, marks=pytest.mark.slow)])
def test_the_true_length_lies_between_plane_and_cone_in_every_cell(n, seed):
    random = np.random.default_rng(seed)
    shortest, tree = full_tree_in_space(n, random)
    levels = best_levels(shortest)[0]
    pricing = price(shortest.points, levels, PassPlan(Rules(tree.length - levels.total + 1e-8, 1, 2)), 0.06)
    rows, blocks = pricing.store.rows, pricing.data.cells.blocks
    for number in branches_of(tree, pricing.plan.rules.hub, rows.branches):
        (terminals, edges), below, above = topology_of(rows.branches, number), [], []
        for at in range(rows.branches[number]["first_spot"], rows.branches[number]["end_spot"]):
            block = blocks[rows.spots[at]["block"]]
            for lane in np.flatnonzero(rows.spots[at]["cells"] >> np.arange(LANES) & 1):
                for offset in (np.zeros(3), random.choice(CORNERS) * block["half"]):
                    anchor = block["middle"] + block["offset"][:, lane] + offset
                    least, most = true_length(shortest.points[terminals], edges, anchor)
                    plane, cone = plane_and_cone(rows.models[at], lane, offset)
                    below.append(most - plane)
                    above.append(cone - least)
        # The upper limits show that an error of 1e-3 in either would be seen, in every branch.
        assert 0 <= min(below) < 1e-3
        assert 0 <= min(above) < 1e-3
