"""The heuristic takes turns with a search. No test here depends on how fast the machine is."""

import pytest

import bnb
from bnb.base.options import checked_options
from bnb.base.status import Status
from bnb.engine.ranges import parallel_for
from bnb.engine.run import Run
from bnb.solvers.euclidean import turns
from bnb.solvers.euclidean.branches import subset_bound
from bnb.solvers.euclidean.heuristic.search import Cycles
from geometry.prepare import prepare
from scripts.families import sample
from tests.checks import assert_valid
from tests.clocks import each_speed


@pytest.fixture
def cycles_taken(monkeypatch):
    """The nodes that the search had when each cycle was asked for."""
    taken = []
    take_next = Cycles.take_next

    def noting(self, seconds):
        taken.append(self._run.nodes)
        return take_next(self, seconds)

    monkeypatch.setattr(Cycles, "take_next", noting)
    return taken


@pytest.fixture
def no_proof_is_quick(monkeypatch):
    monkeypatch.setattr(turns, "_INSTANT_PROOF", 0)
    monkeypatch.setattr(turns, "_QUICK_PROOF", 0)


def run_with_turns(points, **options):
    """Its clock stands still."""
    tree = prepare(points).spanning_tree
    run = Run(checked_options(threads=1, **options))
    run.clock.pause()
    run.incumbent.offer(tree.length, tree)
    run.turns = turns.HeuristicTurns(run)
    return run


@pytest.mark.parametrize(("n", "d"), [(100, 2), (9, 3)])
@pytest.mark.parametrize("time_limit", [None, 600])
def test_a_quick_proof_takes_no_turn(n, d, time_limit, cycles_taken):
    assert bnb.solve(sample("uniform", n, d), time_limit=time_limit).status == "optimal"
    assert cycles_taken == []


@pytest.mark.slow
def test_the_turns_follow_the_counted_work_and_find_the_tree_of_the_heuristic_alone(cycles_taken):
    points = sample("uniform", 300, 2)
    alone = bnb.solve(points, method="heuristic", threads=1)
    due = len(cycles_taken)
    cycles_taken.clear()
    run = run_with_turns(points)
    after_each_step = []
    while len(cycles_taken) < due:
        run.count(branches=10_000)
        run.turns.give()
        after_each_step.append(len(cycles_taken))
    assert after_each_step[:8] == [0, 1, 2, 2, 2, 2, 2, 2]
    assert run.incumbent.length * prepare(points).scale == pytest.approx(alone.length, rel=1e-9)


@pytest.mark.slow
def test_under_a_limit_a_long_step_is_broken_off_for_a_turn():
    run = run_with_turns(sample("uniform", 100, 2), time_limit=100)
    spanning_length = run.incumbent.length
    lengths = {}

    def slow_at_first(_, first, end):
        lengths.update(dict.fromkeys(range(first, end), run.incumbent.length))
        run.clock._banked += 60 if first == 0 else 0

    parallel_for(run, 50, slow_at_first)
    assert sorted(lengths) == list(range(50))
    assert lengths[0] == spanning_length > 1.02 * lengths[49]


@pytest.mark.slow
def test_a_stop_while_plane_generates_finds_an_annealed_tree(monkeypatch):
    def count_and_stop(run, nodes=0, **statistics):
        count(run, nodes, **statistics)
        if run.statistics().get("branches", 0) > 40_000:
            run.stop(Status.INTERRUPTED)

    points = sample("uniform", 1000, 2)
    optimum = bnb.solve(points).length
    count = Run.count
    monkeypatch.setattr(Run, "count", count_and_stop)
    result = bnb.solve(points, threads=1)
    assert_valid(points, result)
    assert (result.status, "lps" in result.statistics) == ("interrupted", False)
    assert result.length < 1.001 * optimum


def test_a_search_goes_on_where_the_heuristic_does_not_fit(monkeypatch, no_proof_is_quick):
    attempts = []

    def too_large(*_):
        attempts.append(1)
        raise MemoryError

    monkeypatch.setattr(Cycles, "take_next", too_large)
    assert bnb.solve(sample("uniform", 40, 2)).status == "optimal"
    assert len(attempts) == 1


def test_without_the_heuristic_there_are_no_turns(no_proof_is_quick, cycles_taken):
    assert bnb.solve(sample("uniform", 40, 2), heuristic=False).status == "optimal"
    assert cycles_taken == []


@pytest.mark.slow
@pytest.mark.parametrize(("method", "n", "d"), [("plane", 300, 2), ("smith", 12, 3), ("branches", 17, 3)])
def test_the_result_does_not_depend_on_the_speed_of_the_clock(
    method, n, d, monkeypatch, no_proof_is_quick, cycles_taken
):
    monkeypatch.setattr(subset_bound, "_QUICK_PROOF", 0)
    monkeypatch.setattr(subset_bound, "_SHARE", 1)
    outcomes = []
    for _ in each_speed(monkeypatch):
        cycles_taken.clear()
        result = bnb.solve(sample("uniform", n, d), method=method, threads=1)
        tree = result.tree.points.tolist(), result.tree.edges.tolist()
        outcomes.append((result.status, result.lower_bound, result.nodes, tree, list(cycles_taken)))
    assert cycles_taken
    assert outcomes[0] == outcomes[1] == outcomes[2]
