"""From a heap of triangles to facets: welded, wound outwards, and merged where they lie flat together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from lcsim.arrays import Bools, Floats, Ints
from lcsim.world.shape.shape import Facet

_WELD = 2e-7
"""As a share of the mesh's size: a little over the rounding of single precision."""
_FLAT = 3e-7
_MOST_CORNERS = 64


class Triangles(NamedTuple):
    vertices: Floats
    faces: Ints
    labels: np.ndarray

    def only(self, kept: np.ndarray) -> "Triangles":
        return Triangles(self.vertices, self.faces[kept], self.labels[kept])

    @property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.vertices, axis=0)))

    @property
    def area_vectors(self) -> Floats:
        a, b, c = self.vertices[self.faces.T]
        return np.cross(b - a, c - a) / 2


def _groups(links: Ints, count: int) -> Ints:
    graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def welded(mesh: Triangles) -> Triangles:
    """With coincident vertices joined, and without collapsed triangles."""
    points, index = np.unique(mesh.vertices, axis=0, return_inverse=True)
    same = _groups(KDTree(points).query_pairs(_WELD * mesh.size, output_type="ndarray"), len(points))
    mesh = Triangles(
        points[np.unique(same, return_index=True)[1]], same[index.ravel()[mesh.faces]], mesh.labels
    )
    mesh = mesh.only((mesh.faces != np.roll(mesh.faces, 1, axis=1)).all(axis=1))
    return mesh if _has_area(mesh).any() else mesh.only(np.zeros(len(mesh.faces), bool))


def _has_area(mesh: Triangles) -> Bools:
    return np.linalg.norm(mesh.area_vectors, axis=1) > 1e-13 * mesh.size**2


def simplified(mesh: Triangles, count: int) -> Triangles:
    """By quadric edge collapse. Each new triangle takes the material of the nearest old one."""
    import fast_simplification

    size = mesh.size
    vertices, faces = fast_simplification.simplify(mesh.vertices / size, mesh.faces, target_count=count)
    _, nearest = KDTree(mesh.vertices[mesh.faces].mean(axis=1)).query(size * vertices[faces].mean(axis=1))
    return Triangles(size * vertices.astype(float), faces.astype(np.int64), mesh.labels[nearest])


def _edges(faces: Ints) -> tuple[Ints, Bools]:
    """A number for the edge that leaves each corner, and whether it runs towards the higher vertex."""
    start, end = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * (int(faces.max()) + 1) + np.maximum(start, end)
    return np.unique(keys, return_inverse=True)[1], start < end


def _neighbours(faces: Ints) -> Ints:
    """Pairs of corners whose edges are shared by just those two triangles."""
    edge, _ = _edges(faces)
    paired = np.flatnonzero(np.bincount(edge)[edge] == 2)
    return paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2)


def _wound(mesh: Triangles) -> tuple[Triangles, Bools]:
    """Neighbours wound alike and closed shells outwards; and which triangles belong to a surface that is open.

    Each triangle is two nodes of a graph, one for each way round, linked to the neighbours' matching ways.
    """
    count, pairs = len(mesh.faces), _neighbours(mesh.faces)
    edge, rising = _edges(mesh.faces)
    clash = rising[pairs[:, 0]] == rising[pairs[:, 1]]
    a, b = pairs.T // 3
    links = np.column_stack([np.append(a, a + count), np.append(b + count * clash, b + count * ~clash)])
    as_is, reversed_ = _groups(links, 2 * count).reshape(2, count)
    shell = np.unique(np.minimum(as_is, reversed_), return_inverse=True)[1]
    sign = np.where(as_is <= reversed_, 1, -1)
    # A shell is closed if every one of its edges is run as often one way as the other.
    uses = np.unique(edge * (shell.max() + 1) + shell.repeat(3), return_inverse=True)[1]
    unbalanced = np.bincount(uses, np.where(rising, 1, -1) * sign.repeat(3))[uses] != 0
    middle = mesh.vertices.mean(axis=0)
    volume = np.bincount(shell, sign * np.linalg.det(mesh.vertices[mesh.faces] - middle))
    is_open = (np.bincount(shell.repeat(3), unbalanced) > 0) | (np.abs(volume) < 1e-12 * mesh.size**3)
    inward = sign * np.where(volume < 0, -1, 1)[shell] < 0
    return mesh._replace(faces=np.where(inward[:, None], mesh.faces[:, ::-1], mesh.faces)), is_open[shell]


