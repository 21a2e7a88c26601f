"""Dreyfus and Wagner's dynamic program, as an A* search that a dual with potentials guides.

A *label* is a subtree that hangs from a vertex v and holds a set S of terminals. Its *excess* is the sum over its arcs
a, directed away from the root, of

    c(a) - Σ (π_k(head) - π_k(tail)) over the terminals k below a - offset(head),

which is at least r(a). Over a whole tree T the potentials telescope, and the excess is at most c(T) - B. So a tree
that has the label costs at least B + excess + from_root(v). Labels are settled in the order of that sum, and are
dropped in three ways:

- excess + from_root(v) > L - B, so that no tree of interest has the label.
- Another label of v and S costs no more, and can take its place in any tree.
- It costs more than a tie of S, so that no shortest tree has it; see `ties`.
"""

import numpy as np

from bnb.solvers.graph.dp.label_store import (
    NONE,
    WORD,
    Guide,
    LabelStore,
    has_space,
    holds,
    label_slot,
    new_place,
    with_member,
)
from bnb.solvers.graph.dp.ties import tie_by_label, tied_union
from bnb.solvers.graph.heap import pop, push
from bnb.solvers.graph.network import Network
from geometry.jit import Record, allocating_kernel, subroutine
from geometry.jit.primitives import as_int, bit, lowest_member

# Tuning: chosen, not measured. Looking at a settled label is one unit of work.
TIE_BREAK = 2.0**-30  # times its cost is added to a label's key: the cheapest first saves doing work twice
_LOOKUP_WORK = 20
_SETTLING_WORK = 100


@allocating_kernel
def settle(network: Network, guide: Guide, store: LabelStore, progress: Record, until: int) -> None:
    """Settle labels until none waits, the store is full, or `progress.work` reaches `until`."""
    if not progress.labels:  # each target alone is a first label
        progress.whole = NONE
        for k in range(len(guide.terminals) - 1):
            progress.whole = with_member(store.subsets, progress, progress.whole, k)
            alone = with_member(store.subsets, progress, as_int(NONE), k)
            _offer(guide, store, progress, guide.terminals[k], alone, 0.0, 0.0)

    while progress.waiting and progress.work < until:
        label = store.labels[store.heap.items[1]]
        v = label.vertex
        most_new = store.settled.block[v, 1] + network.first[v + 1] - network.first[v]
        if not has_space(store, progress, most_new):
            progress.is_full = True
            return
        index, progress.waiting = pop(store.heap, progress.waiting)
        # While it waited, a cheaper label, a cheaper tie or a better tree may have come.
        is_beaten = label.cost == np.inf or label.cost > store.subsets.facts[label.subset].tie
        if is_beaten or label.excess + guide.from_root[v] > progress.room:
            continue
        progress.work += _SETTLING_WORK + len(guide.terminals)
        tie_by_label(guide, store.subsets, progress, label)
        if v != progress.root:
            _extend(network, guide, store, progress, index)
        if label.child != NONE:  # every label at a terminal holds it, so the lone terminal would add nothing
            _merge(guide, store, progress, index)


@subroutine
def _extend(network: Network, guide: Guide, store: LabelStore, progress: Record, index: int) -> None:
    """Hang a label from each neighbour u of its vertex. A target u joins the set, and must not be in it already."""
    members = store.subsets.members
    label = store.labels[index]
    v = label.vertex
    subset = as_int(label.subset)
    for out in range(network.first[v], network.first[v + 1]):
        u = network.head[out]
        down = network.twin[out]
        room = progress.room - guide.from_root[u]
        cost = label.cost + network.cost[down]
        # The arc adds at least its reduced cost to the excess, which is quicker to look up.
        if label.excess + guide.reduced[down] > room or cost > store.subsets.facts[subset].tie:
            continue
        rise = 0.0
        for word in range(members.shape[1]):
            left = members[subset, word]
            while left:
                k = word * WORD + lowest_member(left)
                rise += guide.potentials[v, k] - guide.potentials[u, k]
                left &= left - 1
        excess = label.excess + (network.cost[down] - rise - guide.offset[v])
        own = guide.commodity[u]
        if excess <= room and not holds(members, subset, own):
            new_subset = subset if own == NONE else with_member(store.subsets, progress, subset, own)
            new = _offer(guide, store, progress, u, new_subset, cost, excess)
            if new != NONE:
                store.labels[new].child = index
                store.labels[new].other = ~down


@subroutine
def _merge(guide: Guide, store: LabelStore, progress: Record, index: int) -> None:
    """Join a label with each settled one of its vertex that has other terminals. Costs and excesses add up."""
    settled = store.settled
    words = settled.members.shape[1]
    label = store.labels[index]
    v = as_int(label.vertex)
    subset = as_int(label.subset)

    # List it as settled. Two labels at a terminal share that one, so it is left out.
    place = new_place(settled, progress, v)
    settled.entries[place].excess = label.excess
    settled.entries[place].label = index
    for word in range(words):
        settled.members[place, word] = store.subsets.members[subset, word]
    own = guide.commodity[v]
    if own != NONE:
        settled.members[place, own // WORD] ^= bit(own % WORD)

    room = progress.room - guide.from_root[v] - label.excess
    first_word = settled.members[place, 0]
    progress.work += settled.block[v, 1] * words
    for at in range(settled.block[v, 0], place):
        shared = settled.members[at, 0] & first_word
        if shared or settled.entries[at].excess > room:
            continue
        for word in range(1, words):
            shared |= settled.members[at, word] & settled.members[place, word]
        if shared:
            continue
        progress.work += _LOOKUP_WORK
        partner = store.labels[settled.entries[at].label]
        if partner.cost <= store.subsets.facts[partner.subset].tie and partner.cost < np.inf:
            union = tied_union(store.subsets, progress, subset, as_int(partner.subset))
            new = _offer(guide, store, progress, v, union, label.cost + partner.cost, label.excess + partner.excess)
            if new != NONE:
                store.labels[new].child = index
                store.labels[new].other = settled.entries[at].label


@subroutine
def _offer(
    guide: Guide, store: LabelStore, progress: Record, vertex: int, subset: int, cost: float, excess: float
) -> int:
    """Add a label and return it, or NONE if a tie or another label beats it. The caller says what it is made of.

    A label of the root and all targets is a whole tree. If it is within the limit, the limit falls a step below it.
    """
    if cost > store.subsets.facts[subset].tie:
        return NONE
    progress.work += _LOOKUP_WORK
    slot = label_slot(store, vertex, subset)
    if store.table[slot]:
        rival = store.labels[store.table[slot] - 1]
        if rival.cost <= cost:
            return NONE
        rival.cost = np.inf

    index = progress.labels
    progress.labels += 1
    store.table[slot] = index + 1
    label = store.labels[index]
    label.cost = cost
    label.excess = excess
    label.vertex = vertex
    label.subset = subset
    label.child = NONE
    if vertex != progress.root or subset != progress.whole:
        key = excess + guide.from_root[vertex] + TIE_BREAK * cost
        progress.waiting = push(store.heap, progress.waiting, index, key)
    elif cost - progress.bound <= progress.room:
        progress.best = index
        progress.room = cost - progress.bound - progress.step
    return index
