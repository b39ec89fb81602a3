"""Cameras or bands that record one view at the same time. Their overlap gives the difference of their zero points."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from lcsim.arrays import Floats, Ints
from lcsim.estimators.gaps import BETWEEN_PASSES
from lcsim.numerics import MEDIAN_DEVIATION
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sensing.observation import Observation, flux_of
from lcsim.world.sphere import separation, unit

_LEAST_SHARED = 5
"""Samples of each camera, in their overlap."""
_SAME_VIEW_RAD = np.radians(0.1)
_MOST_ERROR_MAG = 0.05
"""An overlap that gives the difference less well is not used."""


class Levelling(NamedTuple):
    """A value for each stretch of samples."""

    offsets_mag: Floats
    """To take from its magnitudes. They sum to zero over stretches that are joined."""
    joined: Ints
    """Stretches with the same number overlap, or are linked by others that do."""


def _difference(
    seconds: Floats, magnitudes: Floats, observer: Floats, one: Ints, other: Ints
) -> float | None:
    """`other` less `one`, where both record the same view."""
    first, last = max(seconds[one[0]], seconds[other[0]]), min(seconds[one[-1]], seconds[other[-1]])
    own, shared = (rows[(seconds[rows] >= first) & (seconds[rows] <= last)] for rows in (one, other))
    if min(len(own), len(shared)) < _LEAST_SHARED:
        return None
    *lines, expected = (
        np.interp(seconds[shared], seconds[one], column) for column in (*observer[one].T, magnitudes[one])
    )
    differences = magnitudes[shared] - expected
    median = float(np.median(differences))
    error = np.median(np.abs(differences - median)) / MEDIAN_DEVIATION / np.sqrt(min(len(own), len(shared)))
    is_one_view = np.median(separation(unit(np.transpose(lines)), observer[shared])) < _SAME_VIEW_RAD
    return median if is_one_view and error < _MOST_ERROR_MAG else None


def levelling_of(seconds: Floats, magnitudes: Floats, observer: Floats, stretches: list[Ints]) -> Levelling:
    """`stretches` has the rows of each camera in each pass, in order of time."""
    ends, count = [seconds[rows[[0, -1]]].tolist() for rows in stretches], len(stretches)
    links, excess = np.zeros((count, count)), np.zeros(count)
    for one, other in combinations(range(count), 2):
        if ends[one][0] < ends[other][1] and ends[other][0] < ends[one][1]:
            difference = _difference(seconds, magnitudes, observer, stretches[one], stretches[other])
            if difference is not None:
                links[one, other] = links[other, one] = 1
                excess[[one, other]] += -difference, difference
    offsets = np.linalg.lstsq(np.diag(links.sum(axis=1)) - links, excess)[0]
    return Levelling(offsets, connected_components(links)[1].astype(np.int64))


def stretches_of(observation: Observation, geometry: Geometry) -> Iterator[Ints]:
    """The rows of the detections in full sunlight, for each pass of each site or camera in turn."""
    track, seen = observation.track, np.isfinite(observation.magnitudes) & (geometry.sunlit == 1)
    for site in np.unique(track.site_index[seen]):
        own = np.flatnonzero(seen & (track.site_index == site))
        yield from (own[rows] for rows in BETWEEN_PASSES.passes(track.seconds[own]))


def levelled(observation: Observation, geometry: Geometry) -> Observation:
    """With the cameras that overlap brought to their mean zero point."""
    stretches, offsets = list(stretches_of(observation, geometry)), np.zeros(len(observation))
    if len(observation.track.sites) == 1 or not stretches:
        return observation
    found = levelling_of(observation.track.seconds, observation.magnitudes, geometry.observer, stretches)
    for rows, offset in zip(stretches, found.offsets_mag, strict=True):
        offsets[rows] = offset
    if observation.solar_counts is None:
        return replace(observation, values=observation.values - offsets)
    return replace(observation, values=observation.values * flux_of(-offsets) / flux_of(0.0))
