"""Times whole commands: the first solve of each kind with an empty cache of kernels, later ones, and `--help`."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np

from scripts.measuring import measure

_HELP_REPEATS = 7
_LATER_RUNS = 3
_EXAMPLES = Path(__file__).parents[1] / "examples"
_POINTS = ((18, 3), (28, 3), (100, 2))  # which `auto` gives to branches, components and plane


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="more instances, such as a graph")
    parser.add_argument("--wheel", type=Path, help="install this in a new environment, and time that")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        program = _install(arguments.wheel, folder / "venv") if arguments.wheel else [sys.executable, "-m", "bnb"]
        files = [_EXAMPLES / "tetrahedron.stp", *arguments.files, *_random_points(folder)]
        for number, file in enumerate(files):
            _time_solves([*program, "solve", str(file)], file.stem, folder / f"cache{number}")
        helps = [_seconds([*program, "--help"]) for _ in range(_HELP_REPEATS)]
    print(f"--help: {statistics.median(helps):.2f} s")


def _install(wheel: Path, environment: Path) -> list[str]:
    """Returns the installed program, which does not see the source tree."""
    venv.create(environment, with_pip=True)
    subprocess.run([environment / "bin" / "pip", "install", "--quiet", wheel], check=True)
    return [str(environment / "bin" / "bnb")]


def _random_points(folder: Path) -> list[Path]:
    files = []
    for n, dimension in _POINTS:
        files.append(folder / f"{n} points in {dimension}-D.txt")
        np.savetxt(files[-1], np.random.default_rng(0).random((n, dimension)))
    return files


def _time_solves(command: list[str], name: str, cache: Path) -> None:
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    first = _seconds(command, environment)
    compiled = len(list(cache.rglob("*.nbc")))
    later = statistics.median(_seconds(command, environment) for _ in range(_LATER_RUNS))
    print(f"{name}: first {first:.2f} s with {compiled} kernels compiled, then {later:.2f} s", flush=True)


def _seconds(command: list[str], environment: dict[str, str] | None = None) -> float:
    measured = measure(command, env=environment)
    if not measured.finished:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return measured.seconds


if __name__ == "__main__":
    main()
