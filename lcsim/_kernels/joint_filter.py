"""Linares's unscented filter of attitude, orbit and a body's constants, from brightness and angles."""

import math
from typing import NamedTuple

from lcsim._kernels import coupled
from lcsim._kernels.brightness import Optics
from lcsim._kernels.coupled import Forces, advance, sunlight
from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.joint_state import (
    ABSENT,
    RATE,
    TURN,
    Constants,
    Layout,
    bodies_to_points,
    points_to_bodies,
    sized_brightness,
    turned,
)
from lcsim._kernels.pack import LANES, store
from lcsim._kernels.photometry import SECONDS, VALUE, WEIGHT, predict
from lcsim._kernels.rotations import Quaternion, attitude_matrix, load_quaternion
from lcsim._kernels.shadows import Shadows
from lcsim._kernels.unscented import MEAN_WEIGHT, cholesky, condition, gather, spread
from lcsim._kernels.vectors import column_at, dot, load_vector, minus, scaled, transform, vector_at
from lcsim.arrays import Floats, Ints

# Columns of the sky table, whose positions are geocentric. EAST and NORTH are unit vectors across the
# measured direction, so that the measured offset along each is zero and no angle ever wraps around. Their
# variances are zero where there are no angles. KNOWN is the position and velocity, if they are not states.
SITE, SUN, EAST, NORTH, KNOWN = 0, 3, 6, 9, 12
EAST_VARIANCE, NORTH_VARIANCE, PER_DILUTION, SKY_COLUMNS = range(18, 22)

# The predicted measurements, as rows after the states.
LIGHT, EASTWARD, NORTHWARD, MEASURED_ROWS = range(4)

_REPAIRS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


class Measurements(NamedTuple):
    samples: Floats
    sky: Floats
    in_counts: bool
    optics: Optics
    size_rows: Ints


class Tuning(NamedTuple):
    turn_noise: float
    rate_noise: float
    velocity_noise: float
    """The variance that each gains in a second."""
    longest_hop: float
    """Seconds. Noise is added, and the sigma points are drawn again, at least this often."""
    underweighting: float
    """How many times over the variance that a straight line misses is added to a measurement's noise."""
    max_innovation: float


class Workspace(NamedTuple):
    """The state, and scratch. `mean`, `covariance`, `root` and `points` have room for the measurements."""

    quaternion: Floats
    """One column: the attitude that the state's turn is measured from."""
    mean: Floats
    covariance: Floats
    root: Floats
    points: Floats
    pattern: Floats
    weights: Floats
    bodies: Floats
    sizes: Floats


@inlined
def _quaternion_in(table: Floats, column: int) -> Quaternion:
    return column_at(table, 0, column), table[3, column]


@inlined
def factor_with_repair(covariance: Floats, size: int, root: Floats) -> bool:
    """Cholesky's factor. If rounding has spoilt the covariance, each variance is first raised by a small share.

    Neither step depends on the states' scales.
    """
    for share in _REPAIRS:
        if cholesky(covariance, size, root):
            return True
        for row in range(size):
            covariance[row, row] *= 1.0 + share
    return False


@inlined
def _add_random_walk(covariance: Floats, row: int, seconds: float, noise: float) -> None:
    """Noise on three rates of change, which lie three rows after the states that they change."""
    for axis in range(row, row + 3):
        covariance[axis, axis] += noise * seconds**3 / 3.0
        covariance[axis + 3, axis] += noise * seconds**2 / 2.0
        covariance[axis + 3, axis + 3] += noise * seconds


@subroutine
def _move_points(
    layout: Layout,
    constants: Constants,
    forces: Forces,
    shadows: Shadows | None,
    work: Workspace,
    start: float,
    end: float,
) -> bool:
    """Draw the sigma points and move them on. The middle one becomes the reference attitude."""
    size, width = len(work.pattern), work.points.shape[1]
    if not factor_with_repair(work.covariance, size, work.root):
        return False
    spread(work.mean, work.root, size, work.pattern, work.points)
    reference = _quaternion_in(work.quaternion, 0)
    for column in range(0, width, LANES):
        points_to_bodies(layout, constants, reference, work.points, column, work.bodies, work.sizes)
    if not advance(forces, shadows, work.bodies, work.sizes, start, end):
        return False
    for row in range(4):
        work.quaternion[row, 0] = work.bodies[coupled.QUATERNION + row, 2 * size]
    reference = _quaternion_in(work.quaternion, 0)
    for column in range(0, width, LANES):
        bodies_to_points(layout, reference, work.bodies, column, work.points)
    return True


