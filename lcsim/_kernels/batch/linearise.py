"""Residuals of a light curve and their normal equations, for a pack of hypotheses at once.

The unknowns are an inertial turn of the attitude and a change of the body rate at the anchor sample, then any
inertia parameters, then, if it is free, the logarithm of a gain on the brightness.

The cost is Mehta's eq. 17, and the rows of H are his eq. 16.
"""

from typing import NamedTuple, TypeAlias

from lcsim._kernels.batch.sensitivity import ROWS_PER_CAUSE, TURN_ERROR, reset, spin_on, swept_axes, tumble_on
from lcsim._kernels.dynamics.attitude import Inertia, fastest, step_count, tumble_step, with_inverse
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.optics.brightness import Optics, exposed_brightness
from lcsim._kernels.optics.photometry import OBSERVER, SECONDS, SUN, VALUE, WEIGHT, predict
from lcsim._kernels.shadows.shares import Shadows
from lcsim._kernels.simd.elementary import log
from lcsim._kernels.simd.pack import Real, like, load, store
from lcsim._kernels.simd.rotations import Quaternion, attitude_matrix, product, renormalised, small_turn
from lcsim._kernels.simd.tables import load_matrix, load_quaternion, load_vector, store_vector, vector_at
from lcsim._kernels.simd.vectors import Matrix, Vector, combine, dot, plus, scaled, transform
from lcsim.arrays import Floats

QUATERNION, RATE, INERTIA, GAIN, STATE_ROWS = 0, 4, 7, 16, 17
"""Rows of a table of hypotheses. The inertia matrix takes nine."""

Motion: TypeAlias = tuple[Quaternion, Vector, Matrix]
"""The attitude, the body rate, and the attitude again as a matrix."""


class Problem(NamedTuple):
    samples: Floats
    anchor: int
    """The sample at which the hypotheses hold."""
    in_counts: bool
    tumbling: bool
    inertia_changes: Floats
    """A row for each inertia parameter: the change of J for one unit of it."""
    free_gain: bool
    outlier_scale: float
    """The residual, in σ, at which Cauchy's loss halves a sample's weight. Zero gives plain squares."""
    step_angle: float


class Equations(NamedTuple):
    """One pack wide."""

    normal: Floats
    """The lower triangle of [H r]ᵀ W [H r], row by row: its last row is the gradient."""
    row: Floats
    """Scratch: one sample's [H r]."""
    sensitivities: Floats


@inlined
def triangle(row: int) -> int:
    """Where a row of a lower triangle begins."""
    return row * (row + 1) >> 1


@inlined
def _add_sample(equations: Equations, by_turn: Vector, by_gain: Real, residual: Real, weight: Real) -> None:
    """`by_turn` is in the inertial frame."""
    row, normal, last = equations.row, equations.normal, len(equations.row) - 1
    store_vector(row, 0, 0, by_turn)
    store(row, last - 1, 0, by_gain)  # overwritten below if the gain is not free
    for cause in range(len(equations.sensitivities) // ROWS_PER_CAUSE):
        turn = load_vector(equations.sensitivities, ROWS_PER_CAUSE * cause + TURN_ERROR, 0)
        store(row, 3 + cause, 0, dot(by_turn, turn))
    store(row, last, 0, residual)
    entry = 0
    for a in range(last + 1):
        weighted = weight * load(row, a, 0)
        for b in range(a + 1):
            store(normal, entry, 0, load(normal, entry, 0) + weighted * load(row, b, 0))
            entry += 1


@inlined
def _measure(
    optics: Optics,
    shadows: Shadows | None,
    problem: Problem,
    sample: int,
    attitude: Matrix,
    rate: Vector,
    gain: Real,
    equations: Equations,
) -> Real:
    """Add one sample to the equations, and return its loss."""
    samples, per_sigma = problem.samples, problem.samples[sample, WEIGHT]
    sun = transform(attitude, vector_at(samples, sample, SUN))
    observer = transform(attitude, vector_at(samples, sample, OBSERVER))
    brightness, by_turn = exposed_brightness(optics, shadows, sun, observer, rate)
    predicted, slope = predict(samples, sample, problem.in_counts, gain * brightness)
    residual, slope = per_sigma * (samples[sample, VALUE] - predicted), per_sigma * gain * slope
    loss, weight = residual * residual, like(1.0, residual)
    if problem.outlier_scale > 0.0:
        excess = 1.0 + loss * (1.0 / problem.outlier_scale**2)
        loss, weight = problem.outlier_scale**2 * log(excess) + 0.0 * loss, 1.0 / excess
    _add_sample(equations, scaled(combine(attitude, by_turn), slope), slope * brightness, residual, weight)
    return loss


@inlined
def load_motion(states: Floats) -> Motion:
    q = load_quaternion(states, QUATERNION, 0)
    return q, load_vector(states, RATE, 0), attitude_matrix(q)


@inlined
def follow(
    problem: Problem,
    inertia: Inertia,
    motion: Motion,
    sensitivities: Floats,
    seconds: float,
    steps_per_second: float,
) -> Motion:
    """The motion `seconds` later. The sensitivities are carried along."""
    q, rate, attitude = motion
    steps = step_count(seconds, steps_per_second)
    step = seconds / steps
    for _ in range(steps if seconds != 0.0 else 0):
        before, turned = rate, scaled(rate, step)
        if problem.tumbling:
            rate, turned = tumble_step(inertia, rate, step)
        q, previous = renormalised(product(q, small_turn(turned))), attitude
        attitude = attitude_matrix(q)
        swept = swept_axes(previous, attitude, step)
        if problem.tumbling:
            middle = scaled(plus(before, rate), 0.5)
            tumble_on(sensitivities, inertia, problem.inertia_changes, middle, swept, step)
        else:
            spin_on(sensitivities, swept)
    return q, rate, attitude


@kernel
def linearise(
    optics: Optics,
    shadows: Shadows | None,
    problem: Problem,
    states: Floats,
    equations: Equations,
    cost: Floats,
) -> None:
    """Fill `equations` and `cost` for the one pack of `states`, sweeping both ways from the anchor."""
    samples, anchor, sensitivities = problem.samples, problem.anchor, equations.sensitivities
    inertia, gain = with_inverse(load_matrix(states, INERTIA, 0)), load(states, GAIN, 0)
    steps_per_second = fastest(load_vector(states, RATE, 0)) / problem.step_angle
    for entry in range(len(equations.normal)):
        store(equations.normal, entry, 0, 0.0)
    total = like(0.0, gain)
    for first, end, way in ((anchor, len(samples), 1), (anchor - 1, -1, -1)):
        motion, now = load_motion(states), samples[anchor, SECONDS]
        reset(sensitivities)
        for sample in range(first, end, way):
            seconds, now = samples[sample, SECONDS] - now, samples[sample, SECONDS]
            motion = follow(problem, inertia, motion, sensitivities, seconds, steps_per_second)
            if samples[sample, WEIGHT] > 0.0:
                total += _measure(optics, shadows, problem, sample, motion[2], motion[1], gain, equations)
    store(cost, 0, 0, total)
