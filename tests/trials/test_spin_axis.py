"""`spin-axis` in a campaign."""

import numpy as np
import pytest

from lcsim.campaign.definition.campaign import Campaign
from lcsim.trials.history import TrialHistory
from lcsim.trials.record import run_trial
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.rotation import matrix_of
from tests.spinning import LEO

pytestmark = pytest.mark.usefixtures("one_thread")
DEFINITION = LEO | {
    "object": {"shape": "box", "finishes": {}},
    "observation": {"duration_s": 480, "cadence_s": 2, "noise_mag": 0.05, "passes": 4},
    "estimator": {"kind": "spin-axis"},
    "scoring": {"attitude_tolerance_deg": 10},
}


def test_a_trial_is_scored_against_its_true_axis_and_can_be_replayed():
    campaign = Campaign.load(DEFINITION)
    trial, (row, solutions, *_) = run_trial(campaign.scenario)
    motion = trial.truth.trajectory
    true_dec = np.degrees(
        longitude_latitude((matrix_of(motion.quaternions[0]) @ motion.rates[0])[None])[1][0]
    )
    assert row["determined"] and row["converged"] and row["recovered"] and row["truth_in_95_set"]
    assert abs(row["axis_dec_deg"] - true_dec) <= row["spin_axis_error_deg"] < 10
    assert row["spin_period_s"] == pytest.approx(2 * np.pi / 0.2, rel=1e-3)
    assert row.keys() <= campaign.columns.keys() and solutions[0].keys() <= campaign.solution_columns.keys()
    history = TrialHistory(trial).history()
    assert np.sqrt(np.mean((history["mag"] - history["mag_fit"]) ** 2)) == pytest.approx(
        row["residual_rms_mag"]
    )


def test_an_object_that_does_not_turn_is_a_failure_with_its_reason():
    row, solutions, *_ = run_trial(Campaign.load(DEFINITION | {"attitude": {"rate_rad_s": 0}}).scenario)[1]
    assert row["status"] == "ok" and "undetermined" in row["message"]
    assert not (row["determined"] or row["truth_in_95_set"] or solutions)
