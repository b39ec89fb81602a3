"""The picture of a drag forecast."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.results.plots.style import BLUE, GREY, ORANGE, new_figure
from lcsim.studies.drag.forecast import DragForecast

_ALONG_ORBIT = {
    "altitude_km": "Altitude (km)",
    "drag_coefficient": "Drag coefficient",
    "area_m2": "Projected area (m²)",
    "ballistic_coefficient_m2_kg": "Cd·A/m (m²/kg)",
}
_SHORTCUTS = {"frozen": "frozen", "fitted": "mean Cd", "fixed": "Cd = 2.2", "matched": "effective Cd·A/m"}
_GAP_S = 30
_CLOSE_UP_SAMPLES, _ENVELOPE_BINS = 150, 25


def plot_drag(forecast: DragForecast) -> Figure:
    """The first orbit's drag and the shortcuts' errors, then the uncertainty and the decay if there are any."""
    arc = _shown_arc(forecast)
    panels: list[Callable[[Axes, DragForecast], None]] = [
        partial(_along, name, *arc) for name in _ALONG_ORBIT
    ]
    panels += [_close_up, _errors]
    panels += [_uncertainty] * bool(len(forecast.uncertainty)) + [_decay] * bool(len(forecast.decay))
    rows = (len(panels) + 1) // 2
    figure = new_figure(10, 0.4 + 2.3 * rows)
    grid = figure.add_gridspec(rows, 2)
    for index, draw in enumerate(panels):
        is_alone = index == len(panels) - 1 and index % 2 == 0
        draw(figure.add_subplot(grid[index // 2, slice(None) if is_alone else index % 2]), forecast)
    start = f"{forecast.summary['start_utc'][:19]}Z"
    figure.suptitle(
        f"Drag below 1,000 km, from {start}" if len(forecast.along_orbit) else "No drag: above 1,000 km"
    )
    return figure


def _legend(axes: Axes, columns: int) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=columns, frameon=False, fontsize=8)


def _stretches(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of each passage through the air."""
    steps = table["elapsed_s"].diff()
    return [rows for _, rows in table.groupby((steps > max(_GAP_S, 5 * steps.median())).cumsum())]


def _envelope(axes: Axes, table: pd.DataFrame, column: str, colour: str, label: str) -> None:
    """The mean of a quantity that swings with every turn, and its range, against minutes."""
    stretches = _stretches(table)
    width = sum(np.ptp(rows["elapsed_s"]) for rows in stretches) / _ENVELOPE_BINS
    for rows in stretches:
        count = max(min(int(np.ptp(rows["elapsed_s"]) / (width or 1)), len(rows) // 2), 1)
        bins = rows.groupby(np.arange(len(rows)) * count // len(rows))
        minutes, values = bins["elapsed_s"].mean() / 60, bins[column]
        axes.fill_between(minutes, values.min(), values.max(), color=colour, alpha=0.25, linewidth=0)
        axes.plot(minutes, values.mean(), color=colour, linewidth=1.2)
    axes.plot([], [], color=colour, linewidth=1.2, label=label)


def _shown_arc(forecast: DragForecast) -> tuple[pd.DataFrame, str]:
    """The first orbit; or, of one that leaves the air, the first whole passage through it. With its name."""
    whole = [rows for rows in _stretches(forecast.along_orbit) if rows["elapsed_s"].iloc[0] > _GAP_S]
    return (whole[0], "one perigee passage") if whole else (forecast.first_orbit, "the first orbit")


def _along(column: str, table: pd.DataFrame, arc_name: str, axes: Axes, _: DragForecast) -> None:
    if column == "altitude_km":
        axes.plot(table["elapsed_s"] / 60, table[column], color=BLUE, linewidth=1.2)
    else:
        _envelope(axes, table, column, BLUE, "mean, with its range shaded")
        _legend(axes, 1)
    axes.set(xlabel=f"Time (min), in {arc_name}", ylabel=_ALONG_ORBIT[column])


def _close_up(axes: Axes, forecast: DragForecast) -> None:
    table = forecast.first_orbit
    if len(table):
        lowest = int(np.argmin(table["altitude_km"]))
        near = table.iloc[max(lowest - _CLOSE_UP_SAMPLES, 0) : lowest + _CLOSE_UP_SAMPLES]
        axes.plot(near["elapsed_s"] - table["elapsed_s"].iloc[lowest], near["drag_coefficient"], color=BLUE)
    axes.set(xlabel="Time from the lowest point (s)", ylabel="Drag coefficient")


def _errors(axes: Axes, forecast: DragForecast) -> None:
    table = forecast.position_errors
    for (name, label), dashes in zip(_SHORTCUTS.items(), ("-", "-", "--", "-"), strict=True):
        axes.plot(table["elapsed_s"] / 3600, table[f"{name}_km"], dashes, linewidth=1, label=label)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Time (h)", ylabel="Position error (km)", ylim=(0, None))
    _legend(axes, 4)


def _uncertainty(axes: Axes, forecast: DragForecast) -> None:
    table = forecast.uncertainty
    for method, label, colour in (("unscented", "unscented", ORANGE), ("monte_carlo", "Monte Carlo", BLUE)):
        _envelope(axes, table, f"sigma_{method}", colour, label)
    axes.set(xlabel="Time (min)", ylabel="1σ of the drag coefficient", ylim=(0, None))
    _legend(axes, 2)


def _decay(axes: Axes, forecast: DragForecast) -> None:
    table = forecast.decay
    for column, label, colour in (("highest_km", "highest", GREY), ("lowest_km", "lowest", BLUE)):
        axes.plot(table["elapsed_s"] / 86400, table[column], color=colour, label=f"{label} of each orbit")
    axes.set(xlabel="Time (days)", ylabel="Altitude (km)")
    _legend(axes, 2)
