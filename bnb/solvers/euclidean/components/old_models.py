"""Reads the spots and models of a checkpoint in format 1, which held bases and values as floats, and rough lengths."""

import numpy as np

from bnb.engine.checkpoint_file import Saved
from bnb.solvers.euclidean.bottom_up.planes import unpack
from bnb.solvers.euclidean.components.cells import Cells
from bnb.solvers.euclidean.components.models import pack_model
from bnb.solvers.euclidean.components.workspace import PricingWorkspace, Rules, new_workspace
from geometry.jit import kernel
from geometry.jit.lanes import lanes, local_lanes
from geometry.jit.primitives import as_int


def fill_from_format_1(saved: Saved, cells: Cells, spots: np.ndarray, models: np.ndarray) -> None:
    """The tables are read a little at a time, so that they take no more memory than they will keep."""
    first = 0
    for old in saved.parts("store.spots"):
        for name in spots.dtype.names or ():
            spots[name][first : first + len(old)] = old[name]
        first += len(old)
    work = new_workspace(cells, Rules(), bytearray(1))
    first = 0
    for old in saved.parts("store.models"):
        _repack(work, old, spots[first:], models[first:])
        first += len(old)


@kernel
def _repack(work: PricingWorkspace, old_models: np.ndarray, spots: np.ndarray, models: np.ndarray) -> None:
    plane = local_lanes(work.loaded.tree.planes)
    cone = lanes(work.loaded.cone)
    for spot_id in range(len(old_models)):
        old = old_models[spot_id]
        spot = spots[spot_id]
        d = len(old.slope)
        unpack(old, plane)
        for i in range(d + 1):
            cone[i] = lanes(old.shape_steps)[i] * old.step
        cone[d + 1] = lanes(old.cone_base)[0]
        block = work.cells.blocks[spot.block]
        pack_model(plane, cone, block, as_int(spot.cells), work.rounding.model_steps, models[spot_id])
        models[spot_id].cells = old.cells
