"""Where an object is seen to be, which is not quite where it is.

Light leaves it earlier, and reaches a moving observer through air. To first order in v/c, which is good to 0.003″,
the direction moves by -(v + drift)/c, where v is the object's velocity and the drift depends on the kind.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import erfa
import numpy as np

from lcsim._kernels.constants import LIGHT_SPEED_M_S
from lcsim.arrays import Floats
from lcsim.world.earth.frames import earth_velocity
from lcsim.world.earth.site import longitude_latitude
from lcsim.world.sensing import air
from lcsim.world.sphere import unit

if TYPE_CHECKING:  # the file readers use this module, and need no kernels
    from lcsim.world.sensing.geometry import Geometry, Track

_REFRACTION_ROUNDS = 4


@dataclass(frozen=True)
class Directions:
    """Of the kind "geometric"; "astrometric", as read off the stars; or "apparent", as a mount sees them."""

    kind: str = "geometric"
    pressure_hpa: float | None = None
    """For the refraction of apparent directions. None is the standard atmosphere's at each site's height."""
    temperature_c: float = 10.0

    @property
    def slowness(self) -> float:
        """Of light, in s/m."""
        return (self.kind != "geometric") / LIGHT_SPEED_M_S

    def drift(self, track: Track) -> Floats:
        """The stars share the aberration of the Earth's motion, so against them that motion counts as the object's."""
        if self.kind == "astrometric":
            return track.sample(earth_velocity)
        if self.kind == "apparent":
            return -track.by_site(lambda site, rows: site.state(track.times[rows])[1])
        return np.zeros((len(track), 3))

    def airless(self, geometry: Geometry, velocities: Floats) -> Floats:
        """GCRS unit vectors from the site to where the object would be seen through no air."""
        if not self.slowness:
            return -geometry.observer
        return unit(-geometry.observer - self.slowness * (velocities + self.drift(geometry.track)))

    def angles(self, kind: str, geometry: Geometry, velocities: Floats) -> Floats:
        """(n, 2) azimuth and elevation, or right ascension and declination, as `kind` is "azel" or "radec"."""
        return _angles_of(
            kind, geometry.track, self._bent(geometry.track, self.airless(geometry, velocities), 1)
        )

    def without_refraction(self, kind: str, track: Track, angles: Floats) -> Floats:
        if self.kind != "apparent":
            return angles
        lines = erfa.s2c(*angles.T)
        lines = np.einsum("nij,ni->nj", track.horizon_axes, lines) if kind == "azel" else lines
        return _angles_of(kind, track, self._bent(track, lines, -1))

    def _bent(self, track: Track, lines: Floats, way: int) -> Floats:
        """With refraction added, or taken away if `way` is -1."""
        if self.kind != "apparent" or self.pressure_hpa == 0:
            return lines
        azimuth, elevation = _angles_of("azel", track, lines).T
        pressure, lift = self.pressure_hpa or air.standard_pressure_hpa(track.heights), np.zeros(len(lines))
        for _ in range(_REFRACTION_ROUNDS if way > 0 else 1):
            lift = air.refraction(elevation + lift, pressure, self.temperature_c)
        return np.einsum("nij,ni->nj", track.horizon_axes, erfa.s2c(azimuth, elevation + way * lift))


def _angles_of(kind: str, track: Track, lines: Floats) -> Floats:
    local = np.einsum("nij,nj->ni", track.horizon_axes, lines) if kind == "azel" else lines
    return np.column_stack(longitude_latitude(local))
