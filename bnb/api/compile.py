"""Compiles the kernels ahead of use, by running the methods of the tables on their problem's samples."""

import contextlib
import dataclasses
import functools
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bnb.api.plan import Plan, plan_batch
from bnb.api.steps import running, solve_instance
from bnb.base.errors import InputError
from bnb.base.option_checks import choice
from bnb.base.options import NODE_BOUNDS, Options
from bnb.base.status import Status
from bnb.engine import machine
from bnb.engine.processes import WorkerProcess, first_done, worker_processes
from bnb.engine.progress import Reporter
from bnb.problems.protocols import Instance
from bnb.solvers import samples
from bnb.solvers.problems import SOLVERS
from geometry.jit import cache, claims, internals, precompiled

# Tuning: chosen, not measured.
_SECONDS = 5.0  # of search on one sample, which by then has called its kernels
_SEARCH_THREADS = 2  # enough for a search to take the steps that share its work
_BYTES_PER_PROCESS = 2**30


class MethodSamples(NamedTuple):
    """One job: the solves that compile one method for one kind of input."""

    method: str
    inputs: str  # in words, such as "points in 3-D"
    plans: list[Plan]

    @property
    def announcement(self) -> str:
        return f"Compiling {self.method} for {self.inputs}."


class _Strict(Reporter):
    """A sample warns if nothing can be saved, and then compiling is of no use."""

    def warn(self, text: str) -> None:
        if text != internals.complaint():  # which has been said
            raise InputError(text)


def compile_kernels(
    dimensions: Sequence[int], reporter: Reporter, methods: Sequence[str] = (), threads: int | None = None
) -> set[Path]:
    """Compile these methods, or else all, for this processor. Returns the folders that hold their kernels."""
    jobs = list(method_samples(dimensions, _checked_methods(methods)))
    if not jobs:
        raise InputError(f"nothing to compile: {' and '.join(methods)} cannot solve points in these dimensions")
    if complaint := internals.complaint():
        if not internals.can_use(internals.CACHE):
            raise InputError(complaint)
        reporter.warn(complaint)
    threads = threads or machine.usable_cores()
    processes = min(threads, len(jobs), machine.memory_available() // _BYTES_PER_PROCESS)
    with _claims_folder() as claims_folder:
        work = functools.partial(_solve_samples, Path(claims_folder), min(threads, _SEARCH_THREADS))
        if processes > 1:
            return _share_among_processes(work, jobs, processes, reporter)
        folders: set[Path] = set()
        for job in jobs:
            reporter.announce(job.announcement)
            folders |= work(job)
        return folders


def _claims_folder() -> "tempfile.TemporaryDirectory[str]":
    """In an image that is read-only but for the cache, it goes there."""
    for parent in (None, *cache.folders()):
        with contextlib.suppress(OSError):
            return tempfile.TemporaryDirectory(prefix="bnb-claims-", dir=parent)
    raise InputError("No folder can be written. Set NUMBA_CACHE_DIR to one that can.")


def method_samples(dimensions: Sequence[int], methods: Collection[str] = ()) -> Iterator[MethodSamples]:
    """The jobs for these methods, or else for all."""

    def chosen(problem: str) -> list[str]:
        return [name for name in SOLVERS[problem].methods if name in methods or not methods]

    for dimension in dict.fromkeys(dimensions):
        points = f"points in {dimension}-D"
        for name in chosen("euclidean"):
            reach = SOLVERS["euclidean"].methods[name].reach(dimension)
            yield from _planned(name, points, samples.point_samples(dimension, reach), Options(method=name))
        if "smith" in chosen("euclidean"):  # the node bounds are its own
            for bound in NODE_BOUNDS:
                yield from _planned(
                    f"the bound {bound}", points, samples.point_samples(dimension), Options(bound=bound)
                )
    for name in chosen("graph"):
        yield from _planned(name, "graphs", samples.graph_samples(), Options(method=name))
    for name in chosen("qmst"):
        yield from _planned(name, "quadratic trees", samples.qmst_samples(), Options(method=name))


def _checked_methods(names: Sequence[str]) -> set[str]:
    known = tuple(dict.fromkeys(name for problem in SOLVERS.values() for name in problem.methods))
    return {choice("method", name, known) for name in names}


def _planned(method: str, inputs: str, instances: list[Instance], options: Options) -> list[MethodSamples]:
    """Nothing if the method refuses these, as `plane` does points in space."""
    try:
        return [MethodSamples(method, inputs, plan_batch(instances, options))]
    except InputError:
        return []


def _solve_samples(claims_folder: Path, threads: int, job: MethodSamples) -> set[Path]:
    with claims.kept_in(claims_folder), precompiled.ignored():
        for plan in job.plans:
            options = dataclasses.replace(plan.options, time_limit=_SECONDS, threads=threads)
            with running(plan._replace(options=options), _Strict()) as run:
                if solve_instance(plan.instance, run).status == Status.INTERRUPTED:
                    raise KeyboardInterrupt
    return cache.used_folders


def _share_among_processes(
    work: Callable[[MethodSamples], set[Path]], jobs: list[MethodSamples], processes: int, reporter: Reporter
) -> set[Path]:
    """numba compiles one kernel at a time in a process, so threads would not help."""
    folders: set[Path] = set()
    waiting = jobs.copy()
    busy: dict[WorkerProcess, MethodSamples] = {}
    with worker_processes(work, processes) as workers:
        while waiting or busy:
            for worker in workers:
                if waiting and worker not in busy:
                    busy[worker] = waiting.pop(_least_alike(waiting, busy.values()))
                    reporter.announce(busy[worker].announcement)
                    worker.give(busy[worker])
            done = first_done(list(busy))
            folders |= done.result()
            del busy[done]
    return folders


def _least_alike(waiting: list[MethodSamples], under_way: Collection[MethodSamples]) -> int:
    """The place of the next job. Those of one method or one kind of input share kernels, and would wait for them."""
    likeness = [sum(job.method == other.method or job.inputs == other.inputs for other in under_way) for job in waiting]
    return likeness.index(min(likeness))
