"""The records in which one thread's top-down search works."""

import functools

import numpy as np

from bnb.solvers.euclidean.smith.subproblem import MAX_SMITH_TERMINALS, SUBPROBLEM_TYPE
from bounds.newton import workspace_type
from geometry.cuts import CUT_NAMES, CUTS_TYPE
from geometry.jit import record_type
from geometry.rooted import tree_type

MAX_EDGES = 2 * MAX_SMITH_TERMINALS


@functools.cache
def node_type(dimension: int) -> np.dtype:
    """One node on the stack of the depth-first search, with the children that it has yet to visit."""
    return record_type(
        tree=tree_type(dimension),  # located, so that the children start from its Steiner points
        subproblem=SUBPROBLEM_TYPE,
        out=np.int64,  # the set of terminals still out
        terminal=np.int64,  # the one that the children insert
        children=np.int64,  # how many are left
        gap_scale=np.float64,  # the factor on the gaps to which they are located
        edge=(np.int64, MAX_EDGES),  # the edge that each child splits
        bound=(np.float64, MAX_EDGES),  # their bounds, in falling order: the last child is visited first
    )


@functools.cache
def state_type(dimension: int) -> np.dtype:
    """What all nodes of one thread share. The caller sets `incumbent`, `gap` and `cuts`, and resets the results."""
    return record_type(
        work=workspace_type(dimension),  # the locator's
        cuts=CUTS_TYPE,  # none is enabled in a new record
        best=tree_type(dimension),  # the tree that last lowered `incumbent`
        incumbent=np.float64,  # the length to beat, which must be finite
        gap=np.float64,  # relative; it sets the cutoff
        closed_bound=np.float64,  # the least bound of all that was closed by its bound or finished
        nodes=np.int64,  # how many were branched on
        pruned=(np.int64, len(CUT_NAMES)),  # how many children each cut has pruned
        # Scratch, while a node's row is chosen.
        remoteness=(np.float64, MAX_SMITH_TERMINALS),  # each terminal's squared distance from the tree's nodes
        trial_edge=(np.int64, MAX_EDGES),  # the living children of the row on trial
        trial_bound=(np.float64, MAX_EDGES),
    )
