"""A body from four sides."""

import numpy as np
from matplotlib.figure import Figure

from lcsim.results.plots.body_view import draw_body
from lcsim.results.plots.style import new_figure
from lcsim.world.body.body import Body
from lcsim.world.rotation import triad

_VIEWS = {
    "oblique, z up": ((1, -0.8, 0.6), (0, 0, 1)),
    "from +x, z up": ((1, 0, 0), (0, 0, 1)),
    "from +y, z up": ((0, 1, 0), (0, 0, 1)),
    "from +z, y up": ((0, 0, 1), (0, 1, 0)),
}


def plot_shape(body: Body) -> Figure:
    """Each view is lit from above and to the left."""
    figure = new_figure(11, 3.2)
    for axes, (title, (observer, up)) in zip(figure.subplots(1, 4), _VIEWS.items(), strict=True):
        towards, upward, leftward = triad(np.array(observer, float), np.array(up, float))
        draw_body(axes, body, 0.76 * towards + 0.48 * upward + 0.44 * leftward, towards, upward)
        axes.set(title=title, xlabel=f"{np.ptp(axes.get_xlim()):.3g} m across")
    return figure
