"""How likely each fit is. The likelihood depends on what limits the fit: noise, the model's error, or a free body."""

from collections.abc import Sequence

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.calibration import Calibration
from lcsim.estimators.pipeline.solvers.body_fit import BodyFit


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    return weights / weights.sum()


def limited_by_noise(covariances: Floats, chi2: Floats) -> Floats:
    """Log-weights, by Laplace's approximation to the probability of each minimum, for flat priors."""
    return (np.linalg.slogdet(covariances)[1] - chi2) / 2


def limited_by_model_error(fits: Sequence[BodyFit], calibration: Calibration) -> Floats:
    """Log-weights, with 0 for the best, for as many samples as are in effect independent."""
    squares = np.array([len(each.curve) * each.scatter**2 for each in fits])
    variance = fits[int(np.argmin(squares))].model_error.variance_of_a_sample
    return calibration.model_error_sharpening * (squares.min() - squares) / (2 * variance)


def limited_by_coverage(costs: Floats, covered: float, calibration: Calibration, *, linked: bool) -> Floats:
    """Log-weights of bodies of free facets. The less the view changes, the less a low cost says of the axis."""
    exponent = calibration.linked_cost_exponent if linked else calibration.cost_exponent
    return -exponent * covered**calibration.coverage_exponent * np.log(costs)


def rival_spacing(weights: Floats, calibration: Calibration) -> float:
    """The least 95% radius, in radians, of each of several solutions whose weights sum to 1.

    Where start after start ends at another solution that is as good, those between them are no worse. So the radius
    grows with the number of equal rivals, beyond the two that a mirror image explains.
    """
    return float(calibration.rival_spacing_rad * np.sqrt(max(1 / float(weights @ weights) - 2, 0)))
