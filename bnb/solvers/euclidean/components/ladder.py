"""A sequence of passes for ever narrower gaps, and the forecast of what the next one will take. It only tunes.

A pass that is cut short gives no bound. So the first is wide enough to end, and each later one is a few times the last.
"""

import dataclasses
import math
from typing import NamedTuple

from bnb.engine.run import Run
from bnb.solvers.euclidean.components import aims
from bnb.solvers.euclidean.components.aims import Aim, PassReport

# Tuning: effort grows as a power of 1 / gap. On 100 random points, from a gap of 28% on, that power was measured at 1.8
# in 3-D, 3.2 in 4-D and about 6 in 5-D. The rest was chosen.
_STEEPNESS_IN_3D = 1.7
_STEEPER_PER_DIMENSION = 1.8
_MOST_STEEPNESS = 20.0
_GROWTH = 7.0  # of the effort, from one pass to the next
_MOST_NARROWING = 3.0  # one pass's gap over the next's
_LEAST_NARROWING = 1.1

# Tuning: spots grow as a power of 1 / gap − 1 / _FREE_GAP. That fits the 31, 400, 1,800 and 3,500 spots of each random
# terminal in 3-D, at gaps of 28%, 9.3%, 3.3% and 1.8%. The rise with the dimension was chosen.
_FREE_GAP = 0.4
_SPOTS_POWER_IN_3D = 1.25
_SPOTS_POWER_PER_DIMENSION = 1.4

# Tuning: chosen, not measured.
_SURPRISE = 4.0  # times its forecast, where a pass is given up for a wider one
_SLIGHT_EFFORT = 1e6  # but none is given up below this
_STILL_TO_COME = 3.0  # times its effort so far, which such a pass is taken to need
_FITTING_SHARE = 0.5  # of the forecast of a pass that ran out of memory, that is tried next
_TIMELY_SHARE = 0.7  # of the time left, that a pass may be forecast to take
_TIMELY_PROOF = 2.0  # the same for a proof, whose forecast is cautious
_ROOM_FOR_ANOTHER = 4.0  # a pass that leaves less time than so many like it is made the last, and narrower


class ProofOutlook(NamedTuple):
    """What a proof is forecast to take."""

    seconds: float
    bytes: float


