"""Tests that shrink a graph and keep a shortest tree. docs/graph-reductions.md defines their terms and symbols.

All costs are positive here, so all leaves of a shortest tree are terminals. Read the files in this order.

The basic tests:
    basic.py              repeats those that need no bound
    degree_tests.py       leaves, and non-terminals with two edges
    special_distance.py   upper bounds on the special distance s(u, v)
    distance_tests.py     the special-distance, nearest-vertex and short-link tests
    voronoi_bound.py      a bound on the trees that have an edge
The extended tests:
    extended_tests.py     drops edges and eliminates vertices, on threads
    extension.py          the search through all ways in which a subtree could go on
    subtree.py            that subtree, and the inequalities that rule it out
For `decomposition`:
    separators.py         finds the sides that one vertex, or two terminals, cut off

The reduced-cost test is `detours` in `duals/dual.py`.
"""
