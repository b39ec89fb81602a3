"""A body from four sides, with its axes and the names of its parts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from lcsim.arrays import Floats
from lcsim.results.plots.body_view import draw_body, view_axes
from lcsim.results.plots.style import new_figure, plain
from lcsim.world.body.body import Body
from lcsim.world.rotation import triad
from lcsim.world.shape.picture import Picture
from lcsim.world.shape.shape import Shape

_VIEWS = {
    "oblique": ((1, 0.7, 0.6), (0, 0, 1)),
    "from +x": ((1, 0, 0), (0, 0, 1)),
    "from -y": ((0, -1, 0), (0, 0, 1)),
    "from +z": ((0, 0, 1), (0, 1, 0)),
}
_MOST_NAMES = 8
_NAME_BOX = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "boxstyle": "round,pad=0.15"}


def _name_parts(axes: Axes, shape: Shape, picture: Picture) -> None:
    """Each of those that fill most pixels, where it is widest. A part is what a label has before its first slash."""
    names, part = np.unique([label.partition("/")[0] for label in shape.labels], return_inverse=True)
    seen = np.where(picture.facet >= 0, part[picture.facet], -1)
    pixels = np.bincount(seen[seen >= 0], minlength=len(names))
    for number in np.argsort(-pixels)[: min(np.count_nonzero(pixels), _MOST_NAMES)]:
        depth = distance_transform_edt(seen == number)
        inmost = np.argwhere(depth >= 0.9 * depth.max())
        nearest = np.argmin(np.linalg.norm(inmost - np.median(inmost, axis=0), axis=1))
        y, x = inmost[nearest] / len(seen)
        axes.text(
            x, y, plain(names[number]), transform=axes.transAxes, ha="center", va="center", bbox=_NAME_BOX
        )


def _draw_triad(axes: Axes, across: Floats) -> None:
    corner, arrow = np.array([0.14, 0.14]), {"arrowstyle": "<-", "color": "white", "shrinkB": 0}
    for letter, direction in zip("xyz", across.T, strict=True):
        end = tuple(corner + 0.14 * direction)
        axes.annotate(
            letter,
            tuple(corner),
            end,
            "axes fraction",
            arrowprops=arrow,
            color="white",
            ha="center",
            va="center",
        )


def _draw_scales(axes: Axes, across: Floats) -> None:
    for axis, direction in zip((axes.xaxis, axes.yaxis), across, strict=True):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_label_text(f"{'xyz'[np.argmax(direction)]} (m)")


def plot_shape(body: Body) -> Figure:
    """Each view is lit from above and to the left."""
    figure = new_figure(9, 9)
    for axes, (title, (observer, up)) in zip(figure.subplots(2, 2).flat, _VIEWS.items(), strict=True):
        towards, upward, leftward = triad(np.array(observer, float), np.array(up, float))
        picture = draw_body(axes, body, 0.76 * towards + 0.48 * upward + 0.44 * leftward, towards, upward)
        _name_parts(axes, body.shape, picture)
        (_draw_triad if title == "oblique" else _draw_scales)(axes, view_axes(towards, upward))
        axes.set_title(title)
    return figure
