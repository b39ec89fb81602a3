"""The joint filter across nights that spread the attitude too far to track."""

from dataclasses import replace

import numpy as np
import pytest

from lcsim.campaign.definition.campaign import Campaign
from lcsim.estimators.joint.sweeps import night_ends
from lcsim.trials.joint.scoring import joint_columns

METHOD_II = 1


def trial_of(replicate, **overrides):
    campaign = Campaign.load("mass-area", overrides=overrides)
    return campaign.trial(campaign.cells[METHOD_II], replicate)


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
