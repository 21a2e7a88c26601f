"""Upper bounds on what the subtree of a set of terminals may cost in a shortest tree.

A *tie* of a set S is a subgraph that joins each terminal of S to some terminal outside S. Those are its *witnesses*.
Take a label's subtree out of a tree: what is left still joins all terminals outside S, and a tie joins S to them
again. So no shortest tree has a label that costs more than a tie of its set. Each subset keeps its cheapest known tie.
"""

from bnb.solvers.graph.dp.label_store import NONE, WORD, Guide, Subsets, holds, intern
from geometry.jit import Record, subroutine
from geometry.jit.primitives import as_int, bit

_TERMINALS_PER_WORK = 4  # Tuning: looking at so many counts as one unit of work. Chosen, not measured.


@subroutine
def tie_by_label(guide: Guide, subsets: Subsets, progress: Record, label: Record) -> None:
    """A label's subtree is a tie with one path more: from its vertex or a member to the nearest terminal outside."""
    subset = as_int(label.subset)
    facts = subsets.facts[subset]
    if facts.nearest == NONE:
        for k in range(len(guide.terminals)):
            if holds(subsets.members, subset, k):
                facts.distance, nearest = _nearest_outside(guide, subsets, subset, guide.terminals[k], facts.distance)
                if nearest != NONE:
                    facts.nearest = nearest
                progress.work += len(guide.terminals) // _TERMINALS_PER_WORK
    distance, witness = _nearest_outside(guide, subsets, subset, as_int(label.vertex), facts.distance)
    if witness == NONE:
        witness = facts.nearest
    if label.cost + distance < facts.tie:
        facts.tie = label.cost + distance
        for word in range(subsets.members.shape[1]):
            subsets.witnesses[subset, word] = bit(witness % WORD) if word == witness // WORD else 0


@subroutine
def _nearest_outside(guide: Guide, subsets: Subsets, subset: int, vertex: int, within: float) -> tuple[float, int]:
    """The distance and number of the nearest terminal outside a subset; `within` and NONE if none is nearer."""
    nearest = as_int(NONE)
    for k in range(len(guide.terminals)):
        if guide.to_terminal[vertex, k] < within and not holds(subsets.members, subset, k):
            within = guide.to_terminal[vertex, k]
            nearest = k
    return within, nearest


@subroutine
def tied_union(subsets: Subsets, progress: Record, one: int, other: int) -> int:
    """The union of two subsets. Their ties together are a tie of it, unless each has a witness in the other set.

    For if one tie has none there, it joins its set to terminals outside the union. The other tie joins its set to
    such terminals too, or to the first set.
    """
    facts, members, witnesses, _ = subsets
    one_leans = other_leans = 0
    for word in range(members.shape[1]):
        members[progress.subsets, word] = members[one, word] | members[other, word]
        one_leans |= witnesses[one, word] & members[other, word]
        other_leans |= witnesses[other, word] & members[one, word]
    union = intern(subsets, progress)
    tie = facts[one].tie + facts[other].tie
    if tie < facts[union].tie and not (one_leans and other_leans):
        facts[union].tie = tie
        for word in range(members.shape[1]):
            witnesses[union, word] = (witnesses[one, word] | witnesses[other, word]) & ~members[union, word]
    return union
