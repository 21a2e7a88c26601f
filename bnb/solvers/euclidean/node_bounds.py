"""The node bound that `--bound` selects, for the searches that run in Python."""

import numpy as np

from bnb.engine.run import Run
from bounds.located import Located
from bounds.newton import locate_newton
from bounds.smooth import locate_smooth
from bounds.socp import locate_socp


def locate_topology(points: np.ndarray, edges: np.ndarray, run: Run, complete: bool) -> float:
    """A lower bound for a full topology on `points`.

    A `complete` topology is on all terminals, in their order. Unless its bound reaches the cutoff, its tree is offered
    to the incumbent.
    """
    bound, tree = _locate(points, edges, run)
    run.count(locator_calls=1)
    if not complete or bound >= run.cutoff:
        return bound
    run.incumbent.offer(tree.length, tree)  # which may lower the cutoff
    if bound >= run.cutoff:
        return bound
    # A complete topology has no children to raise its bound, and only the Newton locator always closes the default gap.
    exact = locate_newton(points, edges)
    run.incumbent.offer(exact.tree.length, exact.tree)
    return max(bound, exact.lower_bound)


def _locate(points: np.ndarray, edges: np.ndarray, run: Run) -> Located:
    if run.options.bound == "smooth":
        return locate_smooth(points, edges, run.cutoff)
    if run.options.bound == "socp":
        return locate_socp(points, edges)
    return locate_newton(points, edges)
