import re

import numpy as np
import pytest
from scipy.optimize import linprog

from bounds.volume import VARIANTS, Settings, Stop, Volume, maximize
from tests.shared_data import ROOT


def box_lp(seed, rows=8, columns=40):
    """An LP over the unit box, its oracle, and HiGHS's optimum."""
    random = np.random.default_rng(seed)
    a = random.normal(size=(rows, columns))
    c = random.normal(size=columns) + 1
    b = a @ random.random(columns)

    def oracle(pi):
        x = (c + pi @ a < 0).astype(float)
        return c @ x + pi @ (a @ x - b), a @ x - b, x

    return a, b, c, oracle, linprog(c, A_eq=a, b_eq=b, bounds=(0, 1)).fun


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_bound_and_primal_estimate_approach_the_optimum_of_highs(variant, seed):
    a, b, c, oracle, optimum = box_lp(seed)
    volume = Volume(oracle, np.zeros(len(b)), optimum + 2, variant)
    maximize(volume, max_calls=10_000)
    assert optimum - 0.01 <= volume.bound <= optimum + 1e-9
    assert volume.bound == pytest.approx(oracle(volume.multipliers)[0])
    assert volume.residual == pytest.approx(a @ volume.primal - b, abs=1e-9) and volume.residual_norm < 0.05
    assert volume.primal_value == pytest.approx(c @ volume.primal) == pytest.approx(optimum, abs=0.1)
    assert ((volume.primal >= 0) & (volume.primal <= 1)).all()


@pytest.mark.parametrize("variant", VARIANTS)
def test_steps_follow_the_papers_equations(variant):
    """Replays a run with whole vectors and no shortcuts, taking only the step sizes from it."""
    _, b, _, oracle, optimum = box_lp(0)
    centre = p = np.zeros(len(b))
    theta, w, z = oracle(centre)
    epsilon = error = 0.0
    volume = Volume(oracle, centre, optimum + 2, variant, Settings(yellow_steps=False))
    for t in range(1, 80):
        s = volume._next_size or volume._step_size()
        pi = centre + s * w
        value, v, x = oracle(pi)
        delta = s * w @ w + (abs(w @ (centre - p)) + epsilon if variant == "rva" else error)
        serious = value > theta and w @ v > 0 if variant == "va" else value >= theta + 0.001 * delta
        assert volume.step() == serious
        if serious:
            error = error + theta + w @ (pi - centre) - value
            centre = pi
            theta = value
        new = v @ (centre - pi) + (0 if variant == "rva" else value - theta)
        old = w @ (centre - p) + epsilon if variant == "rva" else error
        s = volume._next_size or 1.0
        alpha = (s * w @ (w - v) + old - new) / (s * (v - w) @ (v - w)) if (v != w).any() else float(old > new)
        alpha = 1 / (t + 1) if variant == "va" else np.clip(alpha, 0, 1)
        epsilon = alpha * (1 - alpha) * (v - w) @ (p - pi) + (1 - alpha) * epsilon
        z, w, p, error = (alpha * a + (1 - alpha) * b for a, b in ((x, z), (v, w), (pi, p), (new, error)))
        assert volume.multipliers == pytest.approx(centre, abs=1e-6) and volume.primal == pytest.approx(z, abs=1e-6)
    assert 0 < volume.serious_steps < t


@pytest.mark.parametrize("variant", VARIANTS)
def test_stopping_tests(variant):
    _, b, _, oracle, optimum = box_lp(1)
    start = np.zeros(len(b))
    loose = Settings(residual_tolerance=0.1, value_tolerance=0.05)
    volume = Volume(oracle, start, optimum + 5, variant)
    assert maximize(volume, heuristic=lambda _: optimum + 0.5, granularity=1) == Stop.GAP
    assert optimum - 0.5 < volume.bound < optimum
    volume = Volume(oracle, start, optimum + 2, variant, loose)
    assert maximize(volume) == Stop.CONVERGED and volume.residual_norm <= 0.1
    volume = Volume(oracle, start, optimum + 2, variant)
    assert (maximize(volume, max_calls=7), volume.calls) == (Stop.LIMIT, 7)
    assert (maximize(volume, should_stop=lambda: True), volume.calls) == (Stop.LIMIT, 7)
    assert not start.any()


@pytest.mark.parametrize(
    ("answer", "options", "cause"),
    [
        ((0, [1], [1]), {}, "1 residuals for 2 multipliers"),
        ((-np.inf, [1, 1], [1]), {}, "bounded"),
        ((0, [1, 1], [1]), {"variant": "bundle"}, "unknown variant"),
        ((0, [1, 1], [1]), {"upper_bound": np.inf}, "finite"),
    ],
)
def test_misuse_is_named(answer, options, cause):
    with pytest.raises(ValueError, match=cause):
        Volume(lambda _: answer, [0, 0], **{"upper_bound": 1, **options})


def test_the_example_in_the_docs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "volume.md").read_text("utf-8"), re.DOTALL)[1], names)
    assert names["stop"] == Stop.GAP and 4 < names["volume"].bound <= 5
