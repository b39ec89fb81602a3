"""A heap of labelled triangles, and how they meet."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lcsim.arrays import Bools, Floats, Ints

UNNAMED = "surface"


class Triangles(NamedTuple):
    vertices: Floats
    faces: Ints
    labels: np.ndarray
    """(n, 2): the materials of the side from which the corners run anticlockwise, and of the other."""

    @classmethod
    def alike_on_both_sides(cls, vertices: Floats, faces: Ints, labels: np.ndarray) -> "Triangles":
        return cls(vertices, faces, np.column_stack([labels, labels]))

    def only(self, kept: np.ndarray) -> "Triangles":
        return Triangles(self.vertices, self.faces[kept], self.labels[kept])

    def turned_over(self, turned: Bools) -> "Triangles":
        faces, labels = (np.where(turned[:, None], each[:, ::-1], each) for each in self[1:])
        return Triangles(self.vertices, faces, labels)

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.vertices, axis=0)))

    @property
    def area_vectors(self) -> Floats:
        a, b, c = self.vertices[self.faces.T]
        return np.cross(b - a, c - a) / 2

    @property
    def has_area(self) -> Bools:
        return np.linalg.norm(self.area_vectors, axis=1) > 1e-13 * self.size**2

    @property
    def cone_volumes(self) -> Floats:
        """Six times that of each one's tetrahedron with the middle, so that they add up to a closed shell's."""
        return np.linalg.det(self.vertices[self.faces] - self.vertices.mean(axis=0))


def groups(links: Ints, count: int) -> Ints:
    """A number for each of `count` things, shared by those that (n, 2) links join."""
    graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def edges(faces: Ints) -> tuple[Ints, Bools]:
    """A number for the edge that leaves each corner, and whether it runs towards the higher vertex."""
    start, end = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * (int(faces.max()) + 1) + np.maximum(start, end)
    return np.unique(keys, return_inverse=True)[1], start < end


def neighbours(faces: Ints) -> Ints:
    """Pairs of corners whose edges are shared by just those two triangles."""
    edge, _ = edges(faces)
    paired = np.flatnonzero(np.bincount(edge)[edge] == 2)
    return paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2)
