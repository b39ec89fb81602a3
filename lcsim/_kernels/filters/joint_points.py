"""The joint filter's sigma points: drawing them, moving them, what they expect to measure, and the update."""

import math
from typing import NamedTuple

from lcsim._kernels.dynamics import coupled
from lcsim._kernels.dynamics.coupled import Forces, advance, sunlight
from lcsim._kernels.filters.joint_state import (
    ABSENT,
    TURN,
    Constants,
    Layout,
    bodies_to_points,
    points_to_bodies,
    sized_brightness,
    turned,
)
from lcsim._kernels.filters.unscented import MEAN_WEIGHT, condition, covariance_of, spread
from lcsim._kernels.jit import inlined, kernel, subroutine
from lcsim._kernels.optics.brightness import Optics
from lcsim._kernels.optics.photometry import SECONDS, VALUE, WEIGHT, predict
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.pack import LANES, store
from lcsim._kernels.simd.rotations import Quaternion, attitude_matrix
from lcsim._kernels.simd.tables import column_at, load_quaternion, load_vector, vector_at
from lcsim._kernels.simd.vectors import dot, minus, plus, plus_scaled, scaled, transform
from lcsim.arrays import Floats, Ints

# Columns of the sky table, whose positions are geocentric. EAST and NORTH are unit vectors across the
# measured direction, so that the measured offset along each is zero and no angle ever wraps around. Their
# variances are zero where there are no angles. KNOWN is the position and velocity, if they are not states.
# DRIFT is the velocity that light time and aberration add to the object's own.
SITE, SUN, EAST, NORTH, KNOWN = 0, 3, 6, 9, 12
EAST_VARIANCE, NORTH_VARIANCE, PER_FLUX_FACTOR, DRIFT = range(18, 22)

# The predicted measurements, as rows after the states.
LIGHT, EASTWARD, NORTHWARD, MEASURED_ROWS = range(4)


class Measurements(NamedTuple):
    samples: Floats
    sky: Floats
    in_counts: bool
    optics: Optics
    size_rows: Ints
    slowness: float
    """Of light, or zero for geometric angles."""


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


@subroutine
def draw_points(layout: Layout, constants: Constants, work: Workspace) -> None:
    """From `work.mean` and `work.root`."""
    spread(work.mean, work.root, len(work.pattern), work.pattern, work.points)
    reference = _quaternion_in(work.quaternion, 0)
    for column in range(0, work.points.shape[1], LANES):
        points_to_bodies(layout, constants, reference, work.points, column, work.bodies, work.sizes)


@subroutine
def move_points(
    layout: Layout, forces: Forces, shadows: Shadows | None, work: Workspace, start: float, end: float
) -> bool:
    """The middle point becomes the reference attitude."""
    if not advance(forces, shadows, work.bodies, work.sizes, start, end):
        return False
    for row in range(4):
        work.quaternion[row, 0] = work.bodies[coupled.QUATERNION + row, 2 * len(work.pattern)]
    reference = _quaternion_in(work.quaternion, 0)
    for column in range(0, work.points.shape[1], LANES):
        bodies_to_points(layout, reference, work.bodies, column, work.points)
    return True


