"""Three-vectors as tuples, whose components are floats or packs."""

import math
from typing import TypeAlias

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import Real, lane, like, load, store
from lcsim.arrays import Floats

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
    return (
        scaled(first, per_determinant),
        scaled(cross(z, x), per_determinant),
        scaled(cross(x, y), per_determinant),
    )


@inlined
def vector_at(table: Floats, row: int, column: int) -> Vector:
    """Three floats side by side in one row."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inlined
def column_at(table: Floats, row: int, column: int) -> Vector:
    """Three floats, one below another."""
    return table[row, column], table[row + 1, column], table[row + 2, column]


@inlined
def load_vector(table: Floats, row: int, column: int) -> Vector:
    """Three packs, one below another."""
    return load(table, row, column), load(table, row + 1, column), load(table, row + 2, column)


@inlined
def load_matrix(table: Floats, row: int, column: int) -> Matrix:
    return (
        load_vector(table, row, column),
        load_vector(table, row + 3, column),
        load_vector(table, row + 6, column),
    )


@inlined
def store_vector(table: Floats, row: int, column: int, a: Vector) -> None:
    store(table, row, column, a[0])
    store(table, row + 1, column, a[1])
    store(table, row + 2, column, a[2])


@inlined
def vector_in_lane(a: Vector, index: int) -> Vector:
    return lane(a[0], index), lane(a[1], index), lane(a[2], index)
