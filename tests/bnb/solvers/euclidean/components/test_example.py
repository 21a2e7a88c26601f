"""The worked example of docs/components.md."""

import numpy as np
import pytest

from bounds.levels import Levels
from geometry.prepare import prepare
from scripts.components_figure import LEVELS, POINTS, example_pass
from tests.bnb.solvers.euclidean.components.brute_force import shortest_found, shortest_trees_on

pytestmark = pytest.mark.slow  # it needs the kernels of the plane


@pytest.mark.parametrize(("top", "bound"), [(2, 4.665), (3**0.5, 4.732)])
def test_its_bounds_are_those_of_brute_force(top, bound):
    shortest, levels = shortest_trees_on(POINTS), Levels.of_row(LEVELS.order, np.array([1, top, 1, 1]))
    ratios = levels.worths(shortest.graph) / (shortest.lengths * prepare(POINTS).scale)
    assert levels.total / ratios.max() == pytest.approx(bound, abs=5e-4)


def test_its_pass_finds_the_four_trees_and_proves_the_optimum():
    pricing = example_pass()
    assert shortest_found(pricing) == pytest.approx({(0, 1): 1, (2, 3): 1, (3, 4): 1, (0, 1, 2, 3): 2 + 3**0.5})
    assert pricing.feasible_total() == pytest.approx(3 + 3**0.5, rel=1e-10)
