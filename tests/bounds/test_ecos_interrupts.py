"""In a process of its own each time, since a fault here leaves Ctrl-C dead."""

import subprocess
import sys

import pytest

from tests.checks import ENVIRONMENT

pytest.importorskip("ecos")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends itself SIGINT")

PROGRAM = """
import os, signal, threading, time
import numpy as np
from bounds.cone_solver import ConeProgram, solve_cone_program

size, heard, done = 40, [], threading.Event()
rows = np.random.default_rng(0).normal(size=(3 * size, size))
program = ConeProgram(np.ones(size), rows, np.tile([9.0, 0, 0], size), 0, [3] * size)
solve_cone_program(program)
signal.signal(signal.SIGINT, lambda *_: heard.append(None))

def work():
    while not done.is_set():
        solve_cone_program(program)

threads = [threading.Thread(target=work) for _ in range({threads})]
for thread in threads:
    thread.start()
for sent in range(1, 101):
    time.sleep(0.0001 * sent)
    os.kill(os.getpid(), signal.SIGINT)
    end = time.monotonic() + 10
    while len(heard) < sent and time.monotonic() < end:
        time.sleep(0.001)
    if len(heard) != sent:
        break
done.set()
print(len(heard))
"""


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 3])
def test_each_ctrl_c_during_solves_is_heard_once(threads):
    command = [sys.executable, "-c", PROGRAM.format(threads=threads)]
    finished = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True)
    assert finished.stdout.strip() == "100", finished.stderr
