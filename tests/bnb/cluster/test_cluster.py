"""A real cluster of processes on the loopback interface."""

import itertools
import json
import os
import signal
import socket
import sys
import threading
import time

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

import bnb
from bnb.base.status import Status
from bnb.cli.main import run as run_command
from bnb.cluster import connection, dispatcher, replica
from bnb.engine import worker_pool
from bnb.engine.checkpoint_file import Saved
from bnb.problems.euclidean.generate import solid
from bnb.problems.verify import verify_result
from bnb.solvers.euclidean.bottom_up import shared_data
from bnb.solvers.euclidean.components import aims
from scripts.cluster_benchmark import start_worker, started_cluster
from scripts.families import sample
from tests.checks import assert_optimal, assert_valid
from tests.shared_data import ROOT

pytestmark = pytest.mark.slow  # they start Dask

HARD = solid("dodecahedron").points
# Large enough for dozens of tasks.
POINTS = {"smith": sample("uniform", 14, 3), "branches": sample("uniform", 15, 3)}


@pytest.fixture(scope="module")
def alone():
    """The results on threads. Finding them also compiles the kernels once, for all workers."""
    return {method: bnb.solve(points, method=method, heuristic=False) for method, points in POINTS.items()}


@pytest.fixture(scope="module")
def cluster(alone):
    on_loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        # Otherwise a worker is closed for good if it is down, killed by another test, 15 s after its first death.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=2, threads_per_worker=2, processes=True, memory_limit=0, **on_loopback) as started,
        Client(started, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster, monkeypatch):
    """Makes searches go to the workers from their start, in short tasks, and checks that they leave nothing there."""
    cluster.wait_for_workers(2, timeout=60)
    monkeypatch.setattr(worker_pool.WorkerPool, "_work_here", lambda *_: None)
    monkeypatch.setattr(dispatcher, "_TASK_SECONDS", 0.04)
    monkeypatch.setattr("bnb.solvers.euclidean.branches.subset_bound._SHARE", 0)
    monkeypatch.setattr("bnb.solvers.euclidean.turns.HeuristicTurns._take_turn", lambda *_: None)
    yield cluster
    wait_until(lambda: not any(cluster.run(replicas).values()) and not any(cluster.has_what().values()))


replicas = lambda: len(getattr(sys.modules.get("bnb.cluster.replica"), "_replicas", ()))  # noqa: E731


def wait_until(condition):
    end = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def at_reply(monkeypatch, number, action):
    """Call `action(dispatcher, worker)` as that reply comes in."""
    complete, replies = dispatcher.Dispatcher._complete, []

    def complete_and_act(self, worker, *rest):
        complete(self, worker, *rest)
        replies.append(None)
        if len(replies) == number:
            action(self, worker)

    monkeypatch.setattr(dispatcher.Dispatcher, "_complete", complete_and_act)


def test_closed_sizes_reach_the_workers_in_parts(client, alone, monkeypatch):
    monkeypatch.setattr(shared_data, "_UPDATE_BYTES", 300_000)
    result = bnb.solve(POINTS["branches"], heuristic=False, client=client)
    assert_optimal(POINTS["branches"], result, alone["branches"].length, 1e-8)
    assert result.nodes == alone["branches"].nodes
    assert result.statistics["cluster_bytes_shared"] > 3 * shared_data._UPDATE_BYTES


def test_pricing_is_shared_and_falling_levels_reach_the_workers(cluster, monkeypatch):
    points, work_here = sample("uniform", 30, 2), worker_pool.WorkerPool._work_here
    monkeypatch.setattr(aims, "_FIRST_LOAD", 2.0)
    on_threads = bnb.solve(points, method="components", heuristic=False)
    monkeypatch.setattr(
        worker_pool.WorkerPool, "_work_here", lambda pool, *rest: None if pool._dispatcher else work_here(pool, *rest)
    )
    result = bnb.solve(points, method="components", heuristic=False, client=cluster)
    assert_optimal(points, result, on_threads.length, 1e-8)
    assert result.statistics["cluster_bytes_shared"] > 0
    assert result.nodes == pytest.approx(on_threads.nodes, rel=0.05)
    wait_until(lambda: not any(cluster.run(replicas).values()))


def test_windows_are_the_tasks_of_a_pass_on_many_terminals(cluster):
    points = sample("uniform", 500, 2)
    result = bnb.solve(points, method="components", gap=0.03, client=cluster)
    assert result.status == "optimal"
    assert result.lower_bound <= bnb.solve(points, method="plane").length
    assert result.statistics["windows"] == result.statistics["cluster_tasks"] >= 4
    assert "cluster_bytes_shared" not in result.statistics
    wait_until(lambda: not any(cluster.run(replicas).values()))


