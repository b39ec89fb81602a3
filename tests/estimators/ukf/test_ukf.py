import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lcsim.estimators.ukf.solve import MrpFilter, settling_time
from lcsim.world.body.material import Material
from tests.reference.brightness import box_facets
from tests.reference.filter import spin_filter
from tests.support import NEAR, campaign, rows, share

TEXTBOOK = {"kind": "ukf", "underweighting": 0, "max_innovation_sigma": 1e9, "process_noise_per_s": [0, 0, 0]}


def filter_of(trial, rows):
    ukf = MrpFilter(trial.estimator, trial.observation, trial.model)
    ukf.samples = ukf.samples[rows]
    return ukf


def state_near(trial):
    attitude = Rotation.from_quat(trial.truth.trajectory.quaternions[0])
    return np.concatenate([attitude.as_mrp() + 0.01, 1.01 * trial.truth.trajectory.rates[0]])


@pytest.mark.parametrize("kappa", [0, 1.5])
def test_one_step_agrees_with_filterpy(kappa):
    trial = campaign(
        estimator=TEXTBOOK | {"kappa": kappa}, attitude__quaternion=[0.2, 0.1, -0.3, 0.9]
    ).scenario()
    root = np.random.default_rng(0).normal(0, 0.003, (6, 6))
    mean, covariance, geometry = state_near(trial), root @ root.T, trial.truth.geometry
    expected = spin_filter(
        Material(), box_facets([5, 1, 2]), mean, covariance, 0.03, 0.5, substeps=50, kappa=kappa
    )
    expected.predict()
    # Whether update() draws new sigma points depends on FilterPy's version; Rush's filter keeps the moved ones.
    moved = np.array([expected.fx(point, 0.5) for point in expected.points_fn.sigma_points(mean, covariance)])
    expected.sigmas_f = moved
    lines = {
        "sun": geometry.sun[1],
        "observer": geometry.observer[1],
        "range_m": geometry.range[1] * geometry.sun_distance_au[1],
    }
    expected.update(trial.observation.values[1:2], **lines)
    found = filter_of(trial, slice(1, 2)).run(mean, covariance)
    np.testing.assert_allclose(found.mean, expected.x, rtol=0, atol=1e-10)
    np.testing.assert_allclose(found.covariance, expected.P, rtol=1e-7, atol=1e-15)
    assert np.abs(found.mean[3:] - mean[3:]).max() > 1e-5


def test_the_shadow_set_switch_keeps_the_attitude_and_its_covariance():
    """One attitude is given as a set and as its shadow, with covariances related by SciPy's conversions."""
    trial = campaign(estimator=TEXTBOOK).scenario()
    inside = state_near(trial)

    def shadow(state):
        return np.concatenate([-state[:3] / (state[:3] @ state[:3]), state[3:]])

    assert Rotation.from_mrp(shadow(inside)[:3]).approx_equal(Rotation.from_mrp(inside[:3]))
    jacobian = np.column_stack(
        [(shadow(inside + step) - shadow(inside - step)) / 2e-6 for step in 1e-6 * np.eye(6)]
    )
    root = np.random.default_rng(1).normal(0, 1e-5, (6, 6))
    ukf = filter_of(trial, slice(0, 1))
    direct, switched = (
        ukf.run(inside, root @ root.T),
        ukf.run(shadow(inside), jacobian @ root @ root.T @ jacobian.T),
    )
    np.testing.assert_allclose(switched.mean, direct.mean, atol=1e-7)
    np.testing.assert_allclose(switched.covariance, direct.covariance, rtol=1e-4, atol=1e-15)


@pytest.mark.parametrize("orbit", ["leo", "meo", "geo"])
def test_a_near_guess_recovers_a_spinning_box_with_an_honest_covariance(orbit):
    records = rows(campaign(orbit__preset=orbit, observation__duration_s=300), 60)
    assert share(records, "recovered") >= 0.9
    assert 3.5 < np.median([record["nees"] for record in records]) < 8


@pytest.mark.parametrize(
    "settings",
    [{"inertia": "known"}, {"guess": NEAR | {"inertia_error_rel": 0.05}}, {}, {"guess": "search"}],
    ids=["known inertia", "guessed ratios", "unknown ratios", "from the search"],
)
def test_it_follows_a_tumble(settings):
    estimator = {"kind": "ukf", "model": "tumble", "guess": NEAR, **settings}
    records = rows(campaign(object__inertia=[2, 3, 4], observation__duration_s=240, estimator=estimator), 10)
    assert share(records, "recovered") >= 0.8
    assert np.median([record["inertia_error_rel"] for record in records]) < 0.02


def test_it_works_in_counts_and_through_non_detections():
    counts = {"duration_s": 200, "noise_counts": 5, "exposure_s": 0.024}
    assert share(rows(campaign(orbit__preset="geo", observation=counts), 10), "recovered") >= 0.8
    records = rows(
        campaign(orbit__preset="geo", observation__limiting_mag=11.3, observation__duration_s=300), 10
    )
    assert min(record["detections"] / record["samples"] for record in records) < 0.7
    assert share(records, "fits") >= 0.7


def test_a_filter_that_blows_up_has_diverged():
    records = rows(
        campaign(estimator__kappa=-5.9, estimator__initial_variance=10, estimator__underweighting=0), 5
    )
    assert {record["status"] for record in records} == {"diverged"}
    assert not any(record["converged"] or record["fits"] or record["recovered"] for record in records)


def test_the_rush_preset_starts_from_his_constants_whatever_the_truth():
    trial = campaign(estimator={"kind": "ukf", "preset": "rush", "model": "tumble"}).scenario()
    mean, covariance = filter_of(trial, slice(None))._start(trial.guess, np.random.default_rng(0))
    assert mean.tolist() == [0.01] * 6 + [1, 1]
    np.testing.assert_array_equal(covariance, 100 * np.eye(8))
    assert (
        campaign(estimator={"kind": "ukf", "preset": "rush", "max_ratio": 3}).scenario().estimator.max_ratio
        == 3
    )


def test_rushs_rule_is_about_the_last_third():
    seconds = np.arange(300.0)
    assert settling_time(seconds, np.where(seconds < 50, 1e-2, 1e-5), 1e-4) == 50
    assert np.isnan(settling_time(seconds, np.where(seconds < 250, 1e-5, 1e-3), 1e-4))


def test_an_estimator_is_told_nothing_of_the_truth_without_a_guess():
    trial = campaign(object__inertia=[2, 3, 4], estimator={"kind": "ukf", "model": "tumble"}).scenario()
    assert trial.guess.quaternion is trial.guess.rate is trial.guess.inertia is trial.model.inertia is None


def test_a_mismatched_model_does_not_fit():
    records = rows(campaign(estimator__shape={"kind": "box", "size_m": [4, 2, 2]}), 5)
    assert share(records, "fits") == 0
    assert share(rows(campaign(estimator__material={"diffuse": 0.2}), 5), "fits") == 0
