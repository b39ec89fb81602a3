"""The lit and visible share of each facet, for every lane, by whichever method the body was prepared for."""

from typing import NamedTuple

from lcsim._kernels.jit import inlined, subroutine
from lcsim._kernels.shadows.clipping import NORMAL, Occluders, open_region
from lcsim._kernels.shadows.masks import Points, direction_cell, mask_open_points
from lcsim._kernels.simd.pack import Real, common_bits, lane_count, lane_numbers, like, store
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, dot, vector_in_lane
from lcsim.arrays import Floats, Ints

EXACT, POINTS, TABLE = range(3)

SHARE_ROWS = 4
"""Each facet has four rows of `shares`: the share, then its derivative with respect to a body-frame turn."""

FACET, FIRST_WORD, END_WORD, OWN_BITS = range(4)


class Shadows(NamedTuple):
    """A concave body, prepared for one method. What the other methods need is left empty."""

    method: int
    shaded: Ints
    """A row for each facet that can be shaded: its index, its words of a mask, and its bits in each."""
    per_point: Floats
    """For each row of `shaded`, the share that one point stands for."""
    occluders: Occluders
    points: Points
    side: int
    masks: Ints
    shares: Floats
    """The result, with a column for each lane, in the precision of the packs. It starts as fully open."""


@subroutine
def _clip_lane(
    occluders: Occluders, shaded: Ints, shares: Floats, index: int, sun: Vector, observer: Vector
) -> None:
    for facet in shaded[:, FACET]:
        normal = vector_at(occluders.facets, facet, NORMAL)
        if dot(normal, sun) > 1e-12 and dot(normal, observer) > 1e-12:
            share, by_turn, _ = open_region(occluders, facet, sun, observer)
            shares[SHARE_ROWS * facet, index] = share
            for axis in range(3):
                shares[SHARE_ROWS * facet + 1 + axis, index] = by_turn[axis]


@inlined
def _count_common_points(shadows: Shadows, sun_row: Real, observer_row: Real) -> None:
    shaded, masks = shadows.shaded, shadows.masks
    sun_start, observer_start = sun_row * masks.shape[1], observer_row * masks.shape[1]
    for row in range(len(shaded)):
        count = like(0.0, sun_row)
        for word in range(shaded[row, FIRST_WORD], shaded[row, END_WORD]):
            count += common_bits(masks, sun_start + word, observer_start + word, shaded[row, OWN_BITS])
        store(shadows.shares, SHARE_ROWS * shaded[row, FACET], 0, count * shadows.per_point[row])


@inlined
def _repeats_previous_lane(sun: Vector, observer: Vector, index: int) -> bool:
    """Padding does, and need not be worked out again."""
    same_sun = index > 0 and vector_in_lane(sun, index) == vector_in_lane(sun, index - 1)
    return same_sun and vector_in_lane(observer, index) == vector_in_lane(observer, index - 1)


@inlined
def fill_shares(shadows: Shadows, sun: Vector, observer: Vector) -> None:
    """Update `shadows.shares` for packs of body-frame directions. Only the exact method has derivatives."""
    shares, lanes = shadows.shares, lane_count(sun[0])
    if shadows.method == EXACT:
        for index in range(lanes):
            if _repeats_previous_lane(sun, observer, index):
                for row in range(len(shares)):
                    shares[row, index] = shares[row, index - 1]
            else:
                to_sun, to_observer = vector_in_lane(sun, index), vector_in_lane(observer, index)
                _clip_lane(shadows.occluders, shadows.shaded, shares, index, to_sun, to_observer)
        return
    if shadows.method == TABLE:
        sun_row, observer_row = direction_cell(sun, shadows.side), direction_cell(observer, shadows.side)
    else:
        for index in range(lanes):
            mask_open_points(shadows.points, vector_in_lane(sun, index), shadows.masks[2 * index])
            mask_open_points(shadows.points, vector_in_lane(observer, index), shadows.masks[2 * index + 1])
        sun_row = 2.0 * lane_numbers(sun[0])
        observer_row = sun_row + 1.0
    _count_common_points(shadows, sun_row, observer_row)
