"""The method `lagrangian`: branch-and-bound on the Gilmore-Lawler bound, with levelling.

docs/qmst.md derives the bound, under "The Lagrangian bound". Read the files in this order:

    bound.py        The bound of one subproblem, and the levelling that raises it.
    spanning.py     The minimum spanning trees that the bound needs, 16 at a time.
    minors.py       The stack of subproblems, and how an edge is contracted or deleted.
    depth_first.py  The kernel's main loop: bound, level, delete, branch.
    search.py       Runs that kernel in all threads, with the allowance for rounding.
"""
