import functools
import math
import os
import signal

import psutil
import pytest

from bnb.base.errors import InputError
from bnb.base.option_checks import choice
from bnb.engine.processes import first_done, worker_processes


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
