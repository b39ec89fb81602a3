"""The picture behind a period: the curve, its periodogram and its fold."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.errors import InputError
from lcsim.estimators.period import Period

_BLUE, _VERMILION, _GREY = "#0072B2", "#D55E00", "#666666"  # Okabe and Ito's palette


def plot_period(period: Period, path: Path) -> None:
    """Write the figure in the format that the suffix names. Without a period there is no fold."""
    panels = [_curve] + [_periodogram] * bool(len(period.trial_periods_s)) + [_fold] * bool(period.period_s)
    figure = Figure(figsize=(9, 0.7 + 2.9 * len(panels)), layout="constrained")
    for axes, draw in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        draw(axes, period)
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(textwrap.fill(period.reason, 105), fontsize=11)
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {path}: {error}. Give a path ending in .png, .pdf or .svg.") from None


def _elapsed(period: Period) -> np.ndarray:
    return period.times - period.times[:1]


def _curve(axes: Axes, period: Period) -> None:
    axes.plot(_elapsed(period), period.mag, ".", color=_BLUE, markersize=3, label="samples", rasterized=True)
    if period.trend is not None:
        axes.plot(_elapsed(period), period.trend, color=_VERMILION, label="trend")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, markerscale=2)
    axes.set(xlabel="Time since the first sample (s)", ylabel="Brightness (mag)")
    axes.invert_yaxis()


def _periodogram(axes: Axes, period: Period) -> None:
    axes.semilogx(period.trial_periods_s, period.amplitude_mag, color=_BLUE, linewidth=0.8)
    if period.period_s:
        axes.axvline(period.period_s, color=_VERMILION, zorder=1, label=f"period, {period.period_s:.5g} s")
    for rank, other in enumerate(period.alternatives):
        axes.axvline(
            other.period_s, color=_GREY, linestyle=":", zorder=1, label=None if rank else "alternatives"
        )
    if period.period_s or period.alternatives:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Trial period (s)", ylabel="Amplitude of a sinusoid (mag)", ylim=(0, None))


def _fold(axes: Axes, period: Period) -> None:
    assert period.cycles is not None and period.trend is not None
    dots = axes.scatter(
        period.cycles % 1, period.mag - period.trend, c=_elapsed(period), s=6, cmap="cividis", rasterized=True
    )
    axes.figure.colorbar(dots, ax=axes, label="Time since the first sample (s)", pad=0.01)
    axes.set(
        xlabel=f"Phase (cycles of {period.period_s:.5g} ± {period.uncertainty_s:.2g} s, drift removed)",
        ylabel="Brightness less trend (mag)",
        xlim=(0, 1),
    )
    axes.invert_yaxis()