@dataclasses.dataclass
class Ladder:
    """The aim of the next pass, and what is known of the earlier ones."""

    aim: Aim
    dimension: int
    last: PassReport | None = None  # of the last complete pass for a gap
    steepness: float = 0.0  # as it was measured
    gave_up: bool = False  # the pass before this one
    proof_failed: bool = False  # for lack of memory or patience, so that only gaps are left
    fitting: float = math.inf  # the effort up to which a pass fits in memory

    @property
    def forecast(self) -> float:
        """The effort of the next pass, or 0 before any has ended."""
        last = self.last
        if last is None:
            return 0.0
        if not self.aim.gap:
            return last.effort_of_proof
        growth = (last.aim.gap / self.aim.gap) ** self._power
        return last.effort * max(growth, aims.LOAD_GROWTH if last.was_held_back else 1.0)

    def forecast_spots(self, n: int) -> float:
        """Those of the next pass on n terminals."""
        last = self.last
        if last is None:
            return n * aims.FIRST_SPOTS
        if not self.aim.gap:
            return last.spots_of_proof
        power = _SPOTS_POWER_IN_3D * _SPOTS_POWER_PER_DIMENSION ** (self.dimension - 3)
        growth = ((1 / self.aim.gap - 1 / _FREE_GAP) / (1 / last.aim.gap - 1 / _FREE_GAP)) ** power
        return last.spots * max(growth, aims.LOAD_GROWTH if last.was_held_back else 1.0)

    @property
    def most_effort(self) -> float:
        """Beyond which the next pass is given up. That never befalls two in a row, so a search always gets on."""
        if self.last is None or self.gave_up or not self.aim.gap:
            return math.inf
        return max(_SURPRISE * self.forecast, _SLIGHT_EFFORT)

    def proof_outlook(self) -> ProofOutlook | None:
        """At the speed of the last pass. None where that allows no forecast, or a proof has proved it wrong."""
        last = self.last
        if last is None or self.proof_failed or self.dimension > 3 or last.spots_of_proof == math.inf:
            return None
        return ProofOutlook(
            last.seconds * last.effort_of_proof / last.effort, last.spots_of_proof * aims.BYTES_PER_SPOT
        )

    def narrower_gap(self) -> float:
        assert self.last
        return self.last.aim.gap / min(_GROWTH ** (1 / self._power), _MOST_NARROWING)

    def note_pass(self, report: PassReport) -> None:
        last = self.last
        if last and report.aim.gap < last.aim.gap and not (last.was_held_back or report.was_held_back):
            self.steepness = self._steepness_up_to(report.aim.gap, report.effort)
        self.last = report
        self.gave_up = False

    def note_surprise(self, effort: float) -> None:
        """The pass was given up after this effort, so the next has a wider aim."""
        self.gave_up = True
        if self.last and 0 < self.aim.gap < self.last.aim.gap:
            self.steepness = self._steepness_up_to(self.aim.gap, _STILL_TO_COME * effort)
            self.aim = self.aim._replace(gap=max(self.aim.gap, self.narrower_gap()))

    def give_up_proof(self) -> bool:
        """Returns whether a pass for a narrower gap is left."""
        self.proof_failed = True
        if self.last is None:
            self.aim = aims.widest_aim(self.dimension)
            return True
        self.aim = aims.next_gap_aim(self.last, self.narrower_gap())
        return self.aim.gap * _LEAST_NARROWING < self.last.aim.gap

    def widen_for_memory(self) -> bool:
        """The pass ran out of memory. Returns whether a wider one is worth a try."""
        if self.last is None:
            wider = aims.wider_first_aim(self.aim)
            self.aim = wider or self.aim
            return wider is not None
        self.fitting = _FITTING_SHARE * self.forecast
        return self.widen_to(self.fitting)

    def widen_to(self, effort: float) -> bool:
        """Have the forecast fit this effort. False, with the aim as it was, if that pass would gain too little."""
        if self.forecast <= effort:
            return True
        assert self.last
        gap = self._gap_for(effort)
        if self.last.was_held_back or gap * _LEAST_NARROWING > self.last.aim.gap:
            return False
        self.aim = Aim(gap, aims.next_load(self.last))
        return True

    def fit_time_limit(self, run: Run) -> None:
        """Have the last pass that the time allows end shortly before the limit."""
        timely = self.timely_effort(run)
        if not self.aim.gap:
            self.widen_to(timely * _TIMELY_PROOF / _TIMELY_SHARE)
        elif self.forecast > timely:
            self.widen_to(timely)
        elif self.forecast * _ROOM_FOR_ANOTHER > timely and self.last and not self.last.was_held_back:
            self.aim = aims.toward(self._gap_for(min(timely, self.fitting)), self.aim.most_load, run.search_gap)

    def timely_effort(self, run: Run) -> float:
        """What can be done within the time limit, at the speed of the last pass."""
        if self.last is None or not self.last.seconds:
            return math.inf
        return _TIMELY_SHARE * run.seconds_left * self.last.effort / self.last.seconds

    @property
    def _power(self) -> float:
        expected = _STEEPNESS_IN_3D * _STEEPER_PER_DIMENSION ** (self.dimension - 3)
        return min(max(self.steepness, expected), _MOST_STEEPNESS)

    def _steepness_up_to(self, gap: float, effort: float) -> float:
        assert self.last
        return math.log(effort / self.last.effort) / math.log(self.last.aim.gap / gap)

    def _gap_for(self, effort: float) -> float:
        assert self.last
        return max(self.last.aim.gap * (self.last.effort / max(effort, 1.0)) ** (1 / self._power), aims.LEAST_GAP)
