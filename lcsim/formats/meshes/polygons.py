"""Splitting a file's polygons, convex or not, into triangles."""

from collections.abc import Sequence

import mapbox_earcut
import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.formats.meshes.triangles import Triangles

_NUDGE = 1e-9
"""As a share of a polygon's size. Corners in a straight line would be dropped, which would open the surface."""


def _clipped(vertices: Floats, outline: Ints, normal: Floats) -> Ints:
    """By clipping ears, seen along the axis that is nearest the normal."""
    axis = int(np.abs(normal).argmax())
    flat = (vertices[outline] - vertices[outline[0]])[:, [(axis + 1) % 3, (axis + 2) % 3]]
    flat += _NUDGE * np.ptp(flat) * np.sin(np.outer(outline + 1.0, [12.9, 78.2]) ** 2)
    ears = mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    # An ear's corners come in the outline's order, so sorting them winds it as the polygon is wound.
    return outline[np.sort(ears, axis=1)]


def _split(vertices: Floats, outlines: Ints) -> list[Ints]:
    """The triangles of each of (n, corners) polygons. One that is listed again, either way round, is split alike."""
    count = outlines.shape[1]
    fan = np.column_stack([np.zeros(count - 2, int), np.arange(1, count - 1), np.arange(2, count)])
    split = list(outlines[:, fan])
    if count == 3:
        return split
    spokes = vertices[outlines] - vertices[outlines[:, :1]]
    slices = np.cross(spokes[:, 1:-1], spokes[:, 2:])
    normals = slices.sum(axis=1)
    folds_back = np.einsum("nki,ni->nk", slices, normals).min(axis=1) < -1e-6 * np.sum(normals**2, axis=1)
    for index in np.flatnonzero(folds_back):
        split[index] = _clipped(vertices, outlines[index], normals[index])
    _, first, same = np.unique(np.sort(outlines, axis=1), axis=0, return_index=True, return_inverse=True)
    original = first[same.ravel()]
    for index in np.flatnonzero(original != np.arange(len(outlines))):
        way = -1 if normals[index] @ normals[original[index]] < 0 else 1
        split[index] = split[original[index]][:, ::way]
    return split


def triangulated(vertices: Floats, outlines: Sequence[Sequence[int]], labels: Sequence[str]) -> Triangles:
    """In the polygons' order. Those of under three corners are left out."""
    points, index = np.unique(vertices, axis=0, return_inverse=True)
    sizes, parts = np.array([len(each) for each in outlines], int), [np.empty((0, 3), int)] * len(outlines)
    for size in np.unique(sizes[sizes >= 3]):
        rows = np.flatnonzero(sizes == size)
        corners = np.array([outlines[row] for row in rows.tolist()], np.int64)
        if corners.min() < 0 or corners.max() >= len(vertices):
            raise ValueError(f"a face has a corner that is not among its {len(vertices):,} vertices")
        for row, part in zip(rows, _split(points, index.ravel()[corners]), strict=True):
            parts[row] = part
    faces = np.concatenate([np.empty((0, 3), int), *parts])
    return Triangles.alike_on_both_sides(
        points, faces, np.repeat(np.array(labels, str), list(map(len, parts)))
    )
