"""Times the whole command on the tetrahedron, the first time and once compiled, and `--help`."""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from scripts.measuring import measure

_REPEATS = 7


def main() -> None:
    program = [sys.executable, "-m", "bnb"]
    solve = [*program, "solve", str(Path(__file__).parents[1] / "examples" / "tetrahedron.stp")]
    with tempfile.TemporaryDirectory() as cache:
        env = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for label, command, repeats in (
            ("first solve", solve, 1),
            ("solve", solve, _REPEATS),
            ("--help", [*program, "--help"], _REPEATS),
        ):
            seconds = statistics.median(measure(command, env=env).seconds for _ in range(repeats))
            print(f"{label}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
