"""Measures the heuristic: its length over the MST's, and its excess over the optima that a CSV file lists.

python -m scripts.heuristic_quality FILE... [--optima optima.csv] [--time-limit S] [--first N]
"""

import argparse
import csv
from pathlib import Path
from statistics import mean

import bnb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--optima", type=Path, help="columns file, name and length; other instances are skipped")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--first", type=int, help="only so many instances of each file")
    arguments = parser.parse_args()
    rows = csv.DictReader(arguments.optima.read_text().splitlines()) if arguments.optima else ()
    optima = {((arguments.optima.parent / row["file"]).resolve(), row["name"]): float(row["length"]) for row in rows}

    ratios, excesses, seconds = [], [], []
    for file in arguments.files:
        for instance in bnb.read(file)[: arguments.first]:
            optimum = optima.get((file.resolve(), instance.name))
            if optimum or not optima:
                result = bnb.solve(
                    instance, method="heuristic", time_limit=arguments.time_limit, threads=arguments.threads
                )
                ratios.append(result.tree.length / result.tree.mst_length)
                excesses += [result.tree.length / optimum - 1] if optimum else []
                seconds.append(result.seconds)
    print(f"{len(ratios)} instances: mean length / MST {mean(ratios):.5f}, slowest {max(seconds):.1f} s")
    if excesses:
        print(f"excess over the optimum: mean {mean(excesses):.5%}, worst {max(excesses):.5%}")


if __name__ == "__main__":
    main()
