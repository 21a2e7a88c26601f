"""The volume algorithms VA, RVA and BVA, for any Lagrangian dual. docs/volume.md shows how to use them."""

from bounds.volume.algorithm import VARIANTS, Oracle, Settings, Volume
from bounds.volume.general import MAX_CALLS, Stop, maximize

__all__ = ["MAX_CALLS", "VARIANTS", "Oracle", "Settings", "Stop", "Volume", "maximize"]
