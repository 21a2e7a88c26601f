"""Measures the gap that `auto` proves where a proof is out of reach: unasked, and under a time limit.

    python -m scripts.gaps "tight knots:100:3" "uniform:100:4" --seeds 3 --time-limit 60

Each input is a family of `scripts/families.py`, a number of terminals and a dimension.
"""

import argparse

import bnb
from scripts.families import sample


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="+", metavar="FAMILY:N:D")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    print("| Family | Terminals | Dimension | Proved gap by seed | Slowest, s |\n| --- | --- | --- | --- | --- |")
    for text in arguments.inputs:
        family, n, dimension = text.split(":")
        sets = (sample(family, int(n), int(dimension), seed) for seed in range(arguments.seeds))
        results = [bnb.solve(points, time_limit=arguments.time_limit, threads=arguments.threads) for points in sets]
        gaps = ", ".join(f"{result.gap:.1%}" for result in results)
        slowest = max(result.seconds for result in results)
        print(f"| {family} | {int(n):,} | {dimension} | {gaps} | {slowest:.0f} |", flush=True)


if __name__ == "__main__":
    main()
