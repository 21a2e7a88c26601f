"""The tests of this folder hold what releases have promised: their public names, and all that they stored.

They import nothing internal, and no helper of the other tests, so that they also run against the release itself.
They allow additions. A later release adds tests here, and weakens none.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def square_csv(tmp_path):
    path = tmp_path / "square.csv"
    path.write_text("name,x,y,height\na,0,0,7\nb,1,0,2\nc,1,1,5\nd,0,1,3\n")
    return path


@pytest.fixture
def python(tmp_path):
    """Starts Python with these arguments in the test's folder. It is killed if it outlives the test."""
    started = []

    def start(*arguments, **variables):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
        started.append(
            subprocess.Popen([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True, **pipes)
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def command(python, square_csv):
    """Runs `python -m bnb` in a folder that holds square.csv. Text is split into words, and paths are not."""

    def run(*parts, status=0, stdin=None, **variables):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        process = python("-m", "bnb", *words, **variables)
        printed, messages = process.communicate(stdin)
        assert process.returncode == status, messages
        return printed

    return run
