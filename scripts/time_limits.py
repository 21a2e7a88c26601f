"""Checks what a stop may cost, on each family.

`more` checks that a time limit beyond the seconds of the default run never gives a longer tree. `quarter` checks that a
stop after t seconds, by a limit or as by Ctrl-C, gives a tree as short as the heuristic finds in t / 4.

python -m scripts.time_limits more 60x2 100x3 14x8 [--factors 1.3 3] [--families lattice uniform]
python -m scripts.time_limits quarter 5000x2 200x3 [FILE] [--seconds 1 4] [--families uniform "tight knots"]
"""

import _thread
import argparse
import re
import sys
import threading
from collections.abc import Iterator
from typing import Any

import bnb
from scripts.families import FAMILIES, PLANAR_FAMILIES, sample

_LEAST_EXTRA = 0.1  # seconds, since the same run takes a little longer or shorter each time
_OFF_THE_CLOCK = 1.0  # seconds, for loading kernels
_TOLERANCE = 1e-8  # the default gap, within which two proved trees may differ


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=["more", "quarter"])
    parser.add_argument("inputs", nargs="+", metavar="TERMINALSxDIMENSION or FILE")
    parser.add_argument("--factors", type=float, nargs="+", default=[1.3, 3], help="of the default's seconds")
    parser.add_argument("--seconds", type=float, nargs="+", default=[1, 4], help="at which to stop")
    parser.add_argument("--families", nargs="+", default=[*FAMILIES, *PLANAR_FAMILIES])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    check = _with_more_time if arguments.check == "more" else _against_a_quarter
    any_worse = False
    for name, points in _instances(arguments):
        print(name, end="")
        for label, excess in check(points, arguments):
            is_worse = excess > _TOLERANCE
            any_worse |= is_worse
            print(f"; {label} {excess:+.1e}", end=" WORSE" * is_worse)
        print(flush=True)
    sys.exit(int(any_worse))


def _instances(arguments: argparse.Namespace) -> Iterator[tuple[str, Any]]:
    for given in arguments.inputs:
        if not re.fullmatch(r"\d+x\d+", given):
            yield from ((instance.name, instance) for instance in bnb.read(given))
            continue
        n, d = map(int, given.split("x"))
        for family in arguments.families:
            if d == 2 or family not in PLANAR_FAMILIES:
                yield f"{family}, {n} in {d}-D", sample(family, n, d, arguments.seed)


def _with_more_time(points: Any, arguments: argparse.Namespace) -> Iterator[tuple[str, float]]:
    """For each factor, the excess of the tree under that limit over the default's."""
    default = bnb.solve(points, threads=arguments.threads)
    print(f": {default.method}, {default.status}, {default.seconds:.1f} s", end="")
    for factor in arguments.factors:
        limited = bnb.solve(points, time_limit=factor * default.seconds + _LEAST_EXTRA, threads=arguments.threads)
        yield f"{factor:g} times: {limited.status},", limited.tree.length / default.tree.length - 1


def _against_a_quarter(points: Any, arguments: argparse.Namespace) -> Iterator[tuple[str, float]]:
    """For each moment and way to stop, the excess of the tree over the heuristic's in a quarter of the time."""
    threads = arguments.threads
    to_match = {}
    for seconds in arguments.seconds:
        to_match[seconds] = bnb.solve(points, method="heuristic", time_limit=seconds / 4, threads=threads).tree.length
        limited = bnb.solve(points, time_limit=seconds, threads=threads)
        yield f"limit {seconds:g} s", limited.tree.length / to_match[seconds] - 1
    history = _interrupted(points, max(arguments.seconds) + _OFF_THE_CLOCK, threads).history
    for seconds in arguments.seconds:
        length = min((length for at, length, _ in history if at <= seconds), default=history[0][1])
        yield f"Ctrl-C {seconds:g} s", length / to_match[seconds] - 1


def _interrupted(points: Any, seconds: float, threads: int | None) -> bnb.Result:
    """A run without a limit. Its history shows what an earlier Ctrl-C would have returned."""
    ctrl_c = threading.Timer(seconds, _thread.interrupt_main)
    ctrl_c.start()
    try:
        return bnb.solve(points, threads=threads)
    finally:
        ctrl_c.cancel()


if __name__ == "__main__":
    main()
