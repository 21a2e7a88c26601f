"""Everything about a batch that can be refused, checked before its first search starts."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bnb.api.callback import Callback, checked_callback
from bnb.api.starts import checked_starts
from bnb.base.atomic_files import check_writable
from bnb.base.errors import InputError
from bnb.base.option_checks import choice
from bnb.base.options import Options
from bnb.engine.checkpoint_file import Saved
from bnb.engine.progress import Reporter
from bnb.problems.euclidean.instance import PointSet
from bnb.problems.protocols import Instance
from bnb.problems.start import Start
from bnb.solvers.euclidean import solver as euclidean
from bnb.solvers.euclidean.resuming import check_resumable
from bnb.solvers.problems import METHOD_NAMES, RESUMABLE_METHODS, SOLVERS
from bnb.solvers.protocols import Method

_ONLY_SOME_RESUME = f"only {' and '.join(RESUMABLE_METHODS)} can"


class Plan(NamedTuple):
    instance: Instance
    options: Options  # with the instance's own checkpoint
    saves: bool = False  # whether that is written
    saved: Saved | None = None
    # These two are not among the options, which every task on a cluster may be sent.
    start: Start | None = None
    callback: Callback | None = None


def plan_batch(instances: Sequence[Instance], options: Options, start: Any = None, callback: Any = None) -> list[Plan]:
    """`start` and `callback` are as `solve_all` takes them."""
    choice("method", options.method, METHOD_NAMES)
    for instance in instances:
        _check_method(instance, options)
    callback = checked_callback(callback)
    starts = checked_starts(instances, start)
    plans = _with_checkpoints(instances, options)
    return [plan._replace(start=own, callback=callback) for plan, own in zip(plans, starts, strict=True)]


def _with_checkpoints(instances: Sequence[Instance], options: Options) -> list[Plan]:
    if not (path := options.checkpoint):
        return [Plan(instance, options) for instance in instances]
    if options.method not in ("auto", *RESUMABLE_METHODS):
        raise InputError(f"the method {options.method} cannot resume from a checkpoint; {_ONLY_SOME_RESUME}")
    paths = [path, *(Path(f"{path}.{place + 1}") for place in range(1, len(instances)))]
    return [_with_checkpoint(instance, options, path) for instance, path in zip(instances, paths, strict=False)]


def checkpoint_files(plans: Sequence[Plan]) -> list[Path]:
    return [plan.options.checkpoint for plan in plans if plan.options.checkpoint]


def check_callback_on_cluster(plans: Sequence[Plan]) -> None:
    """A callback hears only of a search that this process leads, and not of one that a worker does whole."""
    for plan in plans:
        if plan.callback and not can_spread(plan):
            able = ", ".join(name for name, method in SOLVERS["euclidean"].methods.items() if method.cluster)
            cause = f"on a cluster, a callback goes only with a search that all workers share ({able})"
            raise InputError(f"{cause}. Leave out the callback or the cluster", plan.instance.name)


def warn_of_unsaved(plans: Sequence[Plan], reporter: Reporter) -> None:
    for plan in plans:
        if plan.options.checkpoint and not plan.saves:
            cause = f"the method that suits it cannot resume from a checkpoint ({_ONLY_SOME_RESUME})"
            reporter.warn(f"{plan.instance.name}: {cause}, so none is written.")


def can_spread(plan: Plan) -> bool:
    """Whether this one search can be spread over a cluster."""
    return _method_can(plan.instance, plan.options, lambda method: method.cluster)


def _method_can(instance: Instance, options: Options, is_able: Callable[[Method], bool]) -> bool:
    able = [name for name, method in SOLVERS[instance.problem].methods.items() if is_able(method)]
    return isinstance(instance, PointSet) and euclidean.will_run_one_of(able, instance, options)


def _check_method(instance: Instance, options: Options) -> None:
    if options.method == "auto":
        return
    methods = SOLVERS[instance.problem].methods
    if options.method not in methods:
        cause = f"method {options.method} does not solve {instance.problem} problems"
        raise InputError(f"{cause}: choose from auto, {', '.join(methods)}", instance.name)
    if check := methods[options.method].check:
        check(instance)


def _with_checkpoint(instance: Instance, options: Options, path: Path) -> Plan:
    options, saved = dataclasses.replace(options, checkpoint=path), None
    if os.path.isfile(path):
        saved = Saved(path)
        check_resumable(saved, instance, options)
    elif os.path.exists(path):
        raise InputError("a checkpoint must be an ordinary file, not a folder, a pipe or a device", str(path))
    check_writable(path)
    saves = saved is not None or _method_can(instance, options, lambda method: method.checkpoints)
    return Plan(instance, options, saves, saved)
