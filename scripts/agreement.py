"""Checks that a method proves the same lengths as `smith`, or beyond 12 terminals as `branches`, on awkward instances.

The method runs with the heuristic off, since a good first tree would hide a lost optimum. Under `branches` and
`plane` every other instance runs once more with it on, because a tight incumbent prunes the largest size hardest.
"""

import argparse
import itertools
import sys
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

import bnb
from scripts.families import PLANAR_FAMILIES, sample

FAMILIES = ("uniform", "clustered", "lattice", "sphere", "nearly collinear", "nearly duplicate", "regular")
FAMILIES_OF = {
    "branches": FAMILIES,
    "components": (*FAMILIES, "nearly regular"),
    "plane": (*FAMILIES, "collinear", "duplicates", *PLANAR_FAMILIES),
}
TOLERANCE = 1e-8
UNFINISHED = "unfinished"
_BY_SMITH = 12  # terminals
_LARGE_SHARE = 0.04  # of the instances in 2-D and 3-D are evenly spread over the sizes beyond those of smith

tally: Counter[str] = Counter()


def cases(
    count: int,
    dimensions: list[int],
    most_terminals: int,
    first_seed: int = 0,
    method: str = "branches",
    families: Sequence[str] = (),
) -> Iterator[tuple[str, int, int, int]]:
    """(family, terminals, dimension, seed). Large sizes are rarer, since smith takes far longer on them."""
    sizes = np.arange(6, most_terminals + 1)
    seeds = range(first_seed, first_seed + count)
    for seed, (d, family) in zip(
        seeds, itertools.cycle(itertools.product(dimensions, families or FAMILIES_OF[method])), strict=False
    ):
        weights = np.where(sizes > 9, (1 / d) ** (sizes - 9.0), 1)
        if d <= 3 and (large := sizes > _BY_SMITH).any():
            weights[large] = _LARGE_SHARE * weights.sum() / large.sum()
        yield family, int(np.random.default_rng(seed).choice(sizes, p=weights / weights.sum())), d, seed


def disagreement(
    family: str,
    n: int,
    d: int,
    seed: int,
    threads: int | None = None,
    method: str = "branches",
    seconds: float | None = None,
) -> str | None:
    points = sample(family, n, d, seed)
    expected = bnb.solve(points, method="smith" if n <= _BY_SMITH else "branches", threads=threads, time_limit=seconds)
    for heuristic in (False, True)[: 1 + (seed % 2 and method != "components")]:
        found = bnb.solve(points, method=method, heuristic=heuristic, threads=threads, time_limit=seconds)
        proved = found.status == expected.status == "optimal" and found.method == method
        length, optimum, bound = np.array([found.length, expected.length, found.lower_bound], float)
        wrong = (proved and abs(length / optimum - 1) > TOLERANCE) or bound > optimum * (1 + 1e-12)
        if wrong or not proved:
            verdict = "WRONG" if wrong else UNFINISHED
            return f"{verdict}: {family}, {n} terminals in {d}-D, seed {seed}:\n{expected}\n{found}"
        tally["with lifted levels"] += "liftings" in found.statistics
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=FAMILIES_OF, default="branches")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 3, 4, 5], help="unless the method is plane")
    parser.add_argument("--families", nargs="+", help="of scripts/families.py, in place of the method's own")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--most-terminals", type=int, default=_BY_SMITH)
    parser.add_argument("--time-limit", type=float, default=120, help="per solve")
    arguments = parser.parse_args()
    method = arguments.method
    dimensions = [2] if method == "plane" else arguments.dimensions
    chosen = cases(
        arguments.count, dimensions, arguments.most_terminals, arguments.first_seed, method, arguments.families
    )
    for done, case in enumerate(chosen, start=1):
        if report := disagreement(*case, arguments.threads, method, arguments.time_limit):
            print(report, flush=True)
        tally[report.partition(":")[0] if report else "agree"] += 1
        if done % 100 == 0 or done == arguments.count:
            print(f"of {done}: {dict(tally)}", flush=True)
    sys.exit(0 if tally["agree"] == arguments.count else 1)


if __name__ == "__main__":
    main()
