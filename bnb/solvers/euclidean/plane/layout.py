"""The records of the generator.

A *branch* is a full Steiner tree with one loose edge, which leaves its *top* Steiner point. The first branches are
the terminals themselves. Wherever the loose edge ends, the whole is as long as the line from there to the branch's
*equilateral point*. The top lies where that line meets a circle through the equilateral point, and the direction of
the line is the *heading*.

Coordinates are relative to the branch's `origin`, one of its terminals, so that rounding errors are small beside
the branch wherever it lies.
"""

from typing import NamedTuple

import numpy as np

from bnb.solvers.hypertree.full_trees import FullTrees
from geometry.jit import Record, new_record, new_records, record_type

BRANCH = record_type(
    equilateral=np.complex128,
    centre=np.complex128,  # of the circle on which the top lies
    first=np.complex128,  # the arc of possible headings runs anticlockwise from `first` to `last`
    last=np.complex128,
    low=np.complex128,  # the corners of a box, not relative to the origin, that holds the far end of the loose edge
    high=np.complex128,
    reach=np.float64,  # the loose edge is no longer than this
    origin=np.int64,
    n_terminals=np.int64,
    left=np.int64,  # the two branches that meet at the top, as seen along the heading
    right=np.int64,
)
# A full tree, as a branch and the terminal in which its loose edge ends. The other fields are those of FullTrees.
CLOSED = record_type(branch=np.int64, terminal=np.int64, length=np.float64, replaced=np.float64)

TOP = 0  # the first node of a candidate; its child on side s is node 1 + s
LEFT, RIGHT = 0, 1

# A terminal or Steiner point of a candidate. At the heading h it lies at centre + arm * h * h.
_NODE = record_type(
    centre=np.complex128,
    arm=np.complex128,
    turn=np.complex128,  # its own heading over the candidate's
    radius=np.complex128,  # arm * h * h, for the heading under test
    place=np.complex128,  # for the heading under test
    limit=np.float64,  # the edge to its parent is no longer than this
    branch=np.int64,  # whose top it is
    parent=np.int64,
    side=np.int64,  # LEFT or RIGHT: below which child of the candidate's top it lies
    number=np.int64,  # in the drawing of a full tree
)
# A terminal near a candidate's top.
_NEIGHBOUR = record_type(
    place=np.complex128,
    to_side=(np.float64, 2),  # its least bottleneck distance to the members on each side
)
_STATE = record_type(
    anchor=np.complex128,  # the place of the origin
    scale=np.float64,  # about the candidate's length, and exactly that for a full tree
    rival=np.float64,  # the members can be joined for this much in another way; infinite until that is known
    n_nodes=np.int64,
    n_members=np.int64,
    n_left=np.int64,  # of the members
    n_neighbours=np.int64,
)
NO_SLOT = -1

# Tuning, chosen and not measured: a rival is built from no more known trees than this. Fewer only make it longer.
_MOST_USABLE_TREES = 256


class Candidate(NamedTuple):
    """The branch or full tree that one thread is testing, unfolded into its nodes, with room for the tests' work."""

    state: Record
    nodes: np.ndarray  # each comes after its parent
    members: np.ndarray  # its terminals, those on the left first
    neighbours: np.ndarray
    nearby: np.ndarray  # the terminals that the last search in a box found
    slot: np.ndarray  # for each terminal its index in `members` while a test needs that, and otherwise NO_SLOT
    distances: np.ndarray  # the bottleneck distances of the members, and a spare row
    usable_trees: np.ndarray  # the known trees whose terminals are all members


def new_candidate(n: int, size: int) -> Candidate:
    """Room for up to `size` of the n terminals."""
    return Candidate(
        state=new_record(_STATE),
        nodes=new_records(_NODE, 2 * size),
        members=np.zeros(size, np.int64),
        neighbours=new_records(_NEIGHBOUR, n),
        nearby=np.zeros(n, np.int64),
        slot=np.full(n, NO_SLOT, np.int64),
        distances=np.zeros((size + 1, size)),
        usable_trees=np.zeros(_MOST_USABLE_TREES, np.int64),
    )


class KnownTrees(NamedTuple):
    """The full trees so far that have Steiner points, listed by their lowest terminal. Rivals are built from them."""

    first_of: np.ndarray  # for each terminal, the first tree whose lowest terminal is that or a later one
    starts: np.ndarray  # this and `members` are as in a Hypergraph
    members: np.ndarray
    lengths: np.ndarray


def known_trees(trees: FullTrees, n: int) -> KnownTrees:
    graph = trees.hypergraph(n)
    large = np.flatnonzero(trees.sizes > 2)
    lowest = graph.members[graph.starts[large]]
    order = large[np.argsort(lowest, kind="stable")]
    listed = graph.only(order)
    first_of = np.searchsorted(np.sort(lowest), np.arange(n + 1))
    return KnownTrees(first_of, listed.starts, listed.members, trees.lengths[order])
