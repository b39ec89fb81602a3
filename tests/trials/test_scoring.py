from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from lcsim.estimators.interface import Estimate
from lcsim.estimators.residuals import ChiSquare, chi2_limit
from lcsim.trials.scoring import credible_level, error_columns, score
from lcsim.world.motion import Trajectory
from tests.support import campaign, rows


@pytest.fixture(scope="module")
def trial():
    return campaign(estimator__kind="least-squares", orbit__preset="geo").scenario()


def scored(trial, turn_deg=(0, 0, 0), rate_factor=1.0, world=None, chi2=None, **changes):
    """The truth itself, spoilt in a known way, as a solution."""
    turn = Rotation.from_rotvec(turn_deg, degrees=True)
    attitudes = (world or Rotation.identity()) * Rotation.from_quat(trial.truth.trajectory.quaternions) * turn
    rates = trial.truth.trajectory.rates * rate_factor
    if np.linalg.norm(turn_deg) == 180:
        rates = turn.inv().apply(rates)
    (best,) = trial.scores
    state = replace(best.solution.state, quaternion=attitudes[0].as_quat(), rate=rates[0])
    tests = {"brightness": ChiSquare(chi2 or best.residuals.chi2, best.residuals.dof)}
    residuals = replace(best.residuals, trajectory=Trajectory.of(attitudes.as_quat(), rates), tests=tests)
    solution = replace(best.solution, state=state, **changes)
    return score(solution, residuals, trial.truth, trial.symmetries, trial.plan.scoring)


@pytest.mark.parametrize(("rate_factor", "status"), [(1.0, "ok"), (1.5, "ok"), (np.nan, "diverged")])
def test_a_state_is_judged_by_the_curve_that_it_gives(trial, monkeypatch, rate_factor, status):
    (solution,) = trial.estimate.solutions
    claimed = replace(solution, state=replace(solution.state, rate=rate_factor * solution.state.rate))
    monkeypatch.setattr("lcsim.estimators.least_squares.solve.solve", lambda *_: Estimate((claimed,), True))
    (row,) = rows(campaign(estimator__kind="least-squares", orbit__preset="geo"), 1)
    assert (row["status"], row["fits"]) == (status, rate_factor == 1)


def test_outcomes_follow_the_tolerances_and_the_fit(trial):
    flip = Rotation.from_rotvec(np.pi * trial.truth.geometry.bisector_frame(len(trial.observation) // 2)[0])
    assert scored(trial, (4.9, 0, 0), 1.019).outcome == "truth"
    assert scored(trial, (0, 180, 0)).outcome == "symmetry"
    assert scored(trial, world=flip).outcome == "flip"
    assert scored(trial, (5.1, 0, 0)).outcome == scored(trial, rate_factor=1.021).outcome == "other_fit"
    assert scored(trial, rate_factor=-1).outcome == "other_fit"
    assert scored(trial, chi2=1e4).outcome == "wrong"


def test_errors_are_given_in_the_body_and_observation_frames(trial):
    row = error_columns(scored(trial, (0, 3, 0), 1.0, covariance=np.eye(6) * np.radians(1) ** 2), trial.truth)
    assert (row["attitude_error_deg"], row["nees"]) == pytest.approx((3, 9))
    row, geometry, rate = (
        error_columns(scored(trial, rate_factor=1.01), trial.truth),
        trial.truth.geometry,
        trial.truth.trajectory.rates[0],
    )
    normal = np.cross(geometry.sun[0], geometry.observer[0])
    inertial = Rotation.from_quat(trial.truth.trajectory.quaternions[0]).apply(0.01 * rate)
    assert [row[f"rate_error_body_{axis}_rad_s"] for axis in "xyz"] == pytest.approx(0.01 * rate)
    assert row["rate_error_obs_x_rad_s"] == pytest.approx(inertial @ geometry.observer[0])
    assert row["rate_error_obs_z_rad_s"] == pytest.approx(inertial @ normal / np.linalg.norm(normal))


def test_one_solutions_credible_level_is_the_chi_square_of_its_nees(trial):
    near = scored(trial, (3, 0, 0), covariance=np.eye(6) * np.radians(1) ** 2)
    assert credible_level([near]) == pytest.approx(chi2.cdf(9, 6))
    flip = Rotation.from_rotvec(np.pi * trial.truth.geometry.bisector_frame(0)[0])
    assert credible_level([scored(trial, world=flip)]) == 1


@pytest.mark.parametrize("dof", [20, 200, 10_000])
def test_the_noise_limit_matches_scipy(dof):
    assert chi2_limit(dof, 1.1) == pytest.approx(1.21 * chi2.isf(1e-4, dof), rel=0.01)
