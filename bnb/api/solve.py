"""The library's `solve`."""

import os
from collections.abc import Callable, Iterable
from datetime import timedelta
from typing import Any

from bnb.api.callback import Improvement
from bnb.api.plan import plan_batch, warn_of_unsaved
from bnb.api.result import Result
from bnb.api.solve_all import on_a_cluster_if_given, plan_summary
from bnb.api.steps import running, solve_instance
from bnb.base.notes import warn_of_guesses
from bnb.base.options import Options, ReadOptions, checked_options, checked_read_options
from bnb.engine.progress import ConsoleReporter, Reporter
from bnb.readers.objects import as_instance


@on_a_cluster_if_given
def solve(
    problem: Any,
    *,
    terminals: str | Iterable[Any] | None = None,
    weight: Any = ReadOptions.weight,
    undirected: bool = False,
    columns: str | Iterable[Any] | None = None,
    crs: Any = None,
    format: str | None = None,
    method: str = Options.method,
    bound: str = Options.bound,
    time_limit: float | str | timedelta | None = None,
    gap: float = Options.gap,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    cuts: str | Iterable[str] = Options.cuts,
    heuristic: bool = Options.heuristic,
    seed: int = Options.seed,
    disjoint_pairs: bool = Options.disjoint_pairs,
    checkpoint: str | os.PathLike | None = None,
    checkpoint_interval: float | str | timedelta = Options.checkpoint_interval,
    start: Any = None,
    callback: Callable[[Improvement], object] | None = None,
    summary: str | os.PathLike | None = None,
    scheduler: str | None = None,
    client: Any = None,
    verbose: bool = False,
) -> Result:
    """Find the shortest tree, and prove it shortest. A limit or Ctrl-C returns the best tree and a valid bound.

    Args:
        problem: Points as an array-like of shape (terminals, dimension), a DataFrame or a GeoDataFrame; an instance
            from `read` or `qmst_instance`; or a graph: of NetworkX, a dense or sparse matrix, or a table of edges.
        terminals: The vertices of a graph that the tree must join, or "all".
        weight: The edge attribute or the column that holds a graph's weights. None counts edges.
        undirected: Whether to ignore the directions of a directed graph or of an asymmetric matrix.
        columns: The coordinates of a DataFrame, by name or by number from 1, as a list or as in "x,y,z".
        crs: The points' coordinate system, such as "EPSG:4326", or "none" for a plane. Degrees are solved in metres.
        format: What an array or a DataFrame holds: "points", "transposed", "edges", "matrix" or "distances".
        method: "auto", or a method of the problem; `python -m bnb solve --help` lists them.
        bound: The node bound of smith and matching: "newton", "socp" or "smooth".
        time_limit: Of solving, without imports and compiling: seconds, or as in "90s", "5m", "2h". None is no limit.
        gap: Stop once (length - lower bound) / |length| is at most this. Less than 1e-9 counts as 1e-9.
        threads: None uses all the cores that the process may.
        memory_limit: For the whole process, in bytes or as in "500M" or "8G". None is most of the free memory.
        cuts: The cuts of smith and matching: "all", "none", or some of "eta", "stable-set" and "bottleneck".
        heuristic: Whether an exact search starts from a heuristic's tree.
        seed: The seed of the heuristics' random numbers.
        disjoint_pairs: Whether qsec also cuts on pairs of edges that do not meet.
        checkpoint: A file in which the search is saved as it goes, and from which it resumes if that exists.
        checkpoint_interval: Seconds between two saves.
        start: A tree to start from: a saved file, a `Result`, its `tree`, a dictionary of "points" and "edges", or a
            graph's edges. It is checked, and the result is never longer.
        callback: Is given an `Improvement` for each better tree or bound, in the calling thread. A true return value
            stops the search, with the status "interrupted". An exception ends it, and is raised here.
        summary: A .csv or .md file for a table with the result's figures.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        client: A `distributed.Client`, in place of `scheduler`. It stays open.
        verbose: Whether to show notices and progress on standard error.

    Raises:
        InputError: For a bad problem or option.

    Warns:
        InputWarning: For a guess about the input that changes the answer. All that was assumed is in `Result.notes`.
    """
    options = checked_options(
        method=method,
        bound=bound,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        memory_limit=memory_limit,
        cuts=cuts,
        heuristic=heuristic,
        seed=seed,
        disjoint_pairs=disjoint_pairs,
        checkpoint=checkpoint,
        checkpoint_interval=checkpoint_interval,
        scheduler=scheduler,
    )
    reading = checked_read_options(
        format=format, columns=columns, crs=crs, terminals=terminals, weight=weight, undirected=undirected
    )
    instance = as_instance(problem, reading)
    warn_of_guesses(instance.notes)
    reporter = ConsoleReporter() if verbose else Reporter()
    (plan,) = plan_batch([instance], options, [start], callback)
    save_summary = plan_summary(summary, [plan], [start])
    warn_of_unsaved([plan], reporter)
    with running(plan, reporter) as run:
        result = solve_instance(instance, run, plan.start, plan.callback)
        save_summary([result])
    return result
