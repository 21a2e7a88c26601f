"""A reduced graph that remembers which of the user's edges its own stand for."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from bnb.problems.graph.instance import GraphInstance
from bnb.solvers.graph.network import DROPPED, FIXED, Edits, Network, editable, rebuild
from bnb.solvers.graph.prepare import PreparedGraph
from geometry.ranges import joined_ranges


@dataclass(frozen=True, eq=False)
class Subproblem:
    network: Network
    fixed_cost: float
    fixed: np.ndarray  # the user's edges that every tree of this subproblem has
    originals: np.ndarray  # the user's edges that are still open,
    owner: np.ndarray  # and the edge of `network` that each is part of
    vertex_number: np.ndarray  # of each vertex of the graph that this one was made from, or -1
    loss: float = 0.0  # by which the fixed edges may be dearer than the best choice

    @property
    def vertex_count(self) -> int:
        return len(self.network.is_terminal)

    @property
    def edge_count(self) -> int:
        return len(self.network.head) // 2

    @property
    def fixed_bound(self) -> float:
        """What to add to a bound on the network's trees."""
        return self.fixed_cost - self.loss

    @functools.cached_property
    def terminals(self) -> np.ndarray:
        return np.flatnonzero(self.network.is_terminal)

    @functools.cached_property
    def tail(self) -> np.ndarray:
        return self.network.head[self.network.twin]

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.network, self.fixed, self.originals, self.owner, self.tail))

    def edited(self, edits: Edits) -> "Subproblem":
        network, number, vertex_number, cost = rebuild(edits)
        owner = number[self.owner]
        stands = owner >= 0
        fixed = np.concatenate([self.fixed, self.originals[owner == FIXED]])
        return Subproblem(
            network, self.fixed_cost + cost, fixed, self.originals[stands], owner[stands], vertex_number, self.loss
        )

    def without(self, arcs: np.ndarray) -> "Subproblem":
        """Drop the edge of each arc in a mask."""
        edits = editable(self.network)
        edits.fate[self.network.edge[arcs]] = DROPPED
        return self.edited(edits)

    def bypassing(self, pairs: np.ndarray, dropped: np.ndarray) -> "Subproblem":
        """Join the heads of each pair of arcs by one edge that stands for both, and drop the arcs in a mask."""
        network, count = self.network, self.edge_count
        if not len(pairs):
            return self.without(dropped)
        ends, weight, fate, is_terminal = editable(network)
        fate[network.edge[dropped]] = DROPPED
        ends = np.concatenate([ends, network.head[pairs]])
        weight = np.concatenate([weight, network.cost[pairs].sum(axis=1)])
        fate = np.concatenate([fate, np.arange(count, len(weight))])
        halves, by_owner = network.edge[pairs].ravel(), np.argsort(self.owner, kind="stable")
        sizes = np.bincount(self.owner, minlength=count)
        copied = by_owner[joined_ranges(np.cumsum(sizes)[halves] - sizes[halves], sizes[halves])]
        owner = np.concatenate([self.owner, np.repeat(count + np.arange(len(halves)) // 2, sizes[halves])])
        shared = dataclasses.replace(self, originals=np.append(self.originals, self.originals[copied]), owner=owner)
        return shared.edited(Edits(ends, weight, fate, is_terminal))

    def requiring(self, vertex: int) -> "Subproblem":
        edits = editable(self.network)
        edits.is_terminal[vertex] = True
        return self.edited(edits)

    def usage(self, user_edges: np.ndarray) -> np.ndarray:
        """For each arc, the share of the user's edges in it that are among these."""
        is_used = np.isin(self.originals, user_edges, kind="table")
        return (np.bincount(self.owner, is_used) / np.bincount(self.owner))[self.network.edge]

    def user_edges(self, arcs: np.ndarray) -> np.ndarray:
        """What a tree on these arcs is in the user's graph."""
        chosen = np.zeros(self.edge_count, np.bool_)
        chosen[self.network.edge[arcs]] = True
        return np.concatenate([self.fixed, self.originals[chosen[self.owner]]])


def root_problem(instance: GraphInstance, prepared: PreparedGraph) -> Subproblem:
    """The prepared graph with its free edges contracted, so that all costs are positive."""
    is_terminal = np.zeros(len(instance.labels), np.bool_)
    is_terminal[instance.terminals] = True
    fate = np.where(prepared.costs == 0, FIXED, np.arange(len(prepared.costs)))
    return new_problem(
        Edits(instance.ends[prepared.originals], prepared.costs.copy(), fate, is_terminal), prepared.originals
    )


def new_problem(edits: Edits, originals: np.ndarray) -> Subproblem:
    """Of edges that stand for one original each. Those that are fixed must be free."""
    network, number, vertex_number, _ = rebuild(edits)
    stands = number >= 0
    return Subproblem(network, 0.0, originals[number == FIXED], originals[stands], number[stands], vertex_number)