@pytest.mark.parametrize(("method", "task"), [("smith", 10), ("branches", 40)])
def test_a_killed_worker_loses_nothing_and_nothing_counts_twice(client, alone, monkeypatch, method, task):
    pids, lost, tasks = client.run(os.getpid), [], itertools.count()
    send, requeue = connection.Cluster.send, dispatcher.Dispatcher._dismiss

    def kill_and_send(self, address, function, *rest, **named):
        """So at least that task is lost."""
        if function is replica.run_task and next(tasks) == task:
            psutil.Process(pids[address]).kill()
        return send(self, address, function, *rest, **named)

    def note_tasks(self, worker, open_work):
        lost.extend(sent for sent in worker.submitted.values() if sent.task)
        requeue(self, worker, open_work)

    monkeypatch.setattr(dispatcher.Dispatcher, "_dismiss", note_tasks)
    monkeypatch.setattr(connection.Cluster, "send", kill_and_send)
    result = bnb.solve(POINTS[method], method=method, heuristic=False, client=client)
    assert_optimal(POINTS[method], result, alone[method].length, 1e-8)
    assert result.statistics["workers_lost"] == 1
    assert lost
    assert method == "smith" or result.nodes == alone[method].nodes


def test_workers_that_have_lost_their_copy_catch_up(client, alone, monkeypatch):
    forget = lambda: sys.modules["bnb.cluster.replica"]._replicas.clear()  # noqa: E731
    at_reply(monkeypatch, 50, lambda *_: client.run(forget))
    result = bnb.solve(POINTS["branches"], heuristic=False, client=client)
    assert_optimal(POINTS["branches"], result, alone["branches"].length, 1e-8)
    assert result.nodes == alone["branches"].nodes


