"""Solves several instances in their order, here or on a cluster."""

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from bnb.api.plan import Plan, can_spread, warn_of_unsaved
from bnb.api.result import Result
from bnb.api.steps import running, solve_instance
from bnb.engine.progress import Reporter
from bnb.engine.run import Run
from bnb.engine.supervisor import catching_interrupts

if TYPE_CHECKING:
    from bnb.cluster.connection import Cluster


def cluster_at(scheduler: Any, client: Any) -> contextlib.AbstractContextManager["Cluster | None"]:
    if scheduler is None and client is None:
        return contextlib.nullcontext()
    from bnb.cluster.connection import connected

    return connected(scheduler, client)


def solve_batch(
    plans: Sequence[Plan], reporter: Reporter, deliver: Callable[[Result], None], cluster: "Cluster | None" = None
) -> bool:
    """Deliver the results in order. False if that was interrupted."""

    def led_from_here(plan: Plan) -> bool:
        """Whole instances cost a cluster least, as long as there are enough to keep it busy."""
        if cluster is None or plan.saves or plan.callback:
            return True
        return len(plans) < max(sum(cluster.workers.values()), 2) and can_spread(plan)

    warn_of_unsaved(plans, reporter)
    for here, group in itertools.groupby(plans, led_from_here):
        if cluster and not here:
            run = _solve_there(list(group), reporter, deliver, cluster)
            if run.is_aborted:
                return False
            continue
        for plan in group:
            run = _solve_here(plan, reporter, deliver, cluster)
            if run.is_aborted:
                return False
    return True


def _solve_there(plans: list[Plan], reporter: Reporter, deliver: Callable[[Result], None], cluster: "Cluster") -> Run:
    from bnb.api.cluster_batch import solve_on_workers

    run = Run(dataclasses.replace(plans[0].options, time_limit=math.inf), reporter)
    with catching_interrupts(run):
        solve_on_workers(plans, run, cluster, deliver)
    return run


def _solve_here(plan: Plan, reporter: Reporter, deliver: Callable[[Result], None], cluster: "Cluster | None") -> Run:
    with running(plan, reporter) as run:
        if cluster:
            with run.clock.paused():
                from bnb.cluster.dispatcher import Dispatcher
            run.new_dispatcher = functools.partial(Dispatcher, cluster)
        deliver(solve_instance(plan.instance, run, plan.start, plan.callback))
    return run
