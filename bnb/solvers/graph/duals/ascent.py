"""Wong's dual ascent: it puts prices on directed cuts, and takes them off the reduced costs of the cuts' arcs.

A cut is the set of arcs into a set W of vertices that has a target and not the root. Every directed tree has an arc
of each cut. So with B the sum of the prices, c(T) ≥ B + Σ r(a), which is what a `Dual` promises.

Targets take turns, the one with the smallest cut first. W starts as the vertices that reach the target at reduced cost
0. A turn is a shortest-path search backwards from there: the vertices within each distance form a cut, whose price is
the step to the next distance. No reduced cost falls below 0 that way. A target's cuts are nested, so their prices add
up to potentials of the flow dual.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bnb.solvers.graph.duals.dual import Dual
from bnb.solvers.graph.heap import Heap, clear, new_heap, pop, push
from bnb.solvers.graph.network import Network
from bnb.solvers.graph.subproblem import Subproblem
from geometry.jit import Record, inline, kernel, new_record, new_records, record_type, subroutine
from geometry.jit.primitives import as_int
from geometry.ranges import joined_ranges

# Tuning: chosen, not measured. Longer turns are quicker, and the smallest cut first gives better bounds.
_LEEWAY = 1.25  # a target keeps its turn until its cut is this much larger than the smallest waiting one
_ARCS_PER_CALL = 10_000_000  # between two looks at the run's limits
_ARCS_PER_VERTEX = 4  # that scanning a vertex counts for in that

_PROGRESS = record_type(
    bound=np.float64,
    empty_size=np.float64,  # at which the size of a cut starts, so that one arc of the guide counts as any other
    waiting=np.int64,  # targets in the queue
    turn=np.int64,  # the number of the present one, from 1
    work=np.int64,  # of this call
    cuts=np.int64,  # that have a price
    spans=np.int64,  # that are written
    is_full=np.bool_,  # the spans of some turn did not fit, so no more are written
)
_VERTEX = record_type(
    turn=np.int64,  # the last one in which it joined W; negative while it is found but not yet scanned
    joined_at=np.float64,  # what that turn had paid by then
    first_cut=np.int64,  # the number of that turn's first cut whose W held it
)


class AscentOptions(NamedTuple):
    """What a dual ascent is asked for."""

    root: int
    enough: float = np.inf  # it ends once the bound is above this
    with_potentials: bool = False
    guide: np.ndarray | None = None  # the arcs of a good tree, away from the root: cuts that it enters once go first
    start: Dual | None = None  # with this root, to go on from


class AscentCuts(NamedTuple):
    """The first cuts of an ascent. Entry i says that arc[i] is in cut[i]."""

    cut: np.ndarray
    arc: np.ndarray
    prices: np.ndarray  # by cut


class _AscentState(NamedTuple):
    """The arrays of an ascent. The search runs backwards, so it indexes each arc into W by its opposite, out of W."""

    targets: np.ndarray
    inward: np.ndarray  # by arc: the reduced cost of the opposite arc
    weight: np.ndarray  # by arc: what the opposite arc adds to the size of a cut
    potentials: np.ndarray
    is_active: np.ndarray  # by vertex: it is the root, or a target that still takes turns
    queue: Heap  # of commodities, by the size of their cuts
    fringe: Heap  # of the vertices beside W, by what the turn will have paid when they join
    vertices: np.ndarray  # of _VERTEX
    members: np.ndarray  # of W, in the order in which they were found
    leaving: np.ndarray  # the arcs whose opposites have been in a cut of this turn
    spans: np.ndarray  # rows (arc, first, end): the arc is in the cuts first to end - 1
    prices: np.ndarray  # by cut


def ascend(problem: Subproblem, options: AscentOptions, should_stop: Callable[[], bool]) -> Dual:
    """The dual is valid whenever the ascent ends. Its bound is infinite if the ascent finds that no tree exists."""
    dual, _, _ = _ascend(problem, options, 0, should_stop)
    return dual


def ascent_cuts(
    problem: Subproblem, options: AscentOptions, most_entries: int, should_stop: Callable[[], bool]
) -> AscentCuts:
    """As many of an ascent's cuts as have `most_entries` arcs together."""
    _, spans, prices = _ascend(problem, options, most_entries, should_stop)
    arc, first, end = spans.T
    sizes = np.cumsum(np.bincount(first, minlength=len(prices) + 1) - np.bincount(end, minlength=len(prices) + 1))
    written = end.max(initial=0)
    count = int(np.searchsorted(np.cumsum(sizes[:written]), most_entries, side="right"))
    lengths = np.maximum(np.minimum(end, count) - first, 0)
    return AscentCuts(joined_ranges(first, lengths), np.repeat(arc, lengths), prices[:count])


