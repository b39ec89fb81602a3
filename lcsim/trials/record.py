"""A trial as rows of the result tables. Whatever goes wrong, it gets its row."""

import time
import traceback
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from lcsim.errors import InputError
from lcsim.estimators.ambiguity import indistinguishable
from lcsim.estimators.interface import Guess
from lcsim.estimators.own.loading import load, with_own_paths
from lcsim.measures import Row
from lcsim.scenario.population import object_columns
from lcsim.scenario.schedule import NoPassError
from lcsim.scenario.schema import module_beside
from lcsim.trials import metrics
from lcsim.trials.columns import DERIVED_RATES, spread_over
from lcsim.trials.curves import curve_columns
from lcsim.trials.grading.forecasts import forecast_columns
from lcsim.trials.grading.grades import grade_columns
from lcsim.trials.harness import harness_of
from lcsim.trials.scoring import Score, credible_level, error_columns
from lcsim.trials.trial import Trial
from lcsim.world.dynamics.linked import LinkedState
from lcsim.world.sphere import separation
from lcsim.world.truth import Truth

AS_GOOD_WITHIN_CHI2 = 2.0
"""Two fits of one minimum stop this far apart."""

FAILED: Row = {
    "converged": False,
    "fits": False,
    "outcome": "wrong",
    "recovered": False,
    "within_tolerance": False,
    "spin_axis_right": False,
    "solutions": 0,
    "truth_among_solutions": False,
    "truth_in_95_set": False,
    "grade": "failed",
    "sure": False,
    "sure_yet_wrong": False,
    "samples": 0,
}
"""The values that a trial keeps unless it gets far enough to replace them."""


class Record(NamedTuple):
    trial: Row
    solutions: list[Row]
    curve: Row | None = None
    """Columns with a value for each sample. None or empty unless curves are kept."""
    own: Row | None = None
    """The columns of `trial` that the user's metrics gave."""


def failed_record(message: str) -> Record:
    """For a trial that could not even report its own failure."""
    return Record({**FAILED, "status": "error", "message": message}, [])


def _account_of(error: BaseException) -> Row:
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {"message": message, "traceback": with_own_paths("".join(traceback.format_exception(error)))}


def run_trial(
    make: Callable[[], Trial], inputs: Row | None = None, taken: Collection[str] = ()
) -> tuple[Trial | None, Record]:
    """The trial, if it could be set up, and its rows. `inputs` are the columns that name it, and what it drew.

    No metric may give a column whose name is `taken`.
    """
    start, trial = time.process_time(), None
    record = Record({**(inputs or {}), **FAILED, "status": "ok", "message": ""}, [], {}, {})
    try:
        with np.errstate(all="ignore"):
            _fill(trial := make(), record)
            _add_metrics(trial, record, taken)
    except NoPassError as error:
        record.trial.update(status="no_pass", message=str(error), grade=None)
    except Exception as error:
        record.trial.update(FAILED | _account_of(error), status="error", samples=record.trial["samples"])
        record.solutions.clear()
    record.trial["cpu_s"] = time.process_time() - start
    return trial, record


def _fill(trial: Trial, record: Record) -> None:
    record.trial.update(object_columns(trial.plan.scenario, trial.files, trial.streams))
    if not trial.truth.geometry.visible.any() and trial.plan.needs_pass:
        raise NoPassError(
            "The object is below the horizon or in the Earth's shadow throughout. Choose another "
            "observation.start, or leave it out so that a visible pass is drawn."
        )
    record.trial.update(_truth_columns(trial))
    if trial.plan.output.curves and record.curve is not None:
        record.curve.update(curve_columns(trial, with_angles=False, with_vectors=trial.plan.output.vectors))
    if trial.plan.estimator is not None:
        record.trial.update(_guess_columns(trial), **_estimate_columns(trial))
        harness = harness_of(trial.estimator)
        record.trial.update(harness.measure(trial.truth, trial.model, trial.estimate, trial.scores))
        record.solutions.extend(
            _solution_columns(trial, rank, each) for rank, each in enumerate(trial.scores, 1)
        )
        columns, answers = harness.own_scores(trial.truth, trial.estimate, trial.plan.scoring)
        record.trial.update(columns)
        record.solutions.extend(answers)
        if not trial.estimate.diverged:
            offered = harness.answers(trial.truth, trial.estimate, trial.scores)
            record.trial.update(grade_columns(offered, trial.estimate.is_confident, trial.plan.scoring))
        if trial.plan.scoring.forecast_days is not None:
            beliefs = harness.beliefs(trial.estimate, indistinguishable(trial.estimator, trial.model).axis)
            record.trial.update(
                forecast_columns(beliefs, trial.model.surroundings, trial.truth, trial.plan.scoring)
            )
    _add_studies(trial, record.trial)


