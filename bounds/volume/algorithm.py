"""One iteration of VA, RVA or BVA.

Numbers in brackets are equations of Bahiense, Maculan and Sagastizábal, "The volume algorithm revisited: relation
with bundle methods". The problem is min <c, x> with Ax = b and x in an easy set; the dual function is
theta(pi) = min <c, x> + <Ax - b, pi> over that set.

The names are the paper's. v = Ax - b is the subgradient of one call of the oracle. The primal estimate z is an average
of the minimisers x, and w = Az - b the same average of the v. A step goes from the stability centre along w. Two
letters, as in vw, are a scalar product.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bounds.volume.vectors import blend, move, products

VARIANTS = ("va", "rva", "bva")

# pi -> (theta(pi), Ax - b, x) for a minimiser x. The arrays may be reused from call to call.
Oracle: TypeAlias = Callable[[np.ndarray], tuple[float, Any, Any]]

# Tuning: the paper leaves the schedule of mu open. It grows after a serious step that also has <w, v> >= 0, and decays
# after a run of null steps. The bound is valid under any schedule. Chosen, not measured.
_MU_GROWTH = 1.1
_MU_DECAY = 0.66
_LEAST_MU, _MOST_MU = 1e-6, 2.0
_PATIENCE = 10  # the length of that run at first,
_PATIENCE_PER_CALL = 0.05  # and what each call adds to it, since the averages move ever more slowly
_STEP_GROWTH = 2.0  # the most that a serious step of RVA or BVA lets the step size grow
_LEAST_SQUARE = 1e-30  # of the residual, so that (16) stays finite under a tolerance of 0


@dataclass(frozen=True)
class Settings:
    """The parameters of a run."""

    mu: float = 0.1  # the first relaxation factor of the step (16)
    m1: float = 0.001  # the share of the expected gain that makes a step serious (35)
    residual_tolerance: float = 1e-5  # on |Az - b|
    value_tolerance: float = 1e-5  # on the error of the value, relative to the bound or to 1 if that is larger
    yellow_steps: bool = True  # VA moves its centre on every gain, also where (13) fails by <w, v> < 0


class Volume:
    """The state of a run: `bound` is theta at `multipliers`, and `primal` estimates a solution of the LP.

    Args:
        oracle: Takes the multipliers pi, and returns theta(pi), Ax - b and a minimiser x.
        start: The first multipliers.
        upper_bound: Only sizes the steps, and may be changed between them. `bound` is valid whatever it is.
        variant: One of VARIANTS.
        settings: None is the defaults of Settings.
    """

    def __init__(
        self, oracle: Oracle, start: Any, upper_bound: float, variant: str = "rva", settings: Settings | None = None
    ) -> None:
        if variant not in VARIANTS:
            raise ValueError(f"unknown variant {variant!r}: choose from {', '.join(VARIANTS)}")
        if not math.isfinite(upper_bound):
            raise ValueError("the upper bound sizes the steps, so it must be finite")
        self.variant = variant
        self.settings = settings or Settings()
        self.upper_bound = upper_bound
        self.calls = 0
        self.serious_steps = 0
        self._oracle = oracle
        self._primal_size: int | None = None

        # The dual side.
        self.multipliers = np.array(start, np.float64).ravel()  # the stability centre
        self.bound, v, x = self._evaluate(self.multipliers)
        self._trial = np.empty_like(self.multipliers)  # the point of the last call

        # The averages.
        self.primal = x.copy()  # z
        self.residual = v.copy()  # w
        self._ww, _, v_at_start = products(v, v, self.multipliers)
        self.primal_value = self.bound - v_at_start  # <c, z>
        self._mean_point = self.multipliers.copy() if variant == "rva" else np.empty(0)  # p of (18)
        self._epsilon = 0.0  # of (20)
        self._error = 0.0  # the aggregate plane's height over the centre: (32) in RVA, exact in BVA

        # The step size.
        self._mu = self.settings.mu
        self._null_steps = 0  # in a row, since mu last decayed
        self._next_size = 0.0  # the one that alpha was chosen for, in RVA and BVA; 0 if (16) is to give it

    @property
    def residual_norm(self) -> float:
        return math.sqrt(self._ww)

    @property
    def converged(self) -> bool:
        """The test (PDF) for VA, and (46) for RVA and BVA."""
        error = abs(self.primal_value - self.bound) if self.variant == "va" else self._model_error()
        is_small = error <= self.settings.value_tolerance * max(abs(self.bound), 1.0)
        return is_small and self.residual_norm <= self.settings.residual_tolerance

    def step(self) -> bool:
        """Call the oracle once, and say whether the step was serious, which moves the centre."""
        size = self._next_size or self._step_size()
        move(self._trial, self.multipliers, size, self.residual)
        value, v, x = self._evaluate(self._trial)
        vv, vw, v_at_trial = products(v, self.residual, self._trial)

        is_serious = self._is_serious(value, vw, size)
        new_error = self._measure_planes(is_serious, value, vw, size)
        if is_serious:
            self.bound = value
            self.serious_steps += 1
        self._adapt_step_size(is_serious, vw, size)

        alpha = self._alpha(vv, vw, new_error)
        if self.variant == "rva":
            self._update_epsilon(alpha, v, v_at_trial)
        self._error += alpha * (new_error - self._error)
        self.primal_value += alpha * (value - v_at_trial - self.primal_value)
        blend(self.primal, alpha, x)  # (14)
        self._ww = blend(self.residual, alpha, v)  # (15)

        if is_serious:
            self.multipliers, self._trial = self._trial, self.multipliers
        return is_serious

    def _evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Call the oracle, and check its answer."""
        value, residual, primal = self._oracle(point)
        v = np.ascontiguousarray(residual, np.float64).ravel()
        x = np.ascontiguousarray(primal, np.float64).ravel()
        if len(v) != len(point):
            raise ValueError(f"the oracle gave {len(v)} residuals for {len(point)} multipliers")
        if self._primal_size not in (None, len(x)):
            raise ValueError(f"the oracle gave {len(x)} primal values, but {self._primal_size} before")
        if not math.isfinite(value):
            raise ValueError(f"the oracle gave the value {value}; the easy set must be bounded and not empty")
        self._primal_size = len(x)
        self.calls += 1
        return float(value), v, x

    def _step_size(self) -> float:
        """(16), measured from the centre."""
        gap = max(self.upper_bound - self.bound, 0.0)
        return self._mu * gap / max(self._ww, self.settings.residual_tolerance**2, _LEAST_SQUARE)

    def _model_error(self) -> float:
        return abs(self._error - self._epsilon) + self._epsilon

    def _is_serious(self, value: float, vw: float, size: float) -> bool:
        if self.variant == "va":
            return value > self.bound and (vw >= 0 or self.settings.yellow_steps)  # (13)
        expected_gain = size * self._ww + self._model_error()  # (34)
        return value > self.bound + self.settings.m1 * expected_gain  # (35)

    def _measure_planes(self, is_serious: bool, value: float, vw: float, size: float) -> float:
        """Find both planes' heights over the centre as it will be after this step: (22), or (31) in RVA.

        It updates that of the aggregate plane, and returns that of the new one.
        """
        gain = 0.0 if self.variant == "rva" else value - self.bound
        if not is_serious:
            return gain - size * vw
        self._error += size * self._ww - gain
        return 0.0

    def _adapt_step_size(self, is_serious: bool, vw: float, size: float) -> None:
        growth = _STEP_GROWTH if is_serious else 1.0
        self._null_steps = 0 if is_serious else self._null_steps + 1
        if is_serious and vw >= 0:
            self._mu = min(self._mu * _MU_GROWTH, _MOST_MU)
        elif self._null_steps >= _PATIENCE + _PATIENCE_PER_CALL * self.calls:
            self._mu = max(self._mu * _MU_DECAY, _LEAST_MU)
            self._null_steps = 0
            growth = _MU_DECAY
        # (16) explodes as w vanishes, but the theory of RVA and BVA needs steps that null steps never raise.
        if self.variant != "va":
            self._next_size = min(self._step_size(), growth * size)

    def _alpha(self, vv: float, vw: float, new_error: float) -> float:
        """The weight of the new point: that of a plain average in VA, and else the solution of (29)."""
        if self.variant == "va":
            return 1 / self.calls
        curvature = self._next_size * (vv - 2 * vw + self._ww)
        slope = self._next_size * (self._ww - vw) + self._error - new_error
        return min(max(slope / curvature, 0.0), 1.0) if curvature > 0 else float(slope > 0)

    def _update_epsilon(self, alpha: float, v: np.ndarray, v_at_trial: float) -> None:
        """Keep w an epsilon-subgradient at the mean point p. It must come before w takes in v."""
        _, w_at_mean, w_at_trial = products(self.residual, self._mean_point, self._trial)
        _, _, v_at_mean = products(v, v, self._mean_point)
        sigma = (1 - alpha) * (v_at_mean - v_at_trial - w_at_mean + w_at_trial)  # (21)
        self._epsilon = max(self._epsilon + alpha * (sigma - self._epsilon), 0.0)
        blend(self._mean_point, alpha, self._trial)  # (18)
