import numpy as np
import pytest

from bounds import cone_solver
from bounds.located import certified_bound
from bounds.newton import locate_newton
from bounds.socp import locate_socp
from geometry.prepare import prepare
from geometry.topology import edges_from_insertions
from scripts.families import sample


def random_case(family, d, seed):
    random = np.random.default_rng(seed)
    points = prepare(sample(family, random.integers(d + 1, 14), d, seed)).points
    return points, edges_from_insertions([random.integers(2 * k - 3) for k in range(2, len(points))])


@pytest.mark.parametrize("family", ["uniform", "lattice", "clustered", "nearly collinear", "nearly duplicate"])
@pytest.mark.parametrize("d", [2, 3, 9])
def test_newton_and_socp_agree_and_bound_each_other(family, d):
    for seed in range(12):
        points, edges = random_case(family, d, seed)
        newton, socp = locate_newton(points, edges), locate_socp(points, edges)
        assert newton.lower_bound == pytest.approx(newton.tree.length, rel=1e-10)
        assert socp.lower_bound == pytest.approx(newton.lower_bound, rel=1e-7)
        assert socp.tree.length == pytest.approx(newton.tree.length, rel=1e-7)
        assert newton.lower_bound <= socp.tree.length
        assert socp.lower_bound <= newton.tree.length * (1 + 1e-13)


def test_any_forces_give_a_valid_bound():
    random = np.random.default_rng(0)
    for seed in range(30):
        tree = locate_newton(*random_case("uniform", 3, seed)).tree
        vectors = tree.points[tree.edges[:, 0]] - tree.points[tree.edges[:, 1]]
        assert certified_bound(tree, 3 * vectors + random.normal(size=vectors.shape)) <= tree.length


def test_clarabel_stands_in_for_ecos(monkeypatch):
    monkeypatch.setattr(cone_solver, "_by_ecos", cone_solver._by_clarabel)
    case = random_case("uniform", 3, 0)
    assert locate_socp(*case).lower_bound == pytest.approx(locate_newton(*case).lower_bound, rel=1e-7)
