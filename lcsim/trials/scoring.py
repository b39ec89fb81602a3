"""Judging an estimate against the truth and its twins."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr

from lcsim.arrays import Floats
from lcsim.estimators.interface import Solution
from lcsim.estimators.momentum import ONLY_ROLLS_BELOW
from lcsim.estimators.residuals import Residuals
from lcsim.measures import Row
from lcsim.trials.columns import RECOVERED, spread_over
from lcsim.trials.plan import Scoring
from lcsim.world.body.symmetry import Symmetries
from lcsim.world.body.twins import History, Match, nearest_twin
from lcsim.world.dynamics.state import AttitudeState
from lcsim.world.rotation import cross, matrix_of, triad
from lcsim.world.shape.mass import euler_ratios, is_spherical
from lcsim.world.sphere import separation, unit
from lcsim.world.truth import Truth

SCORED_SAMPLES = 64
"""Errors are the RMS over this many samples, spread over a solution's window."""


@dataclass(frozen=True, eq=False)
class Score:
    solution: Solution
    residuals: Residuals
    match: Match
    at_epoch: int
    """Which of the match's samples is the one at which the solution holds."""
    fits: bool
    within_tolerance: bool
    spin_axis_error: float
    direction_error: float
    speed_error_rel: float
    momentum_error: float
    """The RMS angle between the whole angular momenta."""
    period_error_rel: float
    body_axis: Floats | None
    """That of a body of revolution, whose roll cannot be seen."""
    outcome: str
    nees: float
    nees_dof: int
    log_volume: float
    """Half the log-determinant of the covariance behind `nees`."""

    @property
    def recovered(self) -> bool:
        return self.outcome in RECOVERED


def observable_errors(rate: Floats, axis: Floats | None) -> Floats:
    """The matrix that takes (turn, rate error) to what a light curve can show.

    For a body of revolution that is the tilt of its axis, and the rate across the axis once any roll is undone.
    """
    if axis is None:
        return np.eye(6)
    across = triad(axis, axis)[1:]
    return np.block([[across, np.zeros((2, 3))], [np.outer(across @ cross(axis, rate), axis), across]])


def spin_axis_error(estimate: AttitudeState, true: AttitudeState, body_axis: Floats | None) -> float:
    """The angle between two angular momenta. No twin is forgiven.

    The roll of a body of revolution about `body_axis` cannot be seen, and is left out of both. If the truth is
    nothing but roll, the two bodies' axes are compared, as lines.
    """
    momenta = np.array(
        [each.rate if each.inertia is None else each.inertia @ each.rate for each in (estimate, true)]
    )
    only_rolls = False
    if body_axis is not None:
        across = momenta - np.outer(momenta @ body_axis, body_axis)
        only_rolls = bool(np.linalg.norm(across[1]) < ONLY_ROLLS_BELOW * np.linalg.norm(momenta[1]))
        momenta = np.array([body_axis, body_axis]) if only_rolls else across
    if not momenta.any(axis=1).all():
        return np.nan
    a, b = np.einsum("nij,nj->ni", matrix_of(np.array([estimate.quaternion, true.quaternion])), momenta)
    return float(np.arctan2(np.linalg.norm(cross(a, b)), abs(a @ b) if only_rolls else a @ b))


