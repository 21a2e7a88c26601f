import math

import pytest

from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.aims import Aim, PassReport
from bnb.solvers.euclidean.components.ladder import Ladder


def report(gap, effort, fall=0.0):
    return PassReport(Aim(gap, 60), reached=gap + fall, fall=fall, spots=1000, seconds=effort / 1e6, effort=effort)


def after(*reports, dimension=3):
    ladder = Ladder(reports[0].aim, dimension)
    for one in reports:
        ladder.note_pass(one)
    ladder.aim = aims.next_gap_aim(reports[-1], ladder.narrower_gap())
    return ladder


def stopped_clock(**options):
    run = Run(checked_options(**options))
    run.clock.pause()
    return run


def test_only_a_narrow_pass_in_up_to_3d_promises_a_proof():
    assert [report(0.08, 1e4).promises_proof(dimension) for dimension in (2, 3, 4, 5)] == [True, True, False, False]
    assert not report(0.28, 1e4).promises_proof(3)
    assert not report(0.08, 1e4, fall=0.06).promises_proof(3)


def test_the_steeper_the_effort_rose_the_more_gently_the_gap_narrows():
    gentle, steep = (after(report(0.28, 1e5), report(0.14, effort)) for effort in (4e5, 64e5))
    assert gentle.aim.gap == pytest.approx(0.14 / 7**0.5)
    assert steep.aim.gap == pytest.approx(0.14 / 7 ** (1 / 6))
    assert (gentle.forecast, steep.forecast) == pytest.approx((28e5, 448e5))


def test_an_aim_is_widened_to_fit_an_effort_unless_that_gains_too_little():
    ladder = after(report(0.28, 1e5), report(0.14, 4e5))
    assert ladder.widen_to(16e5)
    assert ladder.aim.gap == pytest.approx(0.07)
    assert not ladder.widen_to(4.5e5)
    assert ladder.aim.gap == pytest.approx(0.07)


def test_a_pass_after_a_surprise_is_wider_and_is_not_given_up():
    ladder = after(report(0.28, 1e6))
    failed = ladder.aim.gap
    ladder.note_surprise(ladder.most_effort)
    assert 1.5 * failed < ladder.aim.gap < 0.28
    assert ladder.most_effort == math.inf


@pytest.mark.parametrize(("limit", "gap"), [(1000, 0.14 / 7**0.5), (1.6 / 0.7, 0.07), (6.4 / 0.7, 0.035)])
def test_the_last_pass_is_made_to_end_before_the_time_limit(limit, gap):
    ladder = after(report(0.28, 1e5), report(0.14, 4e5))
    ladder.fit_time_limit(stopped_clock(time_limit=limit))
    assert ladder.aim.gap == pytest.approx(gap, rel=0.01)


@pytest.mark.parametrize(
    ("last_gap", "last_spots", "gap", "spots"), [(0.28, 31, 0.093, 400), (0.093, 400, 0.018, 3500)]
)
def test_the_forecast_of_spots_fits_random_points(last_gap, last_spots, gap, spots):
    ladder = Ladder(Aim(gap, 60), 3, last=report(last_gap, 1e5)._replace(spots=last_spots))
    assert spots * 0.95 < ladder.forecast_spots(1) < spots * 1.25
