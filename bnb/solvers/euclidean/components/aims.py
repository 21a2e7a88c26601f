"""What each pass aims at, and how fine its cells are. Everything here only tunes: any pass gives a valid bound.

"Measured" refers to the tables under "What the passes cost" in docs/benchmarks.md.
"""

import math
from typing import NamedTuple

from bnb.engine.run import Run
from bnb.solvers.euclidean.components.cells import CellPlan

# Tuning: the gaps. Measured: a pass at the first takes under a millisecond for each random terminal in 3-D, and 30 in
# 5-D. The rest was chosen.
_FIRST_GAP = 0.28
_WIDER_PER_DIMENSION = 0.04  # beyond 5-D
_WIDEST_GAP = 0.35  # the spanning tree alone proves about 40%
_WIDE_GAP = 0.12  # a pass beyond it tells little of the narrow ones
_HELD_BACK_NARROWING = 0.8  # the next gap over the last, after a pass that its load held back
_NEARLY_THERE = 1.6  # times the wanted gap; a pass that would come so close goes all the way
_MOST_LEAP = 0.04  # unless that is further than this
LEAST_GAP = 0.002  # a narrower one is no cheaper than a proof
_RESERVE, _MOST_RESERVE = 0.1, 0.002  # the share of a wanted gap that is kept for where the levels must fall

# Tuning: the loads. Chosen, not measured.
_FIRST_LOAD = 60.0
LOAD_GROWTH = 4.0  # from one pass to the next

# Tuning: when a proof is begun. The forecast is measured, and is cautious below 100 points. The rest was chosen.
_PROOF_AS_GAP = 0.0063  # a proof stores about as many spots as a pass for this gap would,
_SPOTS_POWER = 1.55  # if they went on growing with this power of 1 / gap
_LEAST_GROWTH = 2.5  # but at least so many times those of the last pass
LARGEST_PROOF = 16_000_000  # spots, up to which a proof is worth a try unasked: about three minutes on two threads
_QUICK_PROOF = 8_000_000  # spots, below which no further pass is worth its time before the proof
_LAST_BEFORE_QUICK = 0.1  # the gap from which such a proof is begun
_LAST_BEFORE_LARGE = 0.05
_LAST_IN_PLANE = 0.005  # there passes cost little beside the linear programs of a proof, which ties can stall
_FEW_TERMINALS = 14  # up to here the first pass is the proof

# Tuning: memory, in 3-D and single precision. Measured: the bytes, and how spots fall as cells coarsen.
BYTES_PER_SPOT = 340
_SPOTS_BY_COARSENESS = -0.8  # a power
MOST_COARSENESS = 1.58  # of the cells of a proof that would not fit otherwise; it then takes about twice as long
FIRST_SPOTS = 40  # per terminal, at the first gap
_QUICK_SPOTS = 60  # per terminal and size, in a quick pass
_LEAST_MEMORY = 20 * BYTES_PER_SPOT  # per terminal
_BYTES_PER_BLOCK = 4000  # while cells are laid
_BLOCKS_PER_TERMINAL = 4000

# Tuning: on 100 random points, quick passes made a pass four times as quick at 11% in 4-D, and twice at 24% in 5-D.
_POOL_GAP = 0.1  # in up to three dimensions
_POOL_GAP_PER_DIMENSION = 1.65

# Tuning: in mean spanning edges. On 1,000 random points in 3-D and 8 windows, a halo of 2.1 cost passes for 2% and for
# 10% a further 0.6%. The rest was chosen.
_LEAST_HALO = 2.45
_HALO_TIMES_GAP = 0.006
_PROOF_HALO = 8.0
_QUICK_HALO = 1.5

_MANY_TERMINALS = 3000  # from here, quick passes have coarser cells


class Aim(NamedTuple):
    """What one pass is to prove. Checkpoints hold these in their order."""

    gap: float  # 0 for a proof
    most_load: float = math.inf


PROOF = Aim(0.0)


class Demand(NamedTuple):
    """What a pass will need."""

    cells: CellPlan
    spots: float  # a forecast, for all terminals at once
    halo: float  # the least, should it go in windows
    may_share: bool = True  # whether windows are also made so that a cluster's workers can share them

    def coarsened(self, coarseness: float) -> "Demand":
        cells = self.cells._replace(fineness=coarseness * self.cells.fineness)
        return self._replace(cells=cells, spots=self.spots * coarseness**_SPOTS_BY_COARSENESS)


class PassReport(NamedTuple):
    """How a pass for a gap went."""

    aim: Aim
    reached: float  # the gap that it left
    fall: float  # the share of their total that its levels lost on the way
    spots: int
    seconds: float
    effort: float

    @property
    def was_held_back(self) -> bool:
        """Whether the load, and not the aim, set the gap."""
        return self.fall > min(self.aim.gap, _WIDE_GAP) / 2 + LEAST_GAP

    @property
    def spots_of_proof(self) -> float:
        """A forecast, where this pass allows one."""
        if self.was_held_back or self.aim.gap > _WIDE_GAP:
            return math.inf
        return self.spots * max((self.aim.gap / _PROOF_AS_GAP) ** _SPOTS_POWER, _LEAST_GROWTH)

    @property
    def effort_of_proof(self) -> float:
        return self.effort * self.spots_of_proof / max(self.spots, 1)

    def promises_proof(self, dimension: int) -> bool:
        """Beyond 3-D the cost rises far more steeply than the forecast, and `branches` proves more."""
        return dimension <= 3 and self.spots_of_proof < LARGEST_PROOF


def first_aim(n: int, dimension: int, wanted: float) -> Aim:
    if n <= _FEW_TERMINALS and wanted < LEAST_GAP:
        return PROOF
    widest = widest_aim(dimension)
    return toward(widest.gap, widest.most_load, wanted)


