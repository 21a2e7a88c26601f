"""More time never gives a worse tree. No test here depends on how fast the machine is."""

import dataclasses
import math

import pytest

import bnb
from bnb.base.options import checked_options
from bnb.engine.run import Run
from bnb.solvers.euclidean import auto, methods
from bnb.solvers.euclidean.components import patience
from bnb.solvers.euclidean.heuristic import search
from geometry.prepare import prepare
from scripts.families import sample, square_grid


@pytest.mark.parametrize("d", [2, 3, 4, 6, 7, 20])
@pytest.mark.parametrize("n", [5, 12, 14, 20, 32, 35, 60, 100, 5400, 10_000])
def test_a_limit_takes_away_no_heuristic(n, d):
    default, limited = (
        auto.choose_heuristics(auto.choose_method(n, d, options).method, n, d, options)
        for options in (checked_options(), checked_options(time_limit=60))
    )
    assert limited.greedy == default.greedy
    assert limited.anneals == default.anneals
    if auto.choose_method(n, d, checked_options()).method != "heuristic":
        assert limited == default
    elif auto.choose_method(n, d, checked_options(time_limit=60)).method != "heuristic":
        assert (limited.first_cycles, limited.limit_share) == (math.inf, 1)


def efforts_and_seconds(monkeypatch, time_limit):
    """Of the cycles, on a clock that runs only while the search anneals."""
    run, efforts = Run(checked_options(time_limit=time_limit)), []
    run.clock.pause()

    def anneal(self, effort, _):
        efforts.append(effort)
        run.clock._banked += 20 + effort

    monkeypatch.setattr(search.TreeImprover, "anneal", anneal)
    for step in ("pack", "recombine", "solve_pieces"):
        monkeypatch.setattr(search.TreeImprover, step, lambda _: None)
    search.improve_tree(prepare(sample("uniform", 300, 2)).spanning_tree, run)
    return efforts, run.clock.seconds


def test_only_a_limit_that_is_too_short_shortens_a_cycle(monkeypatch):
    efforts, seconds = efforts_and_seconds(monkeypatch, None)
    assert efforts_and_seconds(monkeypatch, 1.01 * seconds)[0] == efforts
    shortened, taken = efforts_and_seconds(monkeypatch, seconds / 2)
    assert len(shortened) == len(efforts)
    assert taken < seconds / 2


@pytest.mark.slow
def test_on_a_grid_a_limit_keeps_the_default_tree(monkeypatch):
    monkeypatch.setattr(auto, "_SPARE_BRANCHES", 0)
    monkeypatch.setattr(search, "_CHEAP", 0)
    row = dataclasses.replace(methods.METHODS["components"], search=lambda *_: None)
    monkeypatch.setitem(methods.METHODS, "components", row)
    default, limited = (bnb.solve(square_grid(10, 0.3).round(2), time_limit=limit) for limit in (None, 600))
    assert (limited.method, limited.length) == ("components", default.length)


@pytest.mark.slow
def test_under_a_limit_the_grid_of_eight_is_proved():
    result = bnb.solve(square_grid(8), time_limit=600)
    assert (result.status, result.length) == ("optimal", pytest.approx(21 * (1 + 3**0.5)))


@pytest.mark.slow
def test_the_default_gives_up_linear_programs_that_do_not_end_and_keeps_a_narrow_gap(monkeypatch):
    monkeypatch.setattr(patience, "_SIMPLEX_WORK_PER_EFFORT", 0)
    result = bnb.solve(square_grid(9))
    assert (result.status, result.method) == ("heuristic", "components")
    assert result.gap < 0.01
