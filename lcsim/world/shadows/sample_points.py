"""For approximate shadows: points spread evenly over each facet, and the table of which are open."""

import logging
from functools import lru_cache
from pathlib import Path

import numpy as np

from lcsim._kernels.jit import source_hash
from lcsim._kernels.shadows.masks import Points, tabulate_masks
from lcsim.arrays import Floats, Ints
from lcsim.numerics import GOLDEN
from lcsim.threads import shared_out
from lcsim.world.shadows.cache import disk_cached
from lcsim.world.shape.shape import Shape

WORD_BITS = 64
_POINTS_PER_FACET = 64
"""On average: they are shared out by area."""
_MAX_POINTS = 80_000
_TABLE_WORK = 400e6
"""Directions times points and corners, which bounds the time and the memory that a table takes."""
_MAX_SIDE, _MIN_SIDE = 128, 32
_MAX_WORDS = 2**24
"""128 MB, and the most that a single-precision pack can index exactly."""
_SLOW_FROM_FACETS, _ROWS_AT_ONCE = 500, 128


def _point_counts(shape: Shape) -> Ints:
    """A power of two for each facet that can be shaded, in step with its area, so that words pack evenly."""
    areas = shape.areas * shape.can_be_shaded
    wanted = areas / areas.sum() * min(_POINTS_PER_FACET * np.count_nonzero(areas), _MAX_POINTS)
    return (2 ** np.round(np.log2(np.maximum(wanted, 1))) * shape.can_be_shaded).astype(np.int64)


def _spread(shape: Shape, facet: Ints, rank: Ints, count: Ints) -> Floats:
    """Point `rank` of `count` on each `facet`: a Fibonacci lattice, wrapped around the centroid.

    The map keeps area, so that each point stands for an equal share.
    """
    edges = shape.corners[shape.next_corner] - shape.corners
    spokes = shape.corners - shape.centroids[shape.facet_of_corner]
    wedges = np.linalg.norm(np.cross(spokes, edges), axis=1) / (2 * shape.areas[shape.facet_of_corner])
    swept = np.concatenate([[0], np.cumsum(wedges)])
    around = swept[shape.corner_start[facet]] + (0.3 + rank * GOLDEN) % 1
    corner = np.clip(
        np.searchsorted(swept, around) - 1, shape.corner_start[facet], shape.corner_start[facet + 1] - 1
    )
    rim = spokes[corner] + edges[corner] * ((around - swept[corner]) / wedges[corner])[:, None]
    return shape.centroids[facet] + rim * (np.sqrt((rank + 0.5) / count) * (count > 1))[:, None]


@lru_cache(maxsize=16)
def prepare_points(shape: Shape) -> Points:
    counts = _point_counts(shape)
    largest_first = np.argsort(-counts, kind="stable")
    first = np.empty_like(counts)
    first[largest_first] = np.cumsum(counts[largest_first]) - counts[largest_first]
    facet = np.repeat(largest_first, counts[largest_first])
    middle = (shape.corners.min(axis=0) + shape.corners.max(axis=0)) / 2
    positions = _spread(shape, facet, np.arange(len(facet)) - first[facet], counts[facet]) - middle
    grid = int(np.sqrt(len(positions)) * (0.6 if len(positions) > 2000 else 1 / 3)) + 1
    return Points(
        positions,
        np.column_stack([first, first + counts]),
        np.column_stack([shape.normals, shape.offsets - shape.normals @ middle - shape.tolerance]),
        np.argsort(-shape.areas, kind="stable"),
        shape.corner_start,
        shape.corners - middle,
        float(np.linalg.norm(shape.corners - middle, axis=1).max()),
        np.empty((grid, grid), np.int64),
        np.empty(len(positions), np.int64),
        np.empty((len(positions) + np.diff(shape.corner_start).max(), 2)),
    )


def word_count(points: Points) -> int:
    return -(-len(points.positions) // WORD_BITS)


def word_layout(points: Points, facets: Ints) -> Ints:
    """For each facet: its index, its first word of a mask, one past its last, and its own bits in each."""
    first, end = points.point_range[facets].T
    ones = np.uint64(2**WORD_BITS - 1) >> (WORD_BITS - np.minimum(end - first, WORD_BITS)).astype(np.uint64)
    own = (ones << (first % WORD_BITS).astype(np.uint64)).view(np.int64)
    return np.column_stack([facets, first // WORD_BITS, -(-end // WORD_BITS), own])


@lru_cache(maxsize=8)
def mask_table(shape: Shape, coarse: bool = False) -> tuple[int, Ints]:
    """The cells along each side of a hemisphere, and every cell's mask. A `coarse` table is quick to make."""
    points = prepare_points(shape)
    work = len(points.positions) + len(points.corners)
    side = int(np.clip(np.sqrt(_TABLE_WORK / work / 2), _MIN_SIDE, _MIN_SIDE if coarse else _MAX_SIDE))
    side = min(side, int(np.sqrt(_MAX_WORDS / word_count(points) / 2)))

    def tabulate() -> Ints:
        if len(shape) > _SLOW_FROM_FACETS:
            logging.getLogger("lcsim").info(
                f"Preparing shadows for {len(shape):,} facets, once on this machine."
            )
        table = np.empty((2 * side**2, word_count(points)), np.int64)

        def fill(first: int) -> None:
            own = points._replace(bins=points.bins.copy(), chain=points.chain.copy(), flat=points.flat.copy())
            tabulate_masks(own, side, first, min(first + _ROWS_AT_ONCE, len(table)), table)

        shared_out(fill, range(0, len(table), _ROWS_AT_ONCE))
        return table

    return side, disk_cached(f"{shape.digest}-{side}-{source_hash(Path(__file__))}", tabulate)
