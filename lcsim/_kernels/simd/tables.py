"""Vectors, matrices and quaternions, read from and written to tables."""

from lcsim._kernels.jit import inlined
from lcsim._kernels.simd.pack import Real, load, store
from lcsim._kernels.simd.rotations import Quaternion
from lcsim._kernels.simd.vectors import Matrix, Vector
from lcsim.arrays import Floats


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
    x, y = load_vector(table, row, column), load_vector(table, row + 3, column)
    return x, y, load_vector(table, row + 6, column)


@inlined
def store_vector(table: Floats, row: int, column: int, a: Vector) -> None:
    store(table, row, column, a[0])
    store(table, row + 1, column, a[1])
    store(table, row + 2, column, a[2])


@inlined
def load_quaternion(table: Floats, row: int, column: int) -> Quaternion:
    return load_vector(table, row, column), load(table, row + 3, column)


@inlined
def store_quaternion(table: Floats, row: int, column: int, q: Quaternion) -> None:
    store_vector(table, row, column, q[0])
    store(table, row + 3, column, q[1])


@inlined
def add_to(table: Floats, row: int, value: Real) -> None:
    """In a table that is one pack wide."""
    store(table, row, 0, load(table, row, 0) + value)
