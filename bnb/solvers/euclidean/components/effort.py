"""The *effort* of a pass is its counted work. Whatever decides by it does the same on a busy machine as on an idle one.

The unit is one branch solved in one block.
"""

# Tuning: fitted to the processor time of passes in 2-D to 5-D, on random, clustered and lattice points. On those a unit
# took 2 to 4 microseconds.
PER_BLOCK = 30.0  # for laying it
# For each entry that is read from a block's list, in search of rivals or of partners. It is a power of two, so that
# sums are exact however the tasks were cut.
PER_ENTRY = 1 / 512
