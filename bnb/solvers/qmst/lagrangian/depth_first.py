"""The depth-first search: choose an edge, or else rule it out. It can pause after any bound."""

from bnb.solvers.qmst.lagrangian.bound import BoundScratch, Minor, gilmore_lawler, level_costs
from bnb.solvers.qmst.lagrangian.minors import MinorStack, contract, delete, minor_at
from geometry.jit import Record, inline, kernel, subroutine

# Tuning: the search bounds a subproblem again, and does not branch, after a gain of this share of the gap that is left.
# More spends fewer bounds on a node, and branches sooner. On the instances named in bound.py, 0.1 takes 1.5 times as
# many bounds as this, and 1 takes 0.83 times as many. Times were not measured.
_WORTH_LEVELLING = 0.3


@kernel
def descend(stack: MinorStack, scratch: BoundScratch, depth: int, threshold: float, budget: int) -> tuple[int, int]:
    """Compute up to `budget` bounds, and drop what lies above `threshold`. Returns the new depth and the nodes made.

    The depth is -1 when nothing is left. It stops early at a minor with one vertex, whose chosen edges are a tree that
    no bound has ruled out.
    """
    nodes = 0
    for _ in range(budget):
        if depth < 0 or stack.frames[depth].n == 1:
            break
        frame = stack.frames[depth]
        minor = minor_at(stack, depth)

        bound = frame.paid + gilmore_lawler(minor, scratch, frame.n, frame.m)
        frame.bound = max(frame.bound, bound)
        if frame.bound > threshold:
            depth -= 1
            continue
        gain = bound - frame.last_bound
        frame.last_bound = bound

        can_level = frame.n > 2 and frame.levellings_left > 0
        if can_level:
            level_costs(minor, scratch, frame.n, frame.m)
            frame.levellings_left -= 1
        taken = _branching_edge(minor, scratch, frame.m)
        taken = _delete_dear_edges(minor, scratch, frame, bound, threshold, taken)
        if can_level and gain > _WORTH_LEVELLING * (threshold - bound):
            continue

        # The child chooses the edge, and this row goes on without it.
        contract(stack, depth, taken)
        frame.m = delete(minor, taken, frame.m)
        depth += 1
        nodes += 2
    return depth, nodes


@subroutine
def _branching_edge(minor: Minor, scratch: BoundScratch, m: int) -> int:
    """The edge of the bound's tree on which the most prices rest, so that deleting it raises them too."""
    best_edge = 0
    most_users = -1
    for edge in range(m):
        if scratch.surplus[edge] <= 0:
            unused = scratch.unused[edge * minor.stride :]
            users = 0
            for other in range(m):
                users += unused[other] <= 0
            if users > most_users:
                best_edge = edge
                most_users = users
    return best_edge


@inline
def _delete_dear_edges(
    minor: Minor, scratch: BoundScratch, frame: Record, bound: float, threshold: float, taken: int
) -> int:
    """Delete each edge e with bound + surplus_e > threshold, since every tree that holds it costs at least that sum.

    A deletion renumbers the last edge, so they are tested from the last. Returns the new number of the edge `taken`.
    """
    for edge in range(frame.m - 1, -1, -1):
        if edge != taken and bound + scratch.surplus[edge] > threshold:
            frame.m = delete(minor, edge, frame.m)
            if taken == frame.m:
                taken = edge
    return taken
