import numpy as np
import pytest

import bnb
from bnb.base.options import CUTS, checked_options
from bnb.solvers.euclidean import auto, methods
from bnb.solvers.euclidean.auto import choose_heuristics, choose_method
from bnb.solvers.euclidean.smith.subproblem import MAX_SMITH_TERMINALS
from geometry.cuts import CUT_NAMES
from geometry.rooted import MAX_TERMINALS
from tests.checks import assert_valid


@pytest.mark.parametrize(
    ("n", "d", "options", "method", "notice"),
    [
        (10, 3, {}, "smith", ""),
        (20, 3, {}, "branches", ""),
        (100, 2, {}, "plane", ""),
        (10_000, 2, {}, "heuristic", "--method plane"),
        (11, 9, {}, "smith", ""),
        (13, 3, {"bound": "socp"}, "smith", ""),
        (25, 3, {"method": "smith"}, "smith", "may take hours"),
        (50, 3, {}, "components", ""),
        (20, 3, {"gap": 0.02}, "components", ""),
        (18, 4, {}, "branches", ""),
        (30, 4, {"time_limit": 5}, "components", ""),
        (5000, 3, {}, "components", ""),
        (5000, 3, {"method": "components"}, "components", "may take hours"),
        (100, 9, {}, "heuristic", "too many to prove"),
        (1000, 3, {"method": "smith"}, "heuristic", "too many to prove"),
    ],
)
def test_the_method_and_what_is_said(n, d, options, method, notice):
    choice = choose_method(n, d, checked_options(**options))
    assert choice.method == method
    assert notice in choice.notice
    assert ("Ctrl-C" in choice.notice) == bool(notice)


@pytest.mark.parametrize("n", [100, 1000, 20_000])
def test_the_heuristic_leaves_most_of_a_limit_to_components(n):
    assert choose_heuristics("components", n, 3, checked_options(time_limit=60)).limit_share < 0.5


def test_the_limits_known_without_numba_are_the_kernels_own():
    assert methods.METHODS["smith"].most_terminals == MAX_SMITH_TERMINALS
    assert methods.METHODS["branches"].most_terminals == MAX_TERMINALS
    assert CUTS == CUT_NAMES


@pytest.mark.slow
def test_auto_gives_up_on_a_planar_lattice_and_says_so(monkeypatch, capsys):
    monkeypatch.setattr(auto, "_SPARE_BRANCHES", 0)
    points = np.indices((5, 5)).reshape(2, -1).T
    result = bnb.solve(points, verbose=True)
    assert_valid(points, result)
    assert (result.method, result.gap < 0.05) == ("components", True)
    assert result.length < 22.5
    assert "--method plane" in capsys.readouterr().err