@subroutine
def predict_measurements(
    layout: Layout,
    measured: Measurements,
    shadows: Shadows | None,
    sample: int,
    work: Workspace,
    scratch: Floats,
) -> None:
    sky, bodies, size = measured.sky, work.bodies, len(work.pattern)
    for column in range(0, bodies.shape[1], LANES):
        if layout.orbit == ABSENT:
            for row in range(6):
                store(bodies, coupled.POSITION + row, column, sky[sample, KNOWN + row])
        position = load_vector(bodies, coupled.POSITION, column)
        to_site = minus(vector_at(sky, sample, SITE), position)
        per_range = 1.0 / math.sqrt(dot(to_site, to_site))
        to_site = scaled(to_site, per_range)
        moving = plus(load_vector(bodies, coupled.VELOCITY, column), vector_at(sky, sample, DRIFT))
        along_light = plus_scaled(to_site, moving, measured.slowness)
        store(work.points, size + EASTWARD, column, -dot(along_light, vector_at(sky, sample, EAST)))
        store(work.points, size + NORTHWARD, column, -dot(along_light, vector_at(sky, sample, NORTH)))
        if measured.samples[sample, WEIGHT] > 0.0:
            to_sun, flux = sunlight(position, vector_at(sky, sample, SUN), scratch)
            attitude = attitude_matrix(load_quaternion(bodies, coupled.QUATERNION, column))
            sun, observer = transform(attitude, to_sun), transform(attitude, to_site)
            rate = load_vector(bodies, coupled.RATE, column)
            light = sized_brightness(
                measured.optics, measured.size_rows, shadows, work.sizes, column, sun, observer, rate
            )
            light = light * flux * per_range * per_range * sky[sample, PER_FLUX_FACTOR]
            expected = predict(measured.samples, sample, measured.in_counts, light)[0]
            store(work.points, size + LIGHT, column, expected)


@inlined
def curved_variance(work: Workspace, row: int) -> float:
    """The part of a centred row's variance that no straight line through the sigma points explains."""
    size, variance = len(work.pattern), covariance_of(work.points, row, row, work.weights)
    for column in range(size):
        rise = work.points[row, column] - work.points[row, size + column]
        variance -= 0.5 * work.weights[MEAN_WEIGHT, column] * rise * rise
    return max(variance, 0.0)


@subroutine
def update(
    measured: Measurements, sample: int, work: Workspace, underweighting: float, max_innovation: float
) -> float:
    """Condition on a sample, and return the square of the brightness's innovation, in standard deviations.

    Each measurement's curved variance is added to its noise `underweighting` times over.
    """
    size, weight = len(work.pattern), measured.samples[sample, WEIGHT]
    values = measured.samples[sample, VALUE], 0.0, 0.0
    light_noise = 1.0 / weight**2 if weight > 0.0 else 0.0
    noises = light_noise, measured.sky[sample, EAST_VARIANCE], measured.sky[sample, NORTH_VARIANCE]
    innovation_chi2 = 0.0
    for kind in range(MEASURED_ROWS - 1, -1, -1):
        if noises[kind] > 0.0:
            row = size + kind
            innovation, own_variance = values[kind] - work.mean[row], work.covariance[row, row]
            noise = noises[kind] + underweighting * curved_variance(work, row)
            noise = max(noise, (innovation / max_innovation) ** 2 - own_variance)
            condition(work.mean, work.covariance, row, innovation, noise)
            if kind == LIGHT:
                innovation_chi2 = innovation**2 / (own_variance + noise)
    return innovation_chi2


@inlined
def record_attitude(work: Workspace, row: Floats) -> bool:
    """Complete a row of history: the quaternion, then the state and its variances. False if they have blown up."""
    state = row[4:]
    vector, row[3] = turned(
        _quaternion_in(work.quaternion, 0), (state[TURN], state[TURN + 1], state[TURN + 2])
    )
    row[0], row[1], row[2] = vector
    return math.isfinite(row.sum())


@kernel
def draw(layout: Layout, constants: Constants, work: Workspace) -> None:
    draw_points(layout, constants, work)


@kernel
def move_cloud(
    layout: Layout,
    forces: Forces,
    sunlit_parts: Shadows | None,
    measured: Measurements,
    seen_parts: Shadows | None,
    work: Workspace,
    start: int,
    end: int,
) -> bool:
    """Move points, without redrawing them, to a sample that each then predicts. False if any blows up."""
    seconds = measured.samples[start, SECONDS], measured.samples[end, SECONDS]
    if not move_points(layout, forces, sunlit_parts, work, seconds[0], seconds[1]):
        return False
    predict_measurements(layout, measured, seen_parts, end, work, forces.surface.scratch)
    return True
