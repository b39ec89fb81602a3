"""For exact shadows: which facets can shade which, worked out once."""

from functools import lru_cache

import numpy as np

from lcsim._kernels.shadows import clipping
from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.world.shape.shape import Shape

MAX_FACETS = 3000
MAX_CORNERS = 256


def can_clip(shape: Shape) -> bool:
    return len(shape) <= MAX_FACETS and np.diff(shape.corner_start).max() <= MAX_CORNERS


@lru_cache(maxsize=16)
def occluding_pairs(shape: Shape) -> tuple[Ints, Ints]:
    """Each facet, with each other that rises above it and that it lies partly behind."""
    heights = shape.normals @ shape.corners.T - shape.offsets[:, None]
    rises = np.maximum.reduceat(heights, shape.corner_start[:-1], axis=1) > shape.tolerance
    sinks = np.minimum.reduceat(heights, shape.corner_start[:-1], axis=1) < -shape.tolerance
    facets, occluders = np.nonzero(rises & sinks.T & shape.can_be_shaded[:, None])
    return facets, np.ascontiguousarray(occluders)


def _in_facet_frame(table: Floats, facets: Ints, points: Floats) -> Floats:
    offsets = points - table[facets, clipping.ORIGIN : clipping.ORIGIN + 3]
    return np.einsum("nij,nj->ni", table[facets, : clipping.ORIGIN].reshape(-1, 3, 3), offsets)


def _parts_above(shape: Shape, table: Floats, facets: Ints, occluders: Ints) -> tuple[Ints, Floats]:
    """Every pair's occluder, cut off at its facet's plane, as closed polygons: their starts and corners."""
    counts = np.diff(shape.corner_start)[occluders]
    pair = np.repeat(np.arange(len(facets)), counts)
    corner = shape.corner_start[occluders][pair] + np.arange(len(pair)) - (np.cumsum(counts) - counts)[pair]
    here = _in_facet_frame(table, facets[pair], shape.corners[corner])
    here[np.abs(here[:, 2]) < 1e-3 * shape.tolerance, 2] = 0
    there = here[np.arange(len(pair)) + shape.next_corner[corner] - corner]
    crosses = here[:, 2] * there[:, 2] < 0
    along = np.divide(here[:, 2], here[:, 2] - there[:, 2], out=np.zeros(len(pair)), where=crosses)
    kept = np.column_stack([here[:, 2] >= 0, crosses])
    corners = np.stack([here, here + along[:, None] * (there - here)], axis=1)[kept]
    start = np.concatenate([[0], np.cumsum(np.bincount(pair, kept.sum(axis=1), len(facets)), dtype=np.int64)])
    return start + np.arange(len(start)), np.insert(corners, start[1:], corners[start[:-1]], axis=0)


@lru_cache(maxsize=16)
def prepare_occluders(shape: Shape) -> clipping.Occluders:
    if not can_clip(shape):
        raise InputError(
            f"Exact shadows take at most {MAX_FACETS:,} facets of {MAX_CORNERS} corners, and this shape has "
            f'{len(shape):,} facets. Set shadows = "fast", or simplify the mesh with max_triangles.'
        )
    table = np.zeros((len(shape), clipping.FACET_COLUMNS))
    frame = shape.tangents, np.cross(shape.normals, shape.tangents), shape.normals, shape.centroids
    table[:, : clipping.AREA], table[:, clipping.AREA] = np.hstack(frame), shape.areas
    outlines = np.ascontiguousarray(_in_facet_frame(table, shape.facet_of_corner, shape.corners)[:, :2])
    table[:, [clipping.LOW_U, clipping.LOW_V]] = np.minimum.reduceat(outlines, shape.corner_start[:-1])
    table[:, [clipping.HIGH_U, clipping.HIGH_V]] = np.maximum.reduceat(outlines, shape.corner_start[:-1])
    facets, occluders = occluding_pairs(shape)
    pairs = np.searchsorted(facets, np.arange(len(shape) + 1)), occluders
    parts, scratch = _parts_above(shape, table, facets, occluders), np.empty((clipping.SCRATCH_ROWS, 3))
    return clipping.Occluders(table, shape.corner_start, outlines, *pairs, *parts, scratch)
