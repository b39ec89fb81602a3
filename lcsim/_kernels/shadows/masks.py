"""Self-shadowing by sample points: one bit for each point, set if a ray from it escapes.

A facet's lit and visible share is then the count of bits that the Sun's mask and the observer's have in
common. Masks are made on the spot (Rush's method) or looked up in a table of directions (the fast mode).

A share as a count of open points is Rush's eq. 14.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcsim._kernels.jit import inlined, kernel
from lcsim._kernels.simd.pack import Real, nearest_integer, where
from lcsim._kernels.simd.tables import vector_at
from lcsim._kernels.simd.vectors import Vector, cross, dot, norm, scaled
from lcsim.arrays import Floats, Ints


class Points(NamedTuple):
    """Sample points, the polygons that may hide them, and scratch space."""

    positions: Floats
    """Point `i` is bit `i` of a mask."""
    point_range: Ints
    """The first point of each facet, and one past its last."""
    planes: Floats
    """Each facet's normal, and its offset less a tolerance."""
    largest_first: Ints
    """The facets, in the order in which they hide most."""
    corner_start: Ints
    corners: Floats
    radius: float
    """Of a sphere about the origin that holds the body."""
    bins: Ints
    """Scratch: the latest point in each square of a grid across the line of sight."""
    chain: Ints
    """Scratch: the previous point in the same square."""
    flat: Floats
    """Scratch: the points, then one polygon's corners, as seen along the line of sight."""


@inlined
def _bin(coordinate: float, points: Points) -> int:
    size = points.bins.shape[0]
    return min(max(int((coordinate / points.radius + 1.0) * 0.5 * size), 0), size - 1)


@inlined
def _bin_facing_points(
    points: Points, direction: Vector, right: Vector, up: Vector, mask: NDArray[Any]
) -> None:
    for row in range(points.bins.shape[0]):
        for column in range(points.bins.shape[1]):
            points.bins[row, column] = -1
    for word in range(len(mask)):
        mask[word] = 0
    for facet in range(len(points.planes)):
        if dot(direction, vector_at(points.planes, facet, 0)) > 0.0:
            for point in range(points.point_range[facet, 0], points.point_range[facet, 1]):
                position = vector_at(points.positions, point, 0)
                x, y = dot(position, right), dot(position, up)
                points.flat[point, 0], points.flat[point, 1] = x, y
                square = _bin(x, points), _bin(y, points)
                points.chain[point], points.bins[square] = points.bins[square], point
                mask[point >> 6] |= 1 << (point & 63)


@inlined
def _is_inside(flat: Floats, point: int, first: int, last: int) -> bool:
    previous = last
    for corner in range(first, last + 1):
        run_x, run_y = flat[corner, 0] - flat[previous, 0], flat[corner, 1] - flat[previous, 1]
        if run_x * (flat[point, 1] - flat[previous, 1]) < run_y * (flat[point, 0] - flat[previous, 0]):
            return False
        previous = corner
    return True


@inlined
def _extent_in_row(points: Points, row: int, first: int, last: int) -> tuple[float, float]:
    """The least and the greatest y of a polygon's edges within one row of the grid."""
    flat, width = points.flat, 2.0 * points.radius / len(points.bins)
    left, right = (row - 1e-6) * width - points.radius, (row + 1.000001) * width - points.radius
    low, high, previous = points.radius, -points.radius, last
    for corner in range(first, last + 1):
        x, y = flat[previous, 0], flat[previous, 1]
        run, rise = flat[corner, 0] - x, flat[corner, 1] - y
        begin, end = max(min(x, x + run), left), min(max(x, x + run), right)
        if begin <= end and run != 0.0:
            one, other = y + (begin - x) * (rise / run), y + (end - x) * (rise / run)
            low, high = min(low, min(one, other)), max(high, max(one, other))
        previous = corner
    return low, high


@inlined
def _hide_points_behind(points: Points, facet: int, right: Vector, up: Vector, mask: NDArray[Any]) -> None:
    flat, first = points.flat, len(points.positions)
    last = first - 1
    low_x = low_y = math.inf
    high_x = high_y = -math.inf
    for corner in range(points.corner_start[facet], points.corner_start[facet + 1]):
        position = vector_at(points.corners, corner, 0)
        x, y = dot(position, right), dot(position, up)
        last += 1
        flat[last, 0], flat[last, 1] = x, y
        low_x, high_x, low_y, high_y = min(low_x, x), max(high_x, x), min(low_y, y), max(high_y, y)
    normal, offset = vector_at(points.planes, facet, 0), points.planes[facet, 3]
    first_row, last_row = _bin(low_x, points), _bin(high_x, points)
    is_large = last_row - first_row > 2 and high_y - low_y > 4.0 * points.radius / len(points.bins)
    for row in range(first_row, last_row + 1):
        if is_large:  # a long, slanting facet fills little of its bounding box
            low_y, high_y = _extent_in_row(points, row, first, last)
        for column in range(_bin(low_y, points), _bin(high_y, points) + 1):
            previous, point = -1, points.bins[row, column]
            while point >= 0:
                following = points.chain[point]
                behind = dot(vector_at(points.positions, point, 0), normal) < offset
                if behind and _is_inside(flat, point, first, last):
                    mask[point >> 6] &= ~(1 << (point & 63))
                    if previous < 0:  # once hidden, it need not be met again
                        points.bins[row, column] = following
                    else:
                        points.chain[previous] = following
                else:
                    previous = point
                point = following


@kernel
def mask_open_points(points: Points, direction: Vector, mask: NDArray[np.int64]) -> None:
    """Set the bit of each point that faces `direction` and from which a ray that way meets nothing."""
    right = cross(direction, (1.0, 0.0, 0.0) if abs(direction[0]) < 0.6 else (0.0, 1.0, 0.0))
    right = scaled(right, 1.0 / norm(right))
    up = cross(direction, right)
    _bin_facing_points(points, direction, right, up, mask)
    for facet in points.largest_first:
        if dot(direction, vector_at(points.planes, facet, 0)) > 1e-10:
            _hide_points_behind(points, facet, right, up, mask)


@inlined
def direction_cell(direction: Vector, side: int) -> Real:
    """The table row for a direction. Each hemisphere is half an octahedron, ruled into side × side cells."""
    x, y, z = direction
    per_length = 0.49999 * side / (abs(x) + abs(y) + abs(z))
    middle = 0.5 * (side - 1)
    row, column = (
        nearest_integer((x + y) * per_length + middle),
        nearest_integer((x - y) * per_length + middle),
    )
    cell = row * side + column + where(z < 0.0, side * side, 0.0)
    return where(cell >= 0.0, cell, 0.0)  # a diverged estimate is NaN


@kernel
def tabulate_masks(points: Points, side: int, first: int, end: int, table: NDArray[np.int64]) -> None:
    """Fill those rows of `table` with the mask for the middle of each `direction_cell`."""
    for cell in range(first, end):
        total = (cell // side % side + 0.5) * 2.0 / side - 1.0
        difference = (cell % side + 0.5) * 2.0 / side - 1.0
        x, y = 0.5 * (total + difference), 0.5 * (total - difference)
        direction = x, y, (1.0 - abs(x) - abs(y)) * (1.0 if cell < side * side else -1.0)
        mask_open_points(points, scaled(direction, 1.0 / norm(direction)), table[cell])
