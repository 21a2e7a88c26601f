"""Checks that `branches` or `plane` proves the same lengths as `smith` on seeded awkward instances.

The method runs with the heuristic off, since a good first tree would hide a lost optimum. Every other instance runs
once more with it on, because a tight incumbent prunes the largest size hardest.
"""

import argparse
import itertools
import sys
from collections.abc import Iterator

import numpy as np

import bnb
from scripts.families import PLANAR_FAMILIES, sample

FAMILIES = ("uniform", "clustered", "lattice", "sphere", "nearly collinear", "nearly duplicate", "regular")
FAMILIES_OF = {"branches": FAMILIES, "plane": (*FAMILIES, "collinear", "duplicates", *PLANAR_FAMILIES)}
TOLERANCE = 1e-8


def cases(
    count: int, dimensions: list[int], most_terminals: int, first_seed: int = 0, method: str = "branches"
) -> Iterator[tuple[str, int, int, int]]:
    """(family, terminals, dimension, seed). Large sizes are rarer, since smith takes far longer on them."""
    sizes = np.arange(6, most_terminals + 1)
    seeds = range(first_seed, first_seed + count)
    for seed, (d, family) in zip(
        seeds, itertools.cycle(itertools.product(dimensions, FAMILIES_OF[method])), strict=False
    ):
        weights = np.where(sizes > 9, (1 / d) ** (sizes - 9.0), 1)
        yield family, int(np.random.default_rng(seed).choice(sizes, p=weights / weights.sum())), d, seed


def disagreement(
    family: str, n: int, d: int, seed: int, threads: int | None = None, method: str = "branches"
) -> str | None:
    points = sample(family, n, d, seed)
    expected = bnb.solve(points, method="smith", threads=threads)
    for heuristic in (False, True)[: 1 + seed % 2]:
        found = bnb.solve(points, method=method, heuristic=heuristic, threads=threads)
        proved = found.status == expected.status == "optimal" and found.method == method
        length, optimum, bound = np.array([found.length, expected.length, found.lower_bound], float)
        if not proved or abs(length / optimum - 1) > TOLERANCE or bound > optimum * (1 + 1e-12):
            return f"{family}, {n} terminals in {d}-D, seed {seed}:\n{expected}\n{found}"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=FAMILIES_OF, default="branches")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 3, 4, 5], help="of branches")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    method, failures = arguments.method, 0
    dimensions = [2] if method == "plane" else arguments.dimensions
    for done, case in enumerate(cases(arguments.count, dimensions, 12, arguments.first_seed, method), start=1):
        if report := disagreement(*case, arguments.threads, method):
            failures += 1
            print(report, flush=True)
        if done % 100 == 0 or done == arguments.count:
            print(f"{done - failures} of {done} agree", flush=True)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
