import functools
import math
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from bnb.base.errors import InputError
from bnb.base.option_checks import choice
from bnb.engine.processes import JobProcess, first_done, worker_processes
from tests.shared_data import ROOT

PARENT = """
import functools, sys, time
from bnb.engine.processes import JobProcess
job = JobProcess(functools.partial(exec, f"open({sys.argv[1]!r}, 'w').close()\\nwhile True: pass"))
time.sleep(600)
"""


def result_of(function, job):
    with worker_processes(function, 1) as workers:
        workers[0].give(job)
        return first_done(workers).result()


def test_a_result_or_an_error_comes_back():
    assert result_of(math.sqrt, 9) == 3
    with pytest.raises(RuntimeError, match="ValueError"):
        result_of(math.sqrt, -1)
    with pytest.raises(InputError, match="^unknown colour 'up'"):
        result_of(functools.partial(choice, "colour", known=["red"]), "up")


def test_a_process_that_dies_is_an_error():
    with pytest.raises(InputError, match="ended with status 7"):
        result_of(os._exit, 7)


def test_ctrl_c_is_left_to_the_parent_and_the_block_ends_the_processes():
    with worker_processes(eval, 1) as (worker,):
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        worker.give("signal.raise_signal(signal.SIGINT) or os.getpid()")
        pid = worker.result()
        worker.give("threading.Event().wait()")
    assert not psutil.pid_exists(pid)


def test_a_job_is_done_and_its_process_ends(tmp_path):
    process = JobProcess(functools.partial(os.mkdir, tmp_path / "made"))
    process.wait()
    process.end()
    assert (tmp_path / "made").is_dir()


def comes_true(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_job_ends_with_its_parent(ending, tmp_path):
    with subprocess.Popen([sys.executable, "-c", PARENT, str(tmp_path / "started")], cwd=ROOT) as parent:
        has_started = comes_true((tmp_path / "started").exists)
        (child,) = psutil.Process(parent.pid).children()
        getattr(parent, ending)()
    try:
        assert has_started and comes_true(lambda: has_ended(child))
    finally:
        if not has_ended(child):
            child.kill()
