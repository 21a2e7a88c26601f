"""A default run that is killed in any phase, and resumed, ends as an unbroken one does."""

import functools
import json
import subprocess
import sys

import pytest

import bnb
from bnb.base.status import Status
from bnb.solvers.euclidean import auto
from bnb.solvers.euclidean.components import patience, saving
from bnb.solvers.euclidean.components.pricing import Pricing
from scripts.families import sample
from tests.checks import ENVIRONMENT, assert_optimal

pytestmark = pytest.mark.slow

# It saves a checkpoint and kills itself at a given call of a function, in a stage that starts with given words.
KILLED_RUN = """
import itertools, json, os, pkgutil, signal, sys
import bnb
from bnb.engine.run import Run
from scripts.families import sample

instance, settings, owner, name, stage, calls, path = json.loads(sys.argv[1])
for target, value in settings.items():
    module, attribute = target.rsplit(".", 1)
    setattr(pkgutil.resolve_name(module), attribute, value)
runs, start = [], Run.__init__
Run.__init__ = lambda run, *arguments: runs.append(run) or start(run, *arguments)
owner, counter = pkgutil.resolve_name(owner), itertools.count(1)
function = getattr(owner, name)

def killing(*arguments, **keywords):
    run = next(run for run in runs if run.checkpoint)
    if run.stage.startswith(stage) and next(counter) == calls:
        run.checkpoint._save()
        os.kill(os.getpid(), signal.SIGKILL)
    return function(*arguments, **keywords)

setattr(owner, name, killing)
bnb.solve(sample(*instance), checkpoint=path, threads=1)
"""
EUCLIDEAN = "bnb.solvers.euclidean"
COMPONENTS = f"{EUCLIDEAN}.components"
PRICING = (f"{COMPONENTS}.pricing:Pricing", "grow_size")
SETTINGS = {
    "proof": {f"{EUCLIDEAN}.auto._PRICING_FROM": 12, f"{EUCLIDEAN}.auto._WORTH_TRYING": 0},
    "bound": {f"{COMPONENTS}.aims.LARGEST_PROOF": 1, f"{EUCLIDEAN}.auto._LEAST_EFFORT": 100_000},
    "branches": {
        f"{COMPONENTS}.aims.LARGEST_PROOF": 1,
        f"{EUCLIDEAN}.auto._PRICING_FROM": 12,
        f"{EUCLIDEAN}.auto._EFFORT_BEFORE_BRANCHES": 10_000,
    },
    "none": {},
}
RANDOM = ("uniform", 16, 3, 1)
KNOTS = ("tight knots", 40, 3)
PHASES = {
    "first tree": (RANDOM, "proof", f"{EUCLIDEAN}.heuristic.search:Cycles", "take_next", "", 2),
    "first pass": (RANDOM, "proof", *PRICING, "pricing for a gap of 28%", 3),
    "filling the pool": (RANDOM, "proof", *PRICING, "levels", 2),
    "narrower pass": (RANDOM, "proof", *PRICING, "pricing for a gap of 9", 3),
    "master problem": (RANDOM, "proof", *PRICING, "master problem", 2),
    "proof": (RANDOM, "proof", *PRICING, "pricing for a proof", 4),
    "last pass for a gap": (("uniform", 50, 3), "bound", *PRICING, "pricing for a gap of 9", 3),
    "scales": (KNOTS, "bound", *PRICING, "pricing scale 2", 6),
    "after the scales": (KNOTS, "bound", *PRICING, "pricing for a gap", 2),
    "before branches": (RANDOM, "branches", *PRICING, "pricing for a gap", 2),
    "branches": (RANDOM, "branches", "bnb.engine.worker_pool:WorkerPool", "work", "size 3", 1),
    "smith": (("uniform", 11, 3), "none", "bnb.engine.branch_and_bound", "_explore", "", 2),
}


@functools.cache
def unbroken(instance, _settings):
    return bnb.solve(sample(*instance), threads=1)


@pytest.mark.parametrize("phase", PHASES)
def test_a_killed_run_ends_as_an_unbroken_one(phase, monkeypatch, tmp_path):
    instance, settings, *where = PHASES[phase]
    path = tmp_path / "saved"
    arguments = json.dumps([instance, SETTINGS[settings], *where, str(path)])
    assert subprocess.run([sys.executable, "-c", KILLED_RUN, arguments], env=ENVIRONMENT, check=False).returncode == -9
    assert path.exists()

    for target, value in SETTINGS[settings].items():
        monkeypatch.setattr(target, value)
    resumed = bnb.solve(sample(*instance), checkpoint=path, threads=1)
    whole = unbroken(instance, settings)
    assert (resumed.status, resumed.method) == (whole.status, whole.method)
    assert resumed.length == pytest.approx(whole.length, rel=1e-8)
    assert resumed.gap <= 1.1 * whole.gap + 1e-8


def test_a_proof_from_a_file_that_has_only_its_aim_is_not_dropped(monkeypatch, tmp_path):
    points, options = sample(*RANDOM), {"checkpoint": tmp_path / "saved", "threads": 1}
    for target, value in SETTINGS["proof"].items():
        monkeypatch.setattr(target, value)
    grow_size = Pricing.grow_size

    def stop_in_the_proof(pricing):
        if pricing.plan.rules.margin and pricing.store.size == 2:
            pricing.run.stop(Status.INTERRUPTED)
        return grow_size(pricing)

    values_of = saving._values_of
    with monkeypatch.context() as patch:
        patch.setattr(Pricing, "grow_size", stop_in_the_proof)
        patch.setattr(saving, "_values_of", lambda standing: {"aim": values_of(standing)["aim"]})
        assert bnb.solve(points, **options).status == "interrupted"
    monkeypatch.setattr(patience, "_OVERRUN", 1e-9)
    monkeypatch.setattr(patience.aims, "LARGEST_PROOF", 1e30)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", 0)
    result = bnb.solve(points, **options)
    assert result.method == "components"
    assert_optimal(points, result, bnb.solve(points, method="branches").length, 1e-8)


def test_a_default_run_keeps_a_saved_pass_that_is_beyond_its_patience(monkeypatch, tmp_path):
    points = sample("uniform", 50, 3)
    options = {"checkpoint": tmp_path / "saved", "threads": 1, "heuristic": False}
    grow_size = Pricing.grow_size
    stages = []

    def stop_in_the_second_pass(pricing):
        run = pricing.run
        stages.append(run.stage)
        if run.stage.startswith("pricing for a gap of 9") and pricing.store.size == 2:
            run.stop(Status.INTERRUPTED)
        return grow_size(pricing)

    monkeypatch.setattr(Pricing, "grow_size", stop_in_the_second_pass)
    monkeypatch.setattr(auto, "_LEAST_EFFORT", 0)
    monkeypatch.setattr(auto, "_EFFORT_PER_TERMINAL", 1)
    assert bnb.solve(points, time_limit=1000, **options).status == "interrupted"
    stopped_at = stages[-1]
    assert bnb.solve(points, **options).status == "heuristic"
    stages.clear()
    assert bnb.solve(points, time_limit=1000, **options).status == "interrupted"
    assert stages == [stopped_at]
