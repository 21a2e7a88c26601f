import numpy as np
import pytest

from bnb.solvers.euclidean.bottom_up.planes import FAR
from bnb.solvers.euclidean.components.cells import CellPlan, lay_cells
from bnb.solvers.euclidean.components.models import MODEL_STEPS, model_type, pack_model, unpack_cone, unpack_plane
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


@pytest.mark.parametrize("sound", [0xFFFF, 0x0F0F, 0])
def test_a_packed_plane_lies_below_the_original_and_a_packed_cone_above_it_everywhere(sound):
    random, model = np.random.default_rng(0), new_record(model_type(3, np.float32))
    block = lay_cells(prepare(sample("uniform", 12, 3)).points, CellPlan(0.3), 500).blocks[0]
    cone, unpacked_cone = random.normal(size=(5, LANES)).astype(np.float32), np.zeros((5, LANES))
    plane, unpacked_plane = random.uniform(-0.9, 0.9, (4, LANES)).astype(np.float32), np.zeros((4, LANES))
    is_sound, lives = (mask >> np.arange(LANES) & 1 == 1 for mask in (sound, 0x7FF0))
    cone[3] = np.abs(cone[3])
    cone[4, ~is_sound] = FAR
    pack_model(plane, cone, block, 0x7FF0, MODEL_STEPS[np.float32], model)
    unpack_cone(model, unpacked_cone)
    unpack_plane(model, unpacked_plane)
    assert (unpacked_cone[4, ~is_sound] >= np.float32(FAR)).all()
    for move in random.normal(size=(50, 5, 1)) * [[1], [1], [1], [0], [0]]:
        lead = (cone_value(unpacked_cone + move, 3) - cone_value(cone + move, 3))[is_sound]
        assert ((lead >= 0) & (lead < 2e-3)).all()
        lead = (np.append(np.sign(move[:3, 0]) * block["half"], 1) @ (plane - unpacked_plane))[lives]
        assert ((lead >= -1e-6) & (lead < 0.02)).all()
