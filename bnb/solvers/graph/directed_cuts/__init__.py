"""The directed cut formulation, which is step 4 of docs/graphs.md. docs/graph-reductions.md lists its rows.

Read the files in this order.

    formulation.py   its columns and rows, and the exact dual of any multipliers
    separation.py    finds violated cuts by maximum flows
    relaxation.py    raises a node's bound by a first-order method and separation in turn
    branching.py     branch-and-cut with the simplex method, from the cuts that the relaxation leaves
"""