def _add_studies(trial: Trial, row: Row) -> None:
    """A study that fails takes nothing from the estimate or the other studies. If nothing is left, it is an error."""
    failures = {}
    for name, study in trial.plan.studies.items():
        try:
            row |= module_beside(study, "measure").measure(study, trial)
        except Exception as error:
            failures[name] = _account_of(error)
            if len(failures) == len(trial.plan.analyses):
                raise
    _note_failures(row, failures)


def _add_metrics(trial: Trial, record: Record, taken: Collection[str]) -> None:
    """One that fails, or even exits, costs the trial only its own columns."""
    row, own, failures = record.trial, record.own, {}
    assert own is not None
    for kind, reference in trial.plan.scoring.references.items():
        try:
            returned = load(reference, trial.files, metrics.KEY)(
                metrics.FinishedTrial(trial, row, record.solutions)
            )
            own |= metrics.columns_of(returned, {*row, *taken, *trial.plan.columns(), *DERIVED_RATES})
            row |= own
        except (Exception, SystemExit) as error:
            failures[kind] = _account_of(error)
    _note_failures(row, failures)


def _note_failures(row: Row, failures: dict[str, Row]) -> None:
    for name, account in failures.items():
        row["failed_studies"] = f"{row.get('failed_studies', '')} {name}".strip()
        row["message"] = f"{row['message']} [{name}] {account['message']}".strip()
        row["traceback"] = "\n".join(filter(None, [row.get("traceback"), account["traceback"]]))


def _angle_deg(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.degrees(separation(a, b)))


def _truth_columns(trial: Trial) -> Row:
    truth, observation, geometry = trial.truth, trial.observation, trial.truth.geometry
    middle, rate, dynamics = len(observation) // 2, truth.trajectory.rates[0], trial.plan.scenario.dynamics
    first_site = np.flatnonzero(geometry.track.site_index == geometry.track.site_index[0])
    magnitudes, sigmas = observation.magnitudes, observation.magnitude_sigmas
    seen = np.flatnonzero(np.isfinite(magnitudes))
    return {
        "samples": len(observation),
        "detections": len(seen),
        "shadows": truth.body.shadow_method,
        "start_utc": geometry.track.epoch,
        "duration_s": geometry.track.seconds[-1],
        "range_km": geometry.range[middle] / 1e3,
        "phase_deg": _angle_deg(geometry.sun[middle], geometry.observer[middle]),
        "sweep_deg": _angle_deg(geometry.observer[0], geometry.observer[first_site[-1]]),
        "mean_mag": magnitudes[seen].mean() if len(seen) else None,
        "noise_mag": np.median(sigmas[seen]) if len(seen) else None,
        **spread_over("true_quaternion_{}", truth.trajectory.quaternions[0], "xyzw"),
        **spread_over("true_rate_{}_rad_s", rate),
        "true_rate_rad_s": np.linalg.norm(rate),
        **spread_over("true_inertia_ratio_{}", truth.inertia.diagonal()[1:] / truth.inertia[0, 0], "yz"),
    } | (_drift_columns(truth) if dynamics and dynamics.has_torque else {})


