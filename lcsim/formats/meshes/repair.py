"""From a heap of triangles to facets: welded, wound outwards, and merged where they lie flat together."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from lcsim.arrays import Bools, Floats
from lcsim.formats.meshes.layers import as_one_layer, without_inner_walls
from lcsim.formats.meshes.triangles import Triangles, edges, groups, neighbours
from lcsim.world.shape.shape import Facet

_WELD = 2e-7
"""As a share of the mesh's size: a little over the rounding of single precision."""
_FLAT = 3e-7
"""Triangles merge if their corners lie within this share of the mesh's size of one plane."""
_MOST_CORNERS = 64


def welded(mesh: Triangles) -> Triangles:
    """With coincident vertices joined, and without collapsed triangles, doubled ones or inner walls."""
    points, index = np.unique(mesh.vertices, axis=0, return_inverse=True)
    same = groups(KDTree(points).query_pairs(_WELD * mesh.size, output_type="ndarray"), len(points))
    mesh = Triangles(
        points[np.unique(same, return_index=True)[1]], same[index.ravel()[mesh.faces]], mesh.labels
    )
    mesh = mesh.only((mesh.faces != np.roll(mesh.faces, 1, axis=1)).all(axis=1))
    if not mesh.has_area.any():
        return mesh.only(np.zeros(len(mesh.faces), bool))
    return without_inner_walls(as_one_layer(mesh))


def simplified(mesh: Triangles, count: int) -> Triangles:
    """By quadric edge collapse. Each new triangle takes the material of the nearest old one."""
    import fast_simplification

    size = mesh.size
    vertices, faces = fast_simplification.simplify(mesh.vertices / size, mesh.faces, target_count=count)
    _, nearest = KDTree(mesh.vertices[mesh.faces].mean(axis=1)).query(size * vertices[faces].mean(axis=1))
    return Triangles(size * vertices.astype(float), faces.astype(np.int64), mesh.labels[nearest])


def _wound(mesh: Triangles) -> tuple[Triangles, Bools]:
    """Neighbours wound alike and closed shells outwards; and which triangles belong to a surface that is open.

    Each triangle is two nodes of a graph, one for each way round, linked to the neighbours' matching ways.
    """
    count, pairs = len(mesh.faces), neighbours(mesh.faces)
    edge, rising = edges(mesh.faces)
    clash = rising[pairs[:, 0]] == rising[pairs[:, 1]]
    a, b = pairs.T // 3
    links = np.column_stack([np.append(a, a + count), np.append(b + count * clash, b + count * ~clash)])
    as_is, reversed_ = groups(links, 2 * count).reshape(2, count)
    shell = np.unique(np.minimum(as_is, reversed_), return_inverse=True)[1]
    sign = np.where(as_is <= reversed_, 1, -1)
    # A shell is closed if every one of its edges is run as often one way as the other.
    uses = np.unique(edge * (shell.max() + 1) + shell.repeat(3), return_inverse=True)[1]
    unbalanced = np.bincount(uses, np.where(rising, 1, -1) * sign.repeat(3))[uses] != 0
    volume = np.bincount(shell, sign * mesh.cone_volumes)
    is_open = (np.bincount(shell.repeat(3), unbalanced) > 0) | (np.abs(volume) < 1e-12 * mesh.size**3)
    inward = sign * np.where(volume < 0, -1, 1)[shell] < 0
    return mesh.turned_over(inward), is_open[shell]


def _joined(first: list[int], second: list[int], vertices: Floats, normal: Floats) -> list[int] | None:
    """The outline of two polygons that share a run of edges, if it is convex."""
    sides = {
        (a, b) for outline in (first, second) for a, b in zip(outline, outline[1:] + outline[:1], strict=True)
    }
    outer = [(a, b) for a, b in sides if (b, a) not in sides]
    following = dict(outer)
    if not 3 <= len(outer) == len(following) < len(sides):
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
    pairs = neighbours(faces)
    normals = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    a, b = pairs.T // 3
    level = (mesh.labels[a] == mesh.labels[b]).all(axis=1) & (
        np.einsum("ni,ni->n", normals[a], normals[b]) > 1 - 1e-7
    )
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
    mesh, is_open = _wound(mesh)
    has_area = mesh.has_area
    mesh, is_open = mesh.only(has_area), is_open[has_area]
    # A solid's inside never shows, so it must not keep two triangles from merging.
    mesh = mesh._replace(labels=np.where(is_open[:, None], mesh.labels, mesh.labels[:, :1]))
    for triangle, outline in _merged(mesh).items():
        front, back = mesh.labels[triangle].tolist()
        yield Facet(mesh.vertices[outline], front, back if is_open[triangle] else None)
