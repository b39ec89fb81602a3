"""The lit and visible share of each facet, for every lane, by whichever method the body was prepared for."""

from typing import NamedTuple

from lcsim._kernels.clipping import NORMAL, Occluders, open_region
from lcsim._kernels.jit import inlined, subroutine
from lcsim._kernels.masks import Points, direction_cell, mask_open_points
from lcsim._kernels.pack import lane, lane_count, popcount
from lcsim._kernels.vectors import Vector, dot, vector_at, vector_in_lane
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
def _count_common_points(shadows: Shadows, index: int, sun_row: int, observer_row: int) -> None:
    shaded, masks = shadows.shaded, shadows.masks
    for row in range(len(shaded)):
        count = 0
        for word in range(shaded[row, FIRST_WORD], shaded[row, END_WORD]):
            count += popcount(masks[sun_row, word] & masks[observer_row, word] & shaded[row, OWN_BITS])
        shadows.shares[SHARE_ROWS * shaded[row, FACET], index] = count * shadows.per_point[row]


@inlined
def fill_shares(shadows: Shadows, sun: Vector, observer: Vector) -> None:
    """Update `shadows.shares` for packs of body-frame directions. Only the exact method has derivatives."""
    if shadows.method == TABLE:
        sun_cell, observer_cell = direction_cell(sun, shadows.side), direction_cell(observer, shadows.side)
        for index in range(lane_count(sun_cell)):
            _count_common_points(shadows, index, int(lane(sun_cell, index)), int(lane(observer_cell, index)))
        return
    for index in range(lane_count(sun[0])):
        to_sun, to_observer = vector_in_lane(sun, index), vector_in_lane(observer, index)
        if (
            index > 0
            and to_sun == vector_in_lane(sun, index - 1)
            and to_observer == vector_in_lane(observer, index - 1)
        ):
            for row in range(len(shadows.shares)):  # padding repeats its neighbour
                shadows.shares[row, index] = shadows.shares[row, index - 1]
        elif shadows.method == EXACT:
            _clip_lane(shadows.occluders, shadows.shaded, shadows.shares, index, to_sun, to_observer)
        else:
            mask_open_points(shadows.points, to_sun, shadows.masks[0])
            mask_open_points(shadows.points, to_observer, shadows.masks[1])
            _count_common_points(shadows, index, 0, 1)