@subroutine
def _predict_measurements(
    measured: Measurements, shadows: Shadows | None, sample: int, work: Workspace, scratch: Floats
) -> None:
    sky, bodies, size = measured.sky, work.bodies, len(work.pattern)
    for column in range(0, bodies.shape[1], LANES):
        position = load_vector(bodies, coupled.POSITION, column)
        to_site = minus(vector_at(sky, sample, SITE), position)
        per_range = 1.0 / math.sqrt(dot(to_site, to_site))
        to_site = scaled(to_site, per_range)
        store(work.points, size + EASTWARD, column, -dot(to_site, vector_at(sky, sample, EAST)))
        store(work.points, size + NORTHWARD, column, -dot(to_site, vector_at(sky, sample, NORTH)))
        if measured.samples[sample, WEIGHT] > 0.0:
            to_sun, flux = sunlight(position, vector_at(sky, sample, SUN), scratch)
            attitude = attitude_matrix(load_quaternion(bodies, coupled.QUATERNION, column))
            sun, observer = transform(attitude, to_sun), transform(attitude, to_site)
            rate = load_vector(bodies, coupled.RATE, column)
            light = sized_brightness(
                measured.optics, measured.size_rows, shadows, work.sizes, column, sun, observer, rate
            )
            light = light * flux * per_range * per_range * sky[sample, PER_DILUTION]
            expected = predict(measured.samples, sample, measured.in_counts, light)[0]
            store(work.points, size + LIGHT, column, expected)


@inlined
def _curved_variance(work: Workspace, row: int, variance: float) -> float:
    """The part of a row's `variance` that no straight line through the sigma points explains."""
    size = len(work.pattern)
    for column in range(size):
        slope = work.points[row, column] - work.points[row, size + column]
        variance -= 0.5 * work.weights[MEAN_WEIGHT, column] * slope * slope
    return max(variance, 0.0)


@inlined
def _update(measured: Measurements, sample: int, tuning: Tuning, work: Workspace) -> None:
    size, weight = len(work.pattern), measured.samples[sample, WEIGHT]
    mean, covariance = work.mean, work.covariance
    values = measured.samples[sample, VALUE], 0.0, 0.0
    noises = (
        1.0 / weight**2 if weight > 0.0 else 0.0,
        measured.sky[sample, EAST_VARIANCE],
        measured.sky[sample, NORTH_VARIANCE],
    )
    curved = (
        _curved_variance(work, size + LIGHT, covariance[size + LIGHT, size + LIGHT]),
        _curved_variance(work, size + EASTWARD, covariance[size + EASTWARD, size + EASTWARD]),
        _curved_variance(work, size + NORTHWARD, covariance[size + NORTHWARD, size + NORTHWARD]),
    )
    for kind in range(MEASURED_ROWS - 1, -1, -1):
        if noises[kind] > 0.0:
            row = size + kind
            innovation = values[kind] - mean[row]
            noise = noises[kind] + tuning.underweighting * curved[kind]
            noise = max(noise, (innovation / tuning.max_innovation) ** 2 - covariance[row, row])
            condition(mean, covariance, row, innovation, noise)


@inlined
def _place_on_known_orbit(sky: Floats, sample: int, bodies: Floats) -> None:
    for column in range(0, bodies.shape[1], LANES):
        for row in range(6):
            store(bodies, coupled.POSITION + row, column, sky[sample, KNOWN + row])


@inlined
def _record(work: Workspace, row: Floats) -> bool:
    size, mean = len(work.pattern), work.mean
    vector, row[3] = turned(_quaternion_in(work.quaternion, 0), (mean[TURN], mean[TURN + 1], mean[TURN + 2]))
    row[0], row[1], row[2] = vector
    total = row[3]
    for state in range(size):
        row[4 + state], row[4 + size + state] = mean[state], work.covariance[state, state]
        total += mean[state]
    return math.isfinite(total)


@kernel
def run_joint_filter(
    layout: Layout,
    constants: Constants,
    forces: Forces,
    sunlit_parts: Shadows | None,
    measured: Measurements,
    seen_parts: Shadows | None,
    tuning: Tuning,
    work: Workspace,
    history: Floats,
) -> int:
    """Filter from the state in `work`, which holds at the first sample. Return the count of samples taken.

    That count falls short if the filter blew up. Each row of `history` receives the quaternion after a sample,
    the state and its variances.
    """
    size, now = len(work.pattern), measured.samples[0, SECONDS]
    for sample in range(len(measured.samples)):
        then = measured.samples[sample, SECONDS]
        for hops_left in range(int((then - now) / tuning.longest_hop), -1, -1):
            hop = (then - now) / (hops_left + 1)
            if not _move_points(layout, constants, forces, sunlit_parts, work, now, now + hop):
                return sample
            now += hop
            if hops_left == 0:
                if layout.orbit == ABSENT:
                    _place_on_known_orbit(measured.sky, sample, work.bodies)
                _predict_measurements(measured, seen_parts, sample, work, forces.surface.scratch)
            gather(work.points, size + MEASURED_ROWS, work.weights, work.mean, work.covariance)
            for row in range(TURN, RATE):
                work.covariance[row, row] += tuning.turn_noise * hop
            _add_random_walk(work.covariance, TURN, hop, tuning.rate_noise)
            if layout.orbit != ABSENT:
                _add_random_walk(work.covariance, layout.orbit, hop, tuning.velocity_noise)
        now = then
        _update(measured, sample, tuning, work)
        if not _record(work, history[sample]):
            return sample
    return len(measured.samples)
