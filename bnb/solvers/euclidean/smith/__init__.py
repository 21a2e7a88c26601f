"""The top-down method `smith`: insert one terminal at a time, with strong branching.

A node is a full topology on some of the terminals, and its children insert one more. docs/smith.md describes the
method. Read the files in this order:

    subproblem.py     A node as a small record: its insertions, and the edges where each terminal may yet go.
    state.py          The records in which one thread searches.
    branching.py      Bounds a child, and chooses the terminal to branch on. All pruning is here.
    depth_first.py    The kernel's main loop, which searches for a budget of work.
    workspace.py      That kernel with its memory. `branches` and the heuristic use it for small searches too.
    search.py         Shares the subproblems among threads or cluster workers, and saves them in checkpoints.
    outside_bound.py  The search in Python, for `--bound socp` and `--bound smooth`.

The bound is in `bounds.newton`, the cuts in `geometry.cuts`, and the tree in `geometry.rooted`.
"""