def _ascend(
    problem: Subproblem, options: AscentOptions, most_spans: int, should_stop: Callable[[], bool]
) -> tuple[Dual, np.ndarray, np.ndarray]:
    """Returns the dual, the spans that there was room for, and the prices."""
    state = _new_state(problem, options, most_spans)
    progress = new_record(_PROGRESS)
    progress.waiting = len(state.targets)
    progress.empty_size = 1 - state.weight.max(initial=1)
    progress.bound = options.start.bound if options.start else 0.0
    while progress.waiting and progress.bound <= options.enough and not should_stop():
        _give_turns(problem.network, state, progress, float(options.enough))
    reduced = state.inward[problem.network.twin]
    no_offset = np.zeros(problem.vertex_count)
    dual = Dual(options.root, state.targets, float(progress.bound), reduced, state.potentials, no_offset)
    return dual, state.spans[: progress.spans], state.prices[: progress.cuts]


def _new_state(problem: Subproblem, options: AscentOptions, most_spans: int) -> _AscentState:
    network = problem.network
    n = problem.vertex_count
    arcs = len(network.head)
    targets = problem.terminals[problem.terminals != options.root]
    weight = np.ones(arcs)
    if options.guide is not None:
        weight[network.twin[options.guide]] = n
    return _AscentState(
        targets=targets,
        # Both arcs of an edge cost the same, so the costs need no turning round.
        inward=options.start.reduced[network.twin] if options.start else network.cost.copy(),
        weight=weight,
        potentials=np.zeros((n, len(targets) if options.with_potentials else 0)),
        is_active=network.is_terminal.copy(),
        queue=new_heap(len(targets)),
        fringe=new_heap(n),
        vertices=new_records(_VERTEX, n),
        members=np.empty(n, np.int64),
        leaving=np.empty(arcs, np.int64),
        spans=np.empty((most_spans, 3), np.int64),
        prices=np.empty(arcs),  # each cut saturates an arc, so there are no more cuts than arcs
    )


