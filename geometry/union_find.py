"""Disjoint sets for kernels, as an array of leaders."""

import numpy as np

from geometry.jit import subroutine


@subroutine
def find(leader: np.ndarray, member: int) -> int:
    """The end of a chain of leaders, which is a member that leads itself or a negative number."""
    last = member
    while last >= 0 and leader[last] != last:
        last = leader[last]
    while member != last:
        above = leader[member]
        leader[member] = last
        member = above
    return last
