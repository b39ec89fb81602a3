"""The sigma points of a unit covariance and their weights, laid out as the unscented kernels take them."""

import numpy as np

from lcsim._kernels.filters.unscented import COVARIANCE_WEIGHT, MEAN_WEIGHT
from lcsim._kernels.simd.padding import aligned_zeros
from lcsim.arrays import Floats


def sigma_pattern(
    size: int, kappa: float = 0.0, alpha: float = 1.0, beta: float = 0.0
) -> tuple[Floats, Floats]:
    """Van der Merwe's scaled set, which is Julier's for the default `alpha` and `beta`.

    The centre point is left out if it has no weight, which saves a pack for eight states.
    """
    reach_squared = alpha**2 * (size + kappa)
    centre = 1 - size / reach_squared
    centre_weights = centre, centre + 1 - alpha**2 + beta
    pattern = aligned_zeros(size, 2 * size + any(centre_weights))
    pattern[:, : 2 * size] = np.sqrt(reach_squared) * np.hstack([np.eye(size), -np.eye(size)])
    weights = aligned_zeros(2, pattern.shape[1])
    weights[:, : 2 * size] = 0.5 / reach_squared
    if any(centre_weights):
        weights[[MEAN_WEIGHT, COVARIANCE_WEIGHT], 2 * size] = centre_weights
    return pattern, weights
