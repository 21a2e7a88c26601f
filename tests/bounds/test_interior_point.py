import math

import numpy as np
import pytest

from bounds.cut_pool import Cut, Rows
from bounds.interior_point import central_optimum


def test_it_ends_in_the_middle_of_the_optimal_face_and_not_at_a_vertex():
    rows = Rows.of([Cut(np.array([0, 1]), np.ones(2), 2.0)])
    assert central_optimum(-np.ones(2), rows, math.inf) == pytest.approx([1, 1], abs=1e-6)
