"""Rush's three orbits, each turned so that it passes near a given site at a given time."""

from functools import lru_cache

import numpy as np

from lcsim.world.earth.site import Site, longitude_latitude
from lcsim.world.orbit.orbits import KeplerOrbit

PRESETS = {
    "leo": (6_864e3, 0.0029, 97.042),
    "meo": (17_254e3, 0.5989, 31.273),
    "geo": (42_164e3, 0.0001, 0.028),
}
"""Semi-major axis in metres, eccentricity, and inclination in degrees."""

_EAST_OF_SITE = np.radians(3)  # not quite overhead, where azimuth is undefined


@lru_cache(maxsize=256)
def preset_orbit(name: str, site: Site, time: float) -> KeplerOrbit:
    """At `time` the object is a quarter period past perigee, and as near the site's latitude as it can get."""
    axis, eccentricity, inclination_deg = PRESETS[name]
    inclination, times = np.radians(inclination_deg), np.array([time])
    (right_ascension,), (declination,) = longitude_latitude(site.position(times))
    from_node = np.arcsin(np.clip(np.sin(declination) / np.sin(inclination), -1, 1))
    past_node = np.arctan2(np.cos(inclination) * np.sin(from_node), np.cos(from_node))
    node = right_ascension + _EAST_OF_SITE - past_node
    x, y, _ = KeplerOrbit.from_elements(time, axis, eccentricity, 0, 0, 0, np.pi / 2).position
    perigee_argument = from_node - np.arctan2(y, x)
    return KeplerOrbit.from_elements(time, axis, eccentricity, inclination, node, perigee_argument, np.pi / 2)
