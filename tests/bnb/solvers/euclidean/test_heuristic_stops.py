"""A stop ends the heuristic's preparation, which takes seconds on a large input."""

import pytest

from bnb.base.options import Options
from bnb.base.status import Status
from bnb.engine.run import Run
from bnb.engine.stopping import RunStopped, heed_stop
from bnb.solvers.euclidean.heuristic import annealing, editable_tree, steps
from bnb.solvers.euclidean.heuristic.search import improve_tree
from geometry.prepare import prepare
from scripts.families import sample


@pytest.fixture
def tree():
    return prepare(sample("uniform", 30, 3)).spanning_tree


@pytest.mark.slow
def test_no_step_of_the_preparation_follows_a_stop(tree, monkeypatch):
    run = Run(Options(threads=1))
    later_steps = []
    monkeypatch.setattr(annealing, "_bottlenecks_to", lambda *_: run.stop(Status.TIME_LIMIT))
    monkeypatch.setattr(annealing, "has_long_edges", lambda *_: later_steps.append("long edges"))
    monkeypatch.setattr(steps, "editable_copy", lambda *_: later_steps.append("copy"))
    improve_tree(tree, run)
    assert (run.stop_reason, later_steps) == (Status.TIME_LIMIT, [])


def test_copying_a_large_tree_ends_at_a_stop(tree, monkeypatch):
    monkeypatch.setattr(editable_tree, "_EDGES_PER_POLL", 10)
    run = Run(Options(time_limit=0))
    with pytest.raises(RunStopped):
        editable_tree.editable_copy(tree, lambda: heed_stop(run))
