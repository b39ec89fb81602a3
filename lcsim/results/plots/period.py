"""The picture behind a period: the curve, its periodogram and its fold."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.estimators.period.finder import passes_of
from lcsim.estimators.period.result import Period
from lcsim.results.plots.style import BLUE, GREY, RED, new_figure
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.words import plus_minus


def plot_period(period: Period) -> Figure:
    """Without a period there is no fold."""
    panels = [_curve] + [_periodogram] * bool(len(period.trial_periods_s)) + [_fold] * bool(period.period_s)
    figure = new_figure(9, 0.7 + 2.9 * len(panels))
    for axes, draw in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        draw(axes, period)
    figure.suptitle(textwrap.fill(period.reason, 105), fontsize=11)
    return figure


def _elapsed(period: Period) -> np.ndarray:
    return period.times - period.times[:1]


def _curve(axes: Axes, period: Period) -> None:
    axes.set(ylabel="Brightness (mag)")
    axes.invert_yaxis()
    if not len(period.times):
        return
    is_several_passes = len(passes_of(period.times)) > 1
    time = TimeAxis(0, _elapsed(period))
    places = time.places if is_several_passes else _elapsed(period)  # the pauses between flashes are no gaps
    axes.plot(places, period.mag, ".", color=BLUE, markersize=3, label="samples", rasterized=True)
    if period.trend is not None:
        axes.plot(places, period.trend, color=RED, label="trend")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, markerscale=2)
    if is_several_passes:
        time.mark_gaps(axes)
    axes.set_xlabel(
        time.label if is_several_passes and time.passes.any() else "Time since the first sample (s)"
    )


def _periodogram(axes: Axes, period: Period) -> None:
    axes.semilogx(period.trial_periods_s, period.amplitude_mag, color=BLUE, linewidth=0.8)
    if period.period_s:
        axes.axvline(period.period_s, color=RED, zorder=1, label=f"period, {period.period_s:.5g} s")
    for rank, other in enumerate(period.alternatives):
        axes.axvline(
            other.period_s, color=GREY, linestyle=":", zorder=1, label=None if rank else "alternatives"
        )
    if period.period_s or period.alternatives:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Trial period (s)", ylabel="Amplitude of a sinusoid (mag)", ylim=(0, None))


def _fold(axes: Axes, period: Period) -> None:
    assert period.cycles is not None and period.period_s and period.uncertainty_s is not None
    is_fold = period.trend is not None
    dots = axes.scatter(
        period.cycles % 1,
        period.mag - (0 if period.trend is None else period.trend),
        c=_elapsed(period),
        s=6,
        cmap="cividis",
        rasterized=True,
    )
    axes.figure.colorbar(dots, ax=axes, label="Time since the first sample (s)", pad=0.01)
    cycles = f"cycles of {plus_minus(period.period_s, period.uncertainty_s)} s" + ", drift removed" * is_fold
    axes.set(xlabel=f"Phase ({cycles})", ylabel=f"Brightness{' less trend' * is_fold} (mag)", xlim=(0, 1))
    axes.invert_yaxis()
