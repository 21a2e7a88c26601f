"""What the heuristic's steps allocate, so that each starts only if it fits under the memory limit."""

# Tuning: bytes for each terminal, at a step's peak. They are what `tracemalloc` showed on 20,000 random points in 3-D,
# rounded up. That they grow in proportion to the dimension beyond is assumed.
START_BYTES = 900  # finding the clusters, or each terminal's neighbours and bottlenecks
ROUND_BYTES = 550  # one pass over the tiles, and offering its tree
CYCLE_BYTES = 1100  # a cycle with heat, which pools and recombines full trees
_MEASURED_DIMENSION = 3


def step_bytes(per_terminal: int, n_terminals: int, dimension: int) -> int:
    return per_terminal * n_terminals * max(dimension, _MEASURED_DIMENSION) // _MEASURED_DIMENSION
