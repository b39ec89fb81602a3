"""Rush's unscented filters. The state is three MRPs, the body rate and, optionally, Jyy/Jxx and Jzz/Jxx.

Those states are his eqs. 1 and 4, and the switch to the shadow set is his eq. 2.
"""

import math
from typing import NamedTuple

from lcsim._kernels.dynamics.attitude import Inertia, advance, with_inverse
from lcsim._kernels.filters.unscented import cholesky, condition, gather, spread
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.brightness import Optics, exposed_brightness
from lcsim._kernels.optics.photometry import OBSERVER, SECONDS, SUN, VALUE, WEIGHT, predict
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.elementary import clamp, larger
from lcsim._kernels.simd.pack import LANES, like, load, store
from lcsim._kernels.simd.rotations import attitude_matrix, from_mrp, to_mrp
from lcsim._kernels.simd.tables import load_vector, store_vector, vector_at
from lcsim._kernels.simd.vectors import Matrix, dot, plus, transform, zero_vector
from lcsim.arrays import Floats

MRP, RATE, RATIOS = 0, 3, 6
SMALLEST_RATIO = 0.05
_STEP_ANGLE = 0.15
"""In radians. A filter corrects itself at each sample, so it needs no finer steps."""


class Tuning(NamedTuple):
    tumbling: bool
    inertia: Matrix
    """Used when tumbling without ratios in the state."""
    noise_per_step: Floats
    noise_per_second: Floats
    underweighting: float
    """The share of the predicted measurement's own variance that is added to the noise."""
    max_innovation: float
    """In standard deviations. A larger innovation is given the noise that makes it this large."""
    max_rate: float
    max_ratio: float
    in_counts: bool


class Workspace(NamedTuple):
    """The state, and scratch. Each has one row more than the state, for the predicted measurement."""

    mean: Floats
    covariance: Floats
    root: Floats
    points: Floats
    pattern: Floats
    weights: Floats


@inlined
def _inertia(points: Floats, size: int, column: int, known: Matrix) -> Inertia:
    none = zero_vector(load(points, 0, column))
    if size > RATIOS:
        yy = larger(load(points, RATIOS, column), SMALLEST_RATIO)
        zz = larger(load(points, RATIOS + 1, column), SMALLEST_RATIO)
        zero = none[0]
        return with_inverse(((like(1.0, zero), zero, zero), (zero, yy, zero), (zero, zero, zz)))
    return with_inverse((plus(none, known[0]), plus(none, known[1]), plus(none, known[2])))


@inlined
def switch_to_shadow_set(mean: Floats, covariance: Floats, size: int) -> None:
    """Replace MRPs p by -p/|p|², and the lower triangle of P by Λ P Λᵀ with Λ = (2 p pᵀ/|p|² - I)/|p|²."""
    p = mean[0], mean[1], mean[2]
    per_square = 1.0 / dot(p, p)
    block = (
        (covariance[0, 0], covariance[1, 0], covariance[2, 0]),
        (covariance[1, 0], covariance[1, 1], covariance[2, 1]),
        vector_at(covariance, 2, 0),
    )
    along = transform(block, p)
    both_along = dot(along, p) * per_square
    for row in range(3):
        mean[row] = -p[row] * per_square
        for other in range(row + 1):
            change = 2.0 * both_along * p[row] * p[other] - p[row] * along[other] - along[row] * p[other]
            covariance[row, other] = (covariance[row, other] + 2.0 * per_square * change) * per_square**2
    for row in range(3, size):
        projection = 2.0 * dot(vector_at(covariance, row, 0), p) * per_square
        for axis in range(3):
            covariance[row, axis] = (projection * p[axis] - covariance[row, axis]) * per_square


@inlined
def _constrain(work: Workspace, size: int, tuning: Tuning) -> None:
    mean = work.mean
    if mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2 > 1.0:
        switch_to_shadow_set(mean, work.covariance, size)
    for row in range(RATE, RATE + 3):
        mean[row] = clamp(mean[row], -tuning.max_rate, tuning.max_rate)
    for row in range(RATIOS, size):
        mean[row] = clamp(mean[row], SMALLEST_RATIO, tuning.max_ratio)


@inlined
def _predict_points(
    optics: Optics,
    shadows: Shadows | None,
    samples: Floats,
    sample: int,
    seconds: float,
    tuning: Tuning,
    points: Floats,
) -> None:
    """Move the sigma points on by `seconds`, and put what each expects to measure in the last row."""
    size = len(points) - 1
    for column in range(0, points.shape[1], LANES):
        q, rate = from_mrp(load_vector(points, MRP, column)), load_vector(points, RATE, column)
        inertia = _inertia(points, size, column, tuning.inertia)
        q, rate = advance(inertia, tuning.tumbling, q, rate, seconds, _STEP_ANGLE)
        store_vector(points, MRP, column, to_mrp(q))
        store_vector(points, RATE, column, rate)
        attitude = attitude_matrix(q)
        sun = transform(attitude, vector_at(samples, sample, SUN))
        observer = transform(attitude, vector_at(samples, sample, OBSERVER))
        brightness = exposed_brightness(optics, shadows, sun, observer, rate)[0]
        store(points, size, column, predict(samples, sample, tuning.in_counts, brightness)[0])


@kernel
def run_filter(
    optics: Optics, shadows: Shadows | None, samples: Floats, tuning: Tuning, work: Workspace, history: Floats
) -> int:
    """Filter from the state in `work`, whose epoch is second 0. Return the count of samples taken.

    That count falls short if the filter blew up. Each row of `history` receives the state after a sample,
    its variances, and the size of the update to the rate.
    """
    mean, covariance, size = work.mean, work.covariance, len(work.mean) - 1
    now = 0.0
    for sample in range(len(samples)):
        seconds, now = samples[sample, SECONDS] - now, samples[sample, SECONDS]
        if not cholesky(covariance, size, work.root):
            return sample
        spread(mean, work.root, size, work.pattern, work.points)
        _predict_points(optics, shadows, samples, sample, seconds, tuning, work.points)
        gather(work.points, size + 1, work.weights, mean, covariance)
        for row in range(size):
            covariance[row, row] += tuning.noise_per_step[row] + tuning.noise_per_second[row] * seconds
        before = mean[RATE], mean[RATE + 1], mean[RATE + 2]
        if samples[sample, WEIGHT] > 0.0:
            innovation, own_variance = samples[sample, VALUE] - mean[size], covariance[size, size]
            noise = 1.0 / samples[sample, WEIGHT] ** 2 + tuning.underweighting * own_variance
            noise = max(noise, (innovation / tuning.max_innovation) ** 2 - own_variance)
            condition(mean, covariance, size, innovation, noise)
        update = (mean[RATE] - before[0], mean[RATE + 1] - before[1], mean[RATE + 2] - before[2])
        history[sample, 2 * size] = math.sqrt(dot(update, update))
        if not math.isfinite(history[sample, 2 * size] + mean[MRP]):
            return sample
        _constrain(work, size, tuning)
        for row in range(size):
            history[sample, row], history[sample, size + row] = mean[row], covariance[row, row]
    return len(samples)
