"""Faces: the groups of facets that are taken to share a finish."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.body.symmetry import Symmetries, symmetries_of
from lcsim.world.shape.shape import FACINGS, Shape

_MOST_AFTER_SPLITTING = 18
_LEAST_SHARE_TO_SPLIT = 0.05


class Faces(NamedTuple):
    names: tuple[str, ...]
    """As keys of `materials`, the more particular last."""
    of_facet: Ints


@lru_cache(maxsize=64)
def length_of_axis(shape: Shape) -> Ints:
    """Which of a shape's lengths each axis has. The two across a body of revolution are one."""
    axis = symmetries_of(Body.uniform(shape, Material())).axis
    lengths = np.arange(3)
    if axis is not None and not shape.is_panel.all() and np.abs(axis).max() > 1 - 1e-6:
        lengths[np.abs(axis) < 0.5] = np.argmin(np.abs(axis) > 0.5)
    return lengths


def faces_of(body: Body) -> Faces:
    """The facets of each label. Those of a large one are split by the way they face, except on a round part."""
    shape = body.shape
    pieces = [piece.own for piece in body.assembly.pieces] if body.assembly else [shape]
    is_round = np.concatenate([[len(set(length_of_axis(own))) < 3] * len(own) for own in pieces])
    labels = np.array(shape.labels)
    named = {label: labels == label for label in dict.fromkeys(shape.labels)}
    for label in sorted(named, key=lambda label: -shape.areas[named[label]].sum()):
        own = named[label]
        facings = np.unique(shape.facing[own])
        is_large = shape.areas[own].sum() > _LEAST_SHARE_TO_SPLIT * shape.areas.sum()
        if (
            is_large
            and not is_round[own].any()
            and 1 < len(facings) <= _MOST_AFTER_SPLITTING + 1 - len(named)
        ):
            del named[label]
            named |= {f"{label}/{FACINGS[way]}": own & (shape.facing == way) for way in facings}
    names = sorted(named, key=lambda name: name.count("/"))
    return Faces(tuple(names), np.argmax([named[name] for name in names], axis=0))


def signed_permutations() -> Floats:
    """The 48 symmetries of a cube, the identity first."""
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=3)))
    return np.concatenate(
        [np.eye(3)[list(order)] * signs[:, None] for order in itertools.permutations(range(3))]
    )


@lru_cache(maxsize=64)
def relabellings(body: Body) -> Symmetries:
    """The symmetries that are left when sizes, finishes and hinge angles are free: those of the faces' directions."""
    from scipy.spatial import KDTree

    own = symmetries_of(Body.uniform(body.shape, Material()))
    if own.axis is not None:
        return own
    hinges = body.assembly.hinges if body.assembly else {}
    is_fixed = ~np.isin(body.assembly.piece_of_facet, list(hinges)) if body.assembly else slice(None)
    axes = np.reshape([hinge.axis for hinge in hinges.values()], (-1, 3))

    def keeps(operation: Floats, directions: Floats) -> bool:
        return not len(directions) or KDTree(directions).query(directions @ operation.T)[0].max() < 1e-3

    normals, lines = body.shape.normals[is_fixed], np.vstack([axes, -axes])
    swaps = np.array([each for each in signed_permutations() if keeps(each, normals) and keeps(each, lines)])
    return Symmetries(swaps) if len(swaps) > len(own.operations) else own
