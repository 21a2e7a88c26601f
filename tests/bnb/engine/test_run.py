import math

import pytest

from bnb.base.options import Options
from bnb.base.status import Status
from bnb.engine.run import Budget, Run


@pytest.fixture
def run():
    run = Run(Options())
    run.incumbent.offer(100.0, "whole")
    return run


def test_a_child_has_its_own_gap_and_incumbent(run):
    child = run.child(0.1, 10.0, "first")
    child.incumbent.offer(5.0, "part")
    child.incumbent.raise_bound(4.5)
    assert (child.cutoff, child.proved, child.incumbent.solution) == (4.5, True, "part")
    assert run.incumbent.snapshot() == (100.0, -math.inf, "whole")


def test_only_shorter_solutions_are_passed_on_and_bounds_never_fall_or_pass_the_length(run):
    solutions, bounds = [], []
    child = run.child(0.0, 10.0, "first", on_solution=solutions.append, on_bound=bounds.append)
    for length, solution in ((11.0, "longer"), (10.0, "equal"), (math.nan, "broken"), (9.0, "shorter")):
        child.incumbent.offer(length, solution)
    for bound in (5.0, 3.0, 50.0):
        child.incumbent.raise_bound(bound)
    assert (solutions, bounds) == (["shorter"], [5.0, 5.0, 9.0])


@pytest.mark.parametrize(
    ("nodes_as", "nodes", "statistics"),
    [(None, 0, {}), ("nodes", 3, {"lps": 2}), ("side_nodes", 0, {"lps": 2, "side_nodes": 3})],
)
def test_where_the_counts_go(run, nodes_as, nodes, statistics):
    run.child(0.0, nodes_as=nodes_as).count(3, lps=2)
    assert (run.nodes, run.statistics()) == (nodes, statistics)


def test_a_budget_stops_the_child_and_its_own_children_but_not_the_parent(run):
    child = run.child(0.0, budget=Budget(5, ("nodes", "lps")))
    grandchild = child.child(0.0, nodes_as="nodes")
    grandchild.count(3, lps=2, cuts=100)
    assert not child.should_stop()
    child.count(1)
    assert (grandchild.should_stop(), child.should_stop(), run.should_stop()) == (True, True, False)


def test_a_child_ends_with_the_proof_or_the_stop_of_its_parent(run):
    child = run.child(0.0)
    child.stop(Status.MEMORY_LIMIT)
    assert (run.stop_reason, child.stop_flag[0], child.should_stop()) == (Status.MEMORY_LIMIT, 1, True)
    proved = Run(Options())
    proved.incumbent.offer(1.0, None)
    child = proved.child(0.0)
    lasting = proved.child(0.0, outlasts_proof=True)
    assert not child.should_stop()
    proved.incumbent.raise_bound(1.0)
    assert child.should_stop()
    assert not lasting.should_stop()
    proved.stop(Status.TIME_LIMIT)
    assert lasting.should_stop()
