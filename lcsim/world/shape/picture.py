"""What a perfect telescope would show of a shape, with its shadows. For drawing only, not for photometry."""

from typing import NamedTuple

import numpy as np

from lcsim._kernels.shadows.raster import rasterise
from lcsim.arrays import Floats, Ints
from lcsim.world.rotation import triad
from lcsim.world.shape.shape import Shape


class Picture(NamedTuple):
    """Square images with row 0 at the bottom."""

    facing: Floats
    """n·observer, or 0 for the sky."""
    light: Floats
    """n·sun where sunlight falls, else 0."""
    facet: Ints
    """The one that is seen, or -1 for the sky."""
    radius: float
    """Half the picture's width, in metres."""
    middle: Floats
    """The point of the body frame that the picture is centred on."""


def _look(triangles: Floats, direction: Floats, up: Floats, pixels: int) -> tuple[Floats, Floats, Ints]:
    """The view's axes, and each pixel's depth and triangle, for triangles within the unit sphere."""
    towards, upward, leftward = triad(np.asarray(direction, float), np.asarray(up, float))
    axes = np.array([-leftward, upward, towards])
    depth, nearest = np.full((pixels, pixels), -np.inf), np.full((pixels, pixels), -1)
    rasterise((triangles @ axes.T + 1) * (pixels - 1) / 2, depth, nearest)
    return axes, depth, nearest


def render(shape: Shape, sun: Floats, observer: Floats, up: Floats, pixels: int = 600) -> Picture:
    middle = shape.corners.min(axis=0) + shape.extent / 2
    radius = 1.05 * float(np.linalg.norm(shape.corners - middle, axis=1).max())
    triangles = (shape.fan - middle) / radius
    axes, depth, nearest = _look(triangles, observer, up, pixels)
    sun_axes, sun_depth, _ = _look(triangles, sun, up, 2 * pixels)
    y, x = np.nonzero(nearest >= 0)
    facet = np.where(nearest >= 0, shape.facet_of_corner[nearest], -1)
    normals = shape.normals[facet[y, x]]
    # A point is lifted off its own facet by a pixel or so, or rounding would let the facet shade itself.
    points = (np.column_stack([x, y, depth[y, x]]) + 1.0 * normals @ axes.T) * 2 / (pixels - 1) - 1
    column, row, height = ((points @ axes @ sun_axes.T + 1) * (2 * pixels - 1) / 2).T
    lit = height >= sun_depth[np.rint(row).astype(int), np.rint(column).astype(int)]
    picture = Picture(np.zeros((pixels, pixels)), np.zeros((pixels, pixels)), facet, radius, middle)
    picture.facing[y, x], picture.light[y, x] = normals @ axes[2], lit * np.maximum(normals @ sun_axes[2], 0)
    return picture
