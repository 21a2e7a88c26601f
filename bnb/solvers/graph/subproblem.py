"""A reduced graph that remembers which of the user's edges its own stand for."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from bnb.problems.graph.instance import GraphInstance
from bnb.solvers.graph.network import DROPPED, FIXED, Edits, Network, Paths, editable, rebuild, shortest_paths
from bnb.solvers.graph.prepare import PreparedGraph
from geometry.ranges import joined_ranges


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A network, and what turns one of its trees into a tree of the user's graph. Each change makes a new one.

    That tree has the `fixed` edges, and the `originals` whose `owner` is in the network's tree. After an elimination
    an original may be listed more than once, with different owners.
    """

    network: Network
    fixed_cost: float
    fixed: np.ndarray  # the user's edges that every tree of this subproblem has
    originals: np.ndarray  # the user's edges that are still open
    owner: np.ndarray  # for each of those, the edge of `network` that it is part of
    vertex_number: np.ndarray  # for each vertex of the graph that this one was made from, its number here, or -1
    loss: float = 0.0  # by which the choices of `decomposition` may be dearer than the best ones

    @property
    def vertex_count(self) -> int:
        return len(self.network.is_terminal)

    @property
    def edge_count(self) -> int:
        return len(self.network.head) // 2

    @property
    def size(self) -> int:
        return self.vertex_count + self.edge_count

    @property
    def fixed_bound(self) -> float:
        """What to add to a bound on the network's trees, to bound whole trees."""
        return self.fixed_cost - self.loss

    @functools.cached_property
    def terminals(self) -> np.ndarray:
        return np.flatnonzero(self.network.is_terminal)

    @functools.cached_property
    def tail(self) -> np.ndarray:
        """By arc: the vertex that it leaves."""
        return self.network.head[self.network.twin]

    @property
    def has_isolated_terminal(self) -> bool:
        return not np.diff(self.network.first)[self.terminals].all()

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self.network, self.fixed, self.originals, self.owner, self.tail))

    def voronoi_regions(self) -> Paths:
        """Each vertex's shortest path to its nearest terminal."""
        return shortest_paths(self.network, self.network.cost, self.terminals, np.inf)

    def edited(self, edits: Edits) -> "Subproblem":
        """Carry out edits of this subproblem's network, using them up."""
        network, edge_number, vertex_number, fixed_cost = rebuild(edits)
        owner = edge_number[self.owner]
        stands = owner >= 0
        return Subproblem(
            network,
            fixed_cost=self.fixed_cost + fixed_cost,
            fixed=np.concatenate([self.fixed, self.originals[owner == FIXED]]),
            originals=self.originals[stands],
            owner=owner[stands],
            vertex_number=vertex_number,
            loss=self.loss,
        )

    def without(self, arcs: np.ndarray) -> "Subproblem":
        """Drop the edge of each arc in a mask."""
        edits = editable(self.network)
        edits.fate[self.network.edge[arcs]] = DROPPED
        return self.edited(edits)

    def requiring(self, vertex: int) -> "Subproblem":
        """Make a vertex a terminal."""
        edits = editable(self.network)
        edits.is_terminal[vertex] = True
        return self.edited(edits)

    def bypassing(self, pairs: np.ndarray, dropped: np.ndarray) -> "Subproblem":
        """Join the heads of each pair of arcs by one edge that stands for both, and drop the arcs in a mask."""
        if not len(pairs):
            return self.without(dropped)
        network = self.network
        old = editable(network)
        old.fate[network.edge[dropped]] = DROPPED
        bypasses = self.edge_count + np.arange(len(pairs))
        edits = Edits(
            ends=np.concatenate([old.ends, network.head[pairs]]),
            cost=np.concatenate([old.cost, network.cost[pairs].sum(axis=1)]),
            fate=np.concatenate([old.fate, bypasses]),
            is_terminal=old.is_terminal,
        )
        return self._with_copies(network.edge[pairs].ravel(), np.repeat(bypasses, 2)).edited(edits)

    def _with_copies(self, edges: np.ndarray, new_owners: np.ndarray) -> "Subproblem":
        """List the originals of each of these edges once more, under its new owner."""
        by_owner = np.argsort(self.owner, kind="stable")
        sizes = np.bincount(self.owner, minlength=self.edge_count)
        starts = np.cumsum(sizes) - sizes
        copied = by_owner[joined_ranges(starts[edges], sizes[edges])]
        originals = np.append(self.originals, self.originals[copied])
        owner = np.append(self.owner, np.repeat(new_owners, sizes[edges]))
        return dataclasses.replace(self, originals=originals, owner=owner)

    def usage(self, user_edges: np.ndarray) -> np.ndarray:
        """For each arc, the share of the user's edges in it that are among these."""
        is_used = np.isin(self.originals, user_edges, kind="table")
        return (np.bincount(self.owner, is_used) / np.bincount(self.owner))[self.network.edge]

    def user_edges(self, arcs: np.ndarray) -> np.ndarray:
        """What a tree on these arcs is in the user's graph."""
        is_chosen = np.zeros(self.edge_count, np.bool_)
        is_chosen[self.network.edge[arcs]] = True
        return np.concatenate([self.fixed, self.originals[is_chosen[self.owner]]])


def root_problem(instance: GraphInstance, prepared: PreparedGraph) -> Subproblem:
    """The prepared graph with its edges of cost 0 contracted, so that all costs are positive."""
    is_terminal = np.zeros(len(instance.labels), np.bool_)
    is_terminal[instance.terminals] = True
    fate = np.where(prepared.costs == 0, FIXED, np.arange(len(prepared.costs)))
    edits = Edits(instance.ends[prepared.originals], prepared.costs.copy(), fate, is_terminal)
    return new_problem(edits, prepared.originals)


def new_problem(edits: Edits, originals: np.ndarray) -> Subproblem:
    """The subproblem of edges that stand for one original each. Those that are fixed must cost nothing."""
    network, edge_number, vertex_number, _ = rebuild(edits)
    stands = edge_number >= 0
    return Subproblem(
        network,
        fixed_cost=0.0,
        fixed=originals[edge_number == FIXED],
        originals=originals[stands],
        owner=edge_number[stands],
        vertex_number=vertex_number,
    )
