"""What each pass aims at, and how fine its cells are. Everything here only tunes: any pass gives a valid bound.

"Measured" refers to the tables under "What the passes cost" in docs/benchmarks.md.
"""

import math
from typing import NamedTuple

from bnb.engine.run import Run

# Tuning: the gaps. Measured: a step from 8% to 3% stores about four times the spots, so all earlier passes
# together cost less than half of the next. The widenings and the reserve were chosen.
_FIRST_GAP = 0.08
_WIDER_PER_DIMENSION = 0.06  # beyond 3-D
_WIDER_PER_TENFOLD = 0.085  # of the terminals, beyond a thousand
_WIDEST_GAP = 0.3
_NARROWING = 2.7  # one pass's gap over the next's
_HELD_BACK_NARROWING = 0.8  # the next gap over the last, after a pass that its load held back
_NEARLY_THERE = 1.6  # times the wanted gap; a pass that would come so close goes all the way
LEAST_GAP = 0.002  # a narrower one is no cheaper than a proof
_RESERVE, _MOST_RESERVE = 0.1, 0.002  # the share of a wanted gap that is kept for where the levels must fall

# Tuning: the loads. Chosen, not measured.
_FIRST_LOAD = 60.0
_LOAD_GROWTH = 4.0  # from one pass to the next

# Tuning: when a proof is begun. The forecast is cautious: 190 to 430 was measured. The rest was chosen.
_PROOF_PER_GAP = 650  # a proof stores about so many times the spots of a pass, times that pass's gap
LARGEST_PROOF = 10_000_000  # spots, up to which a proof is worth a try unasked
_QUICK_PROOF = 2_500_000  # spots, below which no further pass is worth its time before the proof
_LAST_BEFORE_QUICK = 0.04  # the gap from which such a proof is begun
_LAST_BEFORE_LARGE = 0.012
_LAST_IN_PLANE = 0.005  # there passes cost little beside the linear programs of a proof, which ties can stall
_FEW_TERMINALS = 14  # up to here the first pass is the proof

# Tuning: memory, in 3-D and single precision. Measured: 400 to 425 bytes a spot. The rest was chosen.
_BYTES_PER_SPOT = 450
_LEAST_SPOTS = 50  # per terminal, at the widest gap
_BYTES_PER_BLOCK = 4000  # while cells are laid
_BLOCKS_PER_TERMINAL = 4000

_MANY_TERMINALS = 3000  # from here, quick passes have coarser cells


class Aim(NamedTuple):
    """What one pass is to prove. Checkpoints hold these in their order."""

    gap: float  # 0 for a proof
    most_load: float = math.inf


_PROOF = Aim(0.0)


class PassReport(NamedTuple):
    """How a pass for a gap went."""

    aim: Aim
    reached: float  # the gap that it left
    fall: float  # the share of their total that its levels lost on the way
    spots: int
    seconds: float

    @property
    def spots_of_proof(self) -> float:
        """A forecast. There is none if the load, and not the aim, set the gap."""
        held_back = self.fall > self.aim.gap / 2 + LEAST_GAP
        return math.inf if held_back else self.spots * _PROOF_PER_GAP * self.aim.gap

    @property
    def seconds_of_proof(self) -> float:
        return self.seconds * self.spots_of_proof / max(self.spots, 1)

    def promises_proof(self, dimension: int) -> bool:
        """Beyond 3-D the cost rises far more steeply than the forecast, and `branches` proves more."""
        return dimension <= 3 and self.spots_of_proof < LARGEST_PROOF


def first_aim(n: int, dimension: int, wanted: float) -> Aim:
    if n <= _FEW_TERMINALS and wanted < LEAST_GAP:
        return _PROOF
    for_dimension = _WIDER_PER_DIMENSION * max(dimension - 3, 0)
    for_size = _WIDER_PER_TENFOLD * max(math.log10(n / 1000), 0)
    return _toward(min(_FIRST_GAP + for_dimension + for_size, _WIDEST_GAP), _FIRST_LOAD, wanted)


