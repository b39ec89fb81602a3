"""Honest weights and covariances for a body that is not refined, but is allowed a `model_error_mag`."""

from dataclasses import replace

import numpy as np

from lcsim.estimators.batch.binning import LinearCurve
from lcsim.estimators.interface import Estimate, Model
from lcsim.estimators.refine.polish import FEW_SAMPLES, Freed, Polisher, Start, relative_weights, thinned
from lcsim.estimators.samples import Samples
from lcsim.estimators.settings import Estimator
from lcsim.world.sensing.observation import Observation

_SHOWS_FROM = 1.25
"""The residuals' scatter, as a multiple of the noise."""


def with_model_error(
    estimate: Estimate, settings: Estimator, observation: Observation, model: Model
) -> Estimate:
    """The allowance is taken as independent noise by a fit. Where the residuals show real model error, it is not."""
    if not (settings.model_error_mag and estimate.solutions) or settings.refined:
        return estimate
    curve = LinearCurve.of(Samples.of(observation, model.geometry), observation.track.site_index)
    curve = thinned(curve, float(np.linalg.norm(estimate.solutions[0].state.rate)), FEW_SAMPLES)
    fits = [
        Polisher(curve, Start.of(each.state, list(map(Freed, each.unknowns.blocks.values()))))
        for each in estimate.solutions
    ]
    if fits[0].scatter < _SHOWS_FROM * np.sqrt(fits[0].variances.mean()):
        return estimate
    weights = relative_weights(fits)
    solutions = (
        replace(each, covariance=each.covariance + fit.covariance(), weight=float(weight))
        for each, fit, weight in zip(estimate.solutions, fits, weights / weights.sum(), strict=True)
    )
    return replace(estimate, solutions=tuple(solutions))
