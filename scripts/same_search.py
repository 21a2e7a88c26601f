"""Checks that two checkouts search alike: the same counts on one thread, and times side by side.

    git worktree add ../before main
    python -m scripts.same_search ../before [--only components] [--repeats 3]

It is for changes that should leave behaviour and speed as they are. The instances are generated and seeded.
Where a checkout decides by the clock, counts repeat only with `--frozen-clock`. The times then include compiling,
unless each case is repeated.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

from scripts.measuring import geometric_mean

_HERE = Path(__file__).parents[1]
_LENGTH_TOLERANCE = 1e-9  # relative; sums may be reordered
_SHORTEST_TIME = 0.05  # seconds; shorter times are left out of the mean
# Runs in either checkout, so it uses only what every release has. It answers each line with a line.
_SOLVER = """
import itertools, json, sys, time
if "--frozen-clock" in sys.argv:
    ticks = itertools.count()
    time.perf_counter = lambda: 1e-15 * next(ticks)  # never quite still, since searches divide by times
import bnb
from bnb.problems.qmst.generate import random_qmst
from scripts.families import sample
from scripts.graph_families import road_graph, sample_graph
makers = {"points": sample, "graph": sample_graph, "roads": road_graph, "qmst": random_qmst}
for line in sys.stdin:
    _, maker, shape, options = json.loads(line)
    instance = makers[maker](*shape)
    started = time.process_time()
    result = bnb.solve(instance, threads=1, **options)
    counts = {name: float(count) for name, count in result.statistics.items() if "seconds" not in name}
    seconds = time.process_time() - started
    if "--frozen-clock" not in sys.argv:
        seconds = min(seconds, result.seconds)
    print(json.dumps([result.method, result.length, {"nodes": result.nodes, **counts}, seconds]), flush=True)
"""


class Case(NamedTuple):
    group: str
    maker: str  # of the instance; see `makers` above
    shape: tuple[Any, ...]  # its arguments
    options: dict[str, Any]


class Answer(NamedTuple):
    method: str
    length: float
    counts: dict[str, float]
    seconds: float


def _points(method: str, *shapes: tuple[str, int, int, int], **options: Any) -> list[Case]:
    return [Case(method, "points", shape, {"method": method, **options}) for shape in shapes]


def _graphs(method: str, *shapes: tuple[str, str, int, int]) -> list[Case]:
    return [Case("graph", "graph", shape, {"method": method}) for shape in shapes]


CASES = [
    *_points("smith", ("uniform", 12, 3, 0), ("uniform", 13, 3, 1), ("sphere", 11, 3, 0), ("knot", 11, 3, 0)),
    *_points("matching", ("uniform", 6, 3, 0), ("uniform", 7, 3, 1), ("lattice", 6, 3, 0)),
    *_points("branches", ("uniform", 16, 3, 0), ("uniform", 18, 3, 1), ("lattice", 12, 3, 0), ("sphere", 14, 3, 0)),
    *_points("components", ("uniform", 14, 3, 0), ("uniform", 20, 3, 1), ("uniform", 24, 3, 2), ("lattice", 9, 3, 0)),
    *_points("components", ("uniform", 60, 3, 0), ("sphere", 40, 3, 0), gap=0.05),
    *_points("plane", ("uniform", 100, 2, 0), ("uniform", 1000, 2, 0), ("lattice", 30, 2, 0), ("triangular", 30, 2, 0)),
    *_points("heuristic", ("uniform", 40, 3, 0), ("uniform", 200, 3, 0), ("clustered", 100, 3, 0)),
    *_points("heuristic", ("uniform", 300, 3, 0), gap=0.4),
    *_points("auto", ("uniform", 9, 3, 0), ("uniform", 15, 3, 0), ("knot", 14, 3, 0), ("uniform", 300, 2, 0)),
    *_graphs("auto", ("sparse", "close", 600, 60), ("grid", "ties", 2500, 80), ("cube", "close", 64, 32)),
    *_graphs("auto", ("covering", "close", 120, 60), ("sparse", "real", 1000, 200)),
    Case("graph", "roads", (100, 200), {}),
    *_graphs("reductions", ("cube", "close", 32, 16)),
    *_graphs("dp", ("grid", "close", 900, 14)),
    *_graphs("cuts", ("covering", "close", 100, 50)),
    *_graphs("rva", ("covering", "close", 60, 30)),
    *_graphs("heuristic", ("grid", "ties", 2500, 80)),
    *[Case("qmst", "qmst", shape, {"method": "lagrangian"}) for shape in ((14, 100), (22, 33))],
    *[Case("qmst", "qmst", (9, 67), {"method": method}) for method in ("stdlin", "qsec")],
]


class Checkout:
    """A process that solves cases with the code in one folder."""

    def __init__(self, folder: Path, frozen_clock: bool) -> None:
        command = [sys.executable, "-c", _SOLVER, "--frozen-clock" if frozen_clock else ""]
        self._process = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def solve(self, case: Case) -> Answer:
        assert self._process.stdin and self._process.stdout
        print(json.dumps(case), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        if not line:
            raise SystemExit(f"this failed: {case}")
        return Answer(*json.loads(line))

    def close(self) -> None:
        self._process.communicate()


def differences(before: Answer, after: Answer) -> list[str]:
    found = [
        f"{name} {count:g} -> {after.counts.get(name, 0):g}"
        for name, count in before.counts.items()
        if count != after.counts.get(name, 0)
    ]
    if before.method != after.method:
        found.append(f"{before.method} -> {after.method}")
    if abs(after.length - before.length) > _LENGTH_TOLERANCE * abs(before.length):
        found.append(f"length {before.length!r} -> {after.length!r}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--only", nargs="+", choices=sorted({case.group for case in CASES}))
    parser.add_argument("--repeats", type=int, default=1, help="runs of each case, in turns; the least time counts")
    parser.add_argument("--frozen-clock", action="store_true", help="so that no count depends on the time")
    arguments = parser.parse_args()
    checkouts = [Checkout(folder, arguments.frozen_clock) for folder in (arguments.other, _HERE)]
    ratios: dict[str, list[float]] = {}
    differing = 0
    for case in CASES:
        if arguments.only and case.group not in arguments.only:
            continue
        turns = [[checkout.solve(case) for checkout in checkouts] for _ in range(arguments.repeats)]
        before, after = (min(answers, key=lambda answer: answer.seconds) for answers in zip(*turns, strict=True))
        found = differences(before, after)
        differing += bool(found)
        if before.seconds > _SHORTEST_TIME:
            ratios.setdefault(case.group, []).append(after.seconds / before.seconds)
        figures = f"{after.counts['nodes']:>10,.0f} nodes {before.seconds:6.2f} s {after.seconds:6.2f} s"
        print(f"{after.method:<11}{str(case.shape):<34}{figures}  {'; '.join(found) or 'same'}", flush=True)
    for group, of_group in ratios.items():
        print(f"{group}: {geometric_mean(of_group):.2f} times the other's time")
    for checkout in checkouts:
        checkout.close()
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
