"""Linares's unscented filter of attitude, orbit and a body's constants, from brightness and angles.

Both kernels start from the state in `work`, which holds at the first sample, and return the count of samples
taken, which falls short if the filter blew up. Each row of `history` receives the quaternion after a sample, the
state, its variances, and the square of the brightness's innovation in standard deviations.
"""

from typing import NamedTuple

from lcsim._kernels.dynamics.coupled import Forces
from lcsim._kernels.filters.joint_points import (
    MEASURED_ROWS,
    Measurements,
    Workspace,
    curved_variance,
    draw_points,
    move_points,
    predict_measurements,
    record_attitude,
    update,
)
from lcsim._kernels.filters.joint_state import ABSENT, RATE, TURN, Constants, Layout
from lcsim._kernels.filters.unscented import centre, cholesky, gather
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.photometry import SECONDS
from lcsim._kernels.shadows.shares import Shadows
from lcsim.arrays import Floats

_REPAIRS = (1e-14, 1e-12, 1e-10, 1e-8, 1e-6)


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
    """The paper's filter, which draws new sigma points from its own estimate for every sample."""
    size, now = len(work.pattern), measured.samples[0, SECONDS]
    for sample in range(len(history)):
        then = measured.samples[sample, SECONDS]
        for hops_left in range(int((then - now) / tuning.longest_hop), -1, -1):
            hop = (then - now) / (hops_left + 1)
            if not factor_with_repair(work.covariance, size, work.root):
                return sample
            draw_points(layout, constants, work)
            if not move_points(layout, forces, sunlit_parts, work, now, now + hop):
                return sample
            now += hop
            if hops_left == 0:
                predict_measurements(layout, measured, seen_parts, sample, work, forces.surface.scratch)
            gather(work.points, size + MEASURED_ROWS, work.weights, work.mean, work.covariance)
            for row in range(TURN, RATE):
                work.covariance[row, row] += tuning.turn_noise * hop
            _add_random_walk(work.covariance, TURN, hop, tuning.rate_noise)
            if layout.orbit != ABSENT:
                _add_random_walk(work.covariance, layout.orbit, hop, tuning.velocity_noise)
        now = then
        history[sample, -1] = update(measured, sample, work, tuning.underweighting, tuning.max_innovation)
        for row in range(size):
            history[sample, 4 + row], history[sample, 4 + size + row] = (
                work.mean[row],
                work.covariance[row, row],
            )
        if not record_attitude(work, history[sample]):
            return sample
    return len(history)


class Lines(NamedTuple):
    """Each row of the sigma points as a straight line in the unit variables that they were drawn from."""

    centres: Floats
    slopes: Floats


@inlined
def _fit_line(work: Workspace, row: int, lines: Lines) -> None:
    size = len(work.pattern)
    lines.centres[row] = centre(work.points, row, work.weights)
    per_span = 0.5 / work.pattern[0, 0]
    for column in range(size):
        lines.slopes[row, column] = (work.points[row, column] - work.points[row, size + column]) * per_span


@inlined
def _project(work: Workspace, lines: Lines, row: int, size: int) -> tuple[float, float]:
    """The mean and the variance of a line, where `work` holds those of the unit variables."""
    slopes, mean, variance = lines.slopes[row], lines.centres[row], 0.0
    for a in range(size):
        below = 0.0
        for b in range(a):
            below += work.covariance[a, b] * slopes[b]
        mean += slopes[a] * work.mean[a]
        variance += slopes[a] * (2.0 * below + work.covariance[a, a] * slopes[a])
    return mean, variance


@inlined
def _append_measurement(work: Workspace, lines: Lines, row: int, size: int) -> None:
    """Fill a measurement's rows of the mean and the covariance from its line."""
    covariance, slopes = work.covariance, lines.slopes
    work.mean[row] = lines.centres[row]
    for a in range(size):
        work.mean[row] += slopes[row, a] * work.mean[a]
        total = 0.0
        for b in range(size):
            total += covariance[max(a, b), min(a, b)] * slopes[row, b]
        covariance[row, a] = total
    for other in range(size, row + 1):
        total = 0.0
        for a in range(size):
            total += covariance[row, a] * slopes[other, a]
        covariance[row, other] = total


@kernel
def run_relinearised_filter(
    layout: Layout,
    forces: Forces,
    sunlit_parts: Shadows | None,
    measured: Measurements,
    seen_parts: Shadows | None,
    max_innovation: float,
    work: Workspace,
    lines: Lines,
    history: Floats,
) -> int:
    """A filter of the unit variables behind one set of sigma points, which is carried through every sample.

    The points must have been drawn, and `lines` must hold the constants' rows.
    """
    size, now = len(work.pattern), measured.samples[0, SECONDS]
    moving = RATE + 3 if layout.orbit == ABSENT else layout.orbit + 6
    for sample in range(len(history)):
        if not move_points(layout, forces, sunlit_parts, work, now, measured.samples[sample, SECONDS]):
            return sample
        now = measured.samples[sample, SECONDS]
        predict_measurements(layout, measured, seen_parts, sample, work, forces.surface.scratch)
        for row in range(size, size + MEASURED_ROWS):
            _fit_line(work, row, lines)
            _append_measurement(work, lines, row, size)
        history[sample, -1] = update(measured, sample, work, 1.0, max_innovation)
        for row in range(size):
            curved = 0.0
            if row < moving:
                _fit_line(work, row, lines)
                curved = curved_variance(work, row)
            history[sample, 4 + row], variance = _project(work, lines, row, size)
            history[sample, 4 + size + row] = variance + curved
        if not record_attitude(work, history[sample]):
            return sample
    return len(history)
