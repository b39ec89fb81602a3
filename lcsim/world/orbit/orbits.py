"""Orbits. Each kind gives GCRS position and velocity, in metres and seconds, at POSIX times."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from sgp4.api import WGS72, Satrec

from lcsim._kernels.constants import EARTH_GM_M3_S2, EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.earth.frames import teme_to_gcrs
from lcsim.world.earth.time import DAY_S, POSIX_EPOCH_JD, julian_date

_SURVEY_STEP_S, _SURVEY_STEPS, _SEARCH_STEP_S = 6 * 3600.0, 128, 10.0
_LOW_PERIGEE_M, _SUDDEN_CHANGE_REL = 60e3, 0.02
"""SGP4 is surveyed in long steps. One with so low a perigee, or so changed an axis, is searched for errors."""
_SGP4_DAY_ZERO_JD = 2433281.5


class Orbit(Protocol):
    """Orbits are hashable, so that their passes can be cached."""

    @property
    def epoch(self) -> float:
        """The instant that the orbit describes best, or at which its table begins."""

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        """(n, 3) position and velocity; NaN where the orbit is not defined."""


@dataclass(frozen=True, eq=False)
class Sgp4Orbit:
    """Mean elements from a TLE or an OMM.

    The orbit ends at SGP4's first error on either side of the epoch. Long after a decay, SGP4 reports no error
    again, and gives positions that mean nothing.
    """

    record: Satrec
    name: str = ""
    _errors: dict[tuple[int, int], float] = field(default_factory=dict, repr=False)

    @classmethod
    def from_elements(
        cls,
        epoch: float,
        semi_major_axis: float,
        eccentricity: float,
        inclination: float,
        node: float,
        perigee_argument: float,
        mean_anomaly: float,
    ) -> "Sgp4Orbit":
        """From mean elements in SGP4's own frame, in metres and radians, with no drag."""
        record, days = Satrec(), epoch / DAY_S + POSIX_EPOCH_JD - _SGP4_DAY_ZERO_JD
        rad_per_minute = 60 * np.sqrt(EARTH_GM_M3_S2 / semi_major_axis**3)
        perigee, anomaly, node = np.array([perigee_argument, mean_anomaly, node]) % (2 * np.pi)
        no_drag = 0.0, 0.0, 0.0
        record.sgp4init(
            WGS72, "i", 0, days, *no_drag, eccentricity, perigee, inclination, anomaly, rad_per_minute, node
        )
        return cls(record)

    @property
    def epoch(self) -> float:
        return float((self.record.jdsatepoch - POSIX_EPOCH_JD + self.record.jdsatepochF) * DAY_S)

    @property
    def norad_id(self) -> int:
        return int(self.record.satnum)

    def _first_error(self, way: int, block: int) -> float:
        """In one block of survey steps, as seconds from the epoch, forwards or (`way` -1) backwards."""
        steps = _SURVEY_STEP_S * np.arange(block * _SURVEY_STEPS, (block + 1) * _SURVEY_STEPS + 1)
        errors, position_km, velocity_km_s = self.record.sgp4_array(*julian_date(self.epoch + way * steps))
        axis, perigee = axis_and_perigee(1e3 * position_km, 1e3 * velocity_km_s)
        sound = (errors == 0) & (perigee > EARTH_RADIUS_M + _LOW_PERIGEE_M)
        for start in steps[:-1][
            ~(sound[1:] & sound[:-1] & (np.abs(np.diff(axis)) < _SUDDEN_CHANGE_REL * axis[1:]))
        ]:
            seconds = start + np.arange(0, _SURVEY_STEP_S + 1, _SEARCH_STEP_S)
            if (failed := self.record.sgp4_array(*julian_date(self.epoch + way * seconds))[0] != 0).any():
                return float(seconds[failed][0])
        return np.inf

    def _lifetime(self, way: int, reach: float) -> float:
        """The seconds to the first error, which is looked for at least as far as `reach`."""
        for block in range(int(reach // (_SURVEY_STEP_S * _SURVEY_STEPS)) + 1):
            if (way, block) not in self._errors:
                self._errors[way, block] = self._first_error(way, block)
            if self._errors[way, block] < np.inf:
                return self._errors[way, block]
        return np.inf

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        errors, position_km, velocity_km_s = self.record.sgp4_array(*julian_date(times))
        elapsed = times - self.epoch
        ended = (elapsed >= self._lifetime(1, elapsed.max())) | (
            -elapsed >= self._lifetime(-1, -elapsed.min())
        )
        position_km[ended | (errors != 0)] = velocity_km_s[ended | (errors != 0)] = np.nan
        return teme_to_gcrs(times, 1e3 * position_km), teme_to_gcrs(times, 1e3 * velocity_km_s)


@dataclass(frozen=True)
class KeplerOrbit:
    """A two-body ellipse, from its state at an epoch. This form has no singular inclination or shape.

    One whose perigee is underground lasts only from the surface to the surface.
    """

    epoch: float
    position: tuple[float, ...]
    velocity: tuple[float, ...]

    def __post_init__(self) -> None:
        radius, speed = np.linalg.norm(self.position), np.linalg.norm(self.velocity)
        if radius == 0 or speed**2 >= 2 * EARTH_GM_M3_S2 / radius:
            raise InputError(
                f"A speed of {speed / 1e3:.3f} km/s at {radius / 1e3:,.0f} km from Earth's centre is not "
                "a closed orbit. Give the position in km and the velocity in km/s."
            )

    @classmethod
    def from_elements(
        cls,
        epoch: float,
        semi_major_axis: float,
        eccentricity: float,
        inclination: float,
        node: float,
        perigee_argument: float,
        mean_anomaly: float,
    ) -> "KeplerOrbit":
        """From osculating GCRS elements, in metres and radians."""
        to_node = np.array([np.cos(node), np.sin(node), 0.0])
        to_summit = np.cos(inclination) * np.array([-np.sin(node), np.cos(node), np.tan(inclination)])
        to_perigee = np.cos(perigee_argument) * to_node + np.sin(perigee_argument) * to_summit
        ahead = np.cos(perigee_argument) * to_summit - np.sin(perigee_argument) * to_node
        perigee = semi_major_axis * (1 - eccentricity)
        speed = np.sqrt(EARTH_GM_M3_S2 * (1 + eccentricity) / perigee)
        at_perigee = cls(0.0, tuple(perigee * to_perigee), tuple(speed * ahead))
        position, velocity = at_perigee.state(np.array([mean_anomaly / at_perigee.mean_motion]))
        return cls(epoch, tuple(position[0]), tuple(velocity[0]))

    @cached_property
    def semi_major_axis(self) -> float:
        speed_squared = np.dot(self.velocity, self.velocity)
        return float(1 / (2 / np.linalg.norm(self.position) - speed_squared / EARTH_GM_M3_S2))

    @property
    def mean_motion(self) -> float:
        return float(np.sqrt(EARTH_GM_M3_S2 / self.semi_major_axis**3))

    def state(self, times: Floats) -> tuple[Floats, Floats]:
        """By Lagrange's f and g coefficients in the change of eccentric anomaly."""
        start = np.array([self.position, self.velocity])
        axis, motion, radius0 = self.semi_major_axis, self.mean_motion, np.linalg.norm(start[0])
        e_cos, e_sin = 1 - radius0 / axis, start[0] @ start[1] / (motion * axis**2)
        anomaly0 = np.arctan2(e_sin, e_cos)
        eccentricity, mean_anomaly = np.hypot(e_cos, e_sin), anomaly0 - e_sin + motion * (times - self.epoch)
        swept = _eccentric_anomaly(mean_anomaly % (2 * np.pi), eccentricity) - anomaly0
        if axis * (1 - eccentricity) < EARTH_POLAR_RADIUS_M:
            surfaces = np.arccos(max((1 - EARTH_POLAR_RADIUS_M / axis) / max(eccentricity, 1e-12), -1))
            aloft = np.pi - surfaces + eccentricity * np.sin(surfaces)
            swept[np.abs(mean_anomaly - np.copysign(np.pi, anomaly0)) >= aloft] = np.nan
        sin, versine = np.sin(swept), 1 - np.cos(swept)
        radius = radius0 + axis * (e_cos * versine + e_sin * sin)
        f, g = 1 - axis / radius0 * versine, (radius0 / axis * sin + e_sin * versine) / motion
        f_rate, g_rate = -motion * axis**2 * sin / (radius * radius0), 1 - axis / radius * versine
        return np.column_stack([f, g]) @ start, np.column_stack([f_rate, g_rate]) @ start


def axis_and_perigee(positions: Floats, velocities: Floats) -> tuple[Floats, Floats]:
    """Of the osculating conic."""
    with np.errstate(all="ignore"):
        axis = 1 / (2 / np.linalg.norm(positions, axis=1) - np.sum(velocities**2, axis=1) / EARTH_GM_M3_S2)
        latus = np.sum(np.cross(positions, velocities) ** 2, axis=1) / EARTH_GM_M3_S2
        return axis, latus / (1 + np.sqrt(np.maximum(1 - latus / axis, 0)))


def _eccentric_anomaly(mean_anomaly: Floats, eccentricity: float) -> Floats:
    """Kepler's equation by Newton's method, from Danby's starting value."""
    anomaly = mean_anomaly + 0.85 * eccentricity * np.sign(np.pi - mean_anomaly)
    for _ in range(50):
        step = (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (
            1 - eccentricity * np.cos(anomaly)
        )
        anomaly -= step
        if np.abs(step).max() < 1e-8:  # convergence is quadratic, so what remains is rounding
            break
    return anomaly
