"""Spin axes on a map of the sky."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from lcsim.results.plots.style import BLUE, ORANGE
from lcsim.studies.fit.spin_axis import SpinAxis

_CLUSTER_RAD = np.radians(25)
_HALO = [withStroke(linewidth=3, foreground="white")]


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


def _clusters(spin_axes: Sequence[SpinAxis], weights: Sequence[float]) -> dict[int, float]:
    """The summed weight of each group of nearby axes, by the number of its first."""
    ra, dec = np.radians([axis[:2] for axis in spin_axes]).T
    cosines = np.outer(np.sin(dec), np.sin(dec)) + np.outer(np.cos(dec), np.cos(dec)) * np.cos(
        ra - ra[:, None]
    )
    sums: dict[int, float] = {}
    for number, weight in enumerate(weights):
        first = next((each for each in sums if cosines[number, each] > np.cos(_CLUSTER_RAD)), number)
        sums[first] = sums.get(first, 0) + weight
    return sums


def draw_sky(axes: Axes, spin_axes: Sequence[SpinAxis], weights: Sequence[float]) -> None:
    """The best, which comes first, in its own colour. Each group of rivals is marked with its weight."""
    for rank, (axis, weight) in reversed(list(enumerate(zip(spin_axes, weights, strict=True)))):
        style: dict[str, Any] = (
            {"color": BLUE, "alpha": 0.2 + 0.7 * weight**0.5} if rank else {"color": ORANGE}
        )
        axes.plot(*_outline(axis), linewidth=0.9, **style)
        axes.plot(axis.ra_deg, axis.dec_deg, "o", markersize=3 + 4 * weight**0.5, clip_on=False, **style)
    for first, weight in _clusters(spin_axes, weights).items() if len(weights) > 1 else ():
        ra, dec, _ = spin_axes[first]
        side: dict[str, Any] = {"xytext": (8, 4)} if ra > 60 else {"xytext": (-8, 4), "ha": "right"}
        axes.annotate(
            f"{weight:.0%}" * (weight >= 0.01),
            (ra, dec),
            textcoords="offset points",
            path_effects=_HALO,
            **side,
        )
    axes.set(xlim=(360, 0), ylim=(-90, 90), xticks=range(0, 361, 90), yticks=range(-90, 91, 45))
    axes.set(xlabel="right ascension (°)", ylabel="declination (°)")
    axes.grid(linewidth=0.3)
