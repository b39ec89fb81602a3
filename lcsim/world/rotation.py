"""Rotations on arrays of any leading shape. Quaternions are scalar-last; matrices take body to inertial.

These agree with `scipy.spatial.transform.Rotation`, whose overhead would dominate a short trial.
"""

import numpy as np

from lcsim.arrays import Floats

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def cross(a: Floats, b: Floats) -> Floats:
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


def cross_matrix(v: Floats) -> Floats:
    """[v×]"""
    return cross(np.eye(3), v[..., None, :])


def matrix_of(q: Floats) -> Floats:
    v, w = q[..., :3], q[..., 3, None, None]
    return 2 * (v[..., :, None] * v[..., None, :] + w * cross_matrix(v)) + (2 * w**2 - 1) * np.eye(3)


def quaternion_of(matrix: Floats) -> Floats:
    """With a non-negative scalar part, from the best-conditioned column of 4 q qᵀ."""
    trace = np.trace(matrix, axis1=-2, axis2=-1)[..., None, None]
    outer = np.empty((*matrix.shape[:-2], 4, 4))
    outer[..., :3, :3] = matrix + np.swapaxes(matrix, -1, -2) + (1 - trace) * np.eye(3)
    outer[..., 3, :3] = outer[..., :3, 3] = matrix[..., _LAST, _NEXT] - matrix[..., _NEXT, _LAST]
    outer[..., 3:, 3:] = 1 + trace
    best = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    return canonical(np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :])


def canonical(q: Floats) -> Floats:
    """Of unit length, with a non-negative scalar part."""
    return q / (np.linalg.norm(q, axis=-1, keepdims=True) * np.where(q[..., 3:] < 0, -1, 1))


def from_rotation_vector(turn: Floats) -> Floats:
    angle = np.linalg.norm(turn, axis=-1, keepdims=True)
    return np.concatenate([0.5 * np.sinc(angle / (2 * np.pi)) * turn, np.cos(angle / 2)], axis=-1)


def rotation_vector(q: Floats) -> Floats:
    q = canonical(q)
    half_angle = np.arctan2(np.linalg.norm(q[..., :3], axis=-1, keepdims=True), q[..., 3:])
    return 2 * q[..., :3] / np.sinc(half_angle / np.pi)


def product(a: Floats, b: Floats) -> Floats:
    """Attitude `a`, then turned by `b` about its own body axes."""
    vector = a[..., 3:] * b[..., :3] + b[..., 3:] * a[..., :3] + cross(a[..., :3], b[..., :3])
    scalar = a[..., 3:] * b[..., 3:] - np.sum(a[..., :3] * b[..., :3], axis=-1, keepdims=True)
    return np.concatenate([vector, scalar], axis=-1)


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
