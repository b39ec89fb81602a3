"""From hypotheses to weighted solutions, each with its own body."""

from dataclasses import replace

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.ambiguity import CHI2_OF_TWO_AT_95, rival_spacing
from lcsim.estimators.batch.hypotheses import RATES, BatchUnknowns
from lcsim.estimators.batch.look_alikes import twin_kind
from lcsim.estimators.interface import Estimate, Solution
from lcsim.estimators.refine.fitter import RoughFitter
from lcsim.estimators.refine.polish import FEW_SAMPLES, Polisher, relative_weights, thinned
from lcsim.estimators.refine.rivals import best_of, with_given_laws
from lcsim.estimators.residuals import residuals_of

_MANY_SAMPLES = 2500
"""Rivals are compared on fewer. The best is then fitted to these."""
_NOISE_ALLOWANCE = 1.15
"""The scatter, in units of the noise, up to which the given materials count as enough."""
_LEAST_WEIGHT = 1e-3


def _is_enough(plain: Polisher, free: Polisher) -> bool:
    """Whether the plainer fit leaves only noise, and the freer one gains no more than Akaike's criterion expects."""
    noise, count = float(plain.variances.mean()), len(plain.curve)
    gained = count * (plain.scatter**2 - free.scatter**2) / noise
    expected = len(free.unknowns) - len(plain.unknowns)
    return plain.scatter**2 < _NOISE_ALLOWANCE**2 * noise and gained < expected


def _solutions(fitter: RoughFitter, states: Floats, unknowns: BatchUnknowns) -> list[Solution]:
    speed = max(float(np.linalg.norm(states[0, RATES])), 1e-6)
    curve = thinned(fitter.curve, speed, FEW_SAMPLES)
    each_face: list[Polisher] = []
    if "materials" in fitter.settings.refined:
        each_face = best_of(fitter, curve, [fitter.start(row, unknowns, each_face=True) for row in states])
    to_match = each_face[0].scatter if each_face else np.inf
    as_given = with_given_laws(fitter, curve, states, unknowns, to_match)
    rivals = as_given if not each_face or _is_enough(as_given[0], each_face[0]) else each_face
    weights = relative_weights(rivals)
    if len(fitter.curve) > FEW_SAMPLES:
        rivals[0].take(thinned(fitter.curve, speed, _MANY_SAMPLES))
        for iterations in (3, 12):
            rivals[0].descend(iterations)
    every = slice(0, len(fitter.samples))
    return [
        Solution(0, each.result, each.unknowns, each.covariance(), every, len(unknowns), weight=weight)
        for each, weight in zip(rivals, weights, strict=True)
        if weight >= _LEAST_WEIGHT
    ]


def _broadened(solution: Solution, radius: float, body_axis: Floats | None) -> Solution:
    """With that 95% radius added to the attitude and to the rate's direction, but not to any unseen roll."""
    seen = np.eye(3) - (0 if body_axis is None else np.outer(body_axis, body_axis))
    rate, covariance, variance = (
        seen @ solution.state.rate,
        solution.covariance.copy(),
        radius**2 / CHI2_OF_TWO_AT_95,
    )
    covariance[:3, :3] += variance * seen
    covariance[3:6, 3:6] += variance * (rate @ rate * seen - np.outer(rate, rate))
    return replace(solution, covariance=covariance, is_broad=True)


def estimate_from(fitter: RoughFitter, states: Floats, unknowns: BatchUnknowns, converged: bool) -> Estimate:
    """`states` are hypotheses at the first sample, best first."""
    fitter.model.progress("fitting the body")
    solutions = _solutions(fitter, states, unknowns)
    left = [residuals_of(each, fitter.settings, fitter.observation, fitter.model) for each in solutions]
    if not left[0].are_noise(fitter.model.noise_allowance):
        message = f"nothing fits: the closest motion leaves {left[0].rms_mag:.2g} mag RMS, even with the body refined"
        return Estimate(message=message, evaluations=fitter.evaluations, rejected=solutions[0])
    total = sum(each.weight for each in solutions)
    if spacing := rival_spacing(np.array([each.weight for each in solutions]) / total):
        solutions = [_broadened(each, spacing, fitter.symmetries.axis) for each in solutions]
    named = (
        replace(
            each, weight=float(each.weight / total), twin=twin_kind(own, left[0], fitter) if rank else "best"
        )
        for rank, (each, own) in enumerate(zip(solutions, left, strict=True))
    )
    return Estimate(tuple(named), converged, evaluations=fitter.evaluations)
