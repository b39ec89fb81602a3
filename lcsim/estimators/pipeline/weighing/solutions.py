"""The solutions for a known shape: their weights, their names, and covariances that allow for the model's error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.confidence import KNOWN_SHAPE, Confidence, Evidence
from lcsim.estimators.interface import Estimate, Solution
from lcsim.estimators.momentum import spin_slopes
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.solvers.body_fit import FEW_SAMPLES, BodyFit, Start, thinned
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.solvers.freed import freed_again
from lcsim.estimators.pipeline.stages.twins import twin_kind
from lcsim.estimators.pipeline.weighing import clues
from lcsim.estimators.pipeline.weighing.covariances import with_errors
from lcsim.estimators.pipeline.weighing.held_out import predictions_of_body, unexplained_by
from lcsim.estimators.pipeline.weighing.judgement import WRONG_SPEED_REL, judged
from lcsim.estimators.pipeline.weighing.steering import steered_fit
from lcsim.estimators.residuals import Residuals, residuals_of
from lcsim.estimators.samples import Samples
from lcsim.world.dynamics.linked import mean_spin
from lcsim.world.sphere import separation, unit

_OF_THE_BODY = ("size", "materials", "hinges", "offset")
"""The allowance for model error stands for these unknowns, so they cost no degree of freedom."""
_MODEL_ERROR_SHOWS_FROM = 1.25
"""The scatter, in units of the noise, from which `model_error_mag` is taken to cover a real error."""


def named(
    fitter: Fitter, solutions: Sequence[Solution], weights: Floats, residuals: Sequence[Residuals]
) -> tuple[Solution, ...]:
    """Each with its weight, and the kind of twin that it is to the first."""
    twins = ["best", *(twin_kind(each, residuals[0], fitter) for each in residuals[1:])]
    return tuple(
        replace(solution, weight=float(weight), twin=twin)
        for solution, weight, twin in zip(solutions, weights, twins, strict=False)
    )


def solution_of(fit: BodyFit, fitter: Fitter) -> Solution:
    """With its formal covariance."""
    blocks = fit.unknowns.blocks.values()
    fitted = sum(len(block.names) for block in blocks if block.kind not in _OF_THE_BODY)
    return Solution(0, fit.result, fit.unknowns, fit.covariance(), slice(0, len(fitter.samples)), fitted)


def _support(spins: Floats, shape_free: Sequence[tuple[float, Floats]]) -> Floats:
    """For each spin, the weight of those that were found with no shape and are like it."""
    support, speeds = np.zeros(len(spins)), np.linalg.norm(spins, axis=1)
    for weight, spin in shape_free:
        is_as_fast = np.abs(speeds / np.linalg.norm(spin) - 1) < 3 * WRONG_SPEED_REL
        nearness = np.exp(-2 * (separation(unit(spins), unit(spin)) / clues.REGION_RAD) ** 2)
        support += weight * is_as_fast * nearness
    return support


def evidence_of(
    fitter: Fitter,
    fits: Sequence[BodyFit],
    solutions: Sequence[Solution],
    shape_free: Sequence[tuple[float, Floats]] = (),
) -> Evidence:
    """`fits` are of the same samples, best first. `shape_free` has weights and spins at the first sample."""
    best, body_axis = fits[0], fitter.symmetries.axis
    spins = np.nan_to_num([mean_spin(each.state) for each in solutions]) + 1e-12
    speeds = np.linalg.norm(spins, axis=1)
    slopes, covariance = spin_slopes(solutions[0], body_axis), solutions[0].covariance
    spread, seen = (
        slopes @ covariance @ slopes.T,
        np.eye(3) - (0 if body_axis is None else np.outer(*[body_axis] * 2)),
    )
    variances = {
        "axis": np.linalg.eigvalsh(spread[:2, :2])[-1],
        "speed": spread[2, 2],
        "attitude": np.linalg.eigvalsh(seen @ covariance[:3, :3] @ seen)[-1],
    }
    formal = {name: float(np.clip(np.sqrt(abs(each)), 1e-12, 1)) for name, each in variances.items()}
    predictions, support = predictions_of_body(solutions[0], best.curve), _support(spins, shape_free)
    passes = Passes.simulated(fitter.observation, fitter.model.geometry, everything=True)
    assert passes is not None
    squares = np.array([len(each.curve) * each.scatter**2 for each in fits])
    found = (
        clues.clues_of_curve(replace(passes, surroundings=fitter.model.surroundings), speeds[0])
        | clues.clues_of_fit(unexplained_by(best), formal, predictions)
        | clues.clues_of_rivals(
            squares, unit(spins), speeds, steered_fit(passes)[1].mean_square / best.scatter**2
        )
        | {"round": float(body_axis is not None), "tumbles": float(solutions[0].inertia is not None)}
        | {"guided": float(fitter.settings.needs_guess), "refined": float(bool(fitter.settings.refined))}
        | {"support": float(support[0])}
        | {"independent_samples": float(np.log(squares.min() / best.model_error.variance_of_a_sample))}
    )
    leads = np.log(squares.min() / squares)
    return Evidence(KNOWN_SHAPE, found, formal, leads, support, unit(spins), speeds, predictions)


def _calibrated(solutions: Sequence[Solution], confidence: Confidence, fitter: Fitter) -> list[Solution]:
    errors = confidence.radius, confidence.speed_sigma_rel, confidence.attitude_radius
    return [with_errors(solutions[index], fitter.symmetries.axis, *errors) for index in confidence.listed]


def estimate_of(
    fitter: Fitter,
    solutions: Sequence[Solution],
    weights: Floats,
    confidence: Confidence,
    has_converged: bool,
) -> Estimate:
    """Those solutions, if the first fits. Their residuals are worked out as the scorer will."""
    left = [residuals_of(each, fitter.settings, fitter.observation, fitter.model) for each in solutions]
    known = Estimate(evaluations=fitter.evaluations, confidence=confidence)
    if not left[0].are_noise(fitter.model.noise_allowance):
        refined = ", even with the body refined" * bool(fitter.settings.refined)
        message = f"nothing fits: the closest motion leaves {left[0].rms_mag:.2g} mag RMS{refined}"
        return replace(known, message=message, rejected=solutions[0])
    return replace(known, solutions=named(fitter, solutions, weights, left), converged=has_converged)


def weighed_by_model_error(
    fitter: Fitter,
    fits: Sequence[BodyFit],
    calibration: Calibration,
    has_converged: bool,
    shape_free: Sequence[tuple[float, Floats]] = (),
    more_samples: int = 0,
) -> Estimate:
    """From fits of the same samples, best first. The heaviest is then fitted to `more_samples`, if there are more."""
    solutions = [solution_of(each, fitter) for each in fits]
    confidence = judged(evidence_of(fitter, fits, solutions, shape_free), calibration[KNOWN_SHAPE])
    best = fits[first := int(confidence.listed[0])]
    if min(more_samples, len(fitter.curve)) > len(best.curve):
        best.take(thinned(fitter.curve, confidence.evidence.speeds[first], more_samples))
        for gains in (3, 12):
            best.descend(gains)
        solutions[first] = solution_of(best, fitter)
    weights = confidence.weights[confidence.listed]
    return estimate_of(fitter, _calibrated(solutions, confidence, fitter), weights, confidence, has_converged)


def with_model_error(estimate: Estimate, fitter: Fitter, calibration: Calibration) -> Estimate:
    """A fit takes `model_error_mag` for independent noise. If the residuals show a real error, weigh them as such."""
    solutions = estimate.solutions
    as_measured = Samples.of(fitter.observation, fitter.model.geometry)
    curve = LinearCurve.of(as_measured, fitter.observation.track.site_index)
    curve = thinned(curve, float(np.linalg.norm(solutions[0].state.rate)), FEW_SAMPLES)
    fits = [BodyFit(curve, Start.of(each.state, freed_again(each))) for each in solutions]
    if fits[0].scatter < _MODEL_ERROR_SHOWS_FROM * np.sqrt(fits[0].variances.mean()):
        return estimate
    order = np.argsort([fit.scatter for fit in fits], kind="stable").tolist()
    widened = [
        replace(solutions[i], covariance=solutions[i].covariance + fits[i].covariance()) for i in order
    ]
    confidence = judged(evidence_of(fitter, [fits[i] for i in order], widened), calibration[KNOWN_SHAPE])
    weights = confidence.weights[confidence.listed]
    found = estimate_of(
        fitter, _calibrated(widened, confidence, fitter), weights, confidence, estimate.converged
    )
    return replace(found, evaluations=estimate.evaluations)