def _joined(first: list[int], second: list[int], vertices: Floats, normal: Floats) -> list[int] | None:
    """The outline of two polygons that share a run of edges, if it is convex."""
    edges = {
        (a, b) for outline in (first, second) for a, b in zip(outline, outline[1:] + outline[:1], strict=True)
    }
    outer = [(a, b) for a, b in edges if (b, a) not in edges]
    following = dict(outer)
    if not 3 <= len(outer) == len(following) < len(edges):
        return None
    outline = [min(following)]
    while (after := following[outline[-1]]) != outline[0]:
        outline.append(after)
    return (
        outline if len(outline) == len(outer) and (_bends(vertices[outline], normal) > -1e-6).all() else None
    )


def _bends(corners: Floats, normal: Floats) -> Floats:
    """The sine of the turn to the left at each corner."""
    leaving = np.diff(corners, axis=0, append=corners[:1])
    leaving /= np.sqrt(np.sum(leaving**2, axis=1, keepdims=True))
    arriving = leaving[np.arange(-1, len(corners) - 1)]
    return (
        arriving[:, [1, 2, 0]] * leaving[:, [2, 0, 1]] - arriving[:, [2, 0, 1]] * leaving[:, [1, 2, 0]]
    ) @ normal


def _merged(mesh: Triangles) -> dict[int, list[int]]:
    """Convex outlines, each under the index of one of its triangles. Long edges are removed first."""
    vertices, faces, vectors = mesh.vertices, mesh.faces, mesh.area_vectors
    pairs = _neighbours(faces)
    normals = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    a, b = pairs.T // 3
    level = (mesh.labels[a] == mesh.labels[b]) & (np.einsum("ni,ni->n", normals[a], normals[b]) > 1 - 1e-7)
    lengths = np.linalg.norm(
        vertices[faces.ravel()[pairs[:, 0]]] - vertices[faces.ravel()[pairs[:, 1]]], axis=1
    )
    outlines, owner = dict(enumerate(faces.tolist())), list(range(len(faces)))
    tolerance = _FLAT * mesh.size

    def root(triangle: int) -> int:
        while owner[triangle] != triangle:
            owner[triangle] = owner[owner[triangle]]
            triangle = owner[triangle]
        return triangle

    for pair in np.flatnonzero(level)[np.argsort(-lengths[level], kind="stable")]:
        kept, gone = root(a[pair]), root(b[pair])
        if kept == gone or len(outlines[kept]) + len(outlines[gone]) > _MOST_CORNERS:
            continue
        together = vectors[kept] + vectors[gone]
        normal = together / np.sqrt(together @ together)
        if np.ptp(vertices[outlines[kept] + outlines[gone]] @ normal) > tolerance:
            continue
        if outline := _joined(outlines[kept], outlines[gone], vertices, normal):
            outlines[kept], vectors[kept], owner[gone] = outline, together, kept
            del outlines[gone]
    return outlines


def facets_of(mesh: Triangles) -> Iterator[Facet]:
    """A surface that is not closed has no inside, so both of its sides reflect."""
    # A triangle that appears twice, whichever way round, is one sheet or the wall between two solids.
    mesh = mesh.only(np.sort(np.unique(np.sort(mesh.faces, axis=1), axis=0, return_index=True)[1]))
    mesh, is_open = _wound(mesh)
    has_area = _has_area(mesh)
    mesh, is_open = mesh.only(has_area), is_open[has_area]
    for triangle, outline in _merged(mesh).items():
        yield Facet(mesh.vertices[outline], str(mesh.labels[triangle]), bool(is_open[triangle]))
