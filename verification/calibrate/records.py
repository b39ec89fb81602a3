"""What each trial gives the calibration: the evidence that its estimator saw, and the real error of each answer."""

import json
from typing import Any

import numpy as np

from lcsim.estimators.confidence import FREE_FACETS
from lcsim.trials.harness import harness_of
from lcsim.trials.scoring import Score, observable_errors
from lcsim.trials.trial import Trial

COLUMN = "calibration_record"


def _attitude_error(scored: Score) -> float:
    """At its epoch. A flip or a mirror image is another attitude altogether."""
    if scored.match.twin.kind not in ("truth", "symmetry"):
        return np.pi / 2
    seen = observable_errors(scored.solution.state.rate, scored.body_axis)
    return float(np.linalg.norm(seen[: len(seen) // 2, :3] @ scored.match.attitude_errors[scored.at_epoch]))


def record_of(trial: Trial) -> dict[str, Any] | None:
    """None if the trial states no calibrated region."""
    estimate = trial.estimate
    answers = harness_of(trial.estimator).answers(trial.truth, estimate, trial.scores)
    if (confidence := estimate.confidence) is None or len(answers) != len(confidence.listed):
        return None
    evidence, listed = confidence.evidence, confidence.listed
    speed_errors = np.array([each.period_error_rel for each in answers])
    if evidence.kind == FREE_FACETS:  # it is the speed before any count of turns that is calibrated
        speed_errors += np.abs(evidence.speeds[listed] / [each.speed for each in answers] - 1)
    errors = {"axis": [each.axis_error for each in answers], "speed": speed_errors.tolist()}
    if "attitude" in evidence.formal:
        errors["attitude"] = list(map(_attitude_error, trial.scores))
    arrays = {
        name: getattr(evidence, name)[listed].tolist() for name in ("leads", "log_odds", "axes", "speeds")
    }
    facts = {"kind": evidence.kind, "clues": evidence.clues, "formal": evidence.formal}
    return facts | arrays | {"is_held": confidence.is_held, "errors": errors}


def measure(trial: Any) -> dict[str, str]:
    """The same as a campaign's metric."""
    return {COLUMN: json.dumps(record_of(trial.stages))}
