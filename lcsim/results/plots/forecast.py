"""A forecast: the axis's track on the sky, and how its doubt and its period grow."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.arrays import Floats
from lcsim.results.plots.sky import draw_sky
from lcsim.results.plots.style import BLUE, GREY, ORANGE, new_figure
from lcsim.studies.fit.spin_axis import SpinAxis
from lcsim.studies.forecast.forecasting import SpinForecast
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.earth.time import DAY_S, iso

_POINTS = 400
_MOST_TRACKS = 4


def _draw_track(axes: Axes, directions: Floats, colour: str) -> None:
    """Broken where it crosses the edge of the map."""
    ra, dec = np.degrees(longitude_latitude(directions))
    ra %= 360
    axes.plot(
        np.where(np.abs(np.diff(ra, prepend=ra[0])) > 180, np.nan, ra), dec, color=colour, linewidth=1.6
    )
    axes.plot(ra[0], dec[0], "s", color=GREY, markersize=5)


def plot_forecast(forecast: SpinForecast) -> Figure:
    solutions, start = forecast.description["solutions"], forecast.outlooks[0].found.epoch
    times = np.linspace(start, forecast.time, _POINTS)
    figure = new_figure(10, 7.4)
    panels = figure.subplot_mosaic("ss;rp", height_ratios=[2.4, 1])
    for rank, outlook in reversed(list(enumerate(forecast.outlooks[:_MOST_TRACKS]))):
        _draw_track(panels["s"], outlook.path(times)[0], BLUE if rank else ORANGE)
    places = [
        SpinAxis(each["axis_ra_deg"], each["axis_dec_deg"], each["axis_radius_95_deg"]) for each in solutions
    ]
    draw_sky(panels["s"], places, [each["weight"] for each in solutions])
    panels["s"].set_aspect("equal")
    title = "The axis's track from the fit's epoch (square), and its 95% circle. The best is orange"
    panels["s"].set_title(title, fontsize="medium")
    spins, days = forecast.outlooks[0].spins(times), (times - start) / DAY_S
    periods, label = 2 * np.pi / spins.speeds, f"days from {iso(start)[:16]} UTC"
    margins = 1.96 * periods * spins.speed_sigmas / spins.speeds
    panels["r"].plot(days, np.degrees(spins.radii), color=ORANGE)
    panels["r"].set(xlabel=label, ylabel="95% radius (°)", ylim=(0, None))
    panels["p"].plot(days, periods, color=ORANGE)
    panels["p"].fill_between(
        days, np.maximum(periods - margins, 0), periods + margins, color=ORANGE, alpha=0.2, linewidth=0
    )
    panels["p"].set(xlabel=label, ylabel="period (s), with 95% band")
    figure.suptitle(
        textwrap.fill(f"At {iso(forecast.time)[:19]} UTC. {forecast.description['verdict']}", 115),
        fontsize=11,
    )
    return figure
