"""The unscented transform, shared by every filter.

Sigma points are the columns of a table with a row for each state, padded to whole packs. For n states,
columns 0 to n-1 lie on the plus side of the mean, n to 2n-1 on the minus side, and the rest on the mean.
`weights` has two rows, for means and for covariances, and is zero in the padding.

The points and their weights are those of Linares (2012) eqs. 27 and 28.
"""

import math

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import LANES, lane_sum, load, store
from lcsim.arrays import Floats

MEAN_WEIGHT, COVARIANCE_WEIGHT = range(2)


@inlined
def cholesky(covariance: Floats, size: int, root: Floats) -> bool:
    """The lower triangle of `root`, from that of `covariance`. False if it is not positive definite."""
    for column in range(size):
        pivot = covariance[column, column]
        for k in range(column):
            pivot -= root[column, k] * root[column, k]
        if not pivot > 0.0:
            return False
        root[column, column] = math.sqrt(pivot)
        per_diagonal = root[column, column] * (1.0 / pivot)
        for row in range(column + 1, size):
            rest = covariance[row, column]
            for k in range(column):
                rest -= root[row, k] * root[column, k]
            root[row, column] = rest * per_diagonal
    return True


@inlined
def spread(mean: Floats, root: Floats, size: int, pattern: Floats, points: Floats) -> None:
    """points = mean + root · pattern, where `pattern` holds the sigma points of a unit covariance."""
    for column in range(0, points.shape[1], LANES):
        for row in range(size):
            point = mean[row] + root[row, 0] * load(pattern, 0, column)
            for k in range(1, row + 1):
                point += root[row, k] * load(pattern, k, column)
            store(points, row, column, point)


@inlined
def centre(points: Floats, row: int, weights: Floats) -> float:
    """Return the weighted mean of a row, and leave the row holding deviations from it."""
    total = load(weights, MEAN_WEIGHT, 0) * load(points, row, 0)
    for column in range(LANES, points.shape[1], LANES):
        total += load(weights, MEAN_WEIGHT, column) * load(points, row, column)
    mean = lane_sum(total)
    for column in range(0, points.shape[1], LANES):
        store(points, row, column, load(points, row, column) - mean)
    return mean


@inlined
def covariance_of(deviations: Floats, a: int, b: int, weights: Floats) -> float:
    """The covariance of two centred rows."""
    total = load(weights, COVARIANCE_WEIGHT, 0) * load(deviations, a, 0) * load(deviations, b, 0)
    for column in range(LANES, deviations.shape[1], LANES):
        weighted = load(weights, COVARIANCE_WEIGHT, column) * load(deviations, a, column)
        total += weighted * load(deviations, b, column)
    return lane_sum(total)


@inlined
def gather(points: Floats, size: int, weights: Floats, mean: Floats, covariance: Floats) -> None:
    """The mean and the lower triangle of the covariance of the first `size` rows, which are left centred.

    Predicted measurements go in rows after the states, so that this gives their cross-covariance too.
    """
    for row in range(size):
        mean[row] = centre(points, row, weights)
    for row in range(size):
        for other in range(row + 1):
            covariance[row, other] = covariance_of(points, row, other, weights)


@inlined
def condition(mean: Floats, covariance: Floats, last: int, innovation: float, noise_variance: float) -> None:
    """The Kalman update of rows 0 to `last` - 1 by a measurement of row `last`.

    Several measurements with independent noise are taken one at a time, from the last row up.
    """
    per_variance = 1.0 / (covariance[last, last] + noise_variance)
    for row in range(last):
        gain = covariance[last, row] * per_variance
        mean[row] += gain * innovation
        for other in range(row + 1):
            covariance[row, other] -= gain * covariance[last, other]
