"""Concatenation: the choice of the full trees that together make the shortest Steiner tree.

Each full tree is an edge of a hypergraph on the terminals, and the choice is a minimum spanning tree of that. Only the
terminals and the length of a full tree count, so the metric is the caller's. docs/plane.md describes the method.

Read the files in this order:

- full_trees.py: the list of full trees, and how to draw a choice of them.
- rounding.py: the greedy choice.
- concatenation.py: the linear program and its cuts, as a model for the engine's branch-and-cut.
- parts.py: the biconnected parts, in which the choices are independent.
- choosing.py: the whole search, part by part.
- late_kernels.py: what a second process compiles meanwhile.
"""
