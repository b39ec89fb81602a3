"""A trial's Cramér-Rao bounds."""

import numpy as np

from lcsim.estimators.settings import Estimator
from lcsim.measures import Row
from lcsim.studies.observability.information import Information
from lcsim.studies.observability.jacobian import pass_jacobian
from lcsim.studies.observability.settings import Observability
from lcsim.trials.trial import Trial
from lcsim.world.shape.mass import is_spherical
from lcsim.world.truth import Truth


def unknown_blocks(study: Observability, trial: Trial, estimator: Estimator | None) -> set[str]:
    """Those that the study names; else the estimator's; else all that the motion and the angles bear on."""
    if study.unknowns is not None:
        return {name.replace("-", "_") for name in study.unknowns}
    inertia, scenario = trial.truth.inertia, trial.plan.scenario
    tumbles, tilted = not is_spherical(inertia), bool(np.any(inertia - np.diag(inertia.diagonal())))
    if estimator is not None:
        return estimator.unknown_blocks(tumbles, tilted)
    angles = scenario.observation.angles
    chosen = {"inertia": tumbles, "principal_axes": tumbles and tilted}
    chosen |= {"orbit": bool(angles), "mass": bool(angles and scenario.dynamics)}
    return {block for block, wanted in chosen.items() if wanted}


def information_of(study: Observability, truth: Truth, blocks: set[str], sample: int = 0) -> Information:
    jacobian = pass_jacobian(truth, blocks, sample, study.angles_always)
    for group, sigma in (("position", study.position_sigma_km), ("velocity", study.velocity_sigma_km_s)):
        jacobian = jacobian.with_prior(group, sigma and 1e3 * sigma)
    return Information(jacobian, truth, sample)


def measure(study: Observability, trial: Trial) -> Row:
    best = trial.scores[0] if trial.plan.estimator is not None and trial.scores else None
    blocks = unknown_blocks(study, trial, trial.plan.estimator)
    information = information_of(study, trial.truth, blocks, best.solution.sample if best else 0)
    attitude, rate = information.attitude_and_rate_bounds(trial.symmetries.axis)
    position, mass = information.block("position"), information.block("mass")
    return {
        "attitude_bound_deg": np.degrees(attitude),
        "rate_bound_rad_s": rate,
        "rate_bound_rel": rate / np.linalg.norm(information.jacobian.state.rate),
        "position_bound_m": np.sqrt(np.trace(position)) if len(position) else None,
        "mass_bound_rel": np.sqrt(mass[0, 0]) / trial.truth.mass if len(mass) else None,
        "information_bits": information.bits,
        "information_rank": information.rank,
        "unknowns": len(information.unknowns),
        "weakest_direction": information.directions()[0].words,
        "rate_error_over_bound": np.linalg.norm(best.match.rate_errors[best.at_epoch]) / rate
        if best
        else None,
    }
