"""Estimating reflectances along with the motion: a search and a joint fit take turns."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from lcsim._kernels.batch.linearise import GAIN
from lcsim.arrays import Floats
from lcsim.estimators.batch.fitter import Fitter, misfit_factor, widened
from lcsim.estimators.batch.hypotheses import QUATERNIONS, RATES, inertias_of
from lcsim.estimators.batch.settings import BatchEstimator
from lcsim.estimators.interface import Estimate, Model, Solution
from lcsim.estimators.unknowns.vector import state_of, turn_sensitivities, unknowns_of
from lcsim.world.body.body import Body
from lcsim.world.body.material_slopes import LIMITS, parameters_of, slopes, with_values
from lcsim.world.motion import Motion, torque_free
from lcsim.world.sensing.observation import Observation

_TURNS = 3
_REFLECTANCE_PRIOR, _LOBE_PRIOR_REL = 0.3, 3.0
"""1σ about the scenario's values. It settles what the data cannot, such as reflectance against an offset."""


class JointFit(NamedTuple):
    solution: Solution
    body: Body


def _fit_jointly(
    settings: BatchEstimator, observation: Observation, model: Model, start: Solution, prior: Body
) -> JointFit:
    fitter, unknowns, origin = Fitter(settings, observation, model), unknowns_of(start), state_of(start)
    parameters, size, samples = parameters_of(prior, settings.fit_materials), len(unknowns), fitter.samples
    believed = np.array([parameter.value(prior) for parameter in parameters])
    is_reflectance = np.array([parameter.field in ("diffuse", "specular") for parameter in parameters])
    widths = np.append(
        np.full(size, 10.0), np.where(is_reflectance, _REFLECTANCE_PRIOR, _LOBE_PRIOR_REL * believed + 0.1)
    )
    seconds, directions = samples.seconds - samples.seconds[0], model.geometry.directions

    def unpack(x: Floats) -> tuple[Floats, Body, Motion]:
        state = unknowns.displaced(origin, x[None, :size], physical=False)[0]
        motion = torque_free(
            state[QUATERNIONS], state[RATES], inertias_of(state) if unknowns.tumbling else None, seconds
        )
        return state, with_values(prior, parameters, x[size:]), motion

    def residuals(x: Floats) -> Floats:
        state, body, motion = unpack(x)
        misfit = samples.residuals(state[GAIN] * body.brightness(motion, directions, samples.exposure))
        return np.append(misfit, (x - np.append(np.zeros(size), believed)) / widths)

    def jacobian(x: Floats) -> Floats:
        state, body, motion = unpack(x)
        brightness, by_turn = body.brightness_and_gradient(motion, directions, samples.exposure)
        by_state = np.einsum("nx,nxa->na", by_turn, turn_sensitivities(state, unknowns, seconds))
        if unknowns.free_gain:
            by_state[:, -1] = brightness
        by_unknown = state[GAIN] * np.hstack(
            [by_state, slopes(body, parameters, motion, directions, samples.exposure)]
        )
        return np.vstack(
            [-samples.weighted_slopes(state[GAIN] * brightness)[:, None] * by_unknown, np.diag(1 / widths)]
        )

    limits = np.array([(-np.inf, np.inf)] * size + [LIMITS[parameter.field] for parameter in parameters]).T
    first = np.append(np.zeros(size), [parameter.value(model.body) for parameter in parameters])
    loss = "cauchy" if fitter.whole.outlier_scale else "linear"
    found = least_squares(
        residuals,
        first,
        jacobian,
        limits,
        x_scale="jac",
        loss=loss,
        f_scale=fitter.whole.outlier_scale or 1,
        max_nfev=60,
    )
    state, body, _ = unpack(found.x)
    covariance = np.linalg.pinv(found.jac.T @ found.jac, hermitian=True, rtol=1e-18)
    fitter = Fitter(settings, observation, replace(model, body=body))
    solution = fitter.solver.solution(state, fitter.whole, unknowns)
    solution = replace(
        solution,
        covariance=covariance,
        unknowns=(*solution.unknowns, *(p.name for p in parameters)),
        dof=solution.dof - len(parameters),
    )
    solution = widened(solution, misfit_factor(solution))
    sigmas = np.sqrt(solution.covariance.diagonal()[size:])
    extras: dict[str, float | list[float]] = {}
    for parameter, value, sigma in zip(parameters, found.x[size:], sigmas, strict=True):
        extras |= {parameter.name: float(value), f"{parameter.name}_sigma": float(sigma)}
    return JointFit(replace(solution, weight=start.weight, twin=start.twin, extras=extras), body)


def with_fitted_materials(
    settings: BatchEstimator, observation: Observation, model: Model, solve: Callable[[Model], Estimate]
) -> Estimate:
    """`solve` runs the estimator for fixed materials. It runs again while the materials fitted to its result help."""
    prior, work, chi2 = model.body, 0.0, np.inf
    for turn in range(_TURNS + 1):
        estimate = solve(model)
        work += estimate.evaluations
        closest = estimate.solutions[0] if estimate.solutions else estimate.rejected
        if closest is None or turn == _TURNS or (turn and estimate.converged):
            break
        fit = _fit_jointly(settings, observation, model, closest, prior)
        if fit.solution.chi2 > 0.98 * chi2:
            break
        model, chi2 = replace(model, body=fit.body), fit.solution.chi2

    def finished(solution: Solution) -> Solution:
        return _fit_jointly(settings, observation, model, solution, prior).solution

    rejected = None if estimate.rejected is None else finished(estimate.rejected)
    return replace(
        estimate, solutions=tuple(map(finished, estimate.solutions)), rejected=rejected, evaluations=work
    )
