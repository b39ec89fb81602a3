"""What a telescope reports, and the sensor that turns flux into that."""

from dataclasses import dataclass

import numpy as np

from lcsim.arrays import Bools, Floats
from lcsim.world.sensing.geometry import Geometry, Track

SUN_MAGNITUDE = -26.7
VISIBLE_SOLAR_FLUX_W_M2 = 455.0
ELECTRON_VOLT_J = 1.602176634e-19
MAGNITUDES_PER_E_FOLD = 2.5 / np.log(10)


def magnitude_of(flux: Floats) -> Floats:
    """Of flux as a share of the Sun's at 1 au. NaN, never infinite, where there is no light."""
    return SUN_MAGNITUDE - 2.5 * np.log10(np.where(flux > 0, flux, np.nan))


def flux_of(magnitude: Floats | float) -> Floats:
    return np.power(10.0, -0.4 * (np.asarray(magnitude) - SUN_MAGNITUDE))


def solar_counts(aperture: float, exposure: float, photon_energy_ev: float, gain: float) -> float:
    """The counts that the Sun at 1 au would give in one exposure (Rush eq. 11, corrected)."""
    energy = VISIBLE_SOLAR_FLUX_W_M2 * np.pi * aperture**2 / 4 * exposure
    return float(energy / (photon_energy_ev * ELECTRON_VOLT_J * gain))


@dataclass(frozen=True, eq=False)
class Angles:
    """(n, 2) azimuth and elevation ("azel") or right ascension and declination ("radec"), in radians.

    Each of the two has noise `sigma`. They are NaN where the object was not seen.
    """

    kind: str
    values: Floats
    sigma: float


@dataclass(frozen=True, eq=False)
class Observation:
    """A light curve in magnitudes or, if `solar_counts` is set, in counts.

    Where nothing was `detected`, `values` holds the detection limit.
    """

    track: Track
    values: Floats
    sigmas: Floats
    detected: Bools
    exposure: float = 0.0
    solar_counts: float | None = None
    angles: Angles | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def flux(self) -> Floats:
        return flux_of(self.values) if self.solar_counts is None else self.values / self.solar_counts

    @property
    def magnitudes(self) -> Floats:
        """NaN where nothing was detected."""
        return np.where(
            self.detected, self.values if self.solar_counts is None else magnitude_of(self.flux), np.nan
        )

    @property
    def magnitude_sigmas(self) -> Floats:
        if self.solar_counts is None:
            return np.where(self.detected, self.sigmas, np.nan)
        counts = np.where(self.detected & (self.values > 0), self.values, np.nan)
        return MAGNITUDES_PER_E_FOLD * self.sigmas / counts


@dataclass(frozen=True, eq=False)
class Sensor:
    """Gaussian `noise`, one figure or one for each sample, in counts if `solar_counts` is set, else magnitudes.

    A sample fainter than `limiting_magnitude` is a non-detection. Without a limit, counts are kept wherever
    the object is sunlit and above the horizon.
    """

    noise: float | Floats
    limiting_magnitude: float | None
    exposure: float = 0.0
    solar_counts: float | None = None
    angles: str | None = None
    angle_noise: float = 0.0

    def observe(self, geometry: Geometry, flux: Floats, rng: np.random.Generator) -> Observation:
        sigmas = np.full(len(flux), self.noise)
        noise = sigmas * rng.standard_normal(len(flux))
        if self.solar_counts is None:
            limit = np.inf if self.limiting_magnitude is None else self.limiting_magnitude
            values = magnitude_of(flux) + noise
            detected = values <= limit
        else:
            faintest = self.limiting_magnitude
            limit = -np.inf if faintest is None else float(flux_of(faintest)) * self.solar_counts
            values = flux * self.solar_counts + noise
            detected = (values >= limit) & geometry.visible
        angles = self._angles(self.angles, geometry, detected & (flux > 0), rng) if self.angles else None
        values = np.where(detected, values, limit if np.isfinite(limit) else 0.0)
        return Observation(geometry.track, values, sigmas, detected, self.exposure, self.solar_counts, angles)

    def _angles(self, kind: str, geometry: Geometry, detected: Bools, rng: np.random.Generator) -> Angles:
        exact = geometry.azimuth_elevation() if kind == "azel" else geometry.right_ascension_declination()
        values = np.column_stack(exact) + self.angle_noise * rng.standard_normal((len(detected), 2))
        values[:, 0] %= 2 * np.pi
        values[~detected] = np.nan
        return Angles(kind, values, self.angle_noise)
