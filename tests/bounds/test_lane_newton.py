import itertools

import numpy as np
import pytest

from bounds.lane_newton import LOWER, UPPER, find_upper_plane, lane_tree_type, newton_step, start_forces
from bounds.newton import locate_newton
from geometry.jit import kernel, new_record
from geometry.jit.lanes import LANES
from scripts.families import sample

HALF = 0.1


@kernel
def solve_lanes(tree, steps):
    start_forces(tree, 0.05)
    for step in range(steps):
        newton_step(tree, max(0.05 * 0.3**step, 1e-3))
    find_upper_plane(tree, HALF * 3**0.5)


@pytest.mark.parametrize("family", ["uniform", "lattice", "nearly duplicate"])
@pytest.mark.parametrize("steps", [1, 2, 12])
def test_the_planes_enclose_the_length_after_any_number_of_steps(family, steps):
    random, terminals = np.random.default_rng(0), 2 * sample(family, 4, 3)
    anchors = 2 * random.random((LANES, 3))
    tree = new_record(lane_tree_type(3, np.float32))
    tree.leaves, tree.reach, tree.longest[:] = 4, 10, 10
    tree.up[:7], tree.left[4:7], tree.right[4:7] = [4, 4, 5, 6, 5, 6, 7], [0, 4, 5], [1, 2, 3]
    tree.position[:4], tree.position[4:7], tree.position[7] = terminals[..., None], random.random((3, 3, 1)), anchors.T
    solve_lanes(tree, steps)

    edges = np.array([[0, 5], [1, 5], [5, 6], [2, 6], [6, 7], [3, 7], [4, 7]])
    for lane, corner in zip(range(LANES), itertools.cycle(itertools.product((-HALF, 0, HALF), repeat=3)), strict=False):
        for offset in (np.array(corner), np.zeros(3)):
            length = locate_newton(np.vstack([terminals, anchors[lane] + offset]), edges).tree.length
            lower, upper = (tree.planes[side, :, lane] @ [*offset, 1] for side in (LOWER, UPPER))
            assert lower - 1e-5 <= length <= upper + 1e-5
        assert steps < 12 or (length - lower < 5e-3 and upper - length < 0.25)


def test_lanes_compile_to_vector_instructions():
    solve_lanes(new_record(lane_tree_type(3, np.float32)), 0)
    code = solve_lanes.inspect_llvm(solve_lanes.signatures[0])
    assert "llvm.sqrt.v16f32" in code
    assert code.count("<16 x float>") > 200
