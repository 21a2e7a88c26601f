"""Dynamic programs over sets of terminals, which are step 5 of docs/graphs.md.

Read the files in this order.

    attempts.py      tries either program on a node, within a budget
    subsets.py       the program that fills the whole table, for a few terminals
    labelling.py     the same as an A* search that a dual guides: the *labelling search*
    ties.py          its test against the cost of tying a set to the other terminals
    label_store.py   its memory
    guided.py        sets it up, and reads off its tree and its bound
"""
