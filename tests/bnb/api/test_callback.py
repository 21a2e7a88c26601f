import itertools
import threading
import time

import numpy as np
import pytest

import bnb
from bnb.base.status import Status
from bnb.problems.verify import verify_result
from bnb.solvers.euclidean.solver import EuclideanSolver
from geometry.tree import SteinerTree
from tests.shared_data import ROOT

POINTS = 1000 * np.random.default_rng(0).random((8, 2)) + 5e6
TRIANGLE = [[0, 0], [10, 0], [5, 9]]


def example(name):
    return bnb.read(ROOT / "examples" / name)[0]


@pytest.fixture
def script(monkeypatch):
    """Puts a function in the place of the search. It gets the run, and a function that offers the k-th of 50 trees."""

    def install(steps):
        def search(solver):
            points = solver._prepared.points

            def offer(k):
                junction = points[0] * (1 - k / 50)
                tree = SteinerTree(np.vstack([points, junction]), np.array([[0, 3], [1, 3], [2, 3]]), 3)
                assert solver._run.incumbent.offer(tree.length, tree)

            steps(solver._run, offer)

        monkeypatch.setattr(EuclideanSolver, "search", search)
        monkeypatch.setattr(EuclideanSolver, "late_kernels", lambda _: None)

    return install


def until_stopped(run, offer):
    offer(10)
    while not run.should_stop():
        time.sleep(0.005)
    offer(20)


@pytest.mark.parametrize("name", ["points", "villages.stp", pytest.param("quadratic.dat", marks=pytest.mark.slow)])
def test_each_call_is_better_and_valid_and_the_last_is_the_result(name):
    calls, threads = [], set()

    def follow(best):
        calls.append(best)
        threads.add(threading.current_thread())

    result = bnb.solve(POINTS if name == "points" else example(name), callback=follow)
    assert result.status == "optimal" and threads == {threading.current_thread()}
    assert len(calls) >= 2 and calls[0].is_new_tree
    assert (calls[-1].length, calls[-1].lower_bound, calls[-1].gap) == (result.length, result.lower_bound, result.gap)
    for before, after in itertools.pairwise(calls):
        assert after.length < before.length if after.is_new_tree else after.lower_bound > before.lower_bound
        assert after.seconds >= before.seconds
    for best in calls:
        assert isinstance(best, bnb.Improvement) and best.lower_bound <= result.length
        verify_result(best.instance, {**best.tree.json_fields(), "length": best.length})


def test_a_quick_callback_gets_every_tree(script, monkeypatch):
    monkeypatch.setattr("bnb.api.callback._CATCH_UP_AFTER", np.inf)
    script(lambda _, offer: [offer(k) for k in range(10, 40)])
    calls = []
    bnb.solve(TRIANGLE, callback=calls.append)
    assert len(calls) == 31


def test_a_slow_callback_holds_up_no_search_and_gets_the_last_tree(script, monkeypatch):
    monkeypatch.setattr("bnb.api.callback._CATCH_UP_AFTER", -1)
    is_calling, has_ended, lengths = threading.Event(), threading.Event(), []

    def steps(run, offer):
        offer(10)
        assert is_calling.wait(60)
        for k in range(11, 40):
            offer(k)
        has_ended.set()

    def linger(best):
        lengths.append(best.length)
        if len(lengths) == 2:
            is_calling.set()
            assert has_ended.wait(60)

    script(steps)
    result = bnb.solve(TRIANGLE, callback=linger)
    assert len(lengths) == 3 and lengths[-1] == result.length


def test_a_true_value_stops_the_search_and_later_trees_still_come(script):
    script(until_stopped)
    calls = []
    result = bnb.solve(TRIANGLE, callback=lambda best: calls.append(best) or np.bool_(len(calls) == 2))
    assert result.status == "interrupted" and calls[-1].length == result.length


def test_a_stop_keeps_a_proof_and_the_rest_of_a_batch():
    results = bnb.solve_all([POINTS, [[0, 0], [1, 1]], example("villages.stp")], callback=lambda _: True)
    assert [result.status for result in results] == ["interrupted", "optimal", "interrupted"]


def test_ctrl_c_after_a_stop_still_ends_the_batch(script):
    def steps(run, offer):
        until_stopped(run, offer)
        run.stop(Status.INTERRUPTED)

    script(steps)
    assert len(bnb.solve_all([TRIANGLE] * 2, callback=lambda best: best.length < 20.2)) == 1


@pytest.mark.parametrize("failure", [KeyError("mine"), MemoryError(), KeyboardInterrupt(), StopIteration()], ids=repr)
@pytest.mark.parametrize("failing_call", [1, 2])
def test_an_exception_reaches_the_caller(script, failure, failing_call):
    script(until_stopped)
    calls = []

    def fail(best):
        calls.append(best)
        if len(calls) == failing_call:
            raise failure

    with pytest.raises(type(failure)) as raised:
        bnb.solve_all([TRIANGLE] * 2, callback=fail)
    assert raised.value is failure and len(calls) == failing_call


def test_a_callback_that_spoils_its_tree_spoils_no_result():
    result = bnb.solve(POINTS, callback=lambda best: best.tree.points.fill(0))
    verify_result(result.instance, result.to_dict())


def test_no_tree_gives_no_call():
    graph = pytest.importorskip("networkx").Graph([(1, 2), (3, 4)])
    assert bnb.solve(graph, terminals=[1, 3], callback=pytest.fail).status == "infeasible"


def test_what_cannot_be_called_is_refused():
    with pytest.raises(bnb.InputError, match="callback must be a function"):
        bnb.solve(POINTS, callback=3)
    with pytest.raises(bnb.InputError, match="on a cluster, a callback goes only with.*smith"):
        bnb.solve(example("villages.stp"), callback=print, client=object())


def test_a_callback_whose_body_would_never_run_is_refused():
    async def coroutine(best):
        pass

    def generator(best):
        yield

    for callback in (coroutine, generator):
        with pytest.raises(bnb.InputError, match="plain function"):
            bnb.solve([[0, 0], [3, 4]], callback=callback)


@pytest.mark.parametrize("is_flat", [False, True])
def test_a_callback_that_changes_its_tree_does_not_change_the_result(is_flat):
    def shrink(best):
        best.tree.points[:] /= 2

    for seed in range(40):  # on some, rounding makes the start the tree that is handed out
        random = np.random.default_rng(seed)
        points = 1e3 + random.random((6, 2)) @ random.random((2, 3 if is_flat else 2))
        for start in (None, bnb.solve(points)):
            result = bnb.solve(points, start=start, time_limit=0, callback=shrink)
            assert np.array_equal(result.tree.points[:6], points)
            assert result.length == bnb.solve(points, start=start, time_limit=0).length
