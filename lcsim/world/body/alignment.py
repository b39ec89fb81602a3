"""The turn between two descriptions of one object, such as a cylinder along y and a cylinder along z."""

from functools import lru_cache

import numpy as np

from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.body.faces import signed_permutations
from lcsim.world.body.material import Material
from lcsim.world.body.symmetry import TOLERANCE, symmetries_of
from lcsim.world.rotation import triad
from lcsim.world.shape.shape import Shape
from lcsim.world.sphere import lattice

_DIRECTIONS = lattice(200)
_CLEARLY_BETTER = 0.25
"""Axes are taken as written unless a turn cuts the mismatch of the shapes to this share. Wrong sizes are no turn."""


def _profile(shape: Shape, directions: Floats) -> Floats:
    """How much of the area faces each direction, as a share of the mean over all. It tells a front from a back."""
    facing = np.maximum(directions @ shape.normals.T, 0) ** 4 @ shape.areas
    return 10 * facing / shape.areas.sum()


def _axis_of_revolution(shape: Shape) -> Floats | None:
    return symmetries_of(Body.uniform(shape, Material())).axis


def _own_axes(shape: Shape) -> Floats:
    """Right-handed, as rows. They turn with the shape."""
    if (axis := _axis_of_revolution(shape)) is not None:
        return triad(axis, shape.normals[np.argmin(np.abs(shape.normals @ axis))])
    principal = np.linalg.eigh(shape.normals.T * shape.areas @ shape.normals)[1].T
    return triad(principal[0], principal[1])


@lru_cache(maxsize=64)
def alignment(shape: Shape, reference: Shape) -> Floats | None:
    """The rotation matrix that lays `shape` on `reference`, or None if it lies there as written.

    Two bodies of revolution are always given one axis. Of turns that are equally good, it is the smallest.
    """
    swaps = signed_permutations()[np.linalg.det(signed_permutations()) > 0]
    turns = np.concatenate([swaps, _own_axes(reference).T @ swaps @ _own_axes(shape)])
    wanted = _profile(reference, _DIRECTIONS)
    mismatch = np.array([np.std(_profile(shape, _DIRECTIONS @ turn) - wanted) for turn in turns])
    own, theirs = _axis_of_revolution(shape), _axis_of_revolution(reference)
    if own is not None and theirs is not None:
        mismatch[np.abs(turns @ own @ theirs) < 1 - TOLERANCE] = np.inf
    if mismatch.min() >= _CLEARLY_BETTER * mismatch[0] - TOLERANCE:
        return None
    best = turns[mismatch <= mismatch.min() + TOLERANCE]
    return best[np.argmax(np.trace(best, axis1=1, axis2=2))]
