"""Exact self-shadowing: the part of a facet that is open to two directions, by polygon clipping.

The open region is kept as disjoint convex pieces in the facet's plane. Each occluder is projected onto that
plane and cut out of them. A ray that is blocked must leave the body through a facet that faces the same way
as the ray, so only those occluders are projected.
"""

import math
from typing import NamedTuple, TypeAlias

from lcsim._kernels.jit import inlined, subroutine
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, plus, plus_scaled, scaled
from lcsim.arrays import Floats, Ints

# Columns of the facet table: an orthonormal frame, its origin, and the outline's area and bounds in it.
U, V, NORMAL, ORIGIN = 0, 3, 6, 9
AREA, LOW_U, HIGH_U, LOW_V, HIGH_V, FACET_COLUMNS = range(12, 18)

# A piece is a header row, whose first column counts its corners, then a row for each corner.
# EDGE names the line along which the piece's edge leaves that corner: 2 · occluder corner + which direction.
X, Y, EDGE = range(3)
FIXED_EDGE = -1.0
BANK_ROWS, POLYGON_ROWS = 32768, 1024
SCRATCH_ROWS = 2 * BANK_ROWS + 3 * POLYGON_ROWS
_SHADOW, _REMAINDER = 2 * BANK_ROWS, 2 * BANK_ROWS + POLYGON_ROWS

Slope: TypeAlias = tuple[float, float]
"""How far a direction runs along u and v for each metre that it rises from the facet."""


class Occluders(NamedTuple):
    """For each facet, the parts of other facets that rise above its plane, in its own frame."""

    facets: Floats
    outline_start: Ints
    outlines: Floats
    """(u, v) of each facet's corners, anticlockwise."""
    pair_start: Ints
    pair_facet: Ints
    corner_start: Ints
    corners: Floats
    """(u, v, height) of each occluder's corners, with the first repeated at the end."""
    scratch: Floats


@inlined
def _put(scratch: Floats, row: int, x: float, y: float, edge: float) -> int:
    scratch[row, X], scratch[row, Y], scratch[row, EDGE] = x, y, edge
    return row + 1


@inlined
def _copy(scratch: Floats, piece: int, target: int) -> int:
    for row in range(piece, piece + int(scratch[piece, 0]) + 1):
        target = _put(scratch, target, scratch[row, X], scratch[row, Y], scratch[row, EDGE])
    return target


@inlined
def _side(scratch: Floats, line: int, corner: int) -> float:
    """Positive to the left of the shadow's edge from row `line` to the next, which is its inside."""
    run_x, run_y = scratch[line + 1, X] - scratch[line, X], scratch[line + 1, Y] - scratch[line, Y]
    return run_x * (scratch[corner, Y] - scratch[line, Y]) - run_y * (scratch[corner, X] - scratch[line, X])


