"""Each part of the proof against its definition. Helpers of kernels run here as plain Python."""

import itertools

import numpy as np
import pytest

from bnb.solvers.euclidean.bottom_up import planes
from bnb.solvers.euclidean.branches.attach import attach, new_attacher
from bnb.solvers.euclidean.branches.cells import block_records, block_type, cover_hull
from bnb.solvers.euclidean.branches.full_trees import useful_trees
from bnb.solvers.euclidean.branches.rivals import RIVALS, rivals_type, unbeaten
from geometry.jit import new_record
from geometry.jit.lanes import LANES, lanes
from geometry.prepare import prepare
from geometry.spanning import distance_matrix
from scripts.families import sample
from tests import naive

ALL_LANES = 2**LANES - 1
CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


@pytest.mark.parametrize(("family", "d"), [("uniform", 2), ("clustered", 3), ("lattice", 3), ("nearly collinear", 4)])
def test_a_segment_in_the_hull_can_be_followed_from_block_to_block(family, d):
    points = prepare(sample(family, 9, d)).points
    cover = cover_hull(points, 0.3)
    blocks, links = block_records(cover, np.float64)
    for a, b in itertools.combinations(points[:5], 2):
        places = a + np.linspace(0, 1, 60)[:, None] * (b - a)
        offsets = np.abs(places[:, None, None] - cover.centres) - cover.halves[:, None]
        assert ((offsets <= 1e-12).all(axis=3) & cover.inside).any(axis=(1, 2)).all()

        with np.errstate(divide="ignore", invalid="ignore"):
            sides = [(cover.centres + sign * (cover.halves[:, None] + 1e-12) - a) / (b - a) for sign in (-1, 1)]
        crossed = np.minimum(*sides).max(axis=2).clip(min=0) <= np.maximum(*sides).min(axis=2).clip(max=1)
        cells = crossed @ (1 << np.arange(LANES))
        reached = [int(np.flatnonzero(cells)[0])]
        for block in reached:
            for link in links[blocks[block].first_link : blocks[block].end_link]:
                if link.leaving & cells[block] and link.entering & cells[link.block] and link.block not in reached:
                    reached.append(link.block)
        assert sorted(reached) == np.flatnonzero(cells).tolist()


def shortest_forest(points, members):
    """Every forest is a tree on some members and one terminal outside, plus a forest for the other members."""
    if not members:
        return 0.0
    parts = (set(part) for size in range(len(members)) for part in itertools.combinations(members, size + 1))
    outside = set(range(len(points))) - members
    return min(
        min(naive.shortest_length(points[[*part, end]]) for end in outside) + shortest_forest(points, members - part)
        for part in parts
    )


def test_attach_is_the_length_of_a_real_forest_and_nearly_the_shortest():
    points = prepare(sample("uniform", 6, 3, seed=2)).points
    distances = distance_matrix(points)
    attacher = new_attacher(distances, useful_trees(points, distances))
    assert attacher.full_trees > 0
    for members in [*itertools.combinations(range(6), 2), *itertools.combinations(range(5), 3)]:
        shortest = shortest_forest(points, set(members))
        assert shortest - 1e-8 <= attach(attacher, sum(1 << k for k in members)) <= 1.03 * shortest


def random_block(random):
    block = new_record(block_type(3, np.float32))
    block.half[:] = random.uniform(0.05, 0.2, 3)
    return block


def at_corners(plane, block):
    return plane[..., 3:, :] + (CORNERS * block.half) @ plane[..., :3, :]


@pytest.mark.parametrize("side", [planes.BELOW, planes.ABOVE])
def test_a_stored_plane_stays_on_its_side(side):
    random = np.random.default_rng(0)
    block = random_block(random)
    spot = new_record(planes.spot_type(3, np.float32))
    plane = random.normal(size=(4, LANES)).astype(np.float32)
    back = np.empty_like(plane)
    planes.pack(lanes(plane), side, block, ALL_LANES, spot)
    planes.unpack(spot, lanes(back))
    assert (side * (at_corners(back, block) - at_corners(plane, block)) >= -1e-6).all()


def test_a_cell_is_struck_only_if_some_rival_is_lower_at_every_place_in_it():
    random = np.random.default_rng(0)
    struck = 0
    for _ in range(40):
        block = random_block(random)
        rivals = new_record(rivals_type(3, np.float32))
        rivals.planes[:] = random.normal(size=(RIVALS, 4, LANES))
        rivals.planes[:, 3] = np.sort(rivals.planes[:, 3], axis=0) * 0.15
        living = unbeaten(rivals, block, lanes(np.zeros((4, LANES), np.float32)), ALL_LANES, 1e-3)
        places = np.vstack([CORNERS, random.uniform(-1, 1, (300, 3))]) * block.half
        lowest_rival = (rivals.planes[:, 3:] + places @ rivals.planes[:, :3]).min(axis=0)
        dead = [lane for lane in range(LANES) if not living >> lane & 1]
        assert (lowest_rival[:, dead] < -0.999e-3).all()
        struck += len(dead)
    assert 50 < struck < 600
