"""Faces that lie on one another: the two sides of a sheet, and the walls between solids that touch."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lcsim.arrays import Floats, Ints
from lcsim.formats.meshes.triangles import Triangles, edges, groups, neighbours

_FOLDED_RAD = 1e-3
"""Triangles that leave an edge within this angle of each other lie on one another."""


class _Leaves(NamedTuple):
    """The triangles about each edge, like the leaves about a book's spine. There is an entry for each corner."""

    following: Ints
    """The corner of the next triangle, anticlockwise about the edge as it runs towards its higher vertex."""
    gap_rad: Floats


def _leaves(mesh: Triangles) -> _Leaves:
    edge, rising = edges(mesh.faces)
    start, end, apex = (mesh.vertices[np.roll(mesh.faces, -k, axis=1).ravel()] for k in range(3))
    spine = (end - start) * np.where(rising, 1, -1)[:, None]
    spine /= np.linalg.norm(spine, axis=1, keepdims=True)
    across = np.cross(spine, np.eye(3)[np.abs(spine).argmin(axis=1)])
    out = apex - start
    angle = np.arctan2(np.sum(out * np.cross(spine, across), axis=1), np.sum(out * across, axis=1))
    order, sizes = np.lexsort((angle, edge)), np.bincount(edge)
    following, last = np.roll(order, -1), np.cumsum(sizes) - 1
    following[last] = order[last - sizes + 1]
    gap = angle[following] - angle[order]
    gap[last] += 2 * np.pi
    place = np.argsort(order)
    return _Leaves(following[place], gap[place])


def _without(mesh: Triangles, doubles: Ints, covered: Ints, covering: Ints) -> Triangles:
    """Less the `doubles`. Each of `covering` that faces away from one of `covered` becomes its back."""
    vectors, labels = mesh.area_vectors, mesh.labels.copy()
    opposed = np.sum(vectors[covered] * vectors[covering], axis=1) < 0
    labels[covered[opposed], 1] = labels[covering[opposed], 0]
    return mesh._replace(labels=labels).only(np.setdiff1d(np.arange(len(labels)), doubles))


def _without_repeats(mesh: Triangles) -> Triangles:
    _, first, same = np.unique(np.sort(mesh.faces, axis=1), axis=0, return_index=True, return_inverse=True)
    original = first[same.ravel()]
    repeats = np.flatnonzero(original != np.arange(len(original)))
    return _without(mesh, repeats, original[repeats], repeats)


def as_one_layer(mesh: Triangles) -> Triangles:
    """Where two patches cover the same place, however each is split into triangles, only the first is kept."""
    mesh = _without_repeats(mesh)
    leaves, (edge, _) = _leaves(mesh), edges(mesh.faces)
    has_area = mesh.has_area.repeat(3)
    is_folded = (leaves.gap_rad < _FOLDED_RAD) & has_area & has_area[leaves.following]
    is_folded[leaves.following[is_folded]] = True
    if not is_folded.any():
        return mesh
    inner = (pairs := neighbours(mesh.faces))[~is_folded[pairs[:, 0]]]
    patch = groups(inner // 3, len(mesh.faces))
    rim = np.setdiff1d(np.arange(len(edge)), inner)
    is_overlaid = np.bincount(patch[rim // 3], ~is_folded[rim], patch.max() + 1) == 0
    rims: dict[int, set[int]] = {}
    for corner in rim[is_overlaid[patch[rim // 3]]]:
        rims.setdefault(patch[corner // 3], set()).add(edge[corner])
    members = np.split(np.argsort(patch, kind="stable"), np.cumsum(np.bincount(patch))[:-1])
    centres, firsts = mesh.vertices[mesh.faces].mean(axis=1), dict[frozenset[int], int]()
    doubles, covered, covering = ([np.empty(0, int)] for _ in range(3))
    for number, outline in rims.items():
        if (first := firsts.setdefault(frozenset(outline), number)) != number:
            doubles.append(members[number])
            covered.append(members[first])
            covering.append(
                members[number][KDTree(centres[members[number]]).query(centres[members[first]])[1]]
            )
    return _without(mesh, *map(np.concatenate, (doubles, covered, covering)))


def without_inner_walls(mesh: Triangles) -> Triangles:
    """Less the triangles that part one enclosed space from another, so that solids that touch become one.

    The sides of triangles that face each other across the gaps about an edge bound the same space.
    """
    (edge, rising), count = edges(mesh.faces), len(mesh.faces)
    if np.bincount(edge).max() < 3:
        return mesh
    following = _leaves(mesh).following
    # A triangle's front is its number, and its back is `count` more. The front faces anticlockwise about a rising edge.
    ahead, behind = np.arange(3 * count) // 3 + count * ~rising, following // 3 + count * rising[following]
    space = groups(np.column_stack([ahead, behind]), 2 * count)
    volumes = mesh.cone_volumes
    is_enclosed = np.bincount(space, np.append(volumes, -volumes)) < -1e-12 * mesh.size**3
    front, back = space.reshape(2, count)
    return mesh.only(~(is_enclosed[front] & is_enclosed[back] & (front != back)))
