"""Measures what the constants of `components/aims.py` stand for, on random points and one thread.

    python -m scripts.components_tuning passes -n 30 50 --seeds 3
    python -m scripts.components_tuning fineness -n 50 --seeds 3 [--gap 0.03]

`passes` lists each pass of a proof with its spots and memory. `fineness` scales the cells of the last pass.
"""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest import mock

import bnb
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.pricing import Pricing
from scripts.families import sample
from scripts.measuring import geometric_mean

_FACTORS = (0.7, 1.0, 1.4)


class MeasuredPass(NamedTuple):
    gap: float
    spots: int
    stored_bytes: int
    seconds: float  # of the processor


@contextmanager
def measured_passes(factor: float = 1.0) -> Iterator[list[MeasuredPass]]:
    """Notes the passes over whole cells, whose radius is scaled by the factor."""
    passes: list[MeasuredPass] = []
    latest = {"gap": 0.0, "started": 0.0}
    fineness, leave = aims.fineness, Pricing.__exit__

    def scaled_fineness(n: int, dimension: int, gap: float) -> float:
        latest["gap"] = gap
        return factor * fineness(n, dimension, gap)

    def enter(pricing: Pricing) -> Pricing:
        latest["started"] = time.process_time()
        return pricing

    def note(pricing: Pricing, *failure: Any) -> None:
        leave(pricing, *failure)
        store = pricing.store
        if pricing.data.cells.are_whole:
            rows = sum(part.nbytes for parts in store.contents().values() for part in parts)
            seconds = time.process_time() - latest["started"]
            passes.append(MeasuredPass(latest["gap"], store.spots, rows + store.bytes_of_lists(store.spots), seconds))

    with (
        mock.patch.object(aims, "fineness", scaled_fineness),
        mock.patch.multiple(Pricing, __enter__=enter, __exit__=note),
    ):
        yield passes


def passes_of(n: int, seed: int, gap: float, factor: float = 1.0) -> list[MeasuredPass]:
    with measured_passes(factor) as passes:
        bnb.solve(sample("uniform", n, 3, seed), method="components", gap=gap, threads=1)
    return passes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=["passes", "fineness"])
    parser.add_argument("-n", type=int, nargs="+", default=[50])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--gap", type=float, default=1e-8)
    arguments = parser.parse_args()
    passes_of(15, 0, arguments.gap)  # compiles
    for n in arguments.n:
        if arguments.table == "passes":
            for seed in range(arguments.seeds):
                passes = passes_of(n, seed, arguments.gap)
                for one in passes:
                    per_gap = f"{passes[-1].spots / (one.spots * one.gap):.0f}" if one.gap else "-"
                    figures = f"{one.spots:>10,} spots {one.stored_bytes / one.spots:4.0f} B each {one.seconds:6.2f} s"
                    print(f"n {n} seed {seed} gap {one.gap:.3f} {figures}  last pass per gap {per_gap}", flush=True)
        else:
            for factor in _FACTORS:
                last = [passes_of(n, seed, arguments.gap, factor)[-1] for seed in range(arguments.seeds)]
                spots = geometric_mean(one.spots for one in last)
                seconds = geometric_mean(one.seconds for one in last)
                print(f"n {n} cells x {factor}: {spots:>12,.0f} spots {seconds:6.2f} s", flush=True)


if __name__ == "__main__":
    main()
