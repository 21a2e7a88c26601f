"""The heuristic heeds the memory limit."""

import tracemalloc

import pytest

import bnb
from scripts.families import sample
from tests.checks import assert_valid

MB = 2**20


@pytest.mark.slow
def test_a_limit_is_kept_and_more_room_gives_a_shorter_tree(monkeypatch):
    """The memory in use is what has been allocated since the solve began, so that the limits are exact."""
    bnb.solve(sample("uniform", 70, 3), method="heuristic", threads=1)  # so that nothing is left to compile
    points = sample("uniform", 6000, 3)
    monkeypatch.setattr("bnb.engine.machine.memory_in_use", lambda: tracemalloc.get_traced_memory()[0])
    lengths = []
    for limit in (5, 9):
        peaks = []
        tracemalloc.start()
        try:
            with monkeypatch.context() as patch:
                patch.setattr("bnb.api.steps.supervise", with_peak(bnb.api.steps.supervise, peaks))
                result = bnb.solve(points, method="heuristic", threads=1, memory_limit=limit * MB)
        finally:
            tracemalloc.stop()
        assert result.status == "memory_limit" and peaks[0] <= limit * MB
        assert_valid(points, result)
        lengths.append(result.length / result.tree.mst_length)
    assert lengths[0] == pytest.approx(1) and lengths[1] < 0.97


def with_peak(function, peaks):
    def measured(*arguments):
        tracemalloc.reset_peak()
        function(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])

    return measured