@kernel
def _give_turns(network: Network, state: _AscentState, progress: Record, enough: float) -> None:
    """Give turns for a while.

    A turn ends when its cut has grown too large, and the target waits for another. Or it ends for good when W meets
    the root or another active target: that one's cuts will do for both.
    """
    vertices = state.vertices
    members = state.members
    queue = state.queue
    fringe = state.fringe
    if not progress.turn:
        for k in range(len(state.targets)):
            push(queue, k, k, 0.0)
    progress.work = 0
    while progress.waiting and progress.bound <= enough and progress.work < _ARCS_PER_CALL:
        k, progress.waiting = pop(queue, progress.waiting)
        largest = _LEEWAY * queue.keys[1] if progress.waiting else np.inf
        progress.turn += 1
        turn = progress.turn
        members[0] = state.targets[k]
        vertices[members[0]].turn = -turn
        found = as_int(1)  # members
        scanned = 0  # of those
        listed = as_int(0)  # arcs in `leaving`
        priced = as_int(0)  # of those: the ones that have been in a cut with a price
        in_fringe = as_int(0)
        size = progress.empty_size
        paid = 0.0
        while scanned < found:
            # Take in all that reach W for free.
            v = members[scanned]
            scanned += 1
            vertices[v].turn = turn
            vertices[v].joined_at = paid
            vertices[v].first_cut = progress.cuts
            if state.is_active[v] and scanned > 1:
                state.is_active[state.targets[k]] = False
                break
            found, listed, size = _scan(network, state, turn, v, found, listed, size)
            if scanned < found:
                continue
            if size > largest:
                progress.waiting = push(queue, progress.waiting, k, size)
                break

            # Price the cut at its least reduced cost.
            in_fringe = _update_fringe(network, state, turn, priced, listed, paid, in_fringe)
            if not in_fringe:  # no arc enters W
                progress.bound = np.inf
                return
            state.prices[progress.cuts] = fringe.keys[1] - paid
            progress.cuts += 1
            paid = fringe.keys[1]
            priced = listed

            # The tails of the arcs that this saturates join W.
            while in_fringe and fringe.keys[1] == paid:
                u, in_fringe = pop(fringe, in_fringe)
                if vertices[u].turn != turn:
                    vertices[u].turn = -turn
                    members[found] = u
                    found += 1
        clear(fringe, in_fringe)
        progress.work += listed + _ARCS_PER_VERTEX * scanned
        if paid > 0:
            _pay(network, state, progress, priced, paid)
            if state.potentials.shape[1]:
                for index in range(scanned):
                    state.potentials[members[index], k] += paid - vertices[members[index]].joined_at


@inline
def _scan(
    network: Network, state: _AscentState, turn: int, v: int, found: int, listed: int, size: float
) -> tuple[int, int, float]:
    """Look at the arcs into a new member of W: a saturated one's tail is found, and the others are listed.

    Returns the new `found` and `listed`, and the cut's new size.
    """
    for out in range(network.first[v], network.first[v + 1]):
        u = network.head[out]
        if state.vertices[u].turn == turn:  # the arc from v to u leaves the cut
            size -= state.weight[network.twin[out]]
            continue
        size += state.weight[out]
        if state.inward[out] > 0:
            state.leaving[listed] = out
            listed += 1
        elif state.vertices[u].turn != -turn:
            state.vertices[u].turn = -turn
            state.members[found] = u
            found += 1
    return found, listed, size


@inline
def _update_fringe(
    network: Network, state: _AscentState, turn: int, start: int, stop: int, paid: float, in_fringe: int
) -> int:
    """Add the outer ends of leaving[start:stop], and pop members of W until the top is none. Returns its new size."""
    fringe = state.fringe
    for index in range(start, stop):
        out = state.leaving[index]
        u = network.head[out]
        key = paid + state.inward[out]
        if state.vertices[u].turn != turn and (not fringe.place[u] or key < fringe.keys[fringe.place[u]]):
            in_fringe = push(fringe, in_fringe, u, key)
    while in_fringe and state.vertices[fringe.items[1]].turn == turn:
        _, in_fringe = pop(fringe, in_fringe)
    return in_fringe


@subroutine
def _pay(network: Network, state: _AscentState, progress: Record, priced: int, paid: float) -> None:
    """Add a turn's prices to the bound, and take them off the reduced costs.

    An arc was in the cuts from when its head joined W until its tail did, or until the turn ended.
    """
    progress.bound += paid
    progress.is_full |= progress.spans + priced > len(state.spans)
    for index in range(priced):
        out = state.leaving[index]
        arc = network.twin[out]
        head, tail = state.vertices[network.head[arc]], state.vertices[network.head[out]]
        has_tail_joined = tail.turn == progress.turn
        state.inward[out] -= (tail.joined_at if has_tail_joined else paid) - head.joined_at
        if not progress.is_full:
            span = state.spans[progress.spans]
            span[0] = arc
            span[1] = head.first_cut
            span[2] = tail.first_cut if has_tail_joined else progress.cuts
            progress.spans += 1
