"""Reasons to doubt that a window or an observed file, an orbit and a site belong together."""

from collections.abc import Iterator

import erfa
import numpy as np

from lcsim.arrays import Floats
from lcsim.formats.curves.curve import LightCurve
from lcsim.formats.orbits.frames import to_gcrs
from lcsim.world.earth.time import DAY_S, iso
from lcsim.world.orbit.orbits import Orbit, Sgp4Orbit
from lcsim.world.sensing.geometry import Geometry
from lcsim.world.sphere import separation

STALE_AFTER_DAYS = 7.0
MOST_SEPARATION_DEG = 0.5
"""Above refraction and the errors of a fresh TLE."""
MOST_RANGE_ERROR_REL = 0.01


def measured_directions(curve: LightCurve) -> Floats | None:
    """The file's RA and Dec as GCRS unit vectors."""
    if curve.right_ascension is None or curve.declination is None:
        return None
    stated = erfa.s2c(curve.right_ascension, curve.declination)
    return to_gcrs(curve.radec_frame or "GCRF", curve.times, stated, "the light curve's RA and Dec")


def _about_the_directions(curve: LightCurve, geometry: Geometry) -> Iterator[str]:
    pairs = {"RA and Dec": (measured_directions(curve), -geometry.observer)}
    if curve.azimuth is not None and curve.elevation is not None:
        pairs["azimuth and elevation"] = (
            erfa.s2c(curve.azimuth, curve.elevation),
            erfa.s2c(*geometry.azimuth_elevation()),
        )
    for name, (measured, computed) in pairs.items():
        if measured is not None and np.isfinite(measured).all(axis=1).any():
            apart = np.degrees(separation(measured, computed))
            if np.nanmedian(apart) > MOST_SEPARATION_DEG:
                yield (
                    f"The file's {name} lie {np.nanmedian(apart):.2f}° (at most {np.nanmax(apart):.2f}°) from where "
                    "the orbit and site put the object. Check the orbit, the site and the time system."
                )
    if curve.range_m is not None and np.isfinite(curve.range_m).any():
        error = np.nanmedian(np.abs(curve.range_m - geometry.range))
        if error > MOST_RANGE_ERROR_REL * np.median(geometry.range):
            yield f"The file's ranges differ by {error / 1e3:,.0f} km from the orbit's. Check the orbit and the site."


def window_doubts(orbit: Orbit, geometry: Geometry) -> Iterator[str]:
    """Sentences, each with its figures and a mend."""
    times, elevation = geometry.track.times, np.degrees(geometry.azimuth_elevation()[1])
    if (
        isinstance(orbit, Sgp4Orbit)
        and (age := max(abs(times[[0, -1]] - orbit.epoch)) / DAY_S) > STALE_AFTER_DAYS
    ):
        yield (
            f"The TLE is stale: its epoch, {iso(orbit.epoch)[:10]}, is {age:,.0f} days from the observation on "
            f"{iso(times[0])[:10]}. Use one from within {STALE_AFTER_DAYS:.0f} days."
        )
    if below := np.count_nonzero(elevation < -1):
        yield (
            f"The orbit puts the object below the horizon for {below:,} of {len(times):,} samples, down to "
            f"{elevation.min():.1f}°. Check the orbit, the site and that the times are UTC."
        )
    if dark := np.count_nonzero(geometry.sunlit == 0):
        yield (
            f"The orbit puts the object in Earth's shadow for {dark:,} of {len(times):,} samples, which then say "
            "nothing. Check the orbit and that the times are UTC."
        )


def doubts(curve: LightCurve, orbit: Orbit, geometry: Geometry) -> Iterator[str]:
    """Those of the window, and whatever the file itself contradicts."""
    if isinstance(orbit, Sgp4Orbit) and curve.object_id not in (None, orbit.norad_id):
        yield (
            f"The curve is of object {curve.object_id} but the TLE is of {orbit.norad_id}. "
            "Give that object's TLE as `file` in [orbit]."
        )
    yield from window_doubts(orbit, geometry)
    yield from _about_the_directions(curve, geometry)
