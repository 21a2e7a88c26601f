"""`bnb solve`."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from bnb.base.options import ReadOptions, checked_options
from bnb.cli.flags import labels_flag, read_flags, solve_flags
from bnb.cli.inputs import read_instances
from bnb.cli.statuses import INTERRUPTED, NO_VALID_TREE, SUCCESS, TERMINATED


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--instance", "name", metavar="NAME", help="Solve only the instance of this name.")
@read_flags
@solve_flags
@click.option("--start", metavar="FILE", help="A saved tree to start from. The result is never longer.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per instance.")
@click.option("-o", "--output", type=Path, metavar="OUT", help="Save the result; the suffix picks the format.")
@click.option("--plot", type=Path, metavar="OUT", help="Save a picture: .png, .svg, .pdf or .html.")
@labels_flag
@click.option("--summary", type=Path, metavar="OUT", help="Save a table with a row per instance: .csv or .md.")
def solve(
    files: tuple[str, ...],
    name: str | None,
    reading: ReadOptions,
    start: str | None,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    labels: bool,
    summary: Path | None,
    **settings: Any,
) -> int:
    """Solve every instance in the files. "-" is standard input."""
    from bnb.api.batch import cluster_at, solve_batch
    from bnb.api.plan import checkpoint_files, plan_batch
    from bnb.api.result import Result
    from bnb.api.starts import start_files
    from bnb.base.status import Status
    from bnb.cli.outputs import plan_outputs
    from bnb.engine.progress import ConsoleReporter

    options = checked_options(**settings)
    instances = read_instances(files, name, reading)
    plans = plan_batch(instances, options, start)
    listing = [reading.terminals[1:]] if (reading.terminals or "").startswith("@") else []
    in_use: list[str | Path] = [*files, *listing, *checkpoint_files(plans), *start_files(start)]
    save = plan_outputs(instances, output, plot, in_use, summary, labels)
    reporter, results = ConsoleReporter(), []

    def deliver(result: Result) -> None:
        results.append(result)
        click.echo(result.to_json() if as_json else result)
        if result.status == Status.INFEASIBLE:
            reporter.notice(f"{result.name}: no tree exists: {result.message}")

    if options.scheduler is not None:
        from bnb.cluster.connection import silence_dask

        silence_dask()
    try:
        with _raising_on_sigterm(), cluster_at(options.scheduler, None) as cluster:
            if not solve_batch(plans, reporter, deliver, cluster):
                return INTERRUPTED
    except _Terminated:
        return TERMINATED
    finally:
        if results:
            save(results)
    return NO_VALID_TREE if any(result.tree is None for result in results) else SUCCESS


class _Terminated(BaseException):
    pass


@contextlib.contextmanager
def _raising_on_sigterm() -> Iterator[None]:
    """So that the results so far are still saved. A search with a checkpoint passes the signal on once it is saved."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        raise _Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
