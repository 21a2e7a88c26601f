"""The table of methods for graphs. A search gets the instance, its preparation and the run."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import TYPE_CHECKING, Any

from bnb.solvers.protocols import Method

if TYPE_CHECKING:
    from bnb.engine.run import Run
    from bnb.problems.graph.instance import GraphInstance
    from bnb.solvers.graph.prepare import PreparedGraph


def _search(instance: GraphInstance, prepared: PreparedGraph, run: Run, **parts: Any) -> None:
    """Every method is the same search. They differ in `parts`, the fields of `Strategy` that they set."""
    with run.clock.paused():
        from bnb.solvers.graph.context import Strategy
        from bnb.solvers.graph.memory import require_room_for_root
        from bnb.solvers.graph.search import search
        from bnb.solvers.graph.subproblem import root_problem

    strategy = Strategy(**parts)
    if strategy.branching and not run.options.heuristic:
        strategy = dataclasses.replace(strategy, local_search=False, recombination=False, restarts=0)
    require_room_for_root(instance, prepared, run)
    search(run, prepared.step, strategy, root_problem(instance, prepared))


AUTO = Method(_search)
METHODS = {
    "reductions": Method(partial(_search, subsets=False, labelling=False, cuts=False, volume="")),
    "dp": Method(partial(_search, cuts=False, volume="")),
    "cuts": Method(partial(_search, subsets=False, labelling=False, volume="")),
    **{name: Method(partial(_search, subsets=False, cuts=False, volume=name)) for name in ("va", "rva", "bva")},
    "heuristic": Method(partial(_search, cuts=False, volume="", branching=False)),
}
