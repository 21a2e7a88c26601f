import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bounds.cut_pool import Rows
from bounds.primal_dual import PrimalDual


def rows_of(matrix, lower, upper):
    row, columns = np.nonzero(matrix)
    return Rows.of_entries(row, columns, matrix[row, columns], lower, upper)


@pytest.mark.parametrize("seed", range(10))
def test_it_reaches_the_value_of_highs_as_rows_and_columns_change(seed):
    random = np.random.default_rng(seed)
    matrix = random.choice([-1.0, 0, 0, 1], (14, 20))
    costs = random.uniform(-50, 100, 20)
    kept = np.arange(20) % 7 > 0
    activity = matrix @ (random.random(20) * kept)
    is_equation = np.arange(14) < 3
    lower, upper = np.where(is_equation, activity, -np.inf), activity + ~is_equation * random.random(14)
    program = PrimalDual(costs, rows_of(matrix[:6], lower[:6], upper[:6]), np.zeros(20), weight=1.0)
    cuts = rows_of(matrix[6:], lower[6:], upper[6:])
    assert (program.add(cuts), program.add(cuts)) == (8, 0)
    program.keep_columns(kept)
    for _ in range(40):
        program.iterate(300, lambda: False)
    value = milp(costs[kept], bounds=Bounds(0, 1), constraints=LinearConstraint(matrix[:, kept], lower, upper)).fun
    assert program.costs @ program.point == pytest.approx(value, abs=1e-3)
    program.drop_slack_cuts()
    program.drop_slack_cuts()
    assert (program.rows.excess(program.point)[6:] > -1e-3).all()
    assert (program.binding_cuts().excess(program.point) > -1e-3).all()
