"""Rotations on arrays of any leading shape. Quaternions are scalar-last; matrices take body to inertial.

These agree with `scipy.spatial.transform.Rotation`, whose overhead would dominate a short trial.
"""

import numpy as np

from lcsim.arrays import Floats

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def _tables() -> tuple[Floats, Floats, Floats]:
    """The coefficients of the products of two vectors' parts: in a cross product, Hamilton's, and a rotation matrix.

    On small arrays one matrix product with such a table is several times quicker than the formula.
    """
    crossing, hamilton, axes = np.zeros((3, 3, 3)), np.zeros((4, 4, 4)), [0, 1, 2]
    crossing[_NEXT, _LAST, axes], crossing[_LAST, _NEXT, axes] = 1, -1
    hamilton[:3, :3, :3] = crossing
    hamilton[3], hamilton[:, 3], hamilton[axes, axes, 3] = np.eye(4), np.eye(4), -1
    sandwich = np.einsum("ajc,cbi,b->abij", hamilton[:, :3], hamilton[..., :3], [-1, -1, -1, 1])  # q v q*
    return crossing.reshape(9, 3), hamilton.reshape(16, 4), sandwich.reshape(16, 9)


_CROSSING, _HAMILTON, _SANDWICH = _tables()
_TO_OUTER = (_SANDWICH.T.reshape(9, 4, 4) + _SANDWICH.T.reshape(9, 4, 4).mT).reshape(9, 16) / 2
_IDENTITY = np.eye(4).ravel()


def _combined(a: Floats, b: Floats, table: Floats) -> Floats:
    products = a[..., :, None] * b[..., None, :]
    return (products.reshape(-1, len(table)) @ table).reshape(*products.shape[:-2], table.shape[1])


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.add.reduce(vectors * vectors, axis=-1, keepdims=True))


def cross(a: Floats, b: Floats) -> Floats:
    return _combined(a, b, _CROSSING)


def cross_matrix(v: Floats) -> Floats:
    """[v×]"""
    return -(v @ _CROSSING.T).reshape(*v.shape, 3)


def matrix_of(q: Floats) -> Floats:
    return _combined(q, q, _SANDWICH).reshape(*q.shape[:-1], 3, 3)


def quaternion_of(matrix: Floats) -> Floats:
    """With a non-negative scalar part, from the best-conditioned row of 4 q qᵀ."""
    outer = matrix.reshape(-1, 9) @ _TO_OUTER + _IDENTITY
    best = outer.reshape(-1, 4, 4)[np.arange(len(outer)), outer[:, ::5].argmax(axis=1)]
    return canonical(best.reshape(*matrix.shape[:-2], 4))


def canonical(q: Floats) -> Floats:
    """Of unit length, with a non-negative scalar part."""
    return q / np.copysign(_length(q), q[..., 3:] + 0.0)


def from_rotation_vector(turn: Floats) -> Floats:
    half = np.maximum(_length(turn) / 2, 1e-150)
    return np.concatenate([np.sin(half) / (2 * half) * turn, np.cos(half)], axis=-1)


def rotation_vector(q: Floats) -> Floats:
    sine = np.maximum(_length(q[..., :3]), 1e-150)
    return np.copysign(2 * np.arctan2(sine, np.abs(q[..., 3:])) / sine, q[..., 3:] + 0.0) * q[..., :3]


def product(a: Floats, b: Floats) -> Floats:
    """Attitude `a`, then turned by `b` about its own body axes."""
    return _combined(a, b, _HAMILTON)


def turned(q: Floats, turn: Floats) -> Floats:
    """Attitude `q` after a turn by a body-frame rotation vector."""
    return product(q, from_rotation_vector(turn))


def rotvec_between(reference: Floats, q: Floats) -> Floats:
    """The inverse of `turned`."""
    return rotation_vector(product(reference * [-1, -1, -1, 1], q))


def grp_between(reference: Floats, q: Floats) -> Floats:
    """The same turn in generalised Rodrigues parameters, with a = 1 and f = 4."""
    turn = canonical(product(reference * [-1, -1, -1, 1], q))
    return 4 * turn[..., :3] / (1 + turn[..., 3:])


def from_grp(parameters: Floats) -> Floats:
    square = np.sum(parameters**2, axis=-1, keepdims=True)
    return np.concatenate([8 * parameters, 16 - square], axis=-1) / (16 + square)


def in_body(q: Floats, vectors: Floats) -> Floats:
    """Inertial vectors in the body frame."""
    twice = 2 * cross(vectors, q[..., :3])
    return vectors + q[..., 3:] * twice + cross(twice, q[..., :3])


def uniform_quaternion(uniform: Floats) -> Floats:
    """Shoemake's map from (..., 3) uniform numbers to evenly spread attitudes."""
    a, b = np.sqrt(1 - uniform[..., 0]), np.sqrt(uniform[..., 0])
    first, second = 2 * np.pi * uniform[..., 1], 2 * np.pi * uniform[..., 2]
    return np.stack([a * np.sin(first), a * np.cos(first), b * np.sin(second), b * np.cos(second)], axis=-1)


def uniform_direction(uniform: Floats) -> Floats:
    """From (..., 2) uniform numbers to evenly spread unit vectors."""
    z, longitude = 2 * uniform[..., 0] - 1, 2 * np.pi * uniform[..., 1]
    return np.stack(
        [np.sqrt(1 - z**2) * np.cos(longitude), np.sqrt(1 - z**2) * np.sin(longitude), z], axis=-1
    )


def triad(first: Floats, second: Floats) -> Floats:
    """Right-handed axes, as rows: along `first`, then towards `second` (or any way, if they are parallel)."""
    x = first / np.sqrt(first @ first)
    y = second - (second @ x) * x
    if y @ y < 1e-20:
        return triad(first, np.eye(3)[np.argmin(np.abs(x))])
    y /= np.sqrt(y @ y)
    return np.array([x, y, x[[1, 2, 0]] * y[[2, 0, 1]] - x[[2, 0, 1]] * y[[1, 2, 0]]])


def tilted(direction: Floats, angle: float, bearing: float) -> Floats:
    """The unit vector that is `angle` from `direction`, on the side that `bearing` chooses."""
    across = np.sin(angle) * np.array([np.cos(bearing), np.sin(bearing)])
    return np.append(np.cos(angle), across) @ triad(direction, direction)
