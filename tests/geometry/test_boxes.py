import numpy as np
import pytest

from geometry.boxes import curve_keys, hierarchy, overlapping


@pytest.mark.parametrize("count", [1, 2, 3, 16, 37])
def test_finds_exactly_the_boxes_that_touch_and_share_a_bit(count):
    random = np.random.default_rng(count)
    low = random.integers(8, size=(count + 50, 2))
    high, masks = low + random.integers(4, size=low.shape), random.integers(1, 8, len(low))
    tree = hierarchy(low[:count] @ [1, 1j], high[:count] @ [1, 1j], masks[:count], 100 + np.arange(count))
    found = np.empty(count, np.int64)
    for query in range(len(low)):
        meets = ((low <= high[query]) & (high >= low[query])).all(axis=1) & (masks & masks[query] != 0)
        total = overlapping(tree, low[query] @ [1, 1j], high[query] @ [1, 1j], masks[query], found)
        assert found[:total].tolist() == (100 + np.flatnonzero(meets[:count])).tolist()


def test_the_curve_finishes_each_quarter_before_the_next_however_uneven_the_spacing():
    cells = np.indices((4, 4)).reshape(2, -1).T
    order = np.argsort(curve_keys(1000.0**cells @ [1, 1j]))
    assert (cells[order] // 2 @ [2, 1]).tolist() == np.repeat(range(4), 4).tolist()