def widest_aim(dimension: int) -> Aim:
    return Aim(min(_FIRST_GAP + _WIDER_PER_DIMENSION * max(dimension - 5, 0), _WIDEST_GAP), _FIRST_LOAD)


def wider_first_aim(failed: Aim) -> Aim | None:
    """For where not even the first pass fits in memory."""
    if failed.gap >= _WIDEST_GAP:
        return None
    return Aim(_FIRST_GAP if failed.gap < _FIRST_GAP else _WIDEST_GAP, _FIRST_LOAD)


def next_aim(last: PassReport, narrower_gap: float, wanted: float) -> Aim:
    """On the way to the wanted gap, if there were no limits. Beyond the least gap comes a proof."""
    gap = last.aim.gap
    if gap < wanted:  # it should have been enough, so aim lower by more than it missed
        missed = max(last.reached - wanted, 0)
        aim = Aim(max(gap - 1.5 * missed, gap / 2) * (1 - _RESERVE / 4), last.aim.most_load * LOAD_GROWTH)
    else:
        aim = toward(_next_gap(last, narrower_gap), next_load(last), wanted)
    return aim if aim.gap >= LEAST_GAP * (1 - _RESERVE) else PROOF


def next_gap_aim(last: PassReport, narrower_gap: float) -> Aim:
    """The same where no proof is in view."""
    return Aim(max(_next_gap(last, narrower_gap), LEAST_GAP), next_load(last))


def _next_gap(last: PassReport, narrower_gap: float) -> float:
    """A pass that was held back needs more room rather than higher levels."""
    return max(_HELD_BACK_NARROWING * last.aim.gap, narrower_gap) if last.was_held_back else narrower_gap


def next_load(last: PassReport) -> float:
    had_room = last.aim.gap > _WIDE_GAP and last.fall < _RESERVE * last.aim.gap
    return last.aim.most_load * (1 if had_room else LOAD_GROWTH)


def is_ready_for_proof(last: PassReport, dimension: int, is_clustered: bool, wanted: float) -> bool:
    """Whether narrower passes can be skipped. On clusters, only those show that the forecast is far too low."""
    if dimension == 2:
        last_gap = _LAST_IN_PLANE
    else:
        is_quick = last.spots_of_proof < _QUICK_PROOF and not is_clustered
        last_gap = _LAST_BEFORE_QUICK if is_quick else _LAST_BEFORE_LARGE
    return wanted < LEAST_GAP and last.aim.gap <= last_gap and last.spots_of_proof < math.inf


def coarseness_to_fit(spots: float, room: float) -> float:
    """How much coarser cells must be, for a proof of so many spots to have no more than `room`."""
    return (max(room, 1.0) / max(spots, room, 1.0)) ** (1 / _SPOTS_BY_COARSENESS)


def toward(gap: float, load: float, wanted: float) -> Aim:
    """This gap, unless the wanted one is wider or nearly as wide."""
    if gap > wanted + min((_NEARLY_THERE - 1) * wanted, _MOST_LEAP):
        return Aim(gap, load)
    reserve = min(_RESERVE * wanted, _MOST_RESERVE)
    return Aim(min(wanted - reserve, _WIDEST_GAP), load * LOAD_GROWTH)


def fineness(n: int, dimension: int, gap: float) -> float:
    """A cell's radius over the local scale. Finer cells cost more each, and keep fewer branches.

    Measured: for a gap these cells are about the quickest in 3-D to 5-D. For a proof, finer ones save some time and
    store more spots. The powers of the size and of the dimension were chosen, not measured.
    """
    for_few_terminals = max(50 / n, 1) ** 0.3
    if not gap:
        return 0.085 * for_few_terminals * _coarser_in(dimension, 3)
    alike = min(max(dimension, 3), 5)
    return (0.105 + 1.5 * gap) * for_few_terminals * _coarser_in(dimension, alike)


def whole_cells(n: int, dimension: int, gap: float) -> CellPlan:
    return CellPlan(fineness(n, dimension, gap), resolve_knots=not gap)


def quick_cells(n: int, dimension: int) -> CellPlan:
    coarse = (0.25 if n <= _MANY_TERMINALS else 0.4) * _coarser_in(dimension, 3)
    return CellPlan(coarse, resolve_knots=True, centres_only=True)


def whole_demand(n: int, dimension: int, gap: float, spots: float) -> Demand:
    """The narrower the gap, the longer the branches."""
    halo = _LEAST_HALO + _HALO_TIMES_GAP / gap if gap else _PROOF_HALO
    return Demand(whole_cells(n, dimension, gap), spots, halo, may_share=gap > 0)


def quick_demand(n: int, dimension: int, largest: float) -> Demand:
    return Demand(quick_cells(n, dimension), n * _QUICK_SPOTS * min(largest, 10), _QUICK_HALO, may_share=False)


def _coarser_in(dimension: int, than: int) -> float:
    return (dimension / than) ** 1.2


def repays_pool(gap: float, dimension: int) -> bool:
    """Whether a pass for this gap is worth quick passes before it, so that its levels suit the full trees."""
    return gap < _POOL_GAP * _POOL_GAP_PER_DIMENSION ** max(dimension - 3, 0)


def check_room(n: int, run: Run) -> None:
    """Raises MemoryError if not even the widest gap would fit."""
    if run.memory_left() < n * _LEAST_MEMORY:
        raise MemoryError


def most_blocks(n: int, run: Run) -> int:
    repaid = 2 ** min(n, 40)  # few terminals have too few topologies to repay many
    fitting = max(run.memory_left() // _BYTES_PER_BLOCK, n)
    return min(repaid, _BLOCKS_PER_TERMINAL * n, fitting)
