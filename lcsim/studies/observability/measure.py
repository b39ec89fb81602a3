"""A trial's Cramér-Rao bounds."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.unknowns.blocks import Orbit
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.measures import Row
from lcsim.studies.observability.information import Information
from lcsim.studies.observability.jacobian import pass_jacobian
from lcsim.studies.observability.settings import Observability
from lcsim.studies.observability.unknowns import Problem
from lcsim.trials.harness import harness_of
from lcsim.trials.trial import Trial
from lcsim.world.shape.mass import is_spherical
from lcsim.world.truth import Truth


def unaided_kinds(trial: Trial) -> set[str]:
    """All that the motion and the angles bear on."""
    tumbles, tilted = _tumbles_and_is_tilted(trial.truth)
    angles, dynamics = trial.plan.scenario.observation.angles, trial.plan.scenario.dynamics
    chosen = {
        "inertia": tumbles,
        "principal_axes": tumbles and tilted,
        "orbit": angles,
        "mass": angles and dynamics,
    }
    return {kind for kind, wanted in chosen.items() if wanted}


def _tumbles_and_is_tilted(truth: Truth) -> tuple[bool, bool]:
    return not is_spherical(truth.inertia), bool(np.any(truth.inertia - np.diag(truth.inertia.diagonal())))


def problem_of(study: Observability, trial: Trial) -> Problem:
    """The unknowns that the study names; else the estimator's own problem, with its measurements and its prior."""
    estimator, problem = (
        trial.plan.estimator,
        Problem(unaided_kinds(trial), angles_always=study.angles_always),
    )
    if study.unknowns is not None:
        problem = replace(problem, kinds={name.replace("-", "_") for name in study.unknowns})
    elif estimator is not None:
        problem = replace(
            problem,
            kinds=estimator.unknown_blocks(*_tumbles_and_is_tilted(trial.truth)),
            measured=estimator.measured,
            material_fields=estimator.material_fields or problem.material_fields,
            prior=harness_of(estimator).prior(trial.model, trial.guess),
        )
    blocks = dict(problem.prior.blocks)
    if study.position_sigma_km or study.velocity_sigma_km_s:
        sigmas = np.sqrt(blocks.get("orbit", Orbit()).prior.diagonal()[::3]) / 1e3
        stated = study.position_sigma_km or sigmas[0], study.velocity_sigma_km_s or sigmas[1]
        blocks["orbit"] = Orbit(prior=1e3 * np.repeat(stated, 3))
    return replace(problem, prior=Unknowns(*blocks.values()))


def information_of(truth: Truth, problem: Problem, sample: int = 0) -> Information:
    return Information(pass_jacobian(truth, problem, sample), truth, sample)


def measure(study: Observability, trial: Trial) -> Row:
    best = trial.scores[0] if trial.plan.estimator is not None and trial.scores else None
    information = information_of(trial.truth, problem_of(study, trial), best.solution.sample if best else 0)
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
