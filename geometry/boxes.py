"""A static hierarchy of planar boxes, for finding those that overlap a given one.

Each box also has a bit mask, and only boxes that share a bit can overlap. The hierarchy is a complete binary tree
in an array: node i has the children 2i and 2i + 1, and the second half holds the boxes themselves.
"""

import numpy as np

from geometry.jit import Record, inline, kernel, new_records, record_type, subroutine

BOX = record_type(low=np.complex128, high=np.complex128, mask=np.int64, number=np.int64)
ANY_MASK = -1
_KEY_BITS = 12
_SPREAD = (np.arange(2**_KEY_BITS)[:, None] >> np.arange(_KEY_BITS) & 1) @ 4 ** np.arange(
    _KEY_BITS
)  # zeros between bits


def hierarchy(low: np.ndarray, high: np.ndarray, masks: np.ndarray, items: np.ndarray) -> np.ndarray:
    """Corners are complex numbers. Searches are fast if boxes that are near in the list are alike."""
    leaves = 1 << max(len(items) - 1, 0).bit_length()
    tree = new_records(BOX, 2 * leaves)
    for name, values in (("low", low), ("high", high), ("mask", masks), ("number", items)):
        tree[name][leaves : leaves + len(items)] = values
    _enclose(tree)
    return tree


def curve_keys(points: np.ndarray) -> np.ndarray:
    """Places along a Z-order curve. It runs over the ranks of the coordinates, so that clusters are resolved."""
    x, y = (np.searchsorted(np.sort(axis), axis) * len(_SPREAD) // len(points) for axis in (points.real, points.imag))
    return 2 * _SPREAD[x] + _SPREAD[y]


@inline
def lowest(a: complex, b: complex) -> complex:
    return complex(min(a.real, b.real), min(a.imag, b.imag))


@inline
def highest(a: complex, b: complex) -> complex:
    return complex(max(a.real, b.real), max(a.imag, b.imag))


@kernel
def _enclose(tree: Record) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        box, first = tree[node], tree[2 * node]
        second = tree[2 * node + 1] if tree[2 * node + 1].mask else first
        box.low, box.high = lowest(first.low, second.low), highest(first.high, second.high)
        box.mask = first.mask | second.mask


@subroutine
def overlapping(tree: Record, low: complex, high: complex, mask: int, found: np.ndarray) -> int:
    """Write the items whose boxes meet the given one to `found`, and return their number."""
    node, count, leaves = 1, 0, len(tree) // 2
    while True:
        box = tree[node]
        across = (box.low.real <= high.real) & (low.real <= box.high.real)
        if across & (box.low.imag <= high.imag) & (low.imag <= box.high.imag) & (box.mask & mask != 0):
            if node < leaves:
                node *= 2
                continue
            found[count] = box.number
            count += 1
        node += 1
        while not node & 1:
            node >>= 1
        if node == 1:
            return count
