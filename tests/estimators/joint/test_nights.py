"""The joint filter across nights that spread the attitude too far to track."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.joint.sweeps import night_ends
from lcsim.trials.joint.scoring import joint_columns

THREE_NIGHTS = Path(__file__).parents[2] / "fixtures" / "joint" / "three-nights.toml"


def trial_of(replicate, **overrides):
    campaign = Campaign.load(THREE_NIGHTS, overrides=overrides)
    return campaign.trial(campaign.cells[0], replicate)


def assert_honest(trial):
    row = joint_columns(trial.truth, trial.model, trial.estimate, trial.scores)
    assert row["nees_state"] < 3 * row["nees_state_dof"]
    assert row["within_3_sigma_state"] > 0.95
    return row


@pytest.mark.parametrize("replicate", [15, 25], ids=["a false fit lies nearer", "a twin fits too"])
def test_the_attitude_is_found_again_after_a_day_of_uncertain_torque(replicate):
    trial = trial_of(replicate)
    assert trial.estimate.converged
    assert assert_honest(trial)["attitude_sigma_deg"] < 3


def with_night_shuffled(night):
    """No rotation explains such a night."""
    trial = trial_of(0, seed=77)
    ends = [0, *night_ends(trial.observation.track)]
    rows, values = slice(*ends[night : night + 2]), trial.observation.values.copy()
    np.random.default_rng(0).shuffle(values[rows])
    trial.observation = replace(trial.observation, values=values)
    return trial, rows


def test_a_night_that_nothing_explains_gives_only_its_angles():
    trial, rows = with_night_shuffled(2)
    assert not trial.estimate.converged
    assert_honest(trial)
    history = trial.estimate.history()
    before, first, last = rows.start - 1, rows.start, rows.stop - 1
    assert history.attitude_sigmas[last].max() > 3 * history.attitude_sigmas[before].max()
    position_sigmas = np.linalg.norm(history.blocks["orbit"][1][:, :3], axis=1)
    assert position_sigmas[last] < position_sigmas[first]


def test_the_night_after_a_lost_one_is_searched():
    trial, _ = with_night_shuffled(1)
    assert not trial.estimate.converged
    assert assert_honest(trial)["attitude_sigma_deg"] < 3


def test_a_narrow_prediction_that_the_night_contradicts_is_widened():
    assert_honest(trial_of(78, seed=101))


def test_a_wrong_albedo_is_within_the_sigma_that_allows_for_it():
    loaded = Campaign.load("mass-area-limits")
    for cell in loaded.cells[-2:]:
        row = loaded.record(cell, 0).trial
        error = abs(np.log(row["mass_kg"] / row["true_mass_kg"]))
        assert 20 * row["mass_sigma_rel"] < error < row["mass_sigma_with_albedo_rel"] < 1


def test_the_doubt_of_the_albedo_is_carried_to_the_mass_by_its_true_slope():
    def row(albedo):
        keys = {
            "estimator.material": {"model": "lambert", "diffuse": albedo},
            "estimator.albedo_range": [0.25, 0.25],
        }
        loaded = Campaign.load("mass-area-limits", overrides=keys | {"cases": {}})
        return loaded.record(loaded.cells[0], 0).trial

    right, wrong = row(0.25), row(0.3)
    doubt = np.sqrt(wrong["mass_sigma_with_albedo_rel"] ** 2 - wrong["mass_sigma_rel"] ** 2)
    assert doubt == pytest.approx(np.log(right["mass_kg"] / wrong["mass_kg"]), rel=0.05)


def test_linked_nights_never_claim_more_of_the_mass_than_separate_ones(monkeypatch):
    loaded = Campaign.load(THREE_NIGHTS, overrides={"dynamics.third_bodies": ["sun", "moon"]})
    linked = [loaded.record(loaded.cells[0], replicate).trial for replicate in range(4)]
    monkeypatch.setattr("lcsim.estimators.joint.solve.linked", lambda sweeps, run: run)
    nightly = [loaded.record(loaded.cells[0], replicate).trial for replicate in range(4)]
    growth = [
        one["mass_sigma_rel"] / other["mass_sigma_rel"] for one, other in zip(linked, nightly, strict=True)
    ]
    assert all(row["fits"] for row in linked)
    assert min(growth) >= 1
    assert max(growth) > 1.02
