"""Torque-free rotation of a rigid body."""

import math
from typing import TypeAlias

from lcsim._kernels.dynamics.runge_kutta import runge_kutta
from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.pack import lane_max
from lcsim._kernels.simd.rotations import Quaternion, product, renormalised, small_turn
from lcsim._kernels.simd.tables import column_at, vector_at
from lcsim._kernels.simd.vectors import (
    Matrix,
    Vector,
    cross,
    dot,
    inverse_of_symmetric,
    minus,
    plus,
    plus_scaled,
    scaled,
    transform,
)
from lcsim.arrays import Floats

MAX_STEPS = 20_000_000

Inertia: TypeAlias = tuple[Matrix, Matrix]
"""The inertia matrix J, in any unit, and its inverse."""


@inlined
def with_inverse(inertia: Matrix) -> Inertia:
    return inertia, inverse_of_symmetric(inertia)


@inlined
def euler_acceleration(inertia: Inertia, rate: Vector) -> Vector:
    """ω' = J⁻¹ (Jω × ω)"""
    return transform(inertia[1], cross(transform(inertia[0], rate), rate))


@inlined
def _rate_slope(inertia: Inertia, rate: Vector, through: float) -> Vector:
    return euler_acceleration(inertia, rate)


_rate_step = runge_kutta(_rate_slope, plus_scaled)


@inlined
def tumble_step(inertia: Inertia, rate: Vector, seconds: float) -> tuple[Vector, Vector]:
    """The rate after a short step (Runge-Kutta) and the rotation vector turned (Magnus), to fourth order."""
    after, first, fourth = _rate_step(inertia, rate, seconds)
    curvature_and_coning = plus(minus(first, fourth), cross(rate, after))
    return after, plus_scaled(
        scaled(plus(rate, after), 0.5 * seconds), curvature_and_coning, seconds**2 / 12.0
    )


@inlined
def fastest(rate: Vector) -> float:
    return math.sqrt(lane_max(dot(rate, rate)))


@inlined
def step_count(seconds: float, steps_per_second: float) -> int:
    """Steps that cover an interval finely enough. A rate that has blown up gets one, and stays blown up."""
    wanted = abs(seconds) * steps_per_second
    return int(wanted) + 1 if wanted < MAX_STEPS else 1


@inlined
def advance(
    inertia: Inertia, tumbling: bool, q: Quaternion, rate: Vector, seconds: float, step_angle: float
) -> tuple[Quaternion, Vector]:
    """Attitude and rate after `seconds`, which may be negative, in steps of at most `step_angle` radians."""
    steps = step_count(seconds, fastest(rate) / step_angle)
    step = seconds / steps
    for _ in range(steps):
        turned = scaled(rate, step)
        if tumbling:
            rate, turned = tumble_step(inertia, rate, step)
        q = product(q, small_turn(turned))
    return renormalised(q), rate


@kernel
def propagate(
    start: Floats, inertia: Floats, tumbling: bool, seconds: Floats, step_angle: float, out: Floats
) -> None:
    """Fill a column of `out` with quaternion and rate at each of the rising `seconds` from `start`'s epoch."""
    body = with_inverse((vector_at(inertia, 0, 0), vector_at(inertia, 1, 0), vector_at(inertia, 2, 0)))
    after_epoch = 0
    while after_epoch < len(seconds) and seconds[after_epoch] < 0.0:
        after_epoch += 1
    for first, end, way in ((after_epoch, len(seconds), 1), (after_epoch - 1, -1, -1)):
        q, rate, now = (column_at(start, 0, 0), start[3, 0]), column_at(start, 4, 0), 0.0
        for sample in range(first, end, way):
            q, rate = advance(body, tumbling, q, rate, seconds[sample] - now, step_angle)
            now = seconds[sample]
            out[3, sample] = q[1]
            for axis in range(3):
                out[axis, sample], out[4 + axis, sample] = q[0][axis], rate[axis]