def angular_velocity_errors(
    estimate: History, true: History, body_axis: Floats | None
) -> tuple[float, float]:
    """The RMS angle between the two inertial angular velocities, and the RMS relative difference of their sizes.

    No twin is forgiven, and the roll about `body_axis` is left out.
    """
    across = np.eye(3) - (0 if body_axis is None else np.outer(body_axis, body_axis))
    own, right = (np.einsum("nij,nj->ni", each.attitudes, each.rates @ across) for each in (estimate, true))
    angles = np.arctan2(np.linalg.norm(cross(own, right), axis=1), np.sum(own * right, axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.linalg.norm(own, axis=1) / np.linalg.norm(right, axis=1) - 1
    return float(np.sqrt(np.mean(angles**2))), float(np.sqrt(np.mean(excess**2)))


def _momentum_error(estimate: History, inertia: Floats | None, true: Floats) -> float:
    """The RMS angle from the inertial momenta `true`."""
    own = estimate.rates if inertia is None else estimate.rates @ inertia
    angles = separation(unit(np.einsum("nij,nj->ni", estimate.attitudes, own)), unit(true))
    return float(np.sqrt(np.mean(angles**2)))


def _period_error(estimate: History, true: History, without_roll: float) -> float:
    """A roll is forgiven, but a body that does nothing else has its whole speed compared."""
    excess = np.linalg.norm(true.rates, axis=1) / np.linalg.norm(estimate.rates, axis=1) - 1
    return float(np.fmin(np.sqrt(np.mean(excess**2)), without_roll))


def _on_a_sphere(error: Floats, rate: Floats, true_rate: Floats) -> Floats:
    """A long arc fixes the speed far better than the axis, so the error is measured along and around a sphere."""
    along = rate / (speed := np.linalg.norm(rate))
    return error + along * (speed - np.linalg.norm(true_rate) - along @ error)


def score(
    solution: Solution, residuals: Residuals, truth: Truth, symmetries: Symmetries, settings: Scoring
) -> Score:
    first, last = solution.window.start, solution.window.stop - 1
    rows = np.union1d(np.linspace(first, last, SCORED_SAMPLES).astype(int), [solution.sample])
    estimated, true = History.of(residuals.trajectory, rows - first), History.of(truth.trajectory, rows)
    match = nearest_twin(estimated, true, symmetries, truth.geometry.bisector_frame((first + last) // 2))
    fits = residuals.are_noise(settings.noise_allowance)
    close = match.attitude_error <= np.radians(settings.attitude_tolerance_deg)
    close &= match.rate_error_rel <= settings.rate_tolerance_rel
    outcome = "wrong" if not fits else match.twin.kind if close else "other_fit"
    at_epoch = int(np.searchsorted(rows, solution.sample))
    body_axis = truth.symmetries().axis if symmetries.axis is None else symmetries.axis
    axis_error = spin_axis_error(solution.state, truth.attitude_at(solution.sample), body_axis)
    seen = observable_errors(solution.state.rate, symmetries.axis)
    rate, rate_error = solution.state.rate, match.rate_errors[at_epoch]
    error = seen @ np.concatenate([match.attitude_errors[at_epoch], rate_error])
    if solution.is_broad or (
        symmetries.axis is None and np.linalg.norm(rate) > 2 * np.linalg.norm(rate_error)
    ):
        rates = slice(len(error) // 2, None)
        error[rates] = _on_a_sphere(
            error[rates], seen[rates, 3:] @ rate, seen[rates, 3:] @ (rate - rate_error)
        )
    covariance = seen @ solution.covariance[:6, :6] @ seen.T
    try:
        root = np.linalg.cholesky(covariance)
        nees, log_volume = np.sum(np.linalg.solve(root, error) ** 2), np.log(root.diagonal()).sum()
    except np.linalg.LinAlgError:
        nees = log_volume = np.nan
    direction_error, speed_error = angular_velocity_errors(estimated, true, body_axis)
    true_momenta = np.einsum("nij,nj->ni", true.attitudes, true.rates @ truth.inertia)
    with np.errstate(divide="ignore", invalid="ignore"):
        momentum_error = _momentum_error(estimated, solution.inertia, true_momenta)
        period_error = _period_error(estimated, true, speed_error)
    return Score(
        solution,
        residuals,
        match,
        at_epoch,
        fits,
        bool(close),
        axis_error,
        direction_error,
        speed_error,
        momentum_error,
        period_error,
        body_axis,
        outcome,
        float(nees),
        len(error),
        float(log_volume),
    )


def credible_level(scores: list[Score]) -> float:
    """The probability inside the smallest highest-density set of the solutions' mixture that holds the truth.

    The truth counts as reached by a body's own symmetries, but not by a flip or a mirror image.
    """
    weights = np.array([each.solution.weight for each in scores])
    with np.errstate(divide="ignore"):
        peaks = np.log(weights) - [each.log_volume for each in scores]
    at_truth = [
        p - s.nees / 2 for p, s in zip(peaks, scores, strict=True) if s.match.twin.kind in RECOVERED[:2]
    ]
    if not at_truth or not np.isfinite(max(at_truth)):
        return 1.0
    return float(weights @ chdtr(scores[0].nees_dof, np.maximum(2 * (peaks - max(at_truth)), 0)))


def inertia_error(estimated: Floats | None, true: Floats) -> float:
    """The norm of the error in Linares's three ratios, over their norm, with the moments in order of size."""
    if estimated is None or is_spherical(true):
        return np.nan
    guessed, actual = (euler_ratios(np.linalg.eigvalsh(inertia)) for inertia in (estimated, true))
    return float(np.linalg.norm(guessed - actual) / np.linalg.norm(actual))


def error_columns(best: Score, truth: Truth) -> Row:
    """The best solution's errors against the nearest twin; the rate components are at the solution's epoch."""
    solution, twin = best.solution, best.match.history
    inertial = (
        matrix_of(solution.state.quaternion) @ solution.state.rate
        - twin.attitudes[best.at_epoch] @ twin.rates[best.at_epoch]
    )
    return {
        "fits": best.fits,
        "outcome": best.outcome,
        "recovered": best.recovered,
        "nearest_twin": best.match.twin.kind,
        "attitude_error_deg": np.degrees(best.match.attitude_error),
        "spin_axis_error_deg": np.degrees(best.spin_axis_error),
        "angular_velocity_error_deg": np.degrees(best.direction_error),
        "speed_error_rel": best.speed_error_rel,
        "rate_error_rel": best.match.rate_error_rel,
        **spread_over("rate_error_body_{}_rad_s", best.match.rate_errors[best.at_epoch]),
        **spread_over(
            "rate_error_obs_{}_rad_s", truth.geometry.observation_frame(solution.sample) @ inertial
        ),
        "inertia_error_rel": inertia_error(solution.inertia, truth.inertia),
        "nees": best.nees,
        "nees_dof": best.nees_dof,
        "estimated_model": "spin" if solution.inertia is None else "tumble",
    }
