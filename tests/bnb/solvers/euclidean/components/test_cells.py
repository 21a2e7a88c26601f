import numpy as np
import pytest

from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.models import CONE_STEPS, model_type, pack_cone, unpack_cone
from bounds.lane_cones import cone_value
from geometry.jit import new_record
from geometry.jit.lanes import LANES
from geometry.prepare import prepare
from scripts.families import sample


@pytest.mark.parametrize("family", ["uniform", "clustered", "lattice", "nearly collinear", "nearly duplicate"])
@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_cells_cover_the_hull_and_each_terminal_lies_in_its_own(family, d):
    points = prepare(sample(family, 12, d)).points
    cells = lay_cells(points, CellPlan(0.3), 500)
    blocks, inside = cells.blocks, cells.blocks["inside"][:, None] >> np.arange(LANES) & 1 > 0
    centres = blocks["middle"][:, None] + blocks["offset"].transpose(0, 2, 1)
    for point in np.random.default_rng(0).dirichlet(np.full(len(points), 0.1), 50) @ points:
        assert ((np.abs(centres - point) <= blocks["half"][:, None] * (1 + 1e-6)).all(axis=2) & inside).any()
    home = cells.terminals["block"], cells.terminals["lane"]
    assert inside[home].all()
    assert (np.abs(centres[home] - points) <= blocks["half"][home[0]] * (1 + 1e-6)).all()


def test_a_packed_cone_lies_above_the_original_everywhere():
    random, model = np.random.default_rng(0), new_record(model_type(3, np.float32))
    cone, unpacked = random.normal(size=(5, LANES)).astype(np.float32), np.zeros((5, LANES))
    cone[3] = np.abs(cone[3])
    pack_cone(cone, CONE_STEPS[np.float32], model)
    unpack_cone(model, unpacked)
    for move in random.normal(size=(50, 5, 1)) * [[1], [1], [1], [0], [0]]:
        lead = cone_value(unpacked + move, 3) - cone_value(cone + move, 3)
        assert ((lead >= 0) & (lead < 1e-3)).all()
