"""The steps on a graph heed the memory limit."""

import tracemalloc

import pytest

import bnb
from bnb.base.options import Options
from bnb.engine.memory import jobs_that_fit
from bnb.engine.run import Run
from scripts.graph_families import road_graph
from tests.bnb.solvers.graph.naive import assert_clean_tree

MB = 2**20


@pytest.mark.parametrize(
    ("left", "job", "threads", "jobs"), [(99, 10, 4, 4), (25, 10, 4, 2), (25, 10, 1, 0), (-5, 10, 4, 0), (-5, 0, 4, 4)]
)
def test_as_many_jobs_run_as_fit_in_the_threads_share(left, job, threads, jobs):
    run = Run(Options(threads=4))
    run.memory_left = lambda: left * MB
    assert jobs_that_fit(run, job * MB, 4, threads) == jobs


@pytest.mark.slow
def test_any_limit_is_kept_with_a_tree_and_a_valid_bound(monkeypatch):
    """The memory in use is what has been allocated since the solve began, so that the limits are exact."""
    graph = road_graph(120, 30)
    optimum = bnb.solve(graph, threads=1).length
    monkeypatch.setattr("bnb.engine.machine.memory_in_use", lambda: tracemalloc.get_traced_memory()[0])
    gaps = []
    for limit in (4, 7, 9, 14, 100):
        tracemalloc.start()
        try:
            result = bnb.solve(graph, threads=1, memory_limit=limit * MB)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert peak <= limit * MB
        assert_clean_tree(graph, result)
        assert 0 < result.lower_bound <= optimum <= result.length
        assert result.status == ("memory_limit" if result.gap else "optimal")
        gaps.append(result.gap)
    assert gaps[0] > gaps[-2] > gaps[-1] == 0
