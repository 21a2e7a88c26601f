"""Finds violated directed cuts by maximum flows from the root to each target in turn.

A target that has had its turn becomes a source, as in Hao and Orlin's method, so that most flows are short. That
misses nothing: if the cut into a set is violated, some cut is found by the end of the turn of the set's first target.
Each cut that is found is widened, and the flow goes on, which gives several nested cuts for one target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.network import Network
from geometry.jit import Record, inline, kernel, new_record, record_type, subroutine

# Tuning: whatever these are, each set that is returned is a true cut. Chosen, not measured.
_ENOUGH_FLOW = 1 - 1e-5  # a target that gets this much has no violated cut
_EMPTY = 1e-10  # less capacity is rounding error
_NESTED = 10  # cuts for one target, at most
_WIDENING = 3.0  # a cut that is found gets this multiple of what it lacks, spread over its arcs
_BEYOND = 1.5  # a search scans this many times the vertices that it took to meet a source
_ENTRIES_PER_ARC = 10  # room for the arcs of all cuts
_ARCS_PER_CALL = 10_000_000  # between two looks at the run's limits

_PROGRESS = record_type(
    turn=np.int64,  # the index of the next target
    cuts=np.int64,  # that are written
    entries=np.int64,  # their arcs
    work=np.int64,
)


class ViolatedCuts(NamedTuple):
    """The cuts of one separation."""

    sizes: np.ndarray  # by cut
    arcs: np.ndarray  # of one cut after the other
    work: int  # about the arcs that were scanned


class _FlowState(NamedTuple):
    """The arrays of Dinic's method, whose levels are counted backwards from the target."""

    inward: np.ndarray  # by arc: the capacity that is left on the opposite arc
    is_source: np.ndarray  # by vertex
    level: np.ndarray  # by vertex: the number of arcs to the target; -1 if it is not reached
    next_arc: np.ndarray  # by vertex: the first one that may still lead to the target
    queue: np.ndarray  # the vertices that have a level
    path: np.ndarray  # the arcs from a source so far


def violated_cuts(
    network: Network, root: int, targets: np.ndarray, capacity: np.ndarray, should_stop: Callable[[], bool]
) -> ViolatedCuts:
    """Sets of arcs that part a target from the root and carry less than 1. Unless stopped, it finds one if it can."""
    n = len(network.is_terminal)
    next_arc, queue, path = np.empty((3, n), np.int64)
    flow = _FlowState(capacity[network.twin], np.arange(n) == root, np.full(n, -1), next_arc, queue, path)
    sizes = np.empty(_NESTED * len(targets), np.int64)
    arcs = np.empty(_ENTRIES_PER_ARC * len(capacity), np.int64)
    progress = new_record(_PROGRESS)
    while progress.turn < len(targets) and not should_stop():
        separate_in_turn(network, flow, targets, progress, sizes, arcs)
    return ViolatedCuts(sizes[: progress.cuts], arcs[: progress.entries], int(progress.work))


@kernel
def separate_in_turn(
    network: Network, flow: _FlowState, targets: np.ndarray, progress: Record, sizes: np.ndarray, arcs: np.ndarray
) -> None:
    """Give turns for a while, and append the cuts to `sizes` and `arcs`."""
    arc_count = len(network.head)
    until = progress.work + _ARCS_PER_CALL
    while progress.turn < len(targets) and progress.work < until:
        target = targets[progress.turn]
        most_cuts = progress.cuts + _NESTED
        value = 0.0  # of the flow into the target
        while value < _ENOUGH_FLOW and progress.cuts < most_cuts and progress.entries + arc_count <= len(arcs):
            reached, has_source = _find_levels(network, flow, target)
            if has_source:
                for index in range(reached):
                    if flow.is_source[flow.queue[index]]:
                        value += _send(network, flow, flow.queue[index], 1 - value)
            else:
                size = _take_cut(network, flow, reached, 1 - value, arcs[progress.entries :])
                sizes[progress.cuts] = size
                progress.cuts += 1
                progress.entries += size
            for index in range(reached):
                flow.level[flow.queue[index]] = -1
            progress.work += reached * arc_count // len(flow.level)
        flow.is_source[target] = True
        progress.turn += 1


@inline
def _find_levels(network: Network, flow: _FlowState, target: int) -> tuple[int, bool]:
    """Search breadth first, backwards along arcs with capacity left, until a little beyond the first source.

    Returns the number of vertices that it reached, and whether one is a source.
    """
    inward, is_source, level, next_arc, queue, _ = flow
    queue[0] = target
    level[target] = 0
    reached = 1
    scanned = 0
    most_scanned = np.inf
    while scanned < reached and scanned < most_scanned:
        v = queue[scanned]
        scanned += 1
        if is_source[v]:
            most_scanned = min(most_scanned, _BEYOND * scanned)
            continue
        for out in range(network.first[v], network.first[v + 1]):
            u = network.head[out]
            if inward[out] > _EMPTY and level[u] < 0:
                level[u] = level[v] + 1
                next_arc[u] = network.first[u]
                queue[reached] = u
                reached += 1
    return reached, most_scanned < np.inf


@inline
def _take_cut(network: Network, flow: _FlowState, reached: int, lacking: float, cut: np.ndarray) -> int:
    """Write the arcs into the reached vertices to `cut`, widen them, and return their number.

    Those vertices hold the target and no source, so this is a directed cut. All its arcs are full.
    """
    size = 0
    for index in range(reached):
        v = flow.queue[index]
        for out in range(network.first[v], network.first[v + 1]):
            if flow.level[network.head[out]] < 0:
                cut[size] = network.twin[out]
                size += 1
    for entry in range(size):
        flow.inward[network.twin[cut[entry]]] += lacking * min(1.0, _WIDENING / size)
    return size


@subroutine
def _send(network: Network, flow: _FlowState, source: int, wanted: float) -> float:
    """Dinic's blocking flow, down the levels from one source. Returns the amount, which is at most `wanted`."""
    first, head, twin, _, _, _ = network
    inward, _, level, next_arc, _, path = flow
    v = source
    depth = 0
    sent = 0.0
    while sent < wanted - _EMPTY:
        if not level[v]:  # the target: augment, and start again
            amount = wanted - sent
            for index in range(depth):
                amount = min(amount, inward[twin[path[index]]])
            for index in range(depth):
                inward[twin[path[index]]] -= amount
                inward[path[index]] += amount
            sent += amount
            v = source
            depth = 0
        elif next_arc[v] == first[v + 1]:  # a dead end: retreat
            if not depth:
                break
            depth -= 1
            v = head[twin[path[depth]]]
            next_arc[v] += 1
        elif level[head[next_arc[v]]] == level[v] - 1 and inward[twin[next_arc[v]]] > _EMPTY:  # advance
            path[depth] = next_arc[v]
            depth += 1
            v = head[next_arc[v]]
        else:
            next_arc[v] += 1
    return sent