@inlined
def _side_range(scratch: Floats, line: int, piece: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for corner in range(piece + 1, piece + 1 + int(scratch[piece, 0])):
        side = _side(scratch, line, corner)
        low, high = min(low, side), max(high, side)
    return low, high


@inlined
def _split(scratch: Floats, piece: int, line: int, inner: int, outer: int) -> int:
    """Cut `piece` along `line` into new pieces at rows `inner` and `outer`; return the row after the outer."""
    cut = scratch[line, EDGE]
    next_inner, next_outer = inner + 1, outer + 1
    previous = piece + int(scratch[piece, 0])
    previous_side = _side(scratch, line, previous)
    for corner in range(piece + 1, previous + 1):
        side = _side(scratch, line, corner)
        if (side > 0.0) != (previous_side > 0.0):
            along = previous_side / (previous_side - side)
            x = scratch[previous, X] + along * (scratch[corner, X] - scratch[previous, X])
            y = scratch[previous, Y] + along * (scratch[corner, Y] - scratch[previous, Y])
            crossed = scratch[previous, EDGE]
            next_inner = _put(scratch, next_inner, x, y, crossed if side > 0.0 else cut)
            next_outer = _put(scratch, next_outer, x, y, cut if side > 0.0 else crossed)
        if side > 0.0:
            next_inner = _put(
                scratch, next_inner, scratch[corner, X], scratch[corner, Y], scratch[corner, EDGE]
            )
        else:
            next_outer = _put(
                scratch, next_outer, scratch[corner, X], scratch[corner, Y], scratch[corner, EDGE]
            )
        previous, previous_side = corner, side
    scratch[inner, 0], scratch[outer, 0] = next_inner - inner - 1, next_outer - outer - 1
    return next_outer


@inlined
def _subtract(scratch: Floats, piece: int, edges: int, target: int, sliver: float) -> int:
    """Write what the shadow leaves of `piece` from row `target` on, and return the next free row."""
    remainder, spare, end = piece, _REMAINDER, target
    for line in range(_SHADOW, _SHADOW + edges):
        low, high = _side_range(scratch, line, remainder)
        if high <= sliver:  # the shadow misses it, so do not leave it in fragments
            return _copy(scratch, piece, target)
        if low < -sliver:
            end = _split(scratch, remainder, line, spare, end)
            remainder, spare = spare, 2 * _REMAINDER + POLYGON_ROWS - spare
    return end


@inlined
def _cast_shadow(occluders: Occluders, facet: int, pair: int, slope: Slope, which: int) -> int:
    """Project an occluder onto the facet's plane. Return its edge count, or 0 if it falls clear."""
    corners, facets, first = occluders.corners, occluders.facets, occluders.corner_start[pair]
    low_x = low_y = math.inf
    high_x = high_y = -math.inf
    for corner in range(first, occluders.corner_start[pair + 1]):
        x = corners[corner, 0] - corners[corner, 2] * slope[0]
        y = corners[corner, 1] - corners[corner, 2] * slope[1]
        _put(occluders.scratch, _SHADOW + corner - first, x, y, 2 * corner + which)
        low_x, high_x, low_y, high_y = min(low_x, x), max(high_x, x), min(low_y, y), max(high_y, y)
    if high_x <= facets[facet, LOW_U] or low_x >= facets[facet, HIGH_U]:
        return 0
    if high_y <= facets[facet, LOW_V] or low_y >= facets[facet, HIGH_V]:
        return 0
    return occluders.corner_start[pair + 1] - first - 1


@inlined
def _slope(facets: Floats, facet: int, direction: Vector) -> Slope:
    per_rise = 1.0 / dot(direction, vector_at(facets, facet, NORMAL))
    along_u, along_v = (
        dot(direction, vector_at(facets, facet, U)),
        dot(direction, vector_at(facets, facet, V)),
    )
    return along_u * per_rise, along_v * per_rise


@inlined
def _open_pieces(
    occluders: Occluders, facet: int, directions: tuple[Vector, Vector], slopes: tuple[Slope, Slope]
) -> tuple[int, int]:
    """The rows of scratch that hold the open region; the end is negative if scratch is too small."""
    scratch, outline = occluders.scratch, occluders.outline_start[facet]
    start, end = 0, 1
    for corner in range(outline, occluders.outline_start[facet + 1]):
        end = _put(scratch, end, occluders.outlines[corner, 0], occluders.outlines[corner, 1], FIXED_EDGE)
    scratch[0, 0] = end - 1
    sliver = 1e-13 * occluders.facets[facet, AREA]
    for which in range(1 if directions[0] == directions[1] else 2):
        direction, slope = directions[which], slopes[which]
        for pair in range(occluders.pair_start[facet], occluders.pair_start[facet + 1]):
            if dot(direction, vector_at(occluders.facets, occluders.pair_facet[pair], NORMAL)) < 1e-10:
                continue
            edges = _cast_shadow(occluders, facet, pair, slope, which)
            if edges == 0:
                continue
            piece, last = start, end
            start = end = BANK_ROWS - start
            while piece < last:
                if end + edges * (int(scratch[piece, 0]) + edges + 3) > start + BANK_ROWS:
                    return start, -1
                end = _subtract(scratch, piece, edges, end, sliver)
                piece += int(scratch[piece, 0]) + 1
            if end == start:
                return start, end
    return start, end


@inlined
def _height_of_edge(corners: Floats, corner: int, slope: Slope, x: float, y: float) -> float:
    """How far above the facet is the point of an occluder's edge whose shadow falls at (x, y)."""
    height, climb = corners[corner, 2], corners[corner + 1, 2] - corners[corner, 2]
    run_x = corners[corner + 1, 0] - corners[corner, 0] - climb * slope[0]
    run_y = corners[corner + 1, 1] - corners[corner, 1] - climb * slope[1]
    off_x, off_y = x - corners[corner, 0] + height * slope[0], y - corners[corner, 1] + height * slope[1]
    return height + climb * (off_x * run_x + off_y * run_y) / (run_x * run_x + run_y * run_y)


@inlined
def _by_turn(facets: Floats, facet: int, direction: Vector, slope: Slope, by_u: float, by_v: float) -> Vector:
    """A derivative with respect to a direction's slope, as one with respect to a turn of the body."""
    normal = vector_at(facets, facet, NORMAL)
    in_plane = plus_scaled(scaled(vector_at(facets, facet, U), by_u), vector_at(facets, facet, V), by_v)
    by_direction = plus_scaled(in_plane, normal, -(by_u * slope[0] + by_v * slope[1]))
    return scaled(cross(by_direction, direction), 1.0 / dot(direction, normal))


@subroutine
def open_region(
    occluders: Occluders, facet: int, sun: Vector, observer: Vector
) -> tuple[float, Vector, Vector]:
    """The share of a facet that is open to both directions, which must be in front of it.

    Also returns the share's derivative with respect to a small body-frame turn, which comes from the motion
    of the shadows' edges, and the region's centroid. Give one direction twice for sunlight or airflow alone.
    """
    facets, scratch = occluders.facets, occluders.scratch
    slopes = _slope(facets, facet, sun), _slope(facets, facet, observer)
    piece, end = _open_pieces(occluders, facet, (sun, observer), slopes)
    area = moment_u = moment_v = 0.0 if end >= 0 else math.nan
    sun_u = sun_v = observer_u = observer_v = 0.0
    while piece < end:
        previous = last = piece + int(scratch[piece, 0])
        for corner in range(piece + 1, last + 1):
            x0, y0 = scratch[previous, X], scratch[previous, Y]
            x1, y1 = scratch[corner, X], scratch[corner, Y]
            wedge = 0.5 * (x0 * y1 - x1 * y0)
            area += wedge
            moment_u += wedge * (x0 + x1)
            moment_v += wedge * (y0 + y1)
            edge = int(scratch[previous, EDGE])
            if edge >= 0:
                middle_x, middle_y = 0.5 * (x0 + x1), 0.5 * (y0 + y1)
                height = _height_of_edge(occluders.corners, edge >> 1, slopes[edge & 1], middle_x, middle_y)
                if edge & 1:
                    observer_u, observer_v = observer_u - height * (y1 - y0), observer_v + height * (x1 - x0)
                else:
                    sun_u, sun_v = sun_u - height * (y1 - y0), sun_v + height * (x1 - x0)
            previous = corner
        piece = last + 1
    by_turn = plus(
        _by_turn(facets, facet, sun, slopes[0], sun_u, sun_v),
        _by_turn(facets, facet, observer, slopes[1], observer_u, observer_v),
    )
    per_moment = 1.0 / (3.0 * area) if area > 0.0 else 0.0
    centroid = plus_scaled(
        vector_at(facets, facet, ORIGIN), vector_at(facets, facet, U), moment_u * per_moment
    )
    centroid = plus_scaled(centroid, vector_at(facets, facet, V), moment_v * per_moment)
    per_area = 1.0 / facets[facet, AREA]
    return area * per_area, scaled(by_turn, per_area), centroid
