"""Data, model and residuals of a fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.arrays import Floats
from lcsim.results.plots.sky import draw_sky
from lcsim.results.plots.style import BLUE, GREY, ORANGE, new_figure, plain
from lcsim.studies.fit.fitting import Fit
from lcsim.studies.fit.spin_axis import SpinAxis
from lcsim.world.earth.time import iso

_TURNS_IN_CLOSE_UP = 3


def _draw_residuals(axes: Axes, fit: Fit, kind: str, seconds: Floats) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    if kind == "brightness":
        axes.plot(seconds, fit.residuals_mag, ".", color=BLUE, markersize=2.5)
        axes.set(ylabel="data − model (mag)")
    elif fit.closest and (angles := fit.residuals[fit.closest].angles_rad) is not None:
        for arcsec, name, colour in zip(
            3600 * np.degrees(angles.T), ("east", "north"), (BLUE, ORANGE), strict=True
        ):
            axes.plot(seconds[fit.closest.window], arcsec, ".", color=colour, markersize=2.5, label=name)
        axes.set(ylabel="angles (arcsec)")
        axes.legend(loc="upper left", ncols=2, frameon=False, markerscale=3)


def plot_fit(fit: Fit, name: str) -> Figure:
    """The whole curve, its residuals, a few turns in close-up, and the axes. Gaps between passes are closed up."""
    track, measured, residuals = fit.observation.track, fit.observation.values, fit.residuals_mag
    steps = np.diff(track.seconds, prepend=0)
    longest = 50 * np.median(steps[steps > 0])
    seconds = np.cumsum(np.minimum(steps, longest))
    kinds = list(fit.residuals[fit.closest].tests) if fit.closest else []
    figure = new_figure(10, 6 + 1.5 * len(kinds))
    grid = figure.add_gridspec(
        2 + len(kinds), 2, height_ratios=(3, *[1.5] * len(kinds), 2.5), width_ratios=(3, 2)
    )
    whole, *panels = (figure.add_subplot(grid[row, :]) for row in range(1 + len(kinds)))
    close = figure.add_subplot(grid[-1, 0] if fit.solutions else grid[-1, :])
    if fit.solutions:
        sky = figure.add_subplot(grid[-1, 1])
        draw_sky(sky, list(map(SpinAxis.of, fit.solutions)), [each.weight for each in fit.solutions])
        sky.set_title("Spin axes, with 95% circles", loc="left", fontsize="medium")
    label = "model" if fit.solutions else "closest miss, not a fit"
    for axes in (whole, close):
        axes.plot(seconds, measured, ".", color=BLUE, markersize=2.5 if axes is whole else 5, label="data")
        for site in range(len(track.sites) if "brightness" in kinds else 0):
            own = track.site_index == site
            model = (measured - residuals)[own]
            axes.plot(seconds[own], model, color=ORANGE, linewidth=0.9, label=None if site else label)
        margin = 0.15 * np.ptp(measured) + 0.05
        axes.set(ylabel="apparent magnitude", ylim=(measured.max() + margin, measured.min() - margin))
    whole.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, markerscale=3)
    whole.set_title(plain(name), loc="left")
    for kind, axes in zip(kinds, panels, strict=True):
        axes.sharex(whole)
        _draw_residuals(axes, fit, kind, seconds)
    speed = 0.0 if fit.closest is None else float(np.linalg.norm(fit.closest.state.rate))
    width = min(_TURNS_IN_CLOSE_UP * 2 * np.pi / max(speed, 1e-9), seconds[-1] / 3)
    middle = seconds[np.isfinite(residuals)].mean() if np.isfinite(residuals).any() else seconds[-1] / 2
    gaps = ", gaps closed up" if steps.max() > longest else ""
    close.set(
        xlim=(middle - width / 2, middle + width / 2),
        xlabel=f"time from {iso(track.epoch)[:19]} UTC{gaps} (s)",
    )
    close.set_title("Close-up", loc="left", fontsize="medium")
    return figure
