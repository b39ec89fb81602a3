"""Detectors turn the flux that reaches them, as a share of the Sun's at 1 au, into noisy readings."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from lcsim._kernels.constants import MAGNITUDES_PER_E_FOLD
from lcsim.arrays import Bools, Floats
from lcsim.world.sensing.observation import flux_of, magnitude_of

SMALLEST_NOISE_MAG = 1e-3
"""Stands in for no noise at all, which would give infinite weights."""
_APERTURE_RADIUS_FWHM = 1.5
"""Of the circle in which the light is summed. It holds 99.8% of a Gaussian image."""


class Readings(NamedTuple):
    """With the errors that an observer would state. Where nothing was `detected`, the value is the limit."""

    values: Floats
    sigmas: Floats
    detected: Bools


class Detector(Protocol):
    @property
    def solar_counts(self) -> float | None:
        """What the Sun would read, if the readings are counts. Otherwise they are magnitudes."""

    @property
    def faintest(self) -> float:
        """The least flux that is detected."""

    def read(self, flux: Floats, visible: Bools, deviates: Floats) -> Readings:
        """`deviates` are standard normal numbers, one for each sample."""

    def flux_noise(self, flux: Floats) -> Floats:
        """The standard deviation of a reading, as a flux. It is never zero."""


@dataclass(frozen=True, eq=False)
class Magnitudes:
    """Gaussian `noise`, one figure or one for each sample."""

    noise: float | Floats
    limit: float
    solar_counts = None

    @property
    def faintest(self) -> float:
        return float(flux_of(self.limit))

    def read(self, flux: Floats, visible: Bools, deviates: Floats) -> Readings:
        sigmas = np.full(len(flux), self.noise)
        values = magnitude_of(flux) + sigmas * deviates
        detected = values <= self.limit
        return Readings(np.where(detected, values, self.limit), sigmas, detected)

    def flux_noise(self, flux: Floats) -> Floats:
        return (
            np.where(np.greater(self.noise, 0), self.noise, SMALLEST_NOISE_MAG) / MAGNITUDES_PER_E_FOLD * flux
        )


@dataclass(frozen=True)
class Counts:
    """Gaussian `noise` in counts. With no `limit`, in magnitudes, they are kept wherever the object is in view."""

    noise: float
    limit: float | None
    solar_counts: float

    @property
    def faintest(self) -> float:
        return 0.0 if self.limit is None else float(flux_of(self.limit))

    def read(self, flux: Floats, visible: Bools, deviates: Floats) -> Readings:
        values, least = flux * self.solar_counts + self.noise * deviates, self.faintest * self.solar_counts
        detected = visible & ((values >= least) | (self.limit is None))
        return Readings(np.where(detected, values, least), np.full(len(flux), float(self.noise)), detected)

    def flux_noise(self, flux: Floats) -> Floats:
        return np.full(len(flux), (self.noise or 1) / self.solar_counts)


@dataclass(frozen=True, kw_only=True)
class Camera:
    """Aperture photometry by the CCD equation, reported in magnitudes. Charges are in electrons an exposure."""

    solar_electrons: float
    sky_mag_arcsec2: float
    pixel_arcsec: float
    fwhm_arcsec: float
    dark_electrons: float
    read_noise: float
    full_well: float
    min_snr: float
    limit: float
    """In magnitudes. It applies if it is brighter than `min_snr` allows."""
    solar_counts = None

    @property
    def background(self) -> float:
        """In one pixel."""
        sky = float(flux_of(self.sky_mag_arcsec2)) * self.solar_electrons * self.pixel_arcsec**2
        return sky + self.dark_electrons

    @property
    def background_variance(self) -> float:
        pixels = max(math.pi * (_APERTURE_RADIUS_FWHM * self.fwhm_arcsec / self.pixel_arcsec) ** 2, 1)
        return pixels * (self.background + self.read_noise**2)

    @property
    def faintest(self) -> float:
        square = self.min_snr**2
        electrons = square / 2 + math.sqrt(square**2 / 4 + square * self.background_variance)
        return max(electrons / self.solar_electrons, float(flux_of(self.limit)))

    @property
    def brightest(self) -> float:
        """The flux whose image, centred on a pixel, just fills it."""
        peak_share = math.erf(math.sqrt(math.log(2)) * self.pixel_arcsec / self.fwhm_arcsec) ** 2
        return (self.full_well - self.background) / (peak_share * self.solar_electrons)

    def flux_noise(self, flux: Floats) -> Floats:
        return np.sqrt(flux * self.solar_electrons + self.background_variance) / self.solar_electrons

    def read(self, flux: Floats, visible: Bools, deviates: Floats) -> Readings:
        """The stated error follows from the reading, as the observer has nothing else."""
        measured = np.maximum(flux + self.flux_noise(flux) * deviates, self.faintest) * visible
        detected = measured > self.faintest
        measured[~detected] = self.faintest
        return Readings(
            magnitude_of(measured), MAGNITUDES_PER_E_FOLD * self.flux_noise(measured) / measured, detected
        )
