"""The stack of the depth-first search. Choosing an edge contracts it, and ruling one out deletes it."""

from typing import NamedTuple

import numpy as np

from bnb.solvers.qmst.lagrangian.bound import Minor
from geometry.jit import inline, record_type, subroutine
from geometry.jit.lanes import LANES

# The numbers that go with one minor on the stack.
FRAME = record_type(
    n=np.int64,  # vertices
    m=np.int64,  # free edges
    stride=np.int64,  # of its shares
    paid=np.float64,  # the cost of the chosen edges, with their pairs
    bound=np.float64,  # the best so far, with `paid`
    last_bound=np.float64,  # the latest, against which the gain of a levelling is measured
    taken=np.int64,  # the edge that the next frame adds, by its number in the instance
    levellings_left=np.int64,  # whose rounding errors the allowance still covers
)


class MinorStack(NamedTuple):
    """The open subproblems of one thread. Row d of each array belongs to the one with d more chosen edges than row 0.

    An edge that a row takes is deleted from it. So the rows share no tree, and together they hold all that is left.
    """

    frames: np.ndarray  # of FRAME
    shares: np.ndarray  # this and the next four are the arrays of a `Minor`
    linear: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    edges: np.ndarray
    kept: np.ndarray  # scratch, without rows: the edges that outlast a contraction


@inline
def stride_for(m: int) -> int:
    """m, rounded up to a multiple of LANES."""
    return (m + LANES - 1) // LANES * LANES


@inline
def minor_at(stack: MinorStack, depth: int) -> Minor:
    stride = stack.frames[depth].stride
    return Minor(
        stack.shares[depth], stride, stack.linear[depth], stack.tails[depth], stack.heads[depth], stack.edges[depth]
    )


@subroutine
def delete(minor: Minor, edge: int, m: int) -> int:
    """Put the last of the m edges in this one's place, and return the new number of edges."""
    last = m - 1
    shares = minor.shares
    stride = minor.stride
    for other in range(m):
        shares[edge * stride + other] = shares[last * stride + other]
    for other in range(last):
        shares[other * stride + edge] = shares[other * stride + last]
    minor.linear[edge] = minor.linear[last]
    minor.edges[edge] = minor.edges[last]
    minor.tails[edge], minor.heads[edge] = minor.tails[last], minor.heads[last]
    return last


@subroutine
def contract(stack: MinorStack, depth: int, taken: int) -> None:
    """Fill the next row of the stack with the subproblem that also chooses the edge `taken`."""
    frame, child = stack.frames[depth], stack.frames[depth + 1]
    old = minor_at(stack, depth)

    # Merge the edge's two ends, and drop the edges that become loops.
    low, high = min(old.tails[taken], old.heads[taken]), max(old.tails[taken], old.heads[taken])
    kept = stack.kept
    m = 0
    for edge in range(frame.m):
        tail, head = _merged(old.tails[edge], low, high), _merged(old.heads[edge], low, high)
        kept[m] = edge
        stack.tails[depth + 1, m], stack.heads[depth + 1, m] = tail, head
        m += tail != head  # a loop is overwritten by the next edge

    frame.taken = old.edges[taken]
    child.n = frame.n - 1
    child.m = m
    child.stride = stride_for(m)
    child.paid = frame.paid + old.linear[taken]
    child.bound = frame.bound
    child.last_bound = -np.inf
    child.levellings_left = frame.levellings_left

    # Each edge pays its whole pair with the chosen one as part of its own cost. The other shares stay as levelled.
    new = minor_at(stack, depth + 1)
    for index in range(m):
        edge = kept[index]
        pair_cost = old.shares[edge * old.stride + taken] + old.shares[taken * old.stride + edge]
        new.linear[index] = old.linear[edge] + pair_cost
        new.edges[index] = old.edges[edge]
        source, target = old.shares[edge * old.stride :], new.shares[index * new.stride :]
        for other in range(m):
            target[other] = source[np.uint64(kept[other])]  # unsigned, so that it is not tested for its sign


@inline
def _merged(vertex: int, low: int, high: int) -> int:
    """A vertex's number after `high` has been merged into `low`."""
    return low if vertex == high else vertex - (vertex > high)
