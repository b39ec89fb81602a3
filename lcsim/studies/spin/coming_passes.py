"""Which of the coming passes would best tell the remaining axes apart.

About each axis, the bisector's changing longitude makes the curve run ahead of a steady beat or fall behind it. The
axes that remain agree on that for the passes seen. A pass helps as far as they disagree about it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.pipeline.curves.passes import Passes
from lcsim.estimators.pipeline.weighing.regions import Region
from lcsim.scenario.schedule import View, pass_limits
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.world.earth.time import iso
from lcsim.world.sensing.geometry import Geometry, Track
from lcsim.world.sensing.passes import PassFinder
from lcsim.world.sphere import frames_about, lattice, separation, unit

_DAYS, _MOST_DAYS = 14, 90
_LISTED, _POINTS = 3, 25
_SHORTEST_S = 120.0
_AXES = lattice(1500)
_LARGEST_RAD = 0.5
"""No axis counts for more than this, so that one which the bisector happens to cross cannot rule."""


def _chances(regions: Sequence[Region]) -> Floats:
    """Of each of `_AXES`. A region is taken as a Gaussian."""
    chances = np.zeros(len(_AXES))
    for region in regions:
        own = np.exp(-3 * (separation(_AXES, region.fit.rotation.axis) / region.radius) ** 2)
        chances += region.weight * own / own.sum()
    return chances


def _longitudes(bisectors: Floats) -> Floats:
    """(axes, samples), from their means."""
    x, y, _ = frames_about(_AXES).transpose(1, 0, 2) @ bisectors.T
    longitudes = np.unwrap(np.arctan2(y, x), axis=1)
    return longitudes - longitudes.mean(axis=1, keepdims=True)


def _seen_rates(passes: Passes) -> Floats:
    """About each axis, the mean rate of the bisector's longitude so far, which its sidereal period makes up for."""
    products, squares = np.zeros(len(_AXES)), 1e-9
    for rows in passes.rows.values():
        own = passes[np.linspace(rows.start, rows.stop - 1, _POINTS).astype(int)]
        times = own.seconds - own.seconds.mean()
        products, squares = products + _longitudes(own.bisector) @ times, squares + times @ times
    return products / squares


def disagreement(geometry: Geometry, regions: Sequence[Region], passes: Passes) -> float:
    """The RMS, in radians, by which the axes' forecasts of the curve's phase differ during a pass."""
    times, chances = geometry.track.seconds - geometry.track.seconds.mean(), _chances(regions)
    slips = _longitudes(unit(geometry.sun + geometry.observer)) - np.outer(_seen_rates(passes), times)
    squares = np.mean((slips - chances @ slips) ** 2, axis=1)
    return float(np.sqrt(chances @ np.minimum(squares, _LARGEST_RAD**2)))


def _geometries(finder: PassFinder) -> Iterator[Geometry]:
    for found in finder.all_passes():
        start, duration = found.window(0.5, finder.limits)
        yield Geometry.of_orbit(
            Track.regular([(start, duration)], duration / _POINTS, finder.sites), finder.orbit
        )


def most_helpful(
    views: Sequence[View], plan: ObservationTable, regions: Sequence[Region], passes: Passes
) -> list[dict[str, Any]]:
    """The best few over any of the sites, in the fortnight after the last sample, or later if it has none.

    They are as long as the longest seen, and meet `plan`'s limits.
    """
    last = max(views, key=lambda view: view.track.times[-1])
    sites = {
        site: name for view in views for site, name in zip(view.track.sites, view.site_names, strict=True)
    }
    duration = (
        plan.duration_s if "duration_s" in plan.model_fields_set else max(passes.durations.max(), _SHORTEST_S)
    )
    limits = replace(
        pass_limits(plan), duration=duration, min_duration=plan.min_duration_s or min(duration, _SHORTEST_S)
    )
    for days in (_DAYS, _MOST_DAYS):
        finders = [PassFinder(last.orbit, (site,), limits, last.track.times[-1] + 60, days) for site in sites]
        if coming := [geometry for finder in finders for geometry in _geometries(finder)]:
            break
    scores = np.array([disagreement(geometry, regions, passes) for geometry in coming])
    return [
        {
            "start_utc": iso((track := coming[index].track).epoch),
            "duration_s": float(track.seconds[-1]),
            "site": sites[track.sites[0]],
            "peak_elevation_deg": float(np.degrees(coming[index].azimuth_elevation()[1].max())),
            "disagreement_deg": float(np.degrees(scores[index])),
        }
        for index in np.argsort(-scores)[:_LISTED]
    ]
