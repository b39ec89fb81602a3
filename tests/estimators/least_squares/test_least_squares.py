from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from lcsim.estimators import registry
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.rigid import SolverOptions
from lcsim.estimators.residuals import z_score
from lcsim.world.rotation import rotvec_between
from tests.support import NEAR, campaign, rows, share

TILTED = [[2, 0.1, 0.2], [0.1, 3, -0.15], [0.2, -0.15, 4]]


def fitted(**changes):
    return campaign(estimator__kind="least-squares", **changes)


def solve(trial, observation):
    return registry.solve(trial.estimator, observation, trial.model, trial.guess, np.random.default_rng(0))


def true_state(trial):
    return hypotheses(
        trial.truth.trajectory.quaternions[0], trial.truth.trajectory.rates[0], trial.truth.inertia
    )


@pytest.mark.parametrize(
    ("shape", "inertia", "form"),
    [("box", "sphere", "spin"), ("box", TILTED, "full"), ("box-wing", TILTED, "full")],
)
def test_analytic_sensitivities_match_finite_differences(shape, inertia, form):
    """Through the corrected transition matrix; as printed, the tumbling cases would be wrong at first order."""
    material = {"exponent": [30, 8]}
    trial = fitted(
        object={"shape": shape, "inertia": inertia, "material": material}, observation__cadence_s=0.01
    ).scenario()
    fitter, unknowns, state = (
        Fitter(trial.estimator, trial.observation, trial.model),
        Rotation(form, free_gain=True),
        true_state(trial),
    )

    def residuals(step):
        return fitter.solver.residuals(
            unknowns.displaced(state[0], step[None], trial.model.body)[0], fitter.whole, unknowns
        ).brightness

    jacobian = np.array(
        [(residuals(step) - residuals(-step)) / 2e-9 for step in 1e-9 * np.eye(len(unknowns))]
    )
    expected, found = jacobian @ jacobian.T, fitter.solver.information(state, fitter.whole, unknowns)[0]
    sizes = np.sqrt(expected.diagonal())
    assert np.abs((found - expected) / np.outer(sizes, sizes)).max() < 1e-4


def test_it_reaches_scipys_minimum():
    trial = fitted(object__inertia=[2, 3, 4], estimator__model="tumble").scenario()
    fitter, unknowns, state = (
        Fitter(trial.estimator, trial.observation, trial.model),
        Rotation("ratios"),
        true_state(trial),
    )
    expected = least_squares(
        lambda step: (
            fitter.solver.residuals(
                unknowns.displaced(state[0], step[None], trial.model.body)[0], fitter.whole, unknowns
            ).brightness
        ),
        np.zeros(8),
        x_scale="jac",
    )
    (solution,) = trial.estimate.solutions
    assert trial.residuals[solution].chi2 == pytest.approx(2 * expected.cost, abs=0.05)
    np.testing.assert_allclose(
        solution.covariance.diagonal(), np.linalg.inv(expected.jac.T @ expected.jac).diagonal(), rtol=0.02
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_hypotheses_do_not_depend_on_their_neighbours_in_a_pack(dtype):
    trial = fitted().scenario()
    fitter, unknowns = Fitter(trial.estimator, trial.observation, trial.model), Rotation("spin")
    starts = unknowns.displaced(
        true_state(trial)[0], np.random.default_rng(0).normal(0, 1e-3, (21, 6)), trial.model.body
    )
    _, together = fitter.solver.descend(starts, fitter.whole, unknowns, SolverOptions(dtype=dtype))
    assert together == pytest.approx(trial.scores[0].residuals.chi2, abs=0.2)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"object__inertia": "random", "estimator__model": "tumble"},
        {"object__inertia": TILTED, "estimator__model": "tumble", "estimator__inertia": "full"},
        {"observation": {"duration_s": 120, "cadence_s": 0.02, "noise_mag": 0.1}},
        {
            "observation__passes": 2,
            "observation__pass_spacing_s": 1500,
            "observation__start": "2025-01-10T04:00:00Z",
            "orbit__preset": "geo",
        },
    ],
    ids=["spin", "ratios", "principal axes", "binned", "two passes"],
)
def test_its_covariance_is_honest(changes):
    records = rows(fitted(**changes), 20)
    assert share(records, "recovered") >= 0.9
    assert share(records, "converged") >= 0.9
    assert 3 < np.median([record["nees"] for record in records]) < 9


