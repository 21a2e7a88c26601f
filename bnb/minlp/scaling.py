"""Ouzia and Maculan's scaling, which meets their Assumption 1.

Their tables divide the coordinates by d times the terminals' diameter. The axes stay as the user gave them,
since R4's value depends on them.
"""

import dataclasses

import numpy as np

from geometry.prepare import PreparedPoints, prepare


def paper_unit(terminals: np.ndarray) -> float:
    """The user's units per unit of the paper."""
    offsets = terminals - terminals.min(axis=0)
    extent = offsets.max()
    if not extent:
        return 1.0
    offsets /= extent  # so that the squares neither overflow nor vanish
    diameter = max(np.linalg.norm(offsets - point, axis=1).max() for point in offsets)
    return float(terminals.shape[1] * diameter * extent)


def paper_scaled(terminals: np.ndarray) -> PreparedPoints:
    """The distinct terminals, with a diameter of 1/d and in the box from 0 to 1/d."""
    prepared = prepare(terminals)
    distinct = terminals[np.unique(prepared.first_copy)]
    corner, unit = distinct.min(axis=0), paper_unit(distinct)
    return dataclasses.replace(prepared, points=(distinct - corner) / unit, scale=unit, centre=corner, axes=None)