def next_aim(last: PassReport, dimension: int, run: Run) -> Aim:
    """Without a checkpoint, a pass that the time limit cuts short is lost, so the aim is widened to fit."""
    aim = _next_without_limit(last, dimension, run)
    reaches_wanted_gap = 0 < aim.gap < run.search_gap
    if run.checkpoint or reaches_wanted_gap or not run.seconds_left:
        return aim
    if not aim.gap and last.seconds_of_proof < 2 * run.seconds_left:
        return aim
    # Half the gap takes up to four times as long.
    affordable = last.aim.gap * math.sqrt(last.seconds / run.seconds_left)
    if max(aim.gap, LEAST_GAP) < affordable < (1 - _RESERVE) * last.aim.gap:
        return Aim(affordable, last.aim.most_load * _LOAD_GROWTH)
    return aim


def _next_without_limit(last: PassReport, dimension: int, run: Run) -> Aim:
    gap = last.aim.gap
    load = last.aim.most_load * _LOAD_GROWTH
    wanted = run.search_gap
    if gap < wanted:  # it should have been enough, so aim lower by more than it missed
        missed = max(last.reached - wanted, 0)
        aim = Aim(max(gap - 1.5 * missed, gap / 2) * (1 - _RESERVE / 4), load)
    elif last.spots_of_proof == math.inf:  # the next pass needs more room rather than higher levels
        aim = _toward(_HELD_BACK_NARROWING * gap, load, wanted)
    elif _is_ready_for_proof(last, dimension, run):
        aim = _PROOF
    else:
        aim = _toward(gap / _NARROWING, load, wanted)
    return aim if aim.gap >= LEAST_GAP * (1 - _RESERVE) else _PROOF


def _is_ready_for_proof(last: PassReport, dimension: int, run: Run) -> bool:
    if dimension == 2:
        last_gap = _LAST_IN_PLANE
    else:
        last_gap = _LAST_BEFORE_QUICK if last.spots_of_proof < _QUICK_PROOF else _LAST_BEFORE_LARGE
    is_wanted = run.search_gap < LEAST_GAP
    return is_wanted and last.aim.gap <= last_gap and last.spots_of_proof * _BYTES_PER_SPOT < run.memory_limit


def _toward(gap: float, load: float, wanted: float) -> Aim:
    if gap > _NEARLY_THERE * wanted:
        return Aim(gap, load)
    reserve = min(_RESERVE * wanted, _MOST_RESERVE)
    return Aim(min(wanted - reserve, _WIDEST_GAP), load * _LOAD_GROWTH)


def fineness(n: int, dimension: int, gap: float) -> float:
    """A cell's radius over the local scale. Finer cells cost more each, and keep fewer branches.

    Measured: for a gap these cells are quicker than finer or coarser ones. For a proof, finer ones save some time and
    store more spots. The powers of the size and of the dimension were chosen, not measured.
    """
    for_gap = 0.105 + 1.5 * gap if gap else 0.085
    for_few_terminals = max(50 / n, 1) ** 0.3
    return for_gap * for_few_terminals * _for_dimension(dimension)


def quick_fineness(n: int, dimension: int) -> float:
    return (0.25 if n <= _MANY_TERMINALS else 0.4) * _for_dimension(dimension)


def _for_dimension(dimension: int) -> float:
    return (dimension / 3) ** 1.2


def check_room(n: int, run: Run) -> None:
    """Raises MemoryError if not even the widest gap would fit."""
    if run.memory_left() < n * _LEAST_SPOTS * _BYTES_PER_SPOT:
        raise MemoryError


def most_blocks(n: int, run: Run) -> int:
    repaid = 2 ** min(n, 40)  # few terminals have too few topologies to repay many
    fitting = max(run.memory_left() // _BYTES_PER_BLOCK, n)
    return min(repaid, _BLOCKS_PER_TERMINAL * n, fitting)
