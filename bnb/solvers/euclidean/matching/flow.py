"""Decides a b-matching by a flow, and finds the entries that no solution uses.

The constraints (6)-(8) of D'Ambrosio et al. are totally unimodular, so the flow decides them exactly. Each row supplies
one unit, each column demands its capacity, and each allowed entry is an arc. The networks are tiny, so their arcs are a
Boolean matrix, and all have capacity 1.
"""

import numpy as np

from geometry.jit import allocating_kernel, allocating_subroutine

_UNSEEN = -1


def live_entries(allowed: np.ndarray, capacity: np.ndarray, cliques: list[list[int]]) -> np.ndarray:
    """The entries that are 1 in some 0/1 matrix within `allowed` whose rows sum to 1 and columns to `capacity`.

    The rows of a clique may not share a column (Theorem 14), and cliques share no row. Where no such matrix exists, no
    entry is live.
    """
    rows, columns = allowed.shape
    # The nodes are the rows, the columns, and then the gates. A clique's rows reach a column that has room for several
    # through one gate, whose single arc lets one of them pass.
    roomy_columns = np.flatnonzero(capacity > 1)
    size = rows + columns + len(cliques) * len(roomy_columns)
    tails = np.arange(rows)[:, None]
    heads = np.tile(rows + np.arange(columns), (rows, 1))  # of each entry's arc
    arcs = np.zeros((size, size), np.bool_)
    for index, clique in enumerate(cliques):
        gates = rows + columns + index * len(roomy_columns) + np.arange(len(roomy_columns))
        heads[np.ix_(np.array(clique), roomy_columns)] = gates
        arcs[gates, rows + roomy_columns] = True
    arcs[tails, heads] = allowed

    supply = np.zeros(size, np.int64)
    supply[:rows] = 1
    supply[rows : rows + columns] = -capacity
    if supply.sum() != 0:
        return np.zeros_like(allowed)
    is_feasible = _keep_usable_arcs(arcs, supply)
    return arcs[tails, heads] if is_feasible else np.zeros_like(allowed)


@allocating_kernel
def _keep_usable_arcs(arcs: np.ndarray, supply: np.ndarray) -> bool:
    """Whether a flow on these arcs meets `supply`, which is used up. If so, drop the arcs that no such flow uses.

    Any two such flows differ by cycles in the residual network of one. So an arc that this flow leaves empty is used
    by another exactly if a residual path leads from its head back to its tail.
    """
    size = len(supply)
    residual = arcs.copy()
    for source in range(size):
        for _ in range(supply[source]):
            sent = _augment(residual, supply, source)
            if not sent:
                return False

    # Warshall's transitive closure.
    reaches = residual.copy()
    for via in range(size):
        for tail in range(size):
            if reaches[tail, via] and tail != via:
                for head in range(size):
                    reaches[tail, head] |= reaches[via, head]

    for tail in range(size):
        for head in range(size):
            if residual[tail, head] and not reaches[head, tail]:
                arcs[tail, head] = False
    return True


@allocating_subroutine
def _augment(residual: np.ndarray, supply: np.ndarray, source: int) -> bool:
    """Send one unit along a shortest path to a node that still has demand. Returns False if there is no such path."""
    size = len(supply)
    previous = np.full(size, _UNSEEN)
    previous[source] = source
    queue = np.empty(size, np.int64)
    queue[0] = source
    queued = 1
    done = 0
    while done < queued:
        node = queue[done]
        done += 1
        if supply[node] < 0:
            supply[node] += 1
            while node != source:
                residual[previous[node], node] = False
                residual[node, previous[node]] = True
                node = previous[node]
            return True
        for head in range(size):
            if residual[node, head] and previous[head] == _UNSEEN:
                previous[head] = node
                queue[queued] = head
                queued += 1
    return False
