"""The solutions for a known shape: their weights, their names, and covariances that allow for the model's error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95
from lcsim.estimators.interface import Estimate, Solution
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.curves.binning import LinearCurve
from lcsim.estimators.pipeline.solvers.body_fit import FEW_SAMPLES, BodyFit, Freed, Start, thinned
from lcsim.estimators.pipeline.solvers.fitter import Fitter
from lcsim.estimators.pipeline.stages.twins import twin_kind
from lcsim.estimators.pipeline.weighing.weights import limited_by_model_error, normalised, rival_spacing
from lcsim.estimators.residuals import Residuals, residuals_of

_OF_THE_BODY = ("size", "materials", "hinges", "offset")
"""The allowance for model error stands for these unknowns, so they cost no degree of freedom."""


def named(
    fitter: Fitter, solutions: Sequence[Solution], log_weights: Floats, residuals: Sequence[Residuals]
) -> tuple[Solution, ...]:
    """Each with its weight, and the kind of twin that it is to the first."""
    twins = ["best", *(twin_kind(each, residuals[0], fitter) for each in residuals[1:])]
    return tuple(
        replace(solution, weight=float(weight), twin=twin)
        for solution, weight, twin in zip(solutions, normalised(log_weights), twins, strict=False)
    )


def calibrated_covariance(fit: BodyFit, calibration: Calibration) -> Floats:
    """Of a fit that its model's error limits."""
    from_samples, from_prior = fit.covariances()
    return calibration.model_error_widening * from_samples + from_prior


def spread_to_rivals(
    solutions: tuple[Solution, ...], body_axis: Floats | None, calibration: Calibration
) -> tuple[Solution, ...]:
    """With `rival_spacing` added to each attitude and to each rate's direction, but not to any unseen roll."""
    variance = (
        rival_spacing(np.array([each.weight for each in solutions]), calibration) ** 2 / CHI2_OF_TWO_AT_95
    )
    seen = np.eye(3) - (0 if body_axis is None else np.outer(body_axis, body_axis))

    def broadened(solution: Solution) -> Solution:
        rate, covariance = seen @ solution.state.rate, solution.covariance.copy()
        covariance[:3, :3] += variance * seen
        covariance[3:6, 3:6] += variance * (rate @ rate * seen - np.outer(rate, rate))
        return replace(solution, covariance=covariance, is_broad=True)

    return tuple(map(broadened, solutions)) if variance else solutions


def weighed_by_model_error(
    fitter: Fitter,
    fits: Sequence[BodyFit],
    calibration: Calibration,
    has_converged: bool,
    log_weights: Floats | None = None,
) -> Estimate:
    """From fits that come best first. Their `log_weights` are needed if they are not all of the same samples."""
    log_weights = limited_by_model_error(fits, calibration) if log_weights is None else log_weights
    kept, every = (
        np.flatnonzero(log_weights >= np.log(calibration.least_weight)),
        slice(0, len(fitter.samples)),
    )
    blocks = fits[0].unknowns.blocks.values()
    fitted = sum(len(block.names) for block in blocks if block.kind not in _OF_THE_BODY)
    solutions = [
        Solution(0, fit.result, fit.unknowns, calibrated_covariance(fit, calibration), every, fitted)
        for fit in (fits[index] for index in kept.tolist())
    ]
    left = [residuals_of(each, fitter.settings, fitter.observation, fitter.model) for each in solutions]
    if not left[0].are_noise(fitter.model.noise_allowance):
        refined = ", even with the body refined" * bool(fitter.settings.refined)
        message = f"nothing fits: the closest motion leaves {left[0].rms_mag:.2g} mag RMS{refined}"
        return Estimate(message=message, evaluations=fitter.evaluations, rejected=solutions[0])
    found = spread_to_rivals(
        named(fitter, solutions, log_weights[kept], left), fitter.symmetries.axis, calibration
    )
    return Estimate(found, has_converged, evaluations=fitter.evaluations)


def with_model_error(
    solutions: tuple[Solution, ...], curve: LinearCurve, calibration: Calibration
) -> tuple[Solution, ...]:
    """A fit takes `model_error_mag` for independent noise. If the residuals show a real error, weigh them as such."""
    curve = thinned(curve, float(np.linalg.norm(solutions[0].state.rate)), FEW_SAMPLES)
    fits = [
        BodyFit(curve, Start.of(each.state, list(map(Freed, each.unknowns.blocks.values()))))
        for each in solutions
    ]
    if fits[0].scatter < calibration.model_error_shows_from * np.sqrt(fits[0].variances.mean()):
        return solutions
    weights = normalised(limited_by_model_error(fits, calibration))
    return tuple(
        replace(
            each, covariance=each.covariance + calibrated_covariance(fit, calibration), weight=float(weight)
        )
        for each, fit, weight in zip(solutions, fits, weights, strict=True)
    )
