"""A body as an observer sees it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.ndimage import maximum_filter, minimum_filter

from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.rotation import triad
from lcsim.world.shape.picture import Picture, render

_SKY, _UNLIT, _LIT = np.array([[0.04, 0.05, 0.09], [0.3, 0.36, 0.52], [1.0, 0.97, 0.88]])
_OUTLINE_SHADE = 0.5
_EDGE_ON = 0.02
"""A panel whose normal is this near square to the view covers no pixel, and is drawn as a line."""


def view_axes(observer: Floats, up: Floats) -> Floats:
    """The picture's right and up, as rows, in the body frame."""
    _, upward, leftward = triad(observer, up)
    return np.array([-leftward, upward])


def draw_body(axes: Axes, body: Body, sun: Floats, observer: Floats, up: Floats) -> Picture:
    """Directions are in the body frame. Sunlit surfaces are shaded by the Sun's height over them, and others blue."""
    shape, across = body.shape, view_axes(observer, up)
    picture = render(shape, sun, observer, up)
    surface = (
        _UNLIT + (_LIT - _UNLIT) * np.where(picture.light > 0, 0.25 + 0.75 * picture.light, 0)[..., None]
    )
    surface *= 0.7 + 0.3 * np.abs(picture.facing[..., None])
    (x, y), reach = across @ picture.middle, picture.radius
    extent = x - reach, x + reach, y - reach, y + reach
    is_body, label = picture.facet >= 0, np.unique(shape.labels, return_inverse=True)[1][picture.facet]
    surface[maximum_filter(label, 2) != minimum_filter(label, 2)] *= _OUTLINE_SHADE
    axes.imshow(
        np.dstack([surface, is_body]), origin="lower", extent=extent, interpolation="antialiased", zorder=2
    )
    axes.set_facecolor(tuple(_SKY))

    is_edge_on = shape.is_panel & (np.abs(shape.normals @ observer) < _EDGE_ON)
    corners = np.flatnonzero(is_edge_on[shape.facet_of_corner])
    edges = np.stack([shape.corners[corners], shape.corners[shape.next_corner[corners]]], axis=1)
    axes.add_collection(
        LineCollection(list(edges @ across.T), colors=[_UNLIT], linewidths=1.5, zorder=1), autolim=False
    )
    axes.set(xticks=[], yticks=[])
    axes.grid(False)
    return picture
