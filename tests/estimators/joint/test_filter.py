"""The joint filter: its consistency, what it is told, its angles and its settings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError
from lcsim.estimators.joint.extras import ratios_by_state
from lcsim.estimators.joint.model import principal_frame
from lcsim.estimators.registry import solve
from lcsim.estimators.residuals import angle_axes
from lcsim.trials.preflight import check_inputs
from lcsim.world.body.surface import finish_of
from lcsim.world.rotation import from_grp, grp_between
from lcsim.world.sensing.observation import Angles, Observation
from lcsim.world.shape.mass import euler_ratios, is_physical

PAPER, POSSIBLE, UNEXCITED = range(3)
SEED = {"seed": 77}


def trial_of(name, cell=0, **overrides):
    campaign = Campaign.load(name, overrides=SEED | {k.replace("__", "."): v for k, v in overrides.items()})
    return campaign.trial(campaign.cells[cell], 0)


def rows_of(name, cell, count, **overrides):
    campaign = Campaign.load(name, overrides=SEED | {k.replace("__", "."): v for k, v in overrides.items()})
    rows = pd.DataFrame([campaign.record(campaign.cells[cell], each).trial for each in range(count)])
    assert set(rows.status) == {"ok"}, rows.message.max()
    assert set(rows) <= set(campaign.columns)
    return rows


def assert_consistent(rows, blocks):
    for block in blocks:
        assert 1 / 1.5 < rows[f"nees_{block}"].sum() / rows[f"nees_{block}_dof"].sum() < 1.5, block
        assert rows[f"within_3_sigma_{block}"].mean() >= 0.97, block


@pytest.mark.slow
def test_the_papers_scenario_gives_the_ratios_to_one_percent():
    rows = rows_of("inertia", PAPER, 50)
    assert rows.guess_inertia_error_rel.min() >= 0.1
    assert rows.inertia_error_rel.median() < 0.01
    assert rows.recovered.all()
    assert set(rows.nees_state_dof) == {17}
    assert_consistent(rows, ["state", "attitude", "orbit", "inertia", "principal_axes"])


def test_the_papers_ten_metres_hold_only_across_the_line_of_sight():
    row = rows_of("inertia", PAPER, 1).iloc[0]
    assert 10 < row.position_sigma_across_m < 25
    assert 800 < row.position_sigma_m < 1200


def test_the_papers_inertia_is_impossible_and_its_ratios_have_two_freedoms():
    trial = trial_of("inertia")
    ratios = euler_ratios(trial.truth.inertia.diagonal())
    assert ratios == pytest.approx([0.6, -1.4, 5])
    assert not is_physical(trial.truth.inertia)
    assert trial.truth.trajectory.quaternions[0] == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5])
    assert not trial.observation.detected.all()
    assert "no real body" in " ".join(check_inputs(trial.plan, trial.files))
    found = np.array(trial.estimate.solutions[0].extras["euler_ratios"])
    assert found.sum() + found.prod() == pytest.approx(0, abs=1e-9)


def test_a_spin_about_a_principal_axis_leaves_the_ratios_as_guessed():
    rows = rows_of("inertia", UNEXCITED, 6)
    assert rows.inertia_error_rel.to_numpy() == pytest.approx(rows.guess_inertia_error_rel, rel=1e-3)
    assert rows.inertia_sigma_rel.min() > 0.1
    assert rows.attitude_error_deg.max() < 1


@pytest.mark.parametrize("method", range(3))
def test_each_method_weighs_the_object(method):
    rows = rows_of("mass-area", method, 4)
    assert rows.guess_mass_error_rel.to_numpy() == pytest.approx(0.3)
    assert rows.mass_error_rel.median() < 0.1
    assert (rows.mass_error_rel < 4 * rows.mass_sigma_rel).all()


def test_brightness_alone_leaves_the_mass_at_its_prior():
    assert rows_of("mass-area-limits", 0, 2).mass_sigma_rel.min() > 0.28


def test_angles_alone_know_the_mass_only_as_well_as_the_area():
    both_priors = (0.3**-2 + 0.3**-2) ** -0.5
    assert rows_of("mass-area-limits", 1, 2).mass_sigma_rel.to_numpy() == pytest.approx(both_priors, rel=0.03)


def test_the_filter_is_told_nothing_true_of_what_it_estimates():
    trial = trial_of("mass-area", 1, estimator__guess__facet_sigma_rel=0.01)
    model, truth = trial.model, trial.truth
    assert np.linalg.norm(model.geometry.positions - truth.geometry.positions, axis=1).min() > 100
    assert np.linalg.norm(model.velocities[0] - truth.orbit_states[0, 3:]) == pytest.approx(0.1732)
    assert abs(model.guessed.mass / truth.mass - 1) == pytest.approx(0.3)
    for areas in (model.body.shape.areas, finish_of(model.body).areas):
        assert np.abs(areas / truth.body.shape.areas - 1).min() > 0.2
    assert {material.diffuse for material in model.body.materials} == {1}
    untwisted = trial_of("mass-area-limits", object__inertia="solid").model
    assert np.trace(untwisted.inertia) == pytest.approx(3)
    tumbler = trial_of("inertia", POSSIBLE)
    assert tumbler.model.inertia is None and tumbler.guess.inertia is None
    axes = principal_frame(tumbler.truth.inertia).axes
    assert np.degrees(np.linalg.norm(grp_between(axes, tumbler.model.principal_axes))) == pytest.approx(
        5, 0.01
    )


@pytest.mark.parametrize("kind", ["azel", "radec"])
def test_angles_may_wrap_around(kind):
    trial = trial_of("inertia", observation__angles=kind)
    angles = trial.observation.angles
    shifted = replace(angles, values=angles.values - np.array([2 * np.pi, 0]) * (np.arange(361) % 2)[:, None])
    told = trial.model, trial.guess, np.random.default_rng(0)
    first, second = (
        solve(trial.estimator, replace(trial.observation, angles=each), *told).solutions[0]
        for each in (angles, shifted)
    )
    assert first.extras["position_km"] == pytest.approx(second.extras["position_km"], abs=1e-3)
    error = np.array(first.extras["position_km"]) - trial.truth.geometry.positions[-1] / 1e3
    assert np.linalg.norm(np.cross(error, trial.truth.geometry.observer[-1])) < 0.1


@given(st.floats(-1e-5, 1e-5), st.floats(-1.5, 1.5))
def test_offsets_are_the_angle_errors_on_either_side_of_zero(longitude, latitude):
    angles = Angles("radec", np.array([[longitude % (2 * np.pi), latitude]]), 1e-5)
    axes, sigmas = angle_axes(Observation(None, np.ones(1), np.ones(1), np.ones(1, bool), angles=angles))
    true = np.array([np.cos(latitude + 2e-5), 0, np.sin(latitude + 2e-5)])
    assert axes[0] @ true / sigmas[0] == pytest.approx([-longitude / 1e-5, 2], abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"estimator__refinements": 0},
        {"estimator__process_noise": {"rate_rad2_s3": 1e-18, "velocity_m2_s3": 1e-12}},
        {"estimator__states": ["attitude", "inertia"]},
        {"estimator__states": ["orbit"], "estimator__guess": {}},
        {
            "observation": {
                "start": "2007-05-08T05:27:55Z",
                "duration_s": 7200,
                "cadence_s": 20,
                "noise_counts": 20,
                "exposure_s": 1,
            }
        },
    ],
    ids=["unrefined", "process noise", "known orbit", "known attitude", "counts"],
)
def test_other_ways_to_run_it(changes):
    rows = rows_of("inertia", PAPER, 5, **changes)
    assert rows.attitude_error_deg.median() < 1
    assert (rows.nees_state / rows.nees_state_dof).median() < 4


def test_a_body_that_shades_itself_in_low_orbit():
    campaign = Campaign.load(
        {
            "object": {
                "shape": "box-wing",
                "inertia": [20, 30, 40],
                "mass_kg": 50,
                "centre_of_mass_m": [0.1, 0, 0],
            },
            "orbit": {"preset": "leo"},
            "dynamics": {"zonal_degree": 4},
            "observation": {"duration_s": 120, "cadence_s": 1, "noise_mag": 0.02, "angles": "azel"},
            "attitude": {"rate_rad_s": [0.03, 0.05, 0.02]},
            "estimator": {
                "kind": "joint-ukf",
                "guess": {"attitude_error_deg": 2, "rate_error_rel": 0.01, "inertia_error_rel": 0.05},
            },
        }
    )
    row = campaign.record(campaign.cells[0], 0).trial
    assert (row["shadows"], row["outcome"]) == ("exact", "truth"), row["message"]
    assert row["nees_state"] < 3 * row["nees_state_dof"]


@given(st.tuples(*[st.floats(-1.7, 1.7)] * 6))
def test_rodrigues_parameters_are_four_times_scipys(numbers):
    first, turn = Rotation.from_rotvec(numbers[:3]), Rotation.from_rotvec(numbers[3:])
    parameters = grp_between(first.as_quat(), (first * turn).as_quat())
    assert parameters == pytest.approx(4 * turn.as_mrp(), abs=1e-9)
    assert Rotation.from_quat(from_grp(parameters)).approx_equal(turn, atol=1e-7)


def test_the_ratios_derivative_against_finite_differences():
    moments = np.array([2.0, 3.5, 4.0])
    steps = [euler_ratios(moments * np.exp(1e-7 * axis)) - euler_ratios(moments) for axis in np.eye(3)[1:]]
    assert ratios_by_state(moments) == pytest.approx(np.transpose(steps) / 1e-7, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimator.states": ["mass", "size"]}, "estimator.states"),
        ({"estimator.states": ["area", "albedo", "albedo-area"]}, "any two"),
        ({"estimator.model": "spin"}, "no inertia to estimate"),
        ({"estimator.inertia": "full"}, "cannot go with `states`"),
        (
            {"estimator.states": ["mass"], "dynamics": {"radiation_force": False, "radiation_torque": False}},
            "sunlight",
        ),
        ({"dynamics.zonal_degree": 7}, "dynamics.zonal_degree"),
        ({"estimator.states": ["area"], "object.shape": "sphere"}, "simpler `shape`"),
        ({"estimator.states": ["albedo"], "object.material.diffuse": 0}, "Set `diffuse`"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        campaign = Campaign.load("inertia", overrides=changes)
        _ = campaign.trial(campaign.cells[0], 0).model
