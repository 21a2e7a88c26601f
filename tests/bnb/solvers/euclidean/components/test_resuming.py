"""A resumed default run goes on with a proof for as long as an unbroken one would."""

import pytest

import bnb
from bnb.base.status import Status
from bnb.solvers.euclidean import auto
from bnb.solvers.euclidean.components import patience, saving
from bnb.solvers.euclidean.components.pricing import Pricing
from scripts.families import sample
from tests.checks import assert_optimal

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("phase", "has_report"), [("narrower gap", True), ("proof", True), ("proof", False)])
def test_a_proof_that_was_within_reach_is_not_dropped(phase, has_report, monkeypatch, tmp_path):
    points, options = sample("uniform", 16, 3, 1), {"checkpoint": tmp_path / "saved", "threads": 1}
    monkeypatch.setattr(auto, "_PRICING_FROM", 12)
    monkeypatch.setattr(auto, "_WORTH_TRYING", 0)  # so that branches does not take over
    grow_size = Pricing.grow_size

    def stop_in_the_phase(pricing):
        is_proof = bool(pricing.plan.rules.foreign)
        in_phase = is_proof if phase == "proof" else pricing._run.statistics().get("passes")
        if in_phase and pricing.data.cells.are_whole and pricing.store.size == 2:
            pricing._run.stop(Status.INTERRUPTED)
        return grow_size(pricing)

    with monkeypatch.context() as patch:
        patch.setattr(Pricing, "grow_size", stop_in_the_phase)
        patch.setattr(auto, "_LEAST_SECONDS", 600)
        assert bnb.solve(points, **options).status == "interrupted"
    if not has_report:
        monkeypatch.setattr(saving, "saved_report", lambda _: None)
    monkeypatch.setattr(patience, "_OVERRUN", 1e-9)  # any deadline has passed at once
    monkeypatch.setattr(patience.aims, "LARGEST_PROOF", 1e30)
    result = bnb.solve(points, **options)
    assert result.method == "components"
    assert_optimal(points, result, bnb.solve(points, method="branches").length, 1e-8)
