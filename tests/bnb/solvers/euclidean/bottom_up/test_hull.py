import numpy as np
import pytest
from scipy.optimize import linprog

from bnb.solvers.euclidean.bottom_up.hull import SupportingPlanes, facet_planes, meets_by_walking
from scripts.families import sample


def really_meets(points, centre, half):
    """Whether some convex combination of the points lies in the box."""
    sides = np.concatenate([centre + half, half - centre])
    return linprog(np.zeros(len(points)), np.vstack([points.T, -points.T]), sides, np.ones((1, len(points))), 1).success


@pytest.mark.parametrize(("family", "d"), [("uniform", 2), ("sphere", 3), ("lattice", 3), ("uniform", 7)])
def test_no_box_that_meets_the_hull_is_dropped_and_most_others_are(family, d):
    points, random = sample(family, 10, d), np.random.default_rng(0)
    low, high = points.min(axis=0), points.max(axis=0)
    centres = random.uniform(low - 0.2 * (high - low), high + 0.2 * (high - low), (60, d))
    halves = random.uniform(0.01, 0.1, (60, d)) * (high - low)
    centres[:10] = points + halves[:10] * random.choice([-1, 1], (10, d))  # each touches a terminal with a corner
    meets = np.array([really_meets(points, *box) for box in zip(centres, halves, strict=True)])
    meets[:10] = True
    for kept in (facet_planes(points).meets_all(centres, halves), meets_by_walking(points, centres, halves)):
        assert kept[meets].all()
        assert kept[~meets].mean() < 0.5


def test_any_normals_are_safe():
    random = np.random.default_rng(1)
    points = random.normal(size=(20, 3))
    normals = random.normal(size=(100, 3))
    planes = SupportingPlanes(points, normals / np.linalg.norm(normals, axis=1, keepdims=True))
    inside = random.dirichlet(np.full(20, 0.05), 100) @ points
    assert planes.meets_all(inside, np.zeros_like(inside)).all()
    assert planes.meets_own(inside, np.zeros_like(inside)).all()
    assert not planes.meets_all(inside + 100, np.ones_like(inside)).any()


def test_walking_takes_boxes_of_which_none_misses():
    points = sample("uniform", 5, 3)
    assert meets_by_walking(points, points, np.full_like(points, 0.1)).all()


def test_a_normal_that_is_not_a_number_drops_no_box():
    points = sample("uniform", 5, 3)
    planes = SupportingPlanes(points, np.full((5, 3), np.nan))
    assert planes.meets_all(points, points * 0).all()
    assert planes.meets_own(points, points * 0).all()
