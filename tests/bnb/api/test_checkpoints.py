import dataclasses
import errno
import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import bnb
from bnb.base.status import Status
from bnb.cli.main import run as run_command
from bnb.engine import checkpoint_file, ranges
from bnb.engine.checkpoint_file import Saved
from bnb.engine.worker_pool import WorkerPool
from bnb.problems.euclidean.generate import solid
from bnb.problems.euclidean.instance import PointSet
from bnb.solvers.euclidean import methods, solver
from bnb.solvers.euclidean.branches import search
from bnb.solvers.euclidean.branches.store import BranchStore
from bnb.solvers.euclidean.components.pricing import Pricing
from bnb.writers.stp import points_to_stp
from scripts.families import sample
from tests.checks import ENVIRONMENT, PROGRAM, assert_optimal, assert_valid
from tests.shared_data import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")
METHODS = ["smith", "branches"]
TIMES = {"seconds": None, "history": None}
# The samples are of these points. Their searches were stopped before they had found the shortest tree.
SAMPLED = {
    "smith": [[k**2 % 11, k**3 % 13, k**5 % 17] for k in range(12)],
    "branches": [[k**2 % 11, k**3 % 13, k**5 % 17] for k in range(7)],
    "components": [[k**2 % 11, k**3 % 13] for k in range(6)],
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


def solve_tasks(count, points, path, **options):
    """Stop after so many tasks of work, while other threads may hold more."""
    do, done = WorkerPool._do, []

    def counted(pool, *arguments):
        do(pool, *arguments)
        done.append(None)
        if len(done) >= count:
            pool._run.stop(Status.TIME_LIMIT)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(WorkerPool, "_do", counted)
        return bnb.solve(points, checkpoint=path, **{"heuristic": False, "threads": 1, **options})


def progress_in(path):
    return Saved(path).values.get("progress", {})


@pytest.mark.slow
@pytest.mark.parametrize("points", [sample("uniform", 11, 3), solid("cube").points])
def test_branches_stopped_in_every_step_grows_what_an_unbroken_run_does(points, path, monkeypatch):
    whole, steps = bnb.solve(points, method="branches", heuristic=False), set()
    monkeypatch.setattr(ranges, "_MOST_GROWTH", 2)
    monkeypatch.setattr(checkpoint_file, "_WORTH_APPENDING", 1)
    for turn in range(500):
        result = solve_tasks(3, points, path, method="branches", threads=1 + turn % 3)
        if result.status == "optimal":
            break
        assert result.lower_bound <= whole.length
        steps.add(progress_in(path)["step"])
        monkeypatch.setattr(search, "lay_out", None)  # from now on, nothing may be worked out anew
        monkeypatch.setattr(solver, "prepare", None)
    assert_optimal(points, result, whole.length, 1e-8)
    assert (result.nodes, result.statistics["sets"]) == (whole.nodes, whole.statistics["sets"])
    assert len(points) != 11 or steps == {"splits", "larger splits", "ceilings", "growing", "joining"}


@pytest.mark.slow
def test_components_stopped_again_and_again_goes_on_within_its_passes(path, monkeypatch):
    points, stages = sample("uniform", 24, 2), set()
    whole = bnb.solve(points, method="components", heuristic=False, threads=1)
    monkeypatch.setattr(checkpoint_file, "_WORTH_APPENDING", 1)
    grow_size = Pricing.grow_size

    def stop_after_a_size(pricing):
        if pricing.data.cells.are_whole and grown:
            pricing.run.stop(Status.TIME_LIMIT)
        grown.extend([None] * pricing.data.cells.are_whole)
        return grow_size(pricing)

    monkeypatch.setattr(Pricing, "grow_size", stop_after_a_size)
    for _ in range(200):
        grown = []
        result = bnb.solve(points, method="components", heuristic=False, threads=1, checkpoint=path)
        if result.status == "optimal":
            break
        assert result.lower_bound <= whole.length
        stages.add((progress_in(path)["aim"][0], "store.closed" in Saved(path) and Saved(path).rows("store.closed")))
    assert_optimal(points, result, whole.length, 1e-8)
    assert len({aim for aim, _ in stages}) >= 2
    assert max(sizes for _, sizes in stages) > 5


@pytest.mark.slow
def test_smith_goes_on_with_other_threads_cuts_seeds_and_bounds(path):
    points, bounds = sample("uniform", 11, 3), []
    whole = bnb.solve(points, method="smith", heuristic=False, threads=1)
    for turn in range(500):
        others = {"cuts": ("all", "none")[turn % 2], "seed": turn, "bound": "socp" if turn == 1 else "newton"}
        result = solve_tasks(2, points, path, threads=1 + turn % 3, **others)
        bounds.append(result.lower_bound)
        if result.status == "optimal":
            break
    assert_optimal(points, result, whole.length, 1e-8)
    assert len(bounds) > 3
    assert bounds == sorted(bounds)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_save_while_tasks_are_out_loses_none_of_them(method, path, monkeypatch):
    points, do, copies = sample("uniform", 10, 3), WorkerPool._do, []

    def saving_first(pool, *arguments):
        if pool._run.checkpoint:
            with pool._run.checkpoint._lock:
                pool._run.checkpoint._save()
                copies.append(shutil.copy(path, f"{path}-{len(copies)}"))
        do(pool, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(WorkerPool, "_do", saving_first)
        patch.setattr(checkpoint_file, "_WORTH_APPENDING", 1)
        whole = bnb.solve(points, method=method, heuristic=False, threads=2, checkpoint=path)
    assert len(copies) > 3
    for copy in copies[:: len(copies) // 12 + 1]:
        assert_optimal(points, bnb.solve(points, checkpoint=copy), whole.length, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method", SAMPLED)
def test_the_samples_of_format_1_resume(method, path):
    shutil.copy(ROOT / "tests" / "samples" / f"{method}_format_1.ckpt", path)
    points, before = SAMPLED[method], Saved(path).values
    optimum, result = bnb.solve(points).length, bnb.solve(points, checkpoint=path)
    assert "progress" in before
    assert before["length"] * before["scale"] > optimum * 1.0001
    assert_optimal(points, result, optimum, 1e-8)
    assert result.method == method


@pytest.mark.parametrize("method", METHODS)
def test_a_finished_run_answers_without_searching(method, path, monkeypatch):
    points = sample("duplicates", 10, 3)
    first = bnb.solve(points, method=method, checkpoint=path)
    monkeypatch.setattr(solver.EuclideanSolver, "search", None)
    again = bnb.solve(points, checkpoint=path)
    assert ["resuming from" in note for note in again.notes[len(first.notes) :]] == [True]
    assert {**again.to_dict(), **TIMES, "notes": list(again.notes[:-1])} == {**first.to_dict(), **TIMES}
    assert path.stat().st_size < 5000


@pytest.mark.parametrize("method", METHODS)
def test_a_tighter_gap_never_inherits_pruning(method, path):
    points = sample("uniform", 11, 3)
    solve_tasks(2, points, path, method=method, gap=0.05)
    before = path.read_bytes()
    with pytest.raises(bnb.InputError, match="--gap 0.05"):
        bnb.solve(points, checkpoint=path)
    with pytest.raises(bnb.InputError, match=f"search by {method}"):
        bnb.solve(points, checkpoint=path, gap=0.05, method=METHODS[method == "smith"])
    assert path.read_bytes() == before
    assert bnb.solve(points, checkpoint=path, gap=0.06).gap > 1e-3
    assert_optimal(points, bnb.solve(points, checkpoint=path), bnb.solve(points).length, 1e-8)


def test_a_run_that_ends_before_its_search_starts_keeps_the_progress(path):
    points = sample("uniform", 12, 3)
    solve_tasks(9, points, path)
    before = progress_in(path)
    assert bnb.solve(points, checkpoint=path, time_limit=0).status == "time_limit"
    assert progress_in(path) == before != {}


def test_a_stop_before_any_search_is_saved_too(path):
    points = sample("uniform", 9, 3)
    assert bnb.solve(points, checkpoint=path, time_limit=0).status == "time_limit"
    assert progress_in(path) == {}
    assert_optimal(points, bnb.solve(points, checkpoint=path, method="branches"), bnb.solve(points).length, 1e-8)


def test_the_memory_limit_saves_first_and_the_fall_back_to_smith_resumes(path, monkeypatch):
    points = sample("uniform", 12, 3)
    optimum = bnb.solve(points).length

    def short_of_memory(store, run, needed):
        if len(store.closed) > 3:
            raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(BranchStore, "check_memory", short_of_memory)
        assert solve_tasks(16, points, f"{path}2", method="branches").method == "smith"
        patch.setitem(
            methods.METHODS, "smith", dataclasses.replace(methods.METHODS["smith"], reach_by_dimension={2: 0})
        )
        assert bnb.solve(points, checkpoint=path).status == "memory_limit"
    assert progress_in(path)["size"] == 4
    assert_optimal(points, bnb.solve(points, checkpoint=path), optimum, 1e-8)
    fallen_back = bnb.solve(points, checkpoint=f"{path}2", method="branches")
    assert_optimal(points, fallen_back, optimum, 1e-8)
    assert fallen_back.method == "smith"


def test_foreign_files_and_bad_paths_are_refused_before_the_search(path, monkeypatch):
    points = sample("uniform", 8, 3)
    bnb.solve(points, checkpoint=path)
    text, ours = path.with_name("notes.txt"), path.read_bytes()
    text.write_text("my notes")
    monkeypatch.setattr(solver.EuclideanSolver, "search", None)
    for problem, given, cause in [
        (np.nextafter(points, 9), path, "another instance"),
        (bnb.read(ROOT / "examples" / "villages.stp")[0], path, "another instance"),
        (points, text, "no checkpoint"),
        (points, path.parent, "ordinary file"),
        (points, path.parent / "missing" / "file", "cannot be written"),
        (points, "", "path of a file"),
    ]:
        with pytest.raises(bnb.InputError, match=cause):
            bnb.solve(problem, checkpoint=given)
    assert (path.read_bytes(), text.read_text()) == (ours, "my notes")


def test_other_methods_say_that_they_cannot_resume(path):
    square = [[0, 0], [0, 1], [1, 0], [1, 1]]
    for method in ("plane", "matching", "heuristic"):
        with pytest.raises(bnb.InputError, match=f"{method} cannot resume"):
            bnb.solve(square, method=method, checkpoint=path)
    with pytest.warns(RuntimeWarning, match="cannot resume"):
        assert bnb.solve(square, checkpoint=path, time_limit=0).method == "plane"
    assert not path.exists()


def test_a_full_disk_gives_one_warning_and_the_search_goes_on(path, monkeypatch):
    points = sample("uniform", 12, 3)
    solve_tasks(9, points, path)
    good = path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="No space.*goes on") as said:
        assert bnb.solve(points, checkpoint=path, checkpoint_interval=0).status == "optimal"
    assert (len(said), path.read_bytes(), list(path.parent.iterdir())) == (1, good, [path])


def test_each_instance_of_a_batch_has_its_own_file(path):
    batch = [sample("uniform", 9, 3, seed) for seed in range(3)]
    first = bnb.solve_all(batch[:2], checkpoint=path)
    assert sorted(file.name for file in path.parent.iterdir()) == ["search.ckpt", "search.ckpt.2"]
    assert [result.length for result in bnb.solve_all(batch, checkpoint=path)[:2]] == [
        result.length for result in first
    ]
    with pytest.raises(bnb.InputError, match="another instance"):
        bnb.solve_all(batch[::-1], checkpoint=path)


def test_a_batch_is_checked_before_it_starts(tmp_path, capsys):
    flat, spatial = tmp_path / "flat.stp", ROOT / "examples" / "tetrahedron.stp"
    flat.write_text(points_to_stp(PointSet("flat", sample("uniform", 4, 2))))
    assert run_command(["solve", str(flat), str(spatial), "--method", "plane"]) == 2
    both = str(tmp_path / "both.json")
    assert run_command(["solve", str(spatial), "--checkpoint", both, "-o", both]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "span 3 dimensions" in err
    assert "which this command uses" in err


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.01)


def has_searched(path):
    try:
        return bool(progress_in(path)) and Saved(path).values["nodes"] > 500
    except bnb.InputError:  # it is not there yet, or is being appended to
        return False


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(("method", "n"), [("smith", 14), ("branches", 17)])
def test_the_same_command_resumes_after_kill_9(method, n, path):
    points, file = sample("uniform", n, 3), path.with_name("points.stp")
    file.write_text(points_to_stp(PointSet("killed", points)))
    optimum = bnb.solve(points).length
    arguments = ["solve", file, "--json", "--method", method, "--checkpoint", path, "--threads", "1"]
    # Once it has something to save, the search crawls, so that it cannot end before it is killed.
    crawling = """
import time, bnb.cli.main
from bnb.engine.worker_pool import WorkerPool
do = WorkerPool._do
WorkerPool._do = lambda pool, *given: (do(pool, *given), pool._run.nodes > 500 and time.sleep(1))
bnb.cli.main.main()
"""
    command = [sys.executable, "-c", crawling, *arguments, "--checkpoint-interval", "0"]
    with subprocess.Popen(command, env=ENVIRONMENT) as process:
        wait_until(lambda: has_searched(path), process)
        process.kill()
    assert progress_in(path)
    finished = subprocess.run([*PROGRAM, *arguments], env=ENVIRONMENT, capture_output=True, text=True)
    assert "resuming" in finished.stderr
    result = json.loads(finished.stdout)
    assert (result["status"], result["length"]) == ("optimal", pytest.approx(optimum, rel=1e-8))


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    ("program", "sent", "status"), [("cli", "SIGTERM", 143), ("cli", "SIGINT", 130), ("library", "SIGTERM", -15)]
)
def test_a_signal_saves_first(program, sent, status, path):
    points, file = sample("uniform", 24, 3), path.with_name("points.stp")
    file.write_text(points_to_stp(PointSet("hard", points)))
    # The signal comes from within, at the tenth task, long before the first interval is over.
    script = f"""
import itertools, os, signal, sys, bnb, bnb.cli.main
from bnb.engine.worker_pool import WorkerPool
do, tasks = WorkerPool._do, itertools.count()
WorkerPool._do = lambda *given: (do(*given), next(tasks) == 10 and os.kill(os.getpid(), signal.{sent}))
if {program == "cli"}:
    bnb.cli.main.main()
bnb.solve(bnb.read(sys.argv[2])[0], checkpoint=sys.argv[4], heuristic=False)
"""
    arguments = ["solve", file, "--checkpoint", path, "--method", "branches", "--json", "--no-heuristic"]
    finished = subprocess.run([sys.executable, "-c", script, *arguments], env=ENVIRONMENT, capture_output=True)
    assert finished.returncode == status, finished.stderr
    assert progress_in(path)["size"] > 1
    assert program == "library" or json.loads(finished.stdout)["status"] == "interrupted"
    assert_valid(points, bnb.solve(bnb.read(file)[0], checkpoint=path, time_limit=0.05))
