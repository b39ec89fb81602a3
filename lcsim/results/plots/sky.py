"""Spin axes on a map of the sky."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lcsim.results.plots.style import BLUE, ORANGE
from lcsim.studies.fit.spin_axis import SpinAxis

_MOST_LABELLED = 4


def _outline(axis: SpinAxis) -> tuple[np.ndarray, np.ndarray]:
    """Of its 95% circle, in degrees, and broken where it crosses the edge of the map."""
    dec, radius, way = (
        np.radians(axis.dec_deg),
        np.radians(axis.radius_95_deg),
        np.linspace(0, 2 * np.pi, 181),
    )
    height = np.sin(dec) * np.cos(radius) + np.cos(dec) * np.sin(radius) * np.cos(way)
    east = np.arctan2(np.sin(way) * np.sin(radius) * np.cos(dec), np.cos(radius) - np.sin(dec) * height)
    ra = (axis.ra_deg + np.degrees(east)) % 360
    return np.where(np.abs(np.diff(ra, prepend=ra[0])) > 180, np.nan, ra), np.degrees(
        np.arcsin(np.clip(height, -1, 1))
    )


def draw_sky(axes: Axes, spin_axes: Sequence[SpinAxis], weights: Sequence[float]) -> None:
    """The best, which comes first, in its own colour. The likeliest few are marked with their weights."""
    for rank, (axis, weight) in enumerate(zip(spin_axes, weights, strict=True)):
        colour, strength = BLUE if rank else ORANGE, 0.3 + 0.7 * weight**0.5
        axes.plot(*_outline(axis), color=colour, linewidth=0.9, alpha=strength)
        axes.plot(
            axis.ra_deg,
            axis.dec_deg,
            "o",
            color=colour,
            markersize=3 + 4 * weight**0.5,
            alpha=strength,
            clip_on=False,
        )
        if len(weights) > 1 and rank < _MOST_LABELLED and weight >= 0.01:
            axes.annotate(f"{weight:.0%}", axis[:2], (6, 4), textcoords="offset points", fontsize="small")
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 90), yticks=range(-90, 91, 45))
    axes.set(xlabel="right ascension (°)", ylabel="declination (°)")
    axes.grid(linewidth=0.3)
