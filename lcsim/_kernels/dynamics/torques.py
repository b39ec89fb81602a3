"""The torques of the Earth's gravity and of its magnetic field. Both are in the body frame."""

import math
from typing import NamedTuple

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_RATE_RAD_S
from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.vectors import (
    Matrix,
    Vector,
    cross,
    dot,
    minus,
    norm,
    plus,
    plus_scaled,
    scaled,
    transform,
)


class Dipole(NamedTuple):
    """The Earth's magnetic moment, in T m³, is `axial` + `across` · cos(Ωt) + `ahead` · sin(Ωt)."""

    axial: Vector
    across: Vector
    ahead: Vector


@inlined
def gravity_gradient(inertia: Matrix, attitude: Matrix, position: Vector) -> Vector:
    """3 GM / r³ · (up × J up)"""
    up, per_radius = transform(attitude, position), 1.0 / norm(position)
    per_square = per_radius * per_radius
    strength = 3.0 * EARTH_GM_M3_S2 * per_square * per_square * per_radius
    return scaled(cross(up, transform(inertia, up)), strength)


@inlined
def _field_and_change(
    dipole: Dipole, seconds: float, position: Vector, velocity: Vector
) -> tuple[Vector, Vector]:
    """B = (3 (m·up) up - m) / r³, and its inertial rate of change along the orbit."""
    cos, sin = math.cos(EARTH_RATE_RAD_S * seconds), math.sin(EARTH_RATE_RAD_S * seconds)
    moment = plus_scaled(plus_scaled(dipole.axial, dipole.across, cos), dipole.ahead, sin)
    turning = scaled(plus_scaled(scaled(dipole.ahead, cos), dipole.across, -sin), EARTH_RATE_RAD_S)
    per_radius = 1.0 / norm(position)
    up, falloff = scaled(position, per_radius), per_radius * per_radius * per_radius
    climb, upward = dot(velocity, up), 3.0 * dot(moment, up)
    swing = scaled(plus_scaled(velocity, up, -climb), per_radius)
    field = scaled(minus(scaled(up, upward), moment), falloff)
    change = plus(scaled(up, 3.0 * (dot(turning, up) + dot(moment, swing))), scaled(swing, upward))
    return field, plus_scaled(scaled(minus(change, turning), falloff), field, -3.0 * climb * per_radius)


@inlined
def eddy_torque(
    magnetic_tensor: Vector,
    dipole: Dipole,
    seconds: float,
    attitude: Matrix,
    rate: Vector,
    position: Vector,
    velocity: Vector,
) -> Vector:
    """The field's change in the body induces a moment -M dB/dt, which the field then twists."""
    inertial_field, inertial_change = _field_and_change(dipole, seconds, position, velocity)
    field = transform(attitude, inertial_field)
    x, y, z = minus(cross(rate, field), transform(attitude, inertial_change))
    return cross((magnetic_tensor[0] * x, magnetic_tensor[1] * y, magnetic_tensor[2] * z), field)