@pytest.mark.parametrize(("method", "reply"), [("smith", 4), ("branches", 40)])
def test_a_checkpoint_passes_between_a_cluster_and_threads(client, alone, monkeypatch, tmp_path, method, reply):
    points, options = POINTS[method], {"method": method, "heuristic": False, "checkpoint": tmp_path / "file"}
    for _ in range(2):
        with monkeypatch.context() as patch:
            at_reply(patch, reply // 2, lambda self, _: self._run.stop(Status.TIME_LIMIT))
            assert bnb.solve(points, client=client, **options).status == "time_limit"
        assert "progress" in Saved(tmp_path / "file").values
    monkeypatch.undo()
    assert_optimal(points, bnb.solve(points, **options), alone[method].length, 1e-8)


def test_a_time_limit_holds(client):
    result = bnb.solve(HARD, method="smith", heuristic=False, time_limit=0.3, client=client)
    assert_valid(HARD, result)
    assert result.status == "time_limit"
    assert result.lower_bound < 17.5


def test_a_batch_of_any_kind_comes_back_in_order(client, capsys):
    files = [str(ROOT / "examples" / name) for name in ("villages.stp", "tetrahedron.stp", "quadratic.dat")] * 2
    command = ["solve", *files, "--json", "--time-limit", "0"]  # which spares compiling three kinds of kernels
    assert run_command(command) == run_command([*command, "--scheduler", client.scheduler.address]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    for file, here, there in zip(files, lines[:6], lines[6:], strict=True):
        assert [here[key] for key in ("name", "method")] == [there[key] for key in ("name", "method")]
        verify_result(bnb.read(file)[0], there)


def test_a_batch_survives_a_killed_worker(client, monkeypatch):
    pids, batch = client.run(os.getpid), [sample("uniform", 11 - seed % 4, 3, seed) for seed in range(10)]
    at_reply(monkeypatch, 2, lambda _, worker: psutil.Process(pids[worker.address]).kill())
    results = bnb.solve_all(batch, client=client, heuristic=False)
    monkeypatch.undo()
    for points, result in zip(batch, results, strict=True):
        assert_optimal(points, result, bnb.solve(points, heuristic=False).length, 1e-8)


def test_ctrl_c_in_a_batch_gives_the_best_trees_of_those_begun(client, monkeypatch):
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    at_reply(monkeypatch, 1, lambda *_: timer.start())
    batch = [sample("uniform", 8, 3), *[HARD] * 9]
    first, *others = bnb.solve_all(batch, client=client, method="smith", heuristic=False)
    assert first.status == "optimal"
    assert 1 <= len(others) <= 4
    for result in others:
        assert_valid(HARD, result)
        assert result.status == "interrupted"


def test_a_worker_of_another_version_is_refused_or_left_out(client, monkeypatch):
    monkeypatch.setattr(replica, "version", lambda: "another")
    with pytest.raises(bnb.InputError, match="worker tcp://127.0.0.1.*same steiner-bnb.*another version"):
        bnb.solve(HARD, client=client)
    monkeypatch.setattr(connection.Cluster, "_check_workers", lambda _: None)  # as if they had joined late
    with pytest.warns(RuntimeWarning) as said:
        assert bnb.solve(HARD, heuristic=False, client=client).status == "interrupted"
    assert sum("left out" in str(warning.message) for warning in said) == 2


def test_a_worker_without_the_package_is_named(client):
    hide = lambda: sys.modules.update(kept=sys.modules.get("bnb.cluster.replica"), **{"bnb.cluster.replica": None})  # noqa: E731
    show = lambda: sys.modules.update({"bnb.cluster.replica": sys.modules.pop("kept")})  # noqa: E731
    bnb.solve([[0], [1]], client=client)
    client.run(hide)
    try:
        with pytest.raises(bnb.InputError, match="needs the same steiner-bnb"):
            bnb.solve(HARD, client=client)
    finally:
        client.run(show)


def test_workers_near_their_memory_limit_end_the_search(client, monkeypatch):
    limit = lambda size, dask_worker: setattr(dask_worker.memory_manager, "memory_limit", size)  # noqa: E731
    client.run(limit, 2**22)  # Dask itself does not watch a worker that started without a limit
    monkeypatch.setattr("bnb.solvers.euclidean.branches.subset_bound._LAST_SHARE", 0)
    try:
        with pytest.warns(RuntimeWarning, match="near its memory limit"):
            result = bnb.solve(HARD, heuristic=False, client=client)
    finally:
        client.run(limit, 0)
    assert_valid(HARD, result)
    assert result.status == "memory_limit"


@pytest.fixture
def pause(client):
    """Sets the status as Dask's memory monitor does. It does not watch these workers, so it leaves them paused."""

    def set_status(name, *addresses):
        change = lambda dask_worker: setattr(dask_worker, "status", type(dask_worker.status)[name])  # noqa: E731
        client.run(change, workers=list(addresses) or None)

    yield set_status
    set_status("running")


def test_a_paused_workers_tasks_go_to_another(client, pause, alone, monkeypatch):
    at_reply(monkeypatch, 3, lambda _, worker: pause("paused", worker.address))
    result = bnb.solve(POINTS["branches"], heuristic=False, client=client, time_limit=60)
    assert_optimal(POINTS["branches"], result, alone["branches"].length, 1e-8)
    assert (result.statistics["workers_paused"], result.nodes) == (1, alone["branches"].nodes)


def test_paused_workers_join_again(client, pause, monkeypatch):
    points, options = sample("uniform", 11, 3), {"method": "smith", "heuristic": False}
    send, tasks = connection.Cluster.send, itertools.count()

    def pause_and_send(self, address, function, *rest, **named):
        """So the search cannot end before the pause is seen."""
        if function is replica.run_task and not next(tasks):
            pause("paused")
        return send(self, address, function, *rest, **named)

    monkeypatch.setattr(connection.Cluster, "send", pause_and_send)
    monkeypatch.setattr(dispatcher.Dispatcher, "_wait_for_the_paused", lambda _: pause("running"))
    result = bnb.solve(points, client=client, time_limit=60, **options)
    monkeypatch.undo()
    assert_optimal(points, result, bnb.solve(points, **options).length, 1e-8)
    assert result.statistics["workers_paused"] == 2


@pytest.mark.parametrize("batch", [[HARD], [HARD] * 5], ids=len)
def test_a_cluster_of_only_paused_workers_ends_with_a_message(client, pause, monkeypatch, batch):
    monkeypatch.setattr(dispatcher, "_PAUSE_PATIENCE", 0.3)
    pause("paused")
    with pytest.warns(RuntimeWarning, match="paused every usable worker"):
        results = bnb.solve_all(batch, method="smith", heuristic=False, client=client)
    assert [result.status for result in results] == ["memory_limit"] * len(batch)
    assert_valid(HARD, results[-1])


def test_no_workers_then_a_late_one_then_a_lost_scheduler(alone, monkeypatch):
    options = {"method": "smith", "heuristic": False}
    with started_cluster(0) as (client, processes):
        assert bnb.solve(HARD, time_limit=0.2, client=client, **options).status == "time_limit"
        with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="no worker"):
            patch.setattr(dispatcher, "_PATIENCE", 0.3)
            assert bnb.solve(HARD, client=client, **options).status == "interrupted"
        at_reply(monkeypatch, 2, lambda *_: processes[0].kill())
        processes.append(start_worker(client))
        with pytest.warns(RuntimeWarning, match="scheduler is lost"):
            result = bnb.solve(HARD, client=client, **options)
    assert_valid(HARD, result)
    assert (result.status, result.statistics["cluster_tasks"] >= 2) == ("interrupted", True)
    assert result.lower_bound < 17.5


def test_a_scheduler_that_cannot_be_reached_and_other_mistakes(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(bnb.InputError, match="127.0.0.1.*cannot reach"):
            bnb.solve(HARD, scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")
    for mistake in ({"scheduler": ""}, {"scheduler": 5}, {"client": "text"}, {"client": 1, "scheduler": ""}):
        with pytest.raises(bnb.InputError, match="scheduler"):
            bnb.solve(HARD, **mistake)


def test_a_callback_hears_of_the_trees_that_workers_find(client, alone):
    calls = []
    result = bnb.solve(POINTS["smith"], method="smith", heuristic=False, client=client, callback=calls.append)
    assert_optimal(POINTS["smith"], result, alone["smith"].length)
    assert calls[0].length > calls[-1].length == result.length


def test_starts_reach_the_workers(client, alone):
    results = bnb.solve_all([POINTS["smith"]] * 5, start=[alone["smith"]] * 5, time_limit=0, client=client)
    assert [result.length <= alone["smith"].length for result in results] == [True] * 5
