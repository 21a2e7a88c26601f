"""Chooses the *candidates*, which are the sets of terminals to grow, and how long their branches may be.

A set is a bit mask. A *leader* is the largest of the three branches that make a tree.
"""

import numpy as np

from bnb.solvers.euclidean.bottom_up.planes import FAR
from geometry.jit import new_records, record_type
from geometry.symmetry import Symmetries

CANDIDATE_TYPE = record_type(
    terminals=np.int64,
    first_split=np.int64,  # its splits, among those of the size
    end_split=np.int64,
    least=np.float64,  # the least of those splits: no branch of an optimal tree on the set is shorter
    ceiling=np.float64,  # no branch on the set is of use beyond this length
)


def terminal_candidates(n: int) -> np.ndarray:
    """Those of size 1, which have no splits."""
    candidates = new_records(CANDIDATE_TYPE, n)
    candidates["terminals"] = 1 << np.arange(n)
    candidates["ceiling"] = FAR
    return candidates


def candidates_of(splits: np.ndarray) -> np.ndarray:
    """One candidate per set, from splits that are sorted by set."""
    first = np.flatnonzero(np.diff(splits["terminals"], prepend=0))
    candidates = new_records(CANDIDATE_TYPE, len(first))
    candidates["terminals"] = splits["terminals"][first]
    candidates["first_split"] = first
    candidates["end_split"] = np.append(first, len(splits))[1:]
    candidates["ceiling"] = FAR
    if len(candidates):
        candidates["least"] = np.minimum.reduceat(splits["least"], first)
    return candidates


def under_their_ceilings(candidates: np.ndarray, allowance: float) -> np.ndarray:
    """Without those whose every branch is too long to be of use: least > ceiling + allowance."""
    return candidates[candidates["least"] <= candidates["ceiling"] + allowance]


def may_lead(sets: np.ndarray, n: int, symmetries: Symmetries) -> np.ndarray:
    """Which sets need be tried as a leader: the least of each orbit, since symmetries keep a tree's length.

    Where an edge halves the terminals, either side can lead. So the orbits of the two sides count as one.
    """
    sizes = sum(sets >> terminal & 1 for terminal in range(n))
    is_half = 2 * sizes == n
    least = symmetries.least_images(sets)
    least[is_half] = np.minimum(least[is_half], symmetries.least_images(_others(sets[is_half], n)))
    return sets == least


def needed_by_leaders(candidates: np.ndarray, pairs: np.ndarray, n: int, symmetries: Symmetries) -> np.ndarray:
    """For even n, those candidates of size n/2 − 1 > 2 that can be in a tree whose leader `may_lead`.

    Such a set is the leader, or one terminal short of it, or makes up the rest with one terminal or one of `pairs`.
    """
    sets = candidates["terminals"]
    needed = may_lead(sets, n, symmetries)
    for extra in (*(1 << np.arange(n)), *pairs):
        undecided = np.flatnonzero(~needed & (sets & extra == 0))
        with_extra = sets[undecided] | extra
        needed[undecided] = may_lead(_others(with_extra, n), n, symmetries)
        is_one_terminal = extra & (extra - 1) == 0
        if is_one_terminal:
            needed[undecided] |= may_lead(with_extra, n, symmetries)
    return candidates[needed]


def completable_for_even(candidates: np.ndarray, n: int, cutoff: float, symmetries: Symmetries) -> np.ndarray:
    """The candidates of size n/2 that can be in a tree, with the ceilings that the rest leaves them below `cutoff`.

    Such a branch is only ever a leader. The other two branches are then a split of the other half.
    """
    sets = candidates["terminals"]
    other_half = _least_length(candidates, _others(sets, n))
    rest = np.where(may_lead(sets, n, symmetries), other_half, np.inf)
    return _leaving_room_for(rest, candidates, cutoff)


def completable_for_odd(candidates: np.ndarray, one_larger: np.ndarray, n: int, cutoff: float) -> np.ndarray:
    """The same for the size (n − 1)/2. Such a branch is only ever joined, with two that hold one terminal more.

    If both are smaller than it, they are a split of a candidate of `one_larger`. Otherwise one is a single terminal,
    and the other has a set among `candidates`.
    """
    others = _others(candidates["terminals"], n)
    both_smaller = _least_length(one_larger, others)
    but_one = others[:, None] ^ (1 << np.arange(n))  # where this adds a terminal, the set is too large to be found
    one_as_large = _least_length(candidates, but_one.ravel()).reshape(but_one.shape).min(axis=1)
    return _leaving_room_for(np.minimum(both_smaller, one_as_large), candidates, cutoff)


def _leaving_room_for(rest: np.ndarray, candidates: np.ndarray, cutoff: float) -> np.ndarray:
    """ℓ(x) < U − L, for a bound L on the `rest` of each candidate's tree. An infinite L rules the candidate out."""
    candidates["ceiling"] = cutoff - rest
    return candidates[np.isfinite(rest)]


def _least_length(known: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """The `least` of each set, or infinity for a set that is not among the `known` candidates."""
    if not len(known):
        return np.full(len(sets), np.inf)
    at = np.searchsorted(known["terminals"], sets).clip(max=len(known) - 1)
    return np.where(known["terminals"][at] == sets, known["least"][at], np.inf)


def _others(sets: np.ndarray, n: int) -> np.ndarray:
    return 2**n - 1 - sets
