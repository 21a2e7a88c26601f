"""What the steps on a graph allocate, so that each starts only if it fits under the memory limit.

A graph's *size* is its vertices and edges together. The relaxations and the dynamic programs have their own estimates.
"""

from bnb.engine.memory import require_room
from bnb.engine.run import Run
from bnb.problems.graph.instance import GraphInstance
from bnb.solvers.graph.prepare import PreparedGraph

# Tuning: bytes for each unit of size, at a step's peak. They are what `tracemalloc` showed on a grid, a road network
# and a complete graph of 40,000 edges each, rounded up.
STEP_BYTES = 130  # a dual ascent with its tree, a local search, a pass of the extended tests, or a new network
ROOT_BYTES = 190  # the first network, and a step on it
REDUCING_BYTES = 210  # the basic reductions, which hold several networks at once
PART_BYTES = 270  # a heuristic that copies a part of the graph and reduces that


def require_room_for_root(instance: GraphInstance, prepared: PreparedGraph, run: Run) -> None:
    require_room(run, ROOT_BYTES * (len(instance.labels) + len(prepared.costs)))
