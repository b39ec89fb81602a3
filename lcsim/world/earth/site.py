"""A telescope's place on the WGS84 ellipsoid."""

from dataclasses import dataclass
from functools import cached_property

import erfa
import numpy as np

from lcsim._kernels.constants import EARTH_RATE_RAD_S
from lcsim.arrays import Floats
from lcsim.world.earth.frames import earth_fixed_to_gcrs
from lcsim.world.earth.time import DAY_S


@dataclass(frozen=True)
class Site:
    """Geodetic latitude and east longitude in radians, and height above the ellipsoid in metres."""

    latitude: float
    longitude: float
    height: float = 0.0
    ut1_minus_utc: float = 0.0
    """Seconds. The Earth has turned the site that much further than UTC says."""
    camera: int = 0
    """Each camera of a telescope counts as a site, since it has its own times and its own zero point."""

    @classmethod
    def from_degrees(cls, latitude_deg: float, longitude_deg: float, height_m: float = 0.0) -> "Site":
        return cls(float(np.radians(latitude_deg)), float(np.radians(longitude_deg)), float(height_m))

    @cached_property
    def earth_fixed(self) -> Floats:
        return np.asarray(erfa.gd2gc(erfa.WGS84, self.longitude, self.latitude, self.height))

    @cached_property
    def east_north_up(self) -> Floats:
        """The local axes, as rows, in the Earth-fixed frame."""
        east = np.array([-np.sin(self.longitude), np.cos(self.longitude), 0.0])
        up = np.asarray(erfa.s2c(self.longitude, self.latitude))
        return np.array([east, np.cross(up, east), up])

    def _in_gcrs(self, times: Floats, vector: Floats) -> Floats:
        return earth_fixed_to_gcrs(times, vector, self.ut1_minus_utc)

    def night_number(self, times: Floats) -> Floats:
        """It rises by one at each mean noon."""
        return np.floor(times / DAY_S + self.longitude / (2 * np.pi) - 0.5)

    def position(self, times: Floats) -> Floats:
        return self._in_gcrs(times, self.earth_fixed)

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        """GCRS position and velocity."""
        x, y, _ = self.earth_fixed
        return self.position(times), self._in_gcrs(times, EARTH_RATE_RAD_S * np.array([-y, x, 0.0]))

    def zenith(self, times: Floats) -> Floats:
        return self._in_gcrs(times, self.east_north_up[2])

    def horizon_axes(self, times: Floats) -> Floats:
        """(n, 3, 3): north, east and up as rows, in GCRS. Longitude in these axes is azimuth."""
        east, north, up = self.east_north_up
        return np.stack([self._in_gcrs(times, axis) for axis in (north, east, up)], axis=1)

    def azimuth_elevation(self, times: Floats, positions: Floats) -> tuple[Floats, Floats]:
        """Geometric direction, without refraction, to GCRS positions; azimuth runs from north to east."""
        local = np.einsum("nij,nj->ni", self.horizon_axes(times), positions - self.position(times))
        return longitude_latitude(local)


def longitude_latitude(vectors: Floats) -> tuple[Floats, Floats]:
    """Spherical angles of (n, 3) vectors: longitude in [0, 2π) and latitude."""
    x, y, z = vectors.T
    return np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))
