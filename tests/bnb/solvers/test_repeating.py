"""On one thread and without a time limit, the clock has no say in a search on a graph or a quadratic tree."""

import pytest

import bnb
from bnb.engine.clock import Clock
from bnb.problems.qmst.generate import random_qmst
from scripts.graph_families import sample_graph


def course(instance, method):
    result = bnb.solve(instance, method=method, threads=1)
    counts = {name: count for name, count in result.statistics.items() if "seconds" not in name}
    return result.length, result.lower_bound, result.nodes, counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instance", "method"),
    [
        (random_qmst(9, 67), "stdlin"),
        (random_qmst(9, 67), "qsec"),
        (random_qmst(22, 33), "lagrangian"),
        (sample_graph("covering", "close", 160, 80), "cuts"),
    ],
    ids=lambda value: getattr(value, "problem", value),
)
def test_a_slow_machine_takes_the_same_course(instance, method, monkeypatch):
    usual = course(instance, method)
    seconds = Clock.seconds.fget
    monkeypatch.setattr(Clock, "seconds", property(lambda clock: 1000 * seconds(clock)))
    assert course(instance, method) == usual
