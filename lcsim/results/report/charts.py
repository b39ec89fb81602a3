"""The report's charts. Each is one small panel, so that a page can stack them on a phone."""

import base64
import textwrap
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from lcsim.arrays import Floats
from lcsim.campaign.definition.header import Threshold
from lcsim.results import wording
from lcsim.results.plots.score_card import Panel, draw_confidence
from lcsim.results.plots.style import GREY, ORANGE, figure_bytes, new_figure, plain
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.results.report.colours import INKS, RECOVERED

_POINTS = 250
_AXIS_ERRORS_DEG = 0.1, 180
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": 9}
_DASHES = ("-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (2, 1)))


class Chart(NamedTuple):
    caption: str
    figure: Figure

    @property
    def uri(self) -> str:
        """Text stays text, so the browser's fonts draw any script that matplotlib's lack."""
        settings = {"svg.fonttype": "none", "svg.hashsalt": "lcsim"}
        with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(self.figure, "svg")).decode()


def _label(text: object, width: int = 44) -> str:
    return plain(textwrap.fill(wording.one_line(text), width, max_lines=3, placeholder="…"))


def _panel(height_in: float = 3.1) -> Axes:
    axes = new_figure(4.6, height_in).add_subplot()
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    return axes


def _ink(place: int) -> dict[str, Any]:
    return {"color": INKS[place % len(INKS)], "linestyle": _DASHES[place // len(INKS) % len(_DASHES)]}


def _chart(axes: Axes, caption: str) -> Chart:
    assert isinstance(axes.figure, Figure)
    return Chart(caption, axes.figure)


def _log_axis(axes: Axes, hide_zero: bool = False) -> None:
    if (
        axes.dataLim.x0 >= 0
        and axes.dataLim.x1 > 20 * axes.dataLim.minposx
        and (axes.dataLim.x0 > 0 or hide_zero)
    ):
        axes.set_xscale("log")
        if axes.dataLim.x1 < 300 * axes.dataLim.minposx:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter("{x:g}")


def _points(table: pd.DataFrame, key: str, flag: str) -> tuple[pd.Series, pd.Series, list[pd.Series]]:
    """Of `rates` by `key`: its values, the percentage at each, and how far each interval reaches down and up."""
    rate = 100 * table[flag]
    spans = [(rate - 100 * table[f"{flag}_low"]).abs(), (100 * table[f"{flag}_high"] - rate).abs()]
    return table.get(f"{key}.median", table.iloc[:, 0]), rate, spans


def _rate_label(flag: str) -> str:
    return _label(f"{flag[:1].upper()}{flag[1:].replace('_', ' ')} (% of trials)", 36)


def threshold_chart(
    points: pd.DataFrame,
    curve: tuple[Floats, Floats] | None,
    row: Mapping[Any, Any],
    sought: Threshold,
    caption: str,
) -> Chart:
    """`points` are `rates` of "won" by "tried", and `row` has the crossing."""
    axes, (low, high) = _panel(3.5), sought.range
    axes.errorbar(*_points(points, "tried", "won"), fmt="o", color=RECOVERED, capsize=3, label="trials")
    if curve is not None:
        axes.plot(curve[0], 100 * curve[1], color="black", linewidth=1, label="fitted")
    axes.axhline(100 * sought.level, color=GREY, linewidth=1, linestyle=":")
    if not np.isnan(row["value"]):
        axes.axvspan(
            max(row["value_low"], low), min(row["value_high"], high), color=GREY, alpha=0.25, linewidth=0
        )
        axes.axvline(row["value"], color=GREY, linewidth=1, label="threshold")
    axes.set(xlabel=_label(wording.input_label(sought.key)), ylabel=_rate_label(sought.rate), ylim=(-3, 103))
    if sought.logarithmic:
        _log_axis(axes)
    if np.all(points.iloc[:, 0].map(lambda tried: isinstance(tried, float) and tried.is_integer())):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.figure.legend(ncols=3, **_LEGEND)
    return _chart(axes, caption)


def success_chart(table: pd.DataFrame, key: str, caption: str, flag: str = "recovered") -> Chart:
    """`table` is `rates` by `key`: a curve if that is a number, else a row for each label."""
    values, rate, spans = _points(table := table[table[flag].notna()], key, flag)
    success, name = _rate_label(flag), _label(wording.input_label(key))
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        axes = _panel()
        axes.errorbar(values, rate, spans, fmt="o-", color=RECOVERED, capsize=3)
        axes.set(xlabel=name, ylabel=success, ylim=(-3, 103))
        _log_axis(axes)
    else:
        axes, places = _panel(max(2.2, 0.9 + 0.3 * len(table))), np.arange(len(table))
        axes.barh(places, rate, 0.6, xerr=spans, color=RECOVERED, capsize=3)
        axes.set_yticks(places, [_label(wording.level(value), 18) for value in values])
        axes.set(
            xlabel=success,
            ylabel=_label(wording.input_label(key), 30),
            xlim=(0, 103),
            ylim=(len(table) - 0.5, -0.5),
        )
    return _chart(axes, caption)


def _cumulative(values: Floats) -> tuple[Floats, Floats]:
    """The percentage of trials at or below each value. Infinite ones keep it from reaching 100."""
    ordered = np.sort(values[~np.isnan(values)])
    finite = np.isfinite(ordered).sum()
    places = np.unique(np.linspace(0, finite - 1, min(finite, _POINTS)).astype(int))
    return np.append(ordered[:1][:finite], ordered[places]), 100 * np.append([0][:finite], places + 1) / len(
        ordered
    )


def distribution_chart(
    series: Mapping[str, Floats],
    label: str,
    caption: str,
    *,
    title: str = "",
    colours: Mapping[str, str] | None = None,
    bound: tuple[str, Mapping[str, Floats]] | None = None,
    tolerance: float | None = None,
) -> Chart:
    """Cumulative distributions of `series`, which `title` names, each with that of its bound, and a tolerance.

    Those that have no `colours` are told apart by their dashes.
    """
    axes, lines, names = _panel(3.7), [], []
    for place, (name, values) in enumerate(series.items()):
        style = {"color": colours[name]} if colours else _ink(place)
        lines += axes.step(*_cumulative(values), where="post", **style)
        names.append(name)
        if bound is not None and name in bound[1]:
            axes.step(
                *_cumulative(bound[1][name]), where="post", color=style["color"], linewidth=1, linestyle=":"
            )
    if bound is not None:
        lines += axes.plot([], [], color="black", linewidth=1, linestyle=":")
        names.append(bound[0])
    if tolerance is not None:
        lines.append(axes.axvline(tolerance, color=GREY, linewidth=1))
        names.append("tolerance")
    _log_axis(axes, hide_zero=True)
    axes.set(xlabel=_label(label[0].upper() + label[1:]), ylabel="Trials at or below (%)", ylim=(0, 102))
    if len(lines) > 1:
        labels = [_label(name, 24) for name in names]
        columns = 3 if max(map(len, labels)) <= 10 else 2
        axes.figure.legend(lines, labels, title=_label(title), ncols=columns, **_LEGEND)
    return _chart(axes, caption)


def coverage_chart(levels: Mapping[str, Floats], caption: str) -> Chart:
    """`levels` are where each NEES falls in its chi-square distribution: uniform, if the covariance is honest."""
    axes = _panel(3.7)
    for place, (name, values) in enumerate(levels.items()):
        stated, held = _cumulative(100 * values)
        axes.step(stated, held, where="post", label=name, **_ink(place))
    axes.plot([0, 100], [0, 100], color="black", linewidth=1, linestyle=":", label="honest covariance")
    axes.set(xlabel="Stated probability of the error region (%)", ylabel="Regions that hold the truth (%)")
    axes.figure.legend(ncols=2, **_LEGEND)
    return _chart(axes, caption)


def confidence_chart(panel: Panel) -> Chart:
    axes = _panel(4.2)
    draw_confidence(axes, panel)
    axes.figure.legend(ncols=2, **_LEGEND)
    caption = (
        "Stated against real confidence in the spin axis. Below the diagonal, it is surer than it should be."
    )
    return _chart(axes, f"{panel.title}: {caption}" if panel.title else caption)


def curve_chart(
    time: TimeAxis, measured: Floats, true: Floats, estimated: Floats | None, caption: str
) -> Chart:
    """The magnitudes of one site in one pass."""
    axes = _panel(3.1)
    axes.plot(time.places, measured, ".", color=GREY, markersize=4, label="measured")
    axes.plot(*time.broken(true), color="black", linewidth=0.6, zorder=3, label="truth")
    if estimated is not None:
        axes.plot(*time.broken(estimated), color=ORANGE, linewidth=1.6, alpha=0.9, label="estimate")
    axes.figure.legend(ncols=3, **_LEGEND)
    margin = 0.1 * (np.nanmax(measured) - np.nanmin(measured)) + 0.05
    axes.set(
        xlabel=time.label,
        ylabel="Magnitude",
        ylim=(np.nanmax(measured) + margin, np.nanmin(measured) - margin),
    )
    return _chart(axes, caption)


def sky_chart(ra_deg: Floats, dec_deg: Floats, errors_deg: Floats, caption: str) -> Chart:
    """A dot for each trial at its true axis, darker the larger its error. An infinite error is a cross."""
    axes, order = _panel(3.7), np.argsort(errors_deg)
    known, lost = order[np.isfinite(errors_deg[order])], np.isinf(errors_deg)
    greys, size = ListedColormap(colormaps["Greys"](np.linspace(0.1, 1, 64))), 30 if len(order) < 300 else 12
    shades = np.clip(errors_deg[known], *_AXIS_ERRORS_DEG)
    dots = axes.scatter(
        ra_deg[known], dec_deg[known], size, shades, cmap=greys, norm=LogNorm(*_AXIS_ERRORS_DEG)
    )
    dots.set(edgecolor=GREY, linewidth=0.3)
    axes.scatter(ra_deg[lost], dec_deg[lost], size, "black", marker="x", linewidths=0.8)
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 90), yticks=range(-90, 91, 45))
    axes.set(xlabel="Right ascension of the true axis (°)", ylabel="Declination (°)")
    axes.figure.colorbar(dots, location="bottom", label="Spin axis error (°)", format="{x:g}", aspect=30)
    return _chart(axes, caption)
