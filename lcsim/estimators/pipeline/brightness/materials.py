"""Estimating reflectances along with the motion: a search and a joint fit take turns."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from lcsim.arrays import Floats
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.pipeline.settings import BatchEstimator
from lcsim.estimators.pipeline.solvers.blocks import material_priors
from lcsim.estimators.pipeline.solvers.rigid import CAUCHY_SCALE
from lcsim.estimators.residuals import Residuals, samples_for
from lcsim.estimators.samples import Samples
from lcsim.estimators.unknowns.blocks import Materials
from lcsim.estimators.unknowns.vector import Unknowns
from lcsim.world.body.body import Body
from lcsim.world.body.material_slopes import LIMITS, parameters_of
from lcsim.world.sensing.observation import Observation

_TURNS = 3
"""Of search and fit, at most."""
_MOTION_PRIOR = 10.0
"""So wide that it only keeps the normal equations regular."""


class JointFit(NamedTuple):
    solution: Solution
    chi2: float
    evaluations: int


def fit_jointly(settings: BatchEstimator, samples: Samples, start: Solution, believed: Body) -> JointFit:
    """The vector holds steps from `start`'s motion, then the materials' values, which SciPy keeps in their limits."""
    parameters, size = parameters_of(believed, settings.fit_materials), len(start.unknowns)
    origin = np.append(np.zeros(size), [each.value(believed) for each in parameters])
    materials = Materials(parameters, prior=material_priors(believed, parameters))
    unknowns = Unknowns(*start.unknowns.blocks.values(), materials)
    reference = replace(start.state, body=believed)
    widths = np.append(np.full(size, _MOTION_PRIOR), np.sqrt(materials.prior.diagonal()))

    def residuals(x: Floats) -> Floats:
        return np.append(
            Residuals.of(unknowns.apply(reference, x - origin), samples).brightness, (x - origin) / widths
        )

    def jacobian(x: Floats) -> Floats:
        state = unknowns.apply(reference, x - origin)
        trajectory, turns = state.at(samples.seconds), unknowns.motion_slopes(state, samples.seconds).turns
        brightness = state.gain * state.body.brightness(trajectory, samples.directions, samples.exposure)
        slopes = unknowns.jacobian(state, trajectory, turns, samples.directions, samples.exposure)
        return np.vstack([-samples.weighted_slopes(brightness)[:, None] * slopes, np.diag(1 / widths)])

    limits = np.array([(-np.inf, np.inf)] * size + [LIMITS[each.field] for each in parameters]).T
    first = np.append(np.zeros(size), [each.value(start.state.body) for each in parameters])
    loss = "cauchy" if settings.is_robust else "linear"
    found = least_squares(
        residuals, first, jacobian, limits, x_scale="jac", loss=loss, f_scale=CAUCHY_SCALE, max_nfev=60
    )
    state = unknowns.apply(reference, found.x - origin)
    left = Residuals.of(state, samples, fitted=len(unknowns), robust=settings.is_robust)
    covariance = left.misfit_factor * np.linalg.pinv(found.jac.T @ found.jac, hermitian=True, rtol=1e-18)
    extras: dict[str, float | list[float]] = {}
    for name, value, variance in zip(
        materials.names, found.x[size:], covariance.diagonal()[size:], strict=True
    ):
        extras |= {name: float(value), f"{name}_sigma": float(np.sqrt(variance))}
    solution = replace(
        start, state=state, unknowns=unknowns, covariance=covariance, fitted=len(unknowns), extras=extras
    )
    return JointFit(solution, left.chi2, found.nfev + (2 * size + 1) * found.njev)


def with_fitted_materials(
    settings: BatchEstimator,
    observation: Observation,
    model: Model,
    solve: Callable[[Model], Estimate],
    start: Body | None = None,
) -> Estimate:
    """`solve` runs the estimator for fixed materials. It runs again while the materials fitted to its result help.

    `start` has materials that were fitted already. The prior is always the model's.
    """
    if not settings.fit_materials:
        return solve(model)
    believed, work, chi2 = model.body, 0.0, np.inf
    samples = samples_for(settings, observation, model.geometry)
    model = replace(model, body=start or believed)
    for turn in range(_TURNS + 1):
        estimate = solve(model)
        work += estimate.evaluations
        if estimate.closest is None or turn == _TURNS or (model.body is not believed and estimate.converged):
            break
        fit = fit_jointly(settings, samples, estimate.closest, believed)
        work += fit.evaluations
        if fit.chi2 > 0.98 * chi2:
            break
        model, chi2 = replace(model, body=fit.solution.state.body), fit.chi2
    fits = [
        fit_jointly(settings, samples, each, believed)
        for each in estimate.solutions or filter(None, [estimate.rejected])
    ]
    finished, work = tuple(fit.solution for fit in fits), work + sum(fit.evaluations for fit in fits)
    if estimate.solutions:
        return replace(estimate, solutions=finished, evaluations=work)
    return replace(estimate, rejected=next(iter(finished), None), evaluations=work)
