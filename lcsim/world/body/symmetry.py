"""The rotations and reflections that map a body onto itself, found from its facets."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.world.body.body import Body
from lcsim.world.rotation import quaternion_of, rotation_vector, triad
from lcsim.world.shape.mass import simplex_moments
from lcsim.world.shape.shape import Shape

TOLERANCE = 1e-4
"""Normals, turns and scaled inertias that differ by less are the same."""
REVOLUTION_FROM_SIDES = 8
"""A body that repeats at least this often about an axis counts as a body of revolution."""


@dataclass(frozen=True, eq=False)
class Symmetries:
    """Orthogonal body-frame matrices, the identity first. `flat_normal` is set for a sheet with no grain."""

    operations: Floats
    flat_normal: Floats | None = None

    @cached_property
    def is_rotation(self) -> np.ndarray:
        return np.linalg.det(self.operations) > 0

    @cached_property
    def _smallest_turn(self) -> Floats:
        turns = rotation_vector(quaternion_of(self.operations[self.is_rotation][1:]))
        return turns[np.argmin(np.linalg.norm(turns, axis=1))] if len(turns) else np.array([0, 0, 2 * np.pi])

    @property
    def roll_period(self) -> float:
        """The smallest turn about `axis` that maps the facets onto themselves; zero if any turn does."""
        return 0.0 if self.flat_normal is not None else float(np.linalg.norm(self._smallest_turn))

    @cached_property
    def axis(self) -> Floats | None:
        """The axis of a body of revolution."""
        if self.flat_normal is not None or self.roll_period > 2 * np.pi / REVOLUTION_FROM_SIDES + TOLERANCE:
            return self.flat_normal
        axis = self._smallest_turn / self.roll_period
        return axis * np.sign(axis[np.argmax(np.abs(axis))])

    def in_axes_of(self, turn: Floats) -> "Symmetries":
        """In other body axes, which the matrix `turn` takes to these."""
        normal = None if self.flat_normal is None else self.flat_normal @ turn
        return Symmetries(turn.T @ self.operations @ turn, normal)

    def keeping(self, inertia: Floats) -> "Symmetries":
        """Those that also map `inertia` onto itself."""
        inertia = inertia / np.trace(inertia)
        moved = self.operations @ inertia @ self.operations.transpose(0, 2, 1)
        normal = self.flat_normal
        if normal is not None:
            across = triad(normal, normal)
            in_axes = across @ inertia @ across.T
            if np.abs(in_axes - np.diag(in_axes.diagonal()[[0, 1, 1]])).max() > TOLERANCE:
                normal = None
        return Symmetries(self.operations[np.abs(moved - inertia).max(axis=(1, 2)) < TOLERANCE], normal)


class _Faces(NamedTuple):
    """What must be mapped onto itself, for each set of coplanar facets of one material."""

    scalars: Floats
    vectors: Floats
    """(faces, 2, 3): the normal and the centroid."""
    tensors: Floats
    """(faces, 2, 3, 3): the spread of the area, and the grain of an anisotropic material."""

    def moved(self, operation: Floats, count: int | None = None) -> Floats:
        vectors, tensors = self.vectors[:count] @ operation.T, operation @ self.tensors[:count] @ operation.T
        return np.hstack([self.scalars[:count], vectors.reshape(-1, 6), tensors.reshape(-1, 18)])


def _clusters(points: Floats) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    distinct, index = np.unique(np.round(points / TOLERANCE * 4), axis=0, return_inverse=True)
    near = KDTree(distinct).query_pairs(4, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(near)), near.T), shape=(len(distinct), len(distinct)))
    return connected_components(links, directed=False)[1][index.ravel()]


def _faces(shape: Shape, material: Ints, anisotropic: np.ndarray) -> _Faces:
    """On a convex body only normals and areas shape the light curve, so positions are left out."""
    size = np.inf if shape.is_convex else float(np.linalg.norm(shape.extent))
    middle = shape.areas @ shape.centroids / shape.areas.sum()
    centroids = (shape.centroids - middle) / size
    spread = shape.sum_by_facet(
        simplex_moments((shape.fan - middle) / size, 12) * shape.fan_areas[:, None, None]
    )
    grain = np.einsum("n,ni,nj->nij", anisotropic, shape.tangents, shape.tangents)
    face = _clusters(
        np.column_stack([shape.normals, np.einsum("ni,ni->n", shape.normals, centroids), material])
    )
    areas = np.bincount(face, shape.areas)

    def mean(values: Floats) -> Floats:
        total = np.zeros((len(areas), *values.shape[1:]))
        np.add.at(total, face, (values.T * (shape.areas / areas[face])).T)
        return total

    return _Faces(
        np.column_stack([np.log(areas), mean(material.astype(float))]),
        mean(np.stack([shape.normals, centroids], axis=1)),
        mean(np.stack([spread / shape.areas[:, None, None], grain], axis=1)),
    )


def _candidates(faces: _Faces, tangent: Floats) -> tuple[Floats, list[Floats], bool]:
    """Axes fixed by two of the rarest faces, the same for each like pair, and whether the body is flat."""
    normals, centroids = faces.vectors[:, 0], faces.vectors[:, 1]
    kind = _clusters(np.column_stack([faces.scalars, np.linalg.norm(centroids, axis=1)]))
    order = np.lexsort((-faces.scalars[:, 0], np.bincount(kind)[kind]))
    first = order[0]
    apart = np.abs(normals[order] @ normals[first])
    flat = bool(apart.min() > 1 - 1e-8)
    second = order[np.argmax(apart <= max(0.95, apart.min()))]
    seconds = np.array([tangent, -tangent]) if flat else normals[kind == kind[second]]
    anchor = tangent if flat else normals[second]
    images = [
        triad(image, other)
        for image in normals[kind == kind[first]]
        for other in seconds[np.abs(seconds @ image - anchor @ normals[first]) < 3 * TOLERANCE]
    ]
    return triad(normals[first], anchor), images, flat


@lru_cache(maxsize=64)
def _find(shape: Shape, material: tuple[int, ...], anisotropic: tuple[bool, ...]) -> Symmetries:
    from scipy.spatial import KDTree

    faces = _faces(shape, np.array(material), np.array(anisotropic)[list(material)])
    tree = KDTree(faces.moved(np.eye(3)))
    axes, images, flat = _candidates(faces, shape.tangents[0])
    operations = [np.eye(3)]
    for operation in (image.T @ np.diag([1, 1, hand]) @ axes for hand in (1, -1) for image in images):
        distances = (
            tree.query(faces.moved(operation, count), distance_upper_bound=1)[0] for count in (20, None)
        )
        is_new = np.abs(np.array(operations) - operation).max(axis=(1, 2)).min() > 10 * TOLERANCE
        if is_new and all(distance.max() < 10 * TOLERANCE for distance in distances):
            operations.append(operation)
    return Symmetries(np.array(operations), shape.normals[0] if flat and not any(anisotropic) else None)


def symmetries_of(body: Body, inertia: Floats | None = None) -> Symmetries:
    """Those of the shape and its materials and, if given, of the inertia too."""
    anisotropic = tuple(material.is_anisotropic for material in body.materials)
    found = _find(body.shape, tuple(body.material_index.tolist()), anisotropic)
    return found if inertia is None else found.keeping(inertia)
