"""The rivals of the set S in one block, and the test of a branch against them. Nothing here knows where they are from.

A rival is a length that no branch on S exceeds if it is part of an optimal tree. Each cell keeps planes above a few of
them, and it is those planes that a branch is compared with.
"""

import functools

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR, blend, excess, set_flat
from geometry.jit import Record, inline, lined_record_type, subroutine
from geometry.jit.lanes import LANES, Lanes, below, lanes, local_lanes, magnitude, where

# Tuning: chosen, not measured. Leaving out a rival, or missing a mixture, only keeps a branch alive.
RIVALS = 5  # planes that each cell keeps
_REDUNDANT = 0.01  # of a cell's radius: a plane that is nowhere lower than a kept one by this much is not kept
_SHARES = (0.2, 0.45)  # with which a rival is tried in a mixture


@functools.cache
def rivals_type(dimension: int, real: type) -> np.dtype:
    """What is known of S in one block: its rivals, and what its group will store there."""
    plane = (dimension + 1, LANES)
    return lined_record_type(
        planes=(real, RIVALS, *plane),  # above the rivals; in each cell they are sorted by their value at its centre
        own=(real, *plane),  # above the best tree on S and x that was located
        envelope=(real, *plane),  # below all living branches on S; see `publishing`
        block=np.int64,
        living=np.int64,  # the cells where the envelope is set
    )


@inline
def clear_rivals(rivals: Record, ceiling: float, d: int) -> None:
    """Leave only the constant rival `ceiling`."""
    rivals.living = 0
    set_flat(lanes(rivals.own), FAR, d)
    for slot in range(RIVALS):
        set_flat(lanes(rivals.planes)[slot], FAR if slot else ceiling, d)


@subroutine
def add_rival(rivals: Record, block: Record, plane: Lanes) -> None:
    """Keep a plane in the cells where it is among the lowest and adds something. It is overwritten."""
    d = len(block.half)
    planes = lanes(rivals.planes)
    cells = block.inside & below(plane[d], planes[RIVALS - 1, d])
    for slot in range(RIVALS):
        if not cells:
            return
        cells &= below(_REDUNDANT * block.radius, excess(planes[slot], plane, block))

    # Insert it in order. Each slot keeps the lower of two planes and passes on the higher.
    for slot in range(RIVALS):
        swap = cells & below(plane[d], planes[slot, d])
        for i in range(d + 1):
            kept = planes[slot, i]
            offered = plane[i]
            planes[slot, i] = where(swap, offered, kept)
            plane[i] = where(swap, kept, offered)


@inline
def beaten_by_lowest(rivals: Record, block: Record, plane: Lanes, allowance: float) -> int:
    """The cells where the lowest rival alone beats `plane`. This is the cheap form of `unbeaten`."""
    return below(excess(lanes(rivals.planes)[0], plane, block), -allowance)


@subroutine
def unbeaten(rivals: Record, block: Record, plane: Lanes, cells: int, allowance: float) -> int:
    """Those of `cells` where no convex mixture of rivals was found that lies below `plane` by the allowance.

    If Σ λ_j·rival_j(x) + allowance < plane(x) at every corner of a cell, with λ ≥ 0 and Σ λ_j = 1, then at each x of
    the cell some rival is strictly below the plane, and so below ℓ(x). Any λ will do, so the search for one need not be
    exact. A comparison with NaN is false, and leaves the cell unbeaten.
    """
    d = len(block.half)
    planes = lanes(rivals.planes)
    mixture = local_lanes(rivals.planes)

    # No mixture can win where no rival does at the centre.
    doubtful = cells & below(planes[0, d] + allowance, plane[d])
    if not doubtful:
        return cells

    # Start from the best single rival. `worst` is the most by which the mixture lies above `plane` in each cell.
    for i in range(d + 1):
        mixture[i] = planes[0, i]
    worst = excess(mixture, plane, block)
    for slot in range(1, RIVALS):
        still_open = doubtful & ~below(worst, -allowance)
        if not still_open:
            return cells & ~doubtful
        alone = excess(planes[slot], plane, block)
        better = below(alone, worst)
        blend(better, planes[slot], mixture, d)
        worst = where(better, alone, worst)

    # Mix in each rival in turn, where that helps.
    for slot in range(RIVALS):
        still_open = doubtful & ~below(worst, -allowance)
        if not still_open:
            break
        taken = worst * 0
        for share in _SHARES:
            mixed = _excess_of_mixture(mixture, planes[slot], share, plane, block)
            better = below(mixed, worst)
            taken = where(better, share, taken)
            worst = where(better, mixed, worst)
        for i in range(d + 1):
            mixture[i] = mixture[i] + taken * (planes[slot, i] - mixture[i])
    return cells & ~below(worst, -allowance)


@inline
def _excess_of_mixture(mixture: Lanes, rival: Lanes, share: float, plane: Lanes, block: Record) -> Lanes:
    """The most by which (1 − share)·mixture + share·rival lies above `plane` in each cell."""
    d = len(block.half)
    worst = mixture[d] + share * (rival[d] - mixture[d]) - plane[d]
    for i in range(d):
        worst = worst + magnitude(mixture[i] + share * (rival[i] - mixture[i]) - plane[i]) * block.half[i]
    return worst
