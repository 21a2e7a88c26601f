"""Sets up and drives the labelling search, and reads off its tree and its bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.dp.label_store import NONE, PROGRESS, Guide, LabelStore, new_store
from bnb.solvers.graph.dp.labelling import TIE_BREAK, settle
from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.network import Network, shortest_paths
from geometry.jit import Record, new_record

# Validity: a key is a whole number plus a fraction of a cost, and is below 2**53. Adding that fraction and taking it
# off again each round by at most 1/2, and the rest is spare.
_KEY_ALLOWANCE = 2

# Tuning: chosen, not measured. A unit of work is a few nanoseconds.
MAX_TERMINALS = 400  # with more, the search seldom ends, and its tables take long to fill
_WORK_PER_LABEL = 60  # the store is sized by this
_WORK_PER_CALL = 10_000_000  # between two looks at the run's limits


class LabelBudget(NamedTuple):
    """What a labelling search may use."""

    work: int
    memory: int  # bytes


class LabelOutcome(NamedTuple):
    """What a labelling search has found."""

    bound: float  # on the optimum, if that is within the limit and below the tree found; infinite if it cannot be
    arcs: np.ndarray | None  # of the best tree found
    labels: int  # that were made


def label_trees(
    network: Network, dual: Dual, limit: float, step: float, budget: LabelBudget, should_stop: Callable[[], bool]
) -> LabelOutcome:
    """Look for the shortest tree that costs at most `limit`. All trees' costs are multiples of `step`."""
    guide = _new_guide(network, dual, limit, should_stop)
    if guide is None:
        return LabelOutcome(dual.bound, None, 0)
    store = new_store(len(network.is_terminal), len(guide.terminals), budget.work // _WORK_PER_LABEL, budget.memory)
    progress = new_record(PROGRESS)
    progress.best = NONE
    progress.root = dual.root
    progress.step = step
    progress.bound = dual.bound
    progress.room = limit - dual.bound
    while True:
        settle(network, guide, store, progress, min(int(progress.work) + _WORK_PER_CALL, budget.work))
        if not progress.waiting or progress.is_full or progress.work >= budget.work or should_stop():
            break
    arcs = _arcs_of_label(store.labels, int(progress.best)) if progress.best != NONE else None
    return LabelOutcome(dual.bound + _least_excess(store, progress, limit), arcs, int(progress.labels))


def _new_guide(network: Network, dual: Dual, limit: float, should_stop: Callable[[], bool]) -> Guide | None:
    """None if it was stopped."""
    n = len(network.is_terminal)
    terminals = np.append(dual.targets, dual.root)
    to_terminal = np.empty((n, len(terminals)))
    for k in range(len(terminals)):
        if should_stop():
            return None
        to_terminal[:, k] = shortest_paths(network, network.cost, terminals[k : k + 1], limit).distance
    from_root = shortest_paths(network, dual.reduced, np.array([dual.root]), limit - dual.bound).distance
    commodity = np.full(n, NONE, np.int64)
    commodity[dual.targets] = np.arange(len(dual.targets))
    return Guide(dual.reduced, dual.potentials, dual.offset, from_root, to_terminal, terminals, commodity)


def _least_excess(store: LabelStore, progress: Record, limit: float) -> float:
    """By how much a shortest tree that is still to be found exceeds B, at least.

    One such tree has a label that still waits, and exceeds B by at least that label's excess + from_root. That is its
    key less its tie-break, and the label costs at most the limit.
    """
    if not progress.waiting:
        return np.inf
    least_key = store.heap.keys[1]
    return max(float(np.floor(least_key - TIE_BREAK * limit) - _KEY_ALLOWANCE), 0.0)


def _arcs_of_label(labels: np.ndarray, top: int) -> np.ndarray:
    child, other = labels["child"], labels["other"]
    arcs = []
    stack = [top]
    while stack:
        label = stack.pop()
        if child[label] != NONE:
            stack.append(child[label])
            if other[label] >= 0:
                stack.append(other[label])
            else:
                arcs.append(~other[label])
    return np.array(arcs, np.int64)
