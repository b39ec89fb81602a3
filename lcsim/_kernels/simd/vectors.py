"""Three-vectors as tuples, whose components are floats or packs."""

import math
from typing import TypeAlias

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import Real, lane, like

Vector: TypeAlias = tuple[Real, Real, Real]
Matrix: TypeAlias = tuple[Vector, Vector, Vector]
"""Three rows."""


@inlined
def dot(a: Vector, b: Vector) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> Real:
    return math.sqrt(dot(a, a))


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: Real) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def plus_scaled(a: Vector, b: Vector, factor: Real) -> Vector:
    """a + factor · b"""
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@inlined
def zero_vector(example: Real) -> Vector:
    zero = like(0.0, example)
    return zero, zero, zero


@inlined
def transform(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@inlined
def combine(rows: Matrix, weights: Vector) -> Vector:
    """The rows, weighted and summed: the transposed matrix times `weights`."""
    return plus_scaled(plus_scaled(scaled(rows[0], weights[0]), rows[1], weights[1]), rows[2], weights[2])


@inlined
def inverse_of_symmetric(matrix: Matrix) -> Matrix:
    x, y, z = matrix
    first = cross(y, z)
    per_determinant = 1.0 / dot(x, first)
    second, third = cross(z, x), cross(x, y)
    return scaled(first, per_determinant), scaled(second, per_determinant), scaled(third, per_determinant)


@inlined
def vector_in_lane(a: Vector, index: int) -> Vector:
    return lane(a[0], index), lane(a[1], index), lane(a[2], index)