def _drift_columns(truth: Truth) -> Row:
    """How far the torques take the angular momentum from the first sample's."""
    sizes = np.linalg.norm(truth.momenta, axis=1)
    turns = separation(truth.momenta / sizes[:, None], truth.momenta[0] / sizes[0])
    return {"spin_axis_drift_deg": np.degrees(turns.max()), "spin_change_rel": sizes[-1] / sizes[0] - 1}


def _guess_columns(trial: Trial) -> Row:
    guess, motion, row = trial.guess, trial.truth.trajectory, {}
    if guess.quaternion is not None:
        half = _angle_deg(guess.quaternion, motion.quaternions[0])
        row["guess_attitude_error_deg"] = 2 * min(half, 180 - half)
    if guess.rate is not None:
        row["guess_rate_error_rel"] = float(
            np.linalg.norm(guess.rate - motion.rates[0]) / np.linalg.norm(motion.rates[0])
        )
    return row


def _states_errors(scored: Score) -> bool:
    """A user's estimator need not."""
    return not np.isnan(scored.solution.covariance).all()


def _estimate_columns(trial: Trial) -> Row:
    estimate, scores, truth = trial.estimate, trial.scores, trial.truth
    row: Row = {
        "status": "diverged" if estimate.diverged else "ok",
        "message": estimate.message,
        "converged": estimate.converged,
        "converged_after_s": estimate.converged_after,
        "estimator_shadows": trial.model.body.shadow_method,
        "solutions": len(scores),
        "evaluations": estimate.evaluations,
        "estimator_cpu_s": trial.estimator_cpu_s,
    }
    if (confidence := estimate.confidence) is not None:
        row["chance_wrong"] = confidence.chance_wrong
        row["held_out_unexplained"] = confidence.evidence.held_out_unexplained
    if scores:
        row |= error_columns(scores[0], truth)
        row["spin_axis_right"] = row["spin_axis_error_deg"] <= trial.plan.scoring.attitude_tolerance_deg
        row["truth_among_solutions"] = any(each.outcome in ("truth", "symmetry") for each in scores)
        row["truth_in_95_set"] = credible_level(scores) <= 0.95 if _states_errors(scores[0]) else None
    if estimate.closest is not None:
        left = trial.residuals[estimate.closest]
        row["within_tolerance"] = (scores[0] if scores else trial.score(estimate.closest)).within_tolerance
        row["residual_rms_mag"] = left.rms_mag
        row["fitted_model_error_mag"] = left.model_error_mag if trial.estimator.refined else None
        row["chi2_reduced"] = left.chi2 / max(left.dof, 1)
        if trial.estimator.refits and not isinstance(estimate.closest.state, LinkedState):
            # The estimate is final by now: this second fit only tells a failed search from a true ambiguity.
            start = Guess(truth.trajectory.quaternions[0], truth.trajectory.rates[0], truth.inertia)
            told = trial.observation, trial.model, start
            from_truth = module_beside(trial.estimator, "solve").refit(trial.estimator, *told)
            row["as_good_as_truth"] = left.chi2 <= from_truth + AS_GOOD_WITHIN_CHI2
    return row


def _solution_columns(trial: Trial, rank: int, scored: Score) -> Row:
    solution = scored.solution
    moments = np.ones(3) if solution.inertia is None else solution.inertia.diagonal()
    return {
        "rank": rank,
        "twin": solution.twin,
        "outcome": scored.outcome,
        "weight": solution.weight,
        "chi2": scored.residuals.chi2,
        "dof": scored.residuals.dof,
        "epoch_utc": trial.observation.track.times[solution.sample],
        **spread_over("quaternion_{}", solution.state.quaternion, "xyzw"),
        **spread_over("rate_{}_rad_s", solution.state.rate),
        **spread_over("inertia_ratio_{}", moments[1:] / moments[0], "yz"),
        "offset_mag": solution.offset_mag,
        "attitude_error_deg": np.degrees(scored.match.attitude_error),
        "rate_error_rel": scored.match.rate_error_rel,
        "spin_axis_error_deg": np.degrees(scored.spin_axis_error),
        "nees": scored.nees,
        "covariance": solution.covariance.ravel().tolist() if _states_errors(scored) else None,
    }
