"""The upper atmosphere, from MSIS. Every index is passed in, so that pymsis never downloads any."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import erfa
import numpy as np
import pymsis

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.world.earth.frames import earth_axes
from lcsim.world.earth.time import DAY_S, iso, to_datetime64

SPECIES = {"N2": 28.0134, "O2": 31.9988, "O": 15.9994, "HE": 4.002602, "H": 1.00794, "N": 14.0067}
"""Mehta's six, by their names in pymsis, with their masses in daltons."""

_VERSIONS = {"nrlmsise-00": "0", "msis-2.1": "2.1"}
_SLOPE_OVER_M = 500.0
_LONGEST_GAP_DAYS = 31


class SpaceWeather(Protocol):
    @property
    def end(self) -> float:
        """The last instant that has indices."""

    def at(self, times: Floats) -> Floats:
        """Three rows: the previous day's F10.7, its centred 81-day mean, and the daily Ap."""


@dataclass(frozen=True)
class SteadyWeather:
    flux: float
    mean_flux: float
    ap: float
    end: float = np.inf

    def at(self, times: Floats) -> Floats:
        return np.outer([self.flux, self.mean_flux, self.ap], np.ones(len(times)))


@dataclass(frozen=True, eq=False)
class DailyWeather:
    """Indices on rising `days` since 1970. They are interpolated across gaps of up to a month."""

    name: str
    days: Floats
    flux: Floats
    mean_flux: Floats
    ap: Floats

    @property
    def end(self) -> float:
        return float(self.days[-1] + 1) * DAY_S - 1

    def at(self, times: Floats) -> Floats:
        days = np.floor(times / DAY_S)
        after = np.minimum(np.searchsorted(self.days, days), len(self.days) - 1)
        gap = self.days[after] - self.days[np.maximum(after - 1, 0)]
        missing = (days < self.days[0]) | (days > self.days[-1])
        missing |= (days != self.days[after]) & (gap > _LONGEST_GAP_DAYS)
        if missing.any():
            wanted, first, last = (iso(day * DAY_S)[:10] for day in (days[missing][0], *self.days[[0, -1]]))
            raise InputError(
                f"{self.name} has no indices for {wanted}; it runs from {first} to {last}. Give a file that "
                "covers the prediction, or f107_sfu and ap in its place."
            )
        series = (days - 1, self.flux), (days, self.mean_flux), (days, self.ap)
        return np.array([np.interp(when, self.days, values) for when, values in series])


class Air(NamedTuple):
    """At several places, in SI units."""

    density: Floats
    slope: Floats
    """Of log density with height."""
    temperature: Floats
    numbers: Floats
    """(places, species): number densities."""


@dataclass(frozen=True)
class Atmosphere:
    weather: SpaceWeather
    model: str = "nrlmsise-00"

    def at(self, times: Floats, positions: Floats) -> Air:
        """At GCRS positions. Anything underground gets the air at the surface."""
        longitude, latitude, height = erfa.gc2gd(1, np.einsum("nji,nj->ni", earth_axes(times), positions))
        height = np.maximum(height, _SLOPE_OVER_M)
        flux, mean_flux, ap = np.tile(self.weather.at(times), 2)
        here, below = np.split(
            pymsis.calculate(
                np.tile(to_datetime64(times), 2),
                np.tile(np.degrees(longitude), 2),
                np.tile(np.degrees(latitude), 2),
                np.concatenate([height, height - _SLOPE_OVER_M]) / 1e3,
                flux,
                mean_flux,
                np.outer(ap, np.ones(7)),
                version=_VERSIONS[self.model],
            ).astype(float),
            2,
        )
        density, denser = here[:, pymsis.Variable.MASS_DENSITY], below[:, pymsis.Variable.MASS_DENSITY]
        if not np.all((density > 0) & (denser > 0) & np.isfinite(density * denser)):
            raise InputError(
                f"{self.model} gives no density near {iso(times[0])[:10]} for F10.7 up to {flux.max():g}, a mean "
                f"of {mean_flux.max():g} and Ap {ap.max():g}. Give milder indices, or try the other atmosphere."
            )
        numbers = np.nan_to_num(here[:, [pymsis.Variable[name] for name in SPECIES]])
        slope = np.log(density / denser) / _SLOPE_OVER_M
        return Air(density, slope, here[:, pymsis.Variable.TEMPERATURE], numbers)
