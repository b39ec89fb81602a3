"""Torque-free rotation of a rigid body.

These are Linares (2012) eqs. 5a and 5b with no torque: q' = ½ q ⊗ ω and J ω' = J ω × ω.
"""

import math
from typing import Any, TypeAlias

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
    zero_vector,
)
from lcsim.arrays import Floats

MAX_STEPS = 20_000_000
_STRIDE, _LONGEST_STRIDE = 1.5, 0.4
"""A sixth-order stride of the first times step^(2/3) is as exact as the fourth-order step."""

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
def _with_next_term(inertia: Inertia, series: Any) -> Any:
    """Taylor series of the momentum and the rate, one term longer, by h' = h × ω."""
    momenta, rates = series
    total = cross(momenta[0], rates[-1])
    for power in range(1, len(rates)):
        total = plus(total, cross(momenta[power], rates[len(rates) - 1 - power]))
    term = scaled(total, 1.0 / len(rates))
    return (*momenta, term), (*rates, transform(inertia[1], term))


@inlined
def tumble_stride(inertia: Inertia, rate: Vector, seconds: float) -> tuple[Vector, Vector]:
    """As `tumble_step`, but to sixth order, which allows a step some eight times as long for twice the work.

    The turn is Magnus's series in the first three moments of the rate about mid-step.
    """
    turn = scaled(rate, seconds)
    linear = _with_next_term(inertia, ((transform(inertia[0], turn),), (turn,)))
    cubic = _with_next_term(inertia, _with_next_term(inertia, linear))
    terms = _with_next_term(inertia, _with_next_term(inertia, _with_next_term(inertia, cubic)))[1]
    end = mean = turn
    slope = bend = zero_vector(turn[0])
    for power in range(1, len(terms)):
        end, mean = plus(end, terms[power]), plus_scaled(mean, terms[power], 1.0 / (power + 1))
        weight = 6.0 * power / ((power + 1) * (power + 2))
        slope = plus_scaled(slope, terms[power], weight)
        bend = plus_scaled(bend, terms[power], 5.0 * weight * (power - 1) / (power + 3))
    middle = plus_scaled(mean, bend, -1.0 / 12.0)
    coning = cross(slope, middle)
    inner = plus_scaled(slope, cross(plus_scaled(coning, bend, 2.0), middle), -1.0 / 60.0)
    outer = minus(plus_scaled(coning, middle, -20.0), bend)
    return scaled(end, 1.0 / seconds), plus_scaled(mean, cross(inner, outer), 1.0 / 240.0)


@inlined
def advance(
    inertia: Inertia, tumbling: bool, q: Quaternion, rate: Vector, seconds: float, step_angle: float
) -> tuple[Quaternion, Vector]:
    """Attitude and rate after `seconds`, which may be negative, as exactly as steps of `step_angle` radians give."""
    speed = fastest(rate)
    steps = step_count(seconds, speed / step_angle)
    strides = tumbling and steps > 2
    if strides:
        steps = step_count(seconds, speed / min(_STRIDE * step_angle ** (2.0 / 3.0), _LONGEST_STRIDE))
    step = seconds / steps
    for _ in range(steps):
        turned = scaled(rate, step)
        if strides:
            rate, turned = tumble_stride(inertia, rate, step)
        elif tumbling:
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
