"""The exact planar method: generate full Steiner trees, and then choose among them. docs/plane.md explains it.

Points are complex numbers throughout. The choice among the trees is made by `bnb.solvers.hypertree`.

Read the files in this order:

- search.py: the method as a whole.
- sites.py: the points that stand in for the terminals, so that ties are rare.
- layout.py: what a branch is, and the other records.
- generation.py: the loop that builds branches size by size, and closes them into full trees.
- catalogue.py: the branches so far, filed so that those which may meet are found quickly.
- joining.py: the kernels of that loop, with the projection test and the order of the other tests.
- unfolding.py: lays out a candidate's points, and finds the terminals around it.
- arcs.py: how lengths are compared along an arc of headings.
- pruning.py: the bottleneck, lune and length tests.
- rivals.py: the other way to join a candidate's terminals, which the length test compares with.
- wedges.py: the wedge test, and where a loose edge can end.
- terminals.py: the terminals, with what the tests look up about them.
"""
