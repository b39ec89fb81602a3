"""What a pass reveals, as it goes on and in the end."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from lcsim.arrays import Floats
from lcsim.results.plots.style import BLUE, GREY, ORANGE, RED, new_figure, plain
from lcsim.studies.observability.information import WEAK_ABOVE, Information
from lcsim.world.sensing.observation import magnitude_of

_COLOURS = {"determined": BLUE, "weak": ORANGE, "unobservable": RED}
_MOST_DIRECTIONS, _RIGHT_EDGE = 8, 30.0


def _weakest_directions(axes: Axes, information: Information) -> None:
    weakest = information.directions()[:_MOST_DIRECTIONS][::-1]
    bounds = np.minimum([each.bound for each in weakest], _RIGHT_EDGE)
    colours = [_COLOURS[each.status] for each in weakest]
    axes.scatter(bounds, range(len(weakest)), color=colours, zorder=3, clip_on=False)
    axes.set_yticks(
        range(len(weakest)), [textwrap.fill(plain(each.words), 80) for each in weakest], fontsize="small"
    )
    for limit, name in ((WEAK_ABOVE, " weak"), (1, " unobservable")):
        axes.axvline(limit, color=GREY, linewidth=0.8, linestyle="--")
        axes.annotate(
            name, (limit, 1), xycoords=("data", "axes fraction"), color=GREY, fontsize="small", va="bottom"
        )
    axes.set(xscale="log", xlim=(min(bounds.min(), WEAK_ABOVE) / 3, _RIGHT_EDGE))
    axes.set_xlabel("1σ bound (share of the unknowns' scale)")
    axes.set_title("The weakest directions", loc="left", pad=14)
    axes.grid(axis="y", alpha=0.3)


def plot_observability(information: Information, axis: Floats | None, passes: list[dict[str, Any]]) -> Figure:
    """`axis` is that of a body of revolution. With `passes`, a last panel compares them."""
    figure = new_figure(11, 10 if passes else 7.8)
    heights = (3, 4.2, 2.4) if passes else (3, 4.2)
    rows = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]
    seconds = information.truth.geometry.track.seconds
    curve, attitude, rate = rows[0].subplots(1, 3)
    curve.plot(seconds, magnitude_of(information.truth.flux), color=BLUE, linewidth=0.8)
    curve.invert_yaxis()
    ends, known = (
        np.unique(np.linspace(0, len(seconds) - 1, 41)[1:].astype(int)),
        information.without("materials"),
    )
    bounds = np.array([known.until(end).attitude_and_rate_bounds(axis) for end in ends])
    attitude.semilogy(seconds[ends], np.degrees(bounds[:, 0]), color=BLUE)
    rate.semilogy(seconds[ends], bounds[:, 1], color=BLUE)
    rolled = "" if axis is None else ", without the roll"
    for axes, title, unit in (
        (curve, "Light curve", "magnitude"),
        (attitude, "Attitude bound" + rolled, "1σ (°)"),
        (rate, "Rate bound" + rolled, "1σ (rad/s)"),
    ):
        axes.set(xlabel="time observed (s)", ylabel=unit)
        axes.set_title(title, loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    _weakest_directions(rows[1].subplots(), information)
    if passes:
        axes, starts = rows[2].subplots(), pd.to_datetime([each["start_utc"] for each in passes])
        axes.scatter(
            starts, [each["information_bits"] for each in passes], color=[ORANGE] + [BLUE] * (len(passes) - 1)
        )
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.set(xlabel="start (UTC)", ylabel="information (bits)")
        axes.set_title("Visible passes; the best, in orange, is the one above", loc="left")
    return figure
