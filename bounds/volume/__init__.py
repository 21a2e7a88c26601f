"""The volume algorithms VA, RVA and BVA, for any Lagrangian dual. docs/volume.md shows how to use them.

Read the files in this order.

    general.py     the loop: steps, heuristics and the stopping tests
    algorithm.py   one step of each variant
    vectors.py     its vector operations
"""

from bounds.volume.algorithm import VARIANTS, Oracle, Settings, Volume
from bounds.volume.general import MAX_CALLS, Stop, maximize

__all__ = ["MAX_CALLS", "VARIANTS", "Oracle", "Settings", "Stop", "Volume", "maximize"]