def test_when_the_turns_in_a_gap_cannot_be_counted_the_covariance_is_not_too_small():
    nights = {"passes": 2, "pass_spacing_s": 86400, "duration_s": 60, "noise_mag": 0.03}
    records = rows(fitted(observation=nights, orbit__preset="geo"), 4)
    assert share(records, "recovered") == 1
    assert max(record["nees"] for record in records) < 20


def test_it_frees_the_principal_axes_when_ratios_do_not_fit():
    records = rows(
        fitted(object__inertia=[[2, 0.3, 0.4], [0.3, 3, -0.5], [0.4, -0.5, 4]], estimator__model="tumble"), 4
    )
    assert share(records, "recovered") == 1


def test_restarts_rescue_a_poor_guess():
    far = {"attitude_error_deg": 60, "rate_error_rel": 0.3}
    once, again = (
        share(rows(fitted(estimator__guess=far, estimator__restarts=n), 15), "recovered") for n in (0, 200)
    )
    assert again >= 0.9 > once


def test_the_two_axis_form_leaves_the_roll_alone():
    trial = fitted(object__shape={"kind": "cylinder", "sides": 60}, estimator__two_axis=True).scenario()
    (solution,) = trial.estimate.solutions
    assert trial.scores[0].recovered
    assert solution.covariance[2, 2] < 1e-4 * solution.covariance[0, 0]
    assert trial.residuals[solution].dof == len(trial.observation) - 5
    assert "body of revolution" in rows(fitted(estimator__two_axis=True), 1)[0]["message"]


def test_an_offset_is_estimated_only_on_request():
    for offset in (False, True):
        trial = fitted(estimator__offset=offset).scenario()
        estimate = solve(trial, replace(trial.observation, values=trial.observation.values + 0.7))
        assert estimate.converged is offset
    assert estimate.solutions[0].offset_mag == pytest.approx(0.7, abs=0.01)


def test_the_robust_loss_ignores_outliers():
    errors = {}
    for loss in ("squares", "cauchy"):
        trial = fitted(estimator__loss=loss).scenario()
        spoilt = trial.observation.values - 3 * (np.arange(len(trial.observation)) % 15 == 3)
        estimate = solve(trial, replace(trial.observation, values=spoilt))
        errors[loss] = np.linalg.norm(estimate.solutions[0].state.rate - trial.truth.trajectory.rates[0])
    assert estimate.converged
    assert errors["cauchy"] < errors["squares"] / 3


def test_materials_are_estimated_on_request():
    believed = {"diffuse": 0.35, "specular": 0.2, "exponent": 20}
    trial = fitted(
        estimator__material=believed, estimator__fit_materials=["diffuse", "specular", "exponent"]
    ).scenario()
    found = trial.estimate.solutions[0].extras
    assert trial.scores[0].recovered
    for name, value in {"diffuse": 0.5, "specular": 0.3, "exponent": 10}.items():
        assert abs(found[name] - value) < 4 * found[f"{name}_sigma"] < 0.3 * value


def test_the_z_score_is_standard_normal():
    scores = [z_score(chi2, 200) for chi2 in np.random.default_rng(0).chisquare(200, 4000)]
    assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.05)


def test_the_attitude_band_matches_a_monte_carlo_of_the_covariance():
    trial = fitted(object__inertia=[2, 3, 4], estimator__model="tumble", estimator__guess=NEAR).scenario()
    (solution,) = trial.estimate.solutions
    unknowns, state, later = solution.unknowns, solution.state, np.array([90.0])
    steps = np.random.default_rng(0).multivariate_normal(np.zeros(len(unknowns)), solution.covariance, 400)
    drawn = np.vstack([unknowns.apply(state, step).at(later).quaternions for step in steps])
    np.testing.assert_allclose(
        unknowns.attitude_sigmas(state, solution.covariance, later)[0],
        rotvec_between(state.at(later).quaternions, drawn).std(axis=0),
        rtol=0.15,
    )
