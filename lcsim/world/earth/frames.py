"""Earth's orientation, and the Sun's and the Moon's positions in GCRS.

Precession, nutation and the Sun change slowly, so ERFA is called once for each midnight and the rest is
interpolated. Nothing is downloaded, so polar motion is taken as zero, which misplaces a site by up to 15 m.
UT1 is taken as UTC unless it is stated, which adds up to 420 m.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import erfa
import numpy as np

from lcsim._kernels.constants import AU_M, EARTH_RATE_RAD_S
from lcsim.arrays import Floats
from lcsim.world.earth.time import DAY_S, TT_MINUS_TAI_S, julian_date, tai_minus_utc

ECLIPTIC_TO_GCRS: Floats = erfa.ecm06(erfa.DJ00, 0.0).T
"""From the mean ecliptic and equinox of J2000."""

_DAYS_PER_BLOCK = 8


class _Midnights(NamedTuple):
    """The slow quantities at successive midnights; the first axis of each is the day."""

    cirs_to_gcrs: Floats
    teme_to_gcrs: Floats
    sun: Floats
    sun_per_day: Floats


@lru_cache(maxsize=4096)
def _midnights(block: int) -> _Midnights:
    times = (block * _DAYS_PER_BLOCK + np.arange(_DAYS_PER_BLOCK + 1)) * DAY_S
    midnight, zero = julian_date(times)
    terrestrial = (tai_minus_utc(times) + TT_MINUS_TAI_S) / DAY_S
    cirs_to_gcrs = erfa.c2i00b(midnight, terrestrial).transpose(0, 2, 1)
    teme_to_cirs = erfa.rz(erfa.gmst82(midnight, zero) - erfa.era00(midnight, zero), np.eye(3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # outside 1900-2100 it degrades slowly
        earth, _ = erfa.epv00(midnight, terrestrial)
    return _Midnights(cirs_to_gcrs, cirs_to_gcrs @ teme_to_cirs, -AU_M * earth["p"], -AU_M * earth["v"])


def _day_by_day(times: Floats, evaluate: Callable[[_Midnights, int, Floats, slice], Floats]) -> Floats:
    """Join `evaluate(midnights, day in block, fraction of day, rows)` over each run of times in one day."""
    days = np.floor(times / DAY_S)
    edges = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1), len(times)]
    parts = []
    for rows in map(slice, edges, edges[1:]):
        day = int(days[rows.start])
        block, index = divmod(day, _DAYS_PER_BLOCK)
        parts.append(evaluate(_midnights(block), index, (times[rows] / DAY_S - day)[:, None], rows))
    return np.concatenate(parts)


def _turn_to_gcrs(frame: str, times: Floats, vectors: Floats) -> Floats:
    def turn(midnights: _Midnights, day: int, fraction: Floats, rows: slice) -> Floats:
        before, after = getattr(midnights, frame)[day : day + 2]
        return vectors[rows] @ before.T + fraction * (vectors[rows] @ (after - before).T)

    return _day_by_day(times, turn)


def teme_to_gcrs(times: Floats, vectors: Floats) -> Floats:
    """Turn (n, 3) vectors from SGP4's frame to GCRS."""
    return _turn_to_gcrs("teme_to_gcrs", times, vectors)


def earth_fixed_to_gcrs(times: Floats, vectors: Floats, ut1_minus_utc: float = 0.0) -> Floats:
    """Turn one Earth-fixed vector, or one for each time, to GCRS."""
    angle = erfa.era00(*julian_date(times)) + EARTH_RATE_RAD_S * ut1_minus_utc
    cos, sin = np.cos(angle), np.sin(angle)
    x, y, z = vectors.T
    turned = np.empty((len(times), 3))
    turned[:, 0], turned[:, 1], turned[:, 2] = cos * x - sin * y, sin * x + cos * y, z
    return _turn_to_gcrs("cirs_to_gcrs", times, turned)


def earth_axes(times: Floats) -> Floats:
    """(n, 3, 3) matrices that take Earth-fixed vectors to GCRS; the last column is the pole."""
    return np.stack([earth_fixed_to_gcrs(times, axis) for axis in np.eye(3)], axis=2)


def sun_position(times: Floats) -> Floats:
    """Geometric position of the Sun from Earth's centre, in metres."""

    def hermite(midnights: _Midnights, day: int, s: Floats, rows: slice) -> Floats:
        start, end = midnights.sun[day : day + 2]
        leaving, arriving = midnights.sun_per_day[day : day + 2]
        cubic = leaving + arriving - 2 * (end - start)
        return start + s * (leaving + s * (end - start - leaving - cubic + s * cubic))

    return _day_by_day(times, hermite)


def earth_velocity(times: Floats) -> Floats:
    """About the Sun, in m/s. That about the barycentre differs by up to 16 m/s, or 0.01″ of aberration."""
    return (sun_position(times - 60) - sun_position(times + 60)) / 120


def moon_position(times: Floats) -> Floats:
    """Geometric position from Earth's centre, in metres, to about 10 km."""
    midnight, fraction = julian_date(times)
    return np.asarray(
        AU_M * erfa.moon98(midnight, fraction + (tai_minus_utc(times) + TT_MINUS_TAI_S) / DAY_S)["p"]
    )
