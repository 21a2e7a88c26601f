"""Measures the heuristic: its length over the MST's, and its excess over the optima where those are known.

python -m scripts.heuristic_quality FILE... [--optima optima.csv] [--time-limit S] [--first N]
python -m scripts.heuristic_quality --family "loose clusters" [--points N] [--dimension D] [--first N] [--prove S]
"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import bnb
from scripts.families import FAMILIES, STRUCTURED_FAMILIES, sample

_SEEDS = 10  # of a family, unless --first says otherwise

Case = tuple[Any, float | None]  # an instance, and its optimum if that is known


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("files", nargs="*", type=Path, default=[])
    source.add_argument("--family", choices=[*FAMILIES, *STRUCTURED_FAMILIES], help="seeded points in place of files")
    parser.add_argument("--optima", type=Path, help="columns file, name and length; other instances are skipped")
    parser.add_argument("--points", type=int, default=150, help="of a family")
    parser.add_argument("--dimension", type=int, default=2, help="of a family")
    parser.add_argument("--prove", type=float, help="seconds in which to prove each optimum of a family")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--first", type=int, help="only so many instances of each file, or seeds of a family")
    return parser


def _cases_in_files(arguments: argparse.Namespace) -> Iterator[Case]:
    rows = csv.DictReader(arguments.optima.read_text().splitlines()) if arguments.optima else ()
    optima = {((arguments.optima.parent / row["file"]).resolve(), row["name"]): float(row["length"]) for row in rows}
    for file in arguments.files:
        for instance in bnb.read(file)[: arguments.first]:
            optimum = optima.get((file.resolve(), instance.name))
            if optimum or not optima:
                yield instance, optimum


def _cases_in_family(arguments: argparse.Namespace) -> Iterator[Case]:
    for seed in range(arguments.first or _SEEDS):
        points = sample(arguments.family, arguments.points, arguments.dimension, seed)
        proof = bnb.solve(points, time_limit=arguments.prove, threads=arguments.threads) if arguments.prove else None
        yield points, proof.length if proof and proof.status == "optimal" else None


def main() -> None:
    arguments = _parser().parse_args()
    ratios, excesses, seconds = [], [], []
    for instance, optimum in _cases_in_family(arguments) if arguments.family else _cases_in_files(arguments):
        result = bnb.solve(instance, method="heuristic", time_limit=arguments.time_limit, threads=arguments.threads)
        ratios.append(result.tree.length / result.tree.mst_length)
        excesses += [result.tree.length / optimum - 1] if optimum else []
        seconds.append(result.seconds)
    print(f"{len(ratios)} instances: mean length / MST {mean(ratios):.5f}, slowest {max(seconds):.1f} s")
    if excesses:
        print(f"excess over {len(excesses)} known optima: mean {mean(excesses):.5%}, worst {max(excesses):.5%}")


if __name__ == "__main__":
    main()
