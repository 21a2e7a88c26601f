"""Compares one-thread Dask workers with as many threads, and measures what a task costs the coordinator.

    python -m scripts.cluster_benchmark smith=DATA/a.stp branches=DATA/b.stp

The scheduler and the workers are processes on this machine, started as a user would start them. "speed" is the
threads' seconds over the cluster's. "by CPU" is the same for the CPU time of all processes, which other jobs on the
machine disturb less. Each figure is the best of the repeats.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from distributed import Client

import bnb

_WARM_UP = 1.0  # seconds of search


class Timed(NamedTuple):
    result: bnb.Result
    coordinator: float  # CPU seconds
    scheduler: float
    workers: float

    @property
    def cpu(self) -> float:
        return self.coordinator + self.scheduler + self.workers


def _start(*command: str) -> psutil.Popen:
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return psutil.Popen([sys.executable, "-m", "dask", *command, *on_loopback], stderr=subprocess.DEVNULL)


def start_worker(client: Client) -> psutil.Popen:
    return _start("worker", client.scheduler.address, "--nthreads", "1", "--no-nanny")


@contextlib.contextmanager
def started_cluster(workers: int) -> Iterator[tuple[Client, list[psutil.Popen]]]:
    """A client, and the processes of the scheduler and then of the workers. All in that list are killed at the end."""
    with tempfile.TemporaryDirectory() as folder:
        contact = str(Path(folder) / "scheduler.json")
        processes = [_start("scheduler", "--port", "0", "--scheduler-file", contact)]
        try:
            with Client(scheduler_file=contact, set_as_default=False) as client:
                processes += [start_worker(client) for _ in range(workers)]
                if workers:
                    client.wait_for_workers(workers, timeout=60)
                yield client, processes
        finally:
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
                process.wait()


@contextlib.contextmanager
def suspended(processes: list[psutil.Popen]) -> Iterator[None]:
    """Even an idle Dask process takes some percent of a core."""
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


def timed(instance: Any, processes: list[psutil.Popen], **options: Any) -> Timed:
    def cpu() -> list[float]:
        others = [sum(process.cpu_times()[:2]) for process in processes]
        return [time.process_time(), sum(others[:1]), sum(others[1:])]

    before, result = cpu(), bnb.solve(instance, **options)
    return Timed(result, *(after - earlier for after, earlier in zip(cpu(), before, strict=True)))


def figures(on_threads: list[Timed], on_cluster: list[Timed]) -> dict[str, str]:
    threads, cluster = (min(runs, key=lambda run: run.result.seconds) for runs in (on_threads, on_cluster))
    if not cluster.result.status == threads.result.status == "optimal":
        raise SystemExit(f"{cluster.result.name} was not proved")
    counts = cluster.result.statistics
    tasks, work = counts["cluster_tasks"], counts["cluster_task_seconds"]
    return {
        "threads, s": f"{threads.result.seconds:.1f}",
        "workers, s": f"{cluster.result.seconds:.1f}",
        "speed": f"{threads.result.seconds / cluster.result.seconds:.0%}",
        "by CPU": f"{min(run.cpu for run in on_threads) / min(run.cpu for run in on_cluster):.0%}",
        "tasks": f"{tasks:.0f}",
        "s a task": f"{work / tasks:.2f}",
        "coordinator, ms a task": f"{1e3 * cluster.coordinator / tasks:.1f}",
        "scheduler, ms a task": f"{1e3 * cluster.scheduler / tasks:.1f}",
        "kB out": f"{counts['cluster_bytes_sent'] / tasks / 1e3:.0f}",
        "kB back": f"{counts['cluster_bytes_received'] / tasks / 1e3:.0f}",
        "MB to each worker": f"{counts.get('cluster_bytes_shared', 0) / 1e6:.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+", metavar="METHOD=FILE")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--gap", type=float, default=1e-8)
    arguments = parser.parse_args()
    cases = [(method, bnb.read(file)[0]) for method, _, file in (case.partition("=") for case in arguments.cases)]
    for number, (method, instance) in enumerate(cases):
        options = {"method": method, "threads": arguments.workers, "gap": arguments.gap}
        bnb.solve(instance, time_limit=_WARM_UP, **options)
        on_threads, on_cluster = [], []
        with started_cluster(arguments.workers) as (client, processes):
            bnb.solve(instance, time_limit=_WARM_UP, client=client, **options)
            for _ in range(arguments.repeats):  # in turns, since a machine's speed drifts
                on_cluster.append(timed(instance, processes, client=client, **options))
                with suspended(processes):
                    on_threads.append(timed(instance, [], **options))
        row = {"instance": instance.name, "method": method, **figures(on_threads, on_cluster)}
        if not number:
            print("|", " | ".join(row), "|\n" + "| --- " * len(row) + "|")
        print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
