"""The library's batches and clusters."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, cast

from bnb.api.batch import cluster_at, solve_batch
from bnb.api.callback import Improvement
from bnb.api.plan import Plan, check_callback_on_cluster, checkpoint_files, plan_batch
from bnb.api.result import Result
from bnb.api.starts import start_files
from bnb.base.errors import InputError
from bnb.base.notes import warn_of_guesses
from bnb.base.option_checks import file_path
from bnb.base.options import READ_OPTIONS, ReadOptions, checked_options, checked_read_options
from bnb.engine.progress import ConsoleReporter, Reporter
from bnb.readers.objects import as_instance

_Solve = TypeVar("_Solve", bound=Callable[..., Result])


def solve_all(
    problems: Iterable[Any],
    *,
    start: Any = None,
    callback: Callable[[Improvement], object] | None = None,
    summary: str | os.PathLike | None = None,
    scheduler: str | None = None,
    client: Any = None,
    verbose: bool = False,
    **options: Any,
) -> list[Result]:
    """Solve several problems as `solve` does, side by side if there is a cluster.

    The results are in the order of the problems. After Ctrl-C, those that were not begun have none.

    Args:
        problems: Instances, such as `read` returns, or sets of points.
        start: A file of saved trees, which go to the instances of their names; or a list with a start, as `solve`
            takes it, or None for each problem.
        callback: As for `solve`. A true return value stops only the present search, and an exception the batch.
        summary: A .csv or .md file for a table with one row for each result. It is written however the batch ends.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        client: A `distributed.Client`, in place of `scheduler`. It stays open.
        verbose: Whether to show notices and progress on standard error.
        options: The keywords of `solve` from `method` to `checkpoint_interval`. Limits hold for each problem.

    Raises:
        InputError: For a bad problem or option, before the first search starts.
    """
    if isinstance(problems, str | os.PathLike) or not isinstance(problems, Iterable):
        raise InputError("solve_all takes a list of instances or of sets of points, such as bnb.read(path) returns")
    checked = checked_options(scheduler=scheduler, **options)
    instances = [as_instance(problem, ReadOptions()) for problem in problems]
    warn_of_guesses(note for instance in instances for note in instance.notes)
    plans = plan_batch(instances, checked, start, callback)
    if scheduler is not None or client is not None:
        check_callback_on_cluster(plans)
    save_summary = plan_summary(summary, plans, start)
    reporter = ConsoleReporter() if verbose else Reporter()
    results: list[Result] = []
    try:
        with cluster_at(scheduler, client) as cluster:
            solve_batch(plans, reporter, results.append, cluster)
    finally:
        if results or not plans:
            save_summary(results)
    return results


def plan_summary(summary: Any, plans: Sequence[Plan], start: Any) -> Callable[[Sequence[Result]], None]:
    """What writes the summary, if one is asked for. Whatever would stop it is raised now."""
    if summary is None:
        return lambda _: None
    from bnb.writers.saving import check_output, summary_saver

    path = file_path("the summary", summary)
    check_output(path, in_use=[*checkpoint_files(plans), *start_files(start)])
    return summary_saver(path)


def on_a_cluster_if_given(solve: _Solve) -> _Solve:
    """Wrap `solve`: with `scheduler=` or `client=`, its problem goes to the cluster as a batch of one."""

    @functools.wraps(solve)
    def here_or_there(problem: Any, **keywords: Any) -> Result:
        if keywords.get("scheduler") is None and keywords.get("client") is None:
            return solve(problem, **keywords)
        reading = checked_read_options(**{name: keywords.pop(name) for name in READ_OPTIONS if name in keywords})
        start = keywords.pop("start", None)
        return solve_all([as_instance(problem, reading)], start=[start], **keywords)[0]

    return cast(_Solve, here_or_there)
