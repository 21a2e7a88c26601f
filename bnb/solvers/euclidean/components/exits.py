"""Closes branches at the sphere around their cluster. Such a full tree, an *exit*, has the outside for its root."""

import math

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import SLOPE_STEP
from bnb.solvers.euclidean.components.balls import Balls, Scale
from bnb.solvers.euclidean.components.closing import FoundTrees
from bnb.solvers.euclidean.components.models import plane_value
from bnb.solvers.euclidean.components.pricing import Pricing
from bnb.solvers.euclidean.components.store import BranchRows
from geometry.jit import Record, inline, kernel
from geometry.jit.lanes import LANES

# Validity: single precision moves a cell's centre and sides by less than 1e-6 of its radius.
_CELL_ROUNDING = 1e-5
# Validity: a share of the largest coordinate, for each axis. It covers the roundings in double precision of a cell's
# place beside its sphere, and those of the lengths and radii, none of which exceeds 64 times that coordinate.
_PLACE_ROUNDING = 1e-12


def find_exits(pricing: Pricing, scale: Scale) -> FoundTrees:
    """One for each branch of a complete pass that lives on its sphere. They have no drawings.

    The root edge of a full tree that the pass must find is alive where it ends. So none of those that end on a sphere
    is shorter than the exit on its terminals.
    """
    enclosures = scale.enclosures
    assert enclosures
    cells = pricing.data.cells
    rows = pricing.store.rows
    spheres = enclosures.only(scale.enclosure_of[rows.members[rows.branches["first_member"]]])
    lengths = np.empty(len(rows.branches))
    allowance = _PLACE_ROUNDING * cells.dimension * np.abs(enclosures.corners).max()
    _shortest_to_spheres(rows, cells.blocks, spheres, allowance, lengths)

    reaching = np.flatnonzero(lengths < np.inf)
    sets = pricing.store.sets_of(reaching)
    exits = FoundTrees.with_room(np.diff(sets.starts) + 1, cells.dimension)
    exits.trees.members[:] = np.insert(sets.members, sets.starts[1:], len(cells.terminals))
    exits.lower_bounds[:] = lengths[reaching] - sets.sums_of(cells.radii) - allowance
    edges = np.flatnonzero(exits.trees.sizes == 2)  # their lengths are known, and cells would only understate them
    exits.lower_bounds[edges] = scale.exit_costs()[sets.members[sets.starts[edges]]] - allowance
    exits.trees.lengths[:] = exits.lower_bounds
    return exits


@kernel
def _shortest_to_spheres(
    rows: BranchRows, blocks: np.ndarray, spheres: Balls, allowance: float, lengths: np.ndarray
) -> None:
    """For each branch, a lower bound on its length where it lives on its sphere. It is infinite if that is nowhere."""
    for branch_id in range(len(rows.branches)):
        branch = rows.branches[branch_id]
        centre = spheres.centres[branch_id]
        radius = spheres.radii[branch_id]
        shortest = np.inf
        for spot_id in range(branch.first_spot, branch.end_spot):
            spot = rows.spots[spot_id]
            for lane in range(LANES):
                if spot.cells >> lane & 1:
                    length = _least_on_sphere(rows.models[spot_id], blocks[spot.block], lane, centre, radius, allowance)
                    shortest = min(shortest, length)
        lengths[branch_id] = shortest


@inline
def _least_on_sphere(
    model: Record, block: Record, lane: int, centre: np.ndarray, radius: float, allowance: float
) -> float:
    """A lower bound on a stored plane where its cell meets a sphere, or infinity if the two are apart.

    Let m be the cell's centre less the sphere's, r its radius, and the plane v + s·δ at m + δ. On the sphere
    m·δ = (R² − |m|² − |δ|²) / 2, which is at least b = (R² − |m|² − r²) / 2. So for any λ ≥ 0 the plane is at least
    v + λ·b − Σ |s − λ·m|·half. Where the branch is shortest its slope is radial, so λ = s·m / |m|² loses little.
    """
    d = len(block.half)
    reach = block.radius * (1 + _CELL_ROUNDING) + allowance
    squared = 0.0
    outward = 0.0
    for i in range(d):
        place = block.middle[i] - centre[i] + block.offset[i, lane]
        squared += place * place
        outward += place * model.slope[i, lane] * SLOPE_STEP
    if abs(math.sqrt(squared) - radius) > reach:
        return np.inf

    multiplier = max(outward, 0.0) / max(squared, radius * radius / 4)
    least = plane_value(model, lane) + multiplier * (radius * radius - squared - reach * reach) / 2
    for i in range(d):
        place = block.middle[i] - centre[i] + block.offset[i, lane]
        sideways = model.slope[i, lane] * SLOPE_STEP - multiplier * place
        least -= abs(sideways) * (block.half[i] + _CELL_ROUNDING * block.radius)
    return least if least > 0 else 0.0  # so also for NaN
