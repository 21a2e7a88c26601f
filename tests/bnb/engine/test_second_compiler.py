"""A second process compiles the kernels that a search needs last."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SEARCH = """
import functools, sys
import numpy as np
from bnb.base.options import Options
from bnb.engine.run import Run
from bnb.engine.second_compiler import LateKernels, second_compiler
from bnb.solvers.euclidean.bottom_up.cover import _keep_touching as early
from bounds.levels import _link_neighbours as late, Levels
from bounds.subtours import Hypergraph

work = functools.partial(Levels.of_row(np.arange(3), np.ones(2)).worths, Hypergraph(3, np.array([0, 3]), np.arange(3)))
task = work if sys.argv[2] == "works" else functools.partial(sys.exit, 1)
with second_compiler(LateKernels([late], task), Run(Options(threads=int(sys.argv[1])))):
    early(np.zeros((1, 16, 2)), np.ones((1, 2)), np.zeros((0, 2), np.int64), np.zeros(0, np.int64))
    print(work()[0], sum(late.stats.cache_hits.values()))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("threads", "task", "handed_over"), [(2, "works", 1), (1, "works", 0), (2, "fails", 0)])
def test_a_kernel_comes_from_the_second_process_or_else_is_compiled_here(tmp_path, threads, task, handed_over):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-c", SEARCH, str(threads), task]
    done = subprocess.run(command, env=environment, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["2.0", str(handed_over)], "")
