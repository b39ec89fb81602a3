"""Scalar-last quaternions. A(q) takes inertial vectors to the body; rates are in the body frame."""

import math
from typing import TypeAlias

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.elementary import polynomial
from lcsim._kernels.simd.pack import Real
from lcsim._kernels.simd.vectors import Matrix, Vector, cross, dot, plus_scaled, scaled

Quaternion: TypeAlias = tuple[Vector, Real]
"""The vector part, then the scalar part."""

# cos(θ/2) and sin(θ/2)/θ as series in θ², highest power first: within 1e-13 up to θ = 0.5 rad.
_HALF_COSINE = tuple((-0.25) ** k / math.factorial(2 * k) for k in reversed(range(6)))
_HALF_SINC = tuple(0.5 * (-0.25) ** k / math.factorial(2 * k + 1) for k in reversed(range(5)))


@inlined
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """Hamilton's product: attitude `a`, then turned by `b` about its own body axes."""
    vector = plus_scaled(plus_scaled(cross(a[0], b[0]), a[0], b[1]), b[0], a[1])
    return vector, a[1] * b[1] - dot(a[0], b[0])


@inlined
def normalised(q: Quaternion) -> Quaternion:
    per_length = 1.0 / math.sqrt(dot(q[0], q[0]) + q[1] * q[1])
    return scaled(q[0], per_length), q[1] * per_length


@inlined
def renormalised(q: Quaternion) -> Quaternion:
    """One Newton step towards unit length, for a quaternion that has only drifted."""
    per_length = 1.5 - 0.5 * (dot(q[0], q[0]) + q[1] * q[1])
    return scaled(q[0], per_length), q[1] * per_length


@inlined
def small_turn(rotation_vector: Vector) -> Quaternion:
    """The quaternion of a rotation of up to about one radian."""
    angle_squared = dot(rotation_vector, rotation_vector)
    half_sinc = polynomial(angle_squared, _HALF_SINC)
    return scaled(rotation_vector, half_sinc), polynomial(angle_squared, _HALF_COSINE)


@inlined
def attitude_matrix(q: Quaternion) -> Matrix:
    """A(q). Its rows are the body's axes in the inertial frame."""
    (x, y, z), w = q
    x2, y2, z2 = x + x, y + y, z + z
    return (
        (1.0 - y * y2 - z * z2, x * y2 + w * z2, x * z2 - w * y2),
        (x * y2 - w * z2, 1.0 - x * x2 - z * z2, y * z2 + w * x2),
        (x * z2 + w * y2, y * z2 - w * x2, 1.0 - x * x2 - y * y2),
    )


@inlined
def from_mrp(mrp: Vector) -> Quaternion:
    """From modified Rodrigues parameters, tan(θ/4) times the axis."""
    factor = 2.0 / (1.0 + dot(mrp, mrp))
    return scaled(mrp, factor), factor - 1.0


@inlined
def to_mrp(q: Quaternion) -> Vector:
    """The sign of `q` chooses between a set and its shadow, so that a moving attitude stays continuous."""
    return scaled(q[0], 1.0 / (1.0 + q[1]))
