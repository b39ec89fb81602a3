"""A body as an observer sees it."""

import numpy as np
from matplotlib.axes import Axes

from lcsim.arrays import Floats
from lcsim.world.body.body import Body
from lcsim.world.shape.picture import render

_SKY, _UNLIT, _LIT = np.array([[0.04, 0.05, 0.09], [0.17, 0.19, 0.25], [1.0, 0.97, 0.88]])


def draw_body(axes: Axes, body: Body, sun: Floats, observer: Floats, up: Floats) -> None:
    """Directions are in the body frame. Sunlit surfaces are shaded by the Sun's height over them."""
    picture = render(body.shape, sun, observer, up)
    surface = (
        _UNLIT + (_LIT - _UNLIT) * np.where(picture.light > 0, 0.15 + 0.85 * picture.light, 0)[..., None]
    )
    surface *= 0.8 + 0.2 * picture.facing[..., None]
    reach = picture.radius
    colours = np.where(picture.facing[..., None] > 0, surface, _SKY)
    axes.imshow(colours, origin="lower", extent=(-reach, reach, -reach, reach), interpolation="antialiased")
    axes.set(xticks=[], yticks=[])
    axes.grid(False)
